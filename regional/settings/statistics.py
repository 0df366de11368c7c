"""Settings of the error statistics, and of the fit that can find them."""

from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from regional.core.variables import SURFACE, UPPER_AIR
from regional.settings.section import Kind, PositiveProfile, Profile, Section, Share

Fit = Literal["fit"]
QUANTITIES = (*UPPER_AIR, *SURFACE, "tropopause_pressure", "tropopause_temperature")


class QuantityStatistics(Section):
    """What is left out follows `statistics.all`."""

    correlation: Literal["gaussian", "soar", "gate"] | None = None
    length_km: PositiveFloat | Literal["fit", "typical"] | None = None
    large_length_km: PositiveFloat | Fit | None = None
    large_share: Share | Fit | None = None
    background_error: PositiveProfile | Literal["fit", "typical", "gate", "from_height", "field"] | None = (
        None
    )
    observation_error: Profile | Literal["fit", "gate", "ratio"] | None = None
    kind_error: dict[Kind, Profile] | None = None
    error_ratio: dict[Kind | Literal["other"], NonNegativeFloat] | None = None
    typical_error: PositiveProfile | None = None
    typical_length_km: PositiveFloat | None = None


class StatisticsSettings(Section):
    coupling: Share | Fit
    coupling_latitude: Annotated[float, Field(gt=0, le=90)]
    divergent_share: Share | Fit
    vertical_k: PositiveFloat | Fit
    geostrophic_fade: PositiveFloat
    all: QuantityStatistics
    z: QuantityStatistics
    wind: QuantityStatistics
    t: QuantityStatistics
    rh: QuantityStatistics
    t2m: QuantityStatistics
    td2m: QuantityStatistics
    wind10: QuantityStatistics
    pmsl: QuantityStatistics
    tropopause_pressure: QuantityStatistics
    tropopause_temperature: QuantityStatistics

    def of(self, quantity: str) -> Any:
        """A quantity's statistics with nothing left out."""
        specific = {key: value for key, value in vars(getattr(self, quantity)).items() if value is not None}
        return self.all.model_copy(update=specific)


class FitSettings(Section):
    block_size: Annotated[int, Field(ge=10, le=500)]
    most_blocks: PositiveInt
    stations_for_size: PositiveInt
    stations_for_shape: PositiveInt
    data_for_shape: PositiveInt
    small_network_caution: Annotated[float, Field(ge=1, le=10)]
    clip: PositiveFloat
    drop: PositiveFloat
    own_guess_allowance: PositiveFloat
    typical_ratio: dict[Kind, PositiveFloat]
    typical_large_factor: PositiveFloat
    typical_large_share: Annotated[float, Field(gt=0, lt=1)]
    typical_coupling: Annotated[float, Field(gt=0, lt=1)]
    typical_divergent_share: Annotated[float, Field(gt=0, lt=1)]
    added_share: PositiveFloat
    added_weight_std: PositiveFloat
    typical_vertical_k: PositiveFloat


class GateTable(Section):
    k: Profile
    a: Profile
    b: Profile
    extra: NonNegativeFloat
    eastern_extra: NonNegativeFloat
    noise: Profile


class GateErrors(Section):
    """The formulas' numbers; configs/gate.toml explains each."""

    forecast_hours: PositiveFloat
    forecast_correlation: Share
    quietest_latitude: float
    boundary_grid_lengths: PositiveFloat
    least_grid_length_km: PositiveFloat = 130.0  # for settings that were stored without it
    eastern_ramp: tuple[float, float, float, float]
    z: GateTable
    wind: GateTable
    surface_height: NonNegativeFloat
    sonde_top: NonNegativeFloat
    ship_sonde_top: NonNegativeFloat
    station_top: dict[str, NonNegativeFloat]
    sonde_pressures: tuple[PositiveFloat, PositiveFloat]
    satellite_height: tuple[float, float]
    land_wind: NonNegativeFloat
    ship_wind: NonNegativeFloat
    sonde_wind: tuple[float, float]
    aircraft_spot_wind: NonNegativeFloat
    aircraft_mean_wind: NonNegativeFloat
    cloud_wind: Profile
    per_hour: NonNegativeFloat
    per_hpa: NonNegativeFloat
