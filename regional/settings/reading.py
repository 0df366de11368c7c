"""Settings of the report readers."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, PositiveInt

from regional.settings.section import Kind, Pattern, Section, Share


def _date_or_month(text: str) -> str:
    try:
        if text:
            date.fromisoformat(text if text.count("-") == 2 else f"{text}-15")
    except ValueError:
        raise ValueError('a date such as "2019-07-01", or a month such as "2019-07"') from None
    return text


Codes = list[float | str]
DateOrder = Literal["auto", "dmy", "mdy", "ymd"]


class Legend(Section):
    """What the columns of a table, or the variables of a netCDF file, hold."""

    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    missing: Codes | dict[str, Codes] = Field(default_factory=list)


class Provider(Legend):
    """The legend of one provider's files, and how to know them. docs/providers.md explains each key."""

    title: str = ""
    extends: str = ""
    netcdf: bool | Literal["too"] = False
    mark: Pattern = ""
    has: list[str] = Field(default_factory=list)
    holds: dict[str, Pattern] = Field(default_factory=dict)
    refusal: str = ""
    starts: Pattern = ""
    rewrite: list[tuple[Pattern, str]] = Field(default_factory=list)
    facts: list[Pattern] = Field(default_factory=list)
    stations: Pattern = ""
    station_in_name: Pattern = ""
    closed: bool = False
    not_needed: Pattern = ""
    split: Pattern = ","
    bad_flags: list[str] = Field(default_factory=list)
    doubtful_flags: list[str] = Field(default_factory=list)
    kind: Kind | Literal[""] = ""
    one_ascent: bool = False
    settling_seconds: float = Field(default=0, ge=0)
    ground: str = ""
    time_zone: str = ""
    date_order: DateOrder = "auto"


class DoubtSettings(Section):
    least_values: PositiveInt
    wind_ratio: float = Field(gt=1)
    station_wind_ratio: float = Field(gt=1)
    least_wind: PositiveFloat
    surface_wind_share: dict[str, PositiveFloat]
    agreement: Share
    temperature_k: PositiveFloat
    standard_temperature_k: PositiveFloat
    height_share: PositiveFloat
    high_ground_m: PositiveFloat
    usual: dict[str, tuple[float, float]]


class EvidenceSettings(Section):
    climb_m: PositiveFloat
    shallow_climb_m: PositiveFloat
    climb_rate: PositiveFloat
    airspeed: PositiveFloat
    mast_m: PositiveFloat
    clear_of_ground_m: PositiveFloat
    highest_station_m: PositiveFloat


class ReadingSettings(Legend):
    encoding: str
    date_order: DateOrder
    decimal_mark: Literal["auto", ".", ","]
    time_zone: str
    kind: Kind | Literal["auto"]
    provider: str
    providers: dict[str, Provider]
    fields: dict[str, str]
    wrf_domain: str
    coded_date: Annotated[str, BeforeValidator(str), AfterValidator(_date_or_month)]
    placeholder_stations: int = Field(ge=2)
    surface_fit_m: PositiveFloat
    ascent_gap_minutes: float = Field(ge=0)
    satellite_confidence: float = Field(ge=0, le=100)
    max_file_mb: PositiveFloat
    max_unpacked_mb: PositiveFloat
    max_rows: PositiveInt
    codes: list[float]
    never_real: dict[str, list[float]]
    possible: dict[str, tuple[float, float]]
    doubt: DoubtSettings
    evidence: EvidenceSettings
