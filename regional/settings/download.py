"""Settings of `regional download`."""

from datetime import date, datetime
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field

from regional.settings.section import Pattern, Section


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _template(text: str) -> str:
    try:
        address = urlsplit(text.format(time=datetime(2000, 1, 1), run=datetime(2000, 1, 1), lead=6))
    except (LookupError, ValueError, AttributeError, TypeError):
        raise ValueError("addresses with only lead, time and run in braces, as in {time:%Y%m%d}") from None
    if address.scheme not in ("http", "https") or not address.hostname:
        raise ValueError("addresses that start with https:// or http://")
    return text


Templates = Annotated[tuple[Annotated[str, AfterValidator(_template)], ...], BeforeValidator(_listed)]
Patterns = Annotated[tuple[Pattern, ...], BeforeValidator(_listed)]


class Forecasts(Section):
    """Where a model's forecasts are, and for which times it has them."""

    addresses: Templates
    run_hours: int = Field(ge=1, le=24)
    step_hours: int = Field(ge=1, le=24)
    lead_hours: int = Field(ge=0, le=240)
    first_day: date


class Holding(Section):
    """The days that are held at any address that starts like the regular expression `address`."""

    address: Pattern
    first_day: date = date.min
    last_day: date = date.max
    kept_days: float | None = Field(None, gt=0, le=100_000)


class DownloadSettings(Section):
    model: Literal["gfs", "ecmwf", "hrrr", "none"]
    reports: Templates
    background: Templates
    metar: Templates
    metar_hours: float = Field(gt=0, le=24)
    holdings: tuple[Holding, ...]
    gfs: Forecasts
    ecmwf: Forecasts
    hrrr: Forecasts
    fields: Patterns
    cycle_hours: int = Field(ge=1, le=24)
    timeout_seconds: float = Field(gt=0, le=3600)
    attempts: int = Field(ge=1, le=100)
    pause_seconds: float = Field(ge=0, le=3600)
    longest_pause_seconds: float = Field(ge=0, le=3600)
    requests_per_minute: int = Field(ge=1)
    latest_hours: float = Field(ge=6, le=24 * 10)
    max_file_mb: float = Field(gt=0)
    resume_from_mb: float = Field(ge=0)
    most_times: int = Field(ge=1)
