"""Settings of the first guess that stands in for a background."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from regional.settings.full import Count, Family, Scales
from regional.settings.section import Kind, PositiveProfile, Section, Share


class AnomalyFamilies(Section):
    balanced: Family
    mass: Family
    rotational: Family
    divergent: Family
    temperature: Family
    humidity: Family

    @model_validator(mode="after")
    def _every_quantity_varies(self) -> Self:
        if not all(
            any(map(any, family.weights)) for family in (self.balanced, self.rotational, self.humidity)
        ):
            raise ValueError("a weight above zero in each of balanced, rotational and humidity")
        return self


class AnomalyReportErrors(Section):
    z: PositiveProfile
    wind: PositiveProfile
    t: PositiveProfile
    rh: PositiveProfile
    kind_factor: dict[Kind, PositiveFloat]
    shared_height_share: Annotated[float, Field(ge=0, lt=1)]
    unresolved_share: Annotated[float, Field(ge=0.01)]


class SurfaceAnomalySettings(Section):
    lengths_km: Scales
    weights: Scales
    local_share: Annotated[float, Field(ge=1e-4)]
    coast_correlation: Share

    @model_validator(mode="after")
    def _one_weight_for_each_length(self) -> Self:
        if len(self.weights) != len(self.lengths_km):
            raise ValueError("a weight for each length")
        return self


class SurfaceQuantities(Section):
    t2m: SurfaceAnomalySettings
    td2m: SurfaceAnomalySettings
    pmsl: SurfaceAnomalySettings
    wind10: SurfaceAnomalySettings


class Friction(Section):
    sea_drag: PositiveFloat
    land_drag: PositiveFloat
    sea_share: Share
    land_share: Share
    fade_latitudes: tuple[NonNegativeFloat, PositiveFloat]


class ColdStartSettings(Section):
    first_guess: Literal["climate", "fit"]
    wild_limit: PositiveFloat
    limit: PositiveFloat
    anomaly_leeway: NonNegativeFloat
    cell_km: Annotated[float, Field(ge=1)]
    cell_depth: Annotated[float, Field(ge=0.001)]
    most_values: Count
    surface_values: Annotated[int, Field(ge=20, le=5000)]
    patch_values: Count
    error_values: Count
    geostrophic_latitude: Annotated[float, Field(ge=1, le=45)]
    tropical_wind_factor: PositiveFloat
    low_level_stretch: NonNegativeFloat
    height_trust: PositiveFloat
    array_km: NonNegativeFloat
    coast_km: NonNegativeFloat
    report_errors: AnomalyReportErrors
    terms: AnomalyFamilies
    surface: SurfaceQuantities
    friction: Friction
