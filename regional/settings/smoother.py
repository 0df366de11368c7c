"""Settings of the analysis in space and time, and of the watch on a campaign's stations."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from regional.settings.section import Section, Share

Scalar = Literal["z", "t", "rh", "pmsl", "t2m", "td2m"]
Watched = Literal[Scalar, "u", "v", "u10", "v10"]


class TimedTerm(Section):
    family: Literal["balanced", "mass", "rotational", "divergent", "temperature", "humidity"]
    length_km: Annotated[float, Field(ge=1)]
    hours: PositiveFloat
    drift: NonNegativeFloat
    weight: PositiveFloat
    forecast_weight: PositiveFloat


class ByQuantity(Section):
    z: PositiveFloat
    wind: PositiveFloat
    t: PositiveFloat
    rh: PositiveFloat


class ReportVariances(Section):
    noise: ByQuantity
    station: ByQuantity


class SeriesFitting(Section):
    least_soundings: PositiveInt
    sampled_times: Annotated[int, Field(ge=1, le=100)]
    sampled_levels: PositiveInt
    block_values: Annotated[int, Field(ge=10, le=3000)]
    weight_std: PositiveFloat
    time_std: PositiveFloat
    steering_std: PositiveFloat
    drift_std: PositiveFloat
    factor_reports: PositiveFloat
    refit_growth: Annotated[int, Field(ge=2)]
    forecast_bias_reports: PositiveInt
    bias_times: Annotated[int, Field(ge=0)]


class SmootherSettings(Section):
    fit: bool
    reach_hours: NonNegativeFloat
    side_soundings: PositiveInt
    side_times: Annotated[int, Field(ge=0, le=100)]
    reach_km: NonNegativeFloat
    patch_values: Annotated[int, Field(ge=20, le=10_000)]
    cell_km: Annotated[float, Field(ge=1)]
    limit: PositiveFloat
    unresolved_share: Share
    finest_step: NonNegativeFloat
    most_mesh_points: Annotated[int, Field(ge=100)]
    most_error_points: Annotated[int, Field(ge=100)]
    steering_hpa: tuple[PositiveFloat, PositiveFloat]
    steering_km: PositiveFloat
    level_share: Share
    steering_factor: NonNegativeFloat
    vertical_smoothing: Share
    vertical_reach: NonNegativeFloat
    height_trust: PositiveFloat
    layers_hpa: tuple[PositiveFloat, ...]
    long_km: PositiveFloat
    forecast_time_factor: PositiveFloat
    forecast_gain_share: Share
    surface_gap_hours: NonNegativeFloat
    few_reports: Share
    fitting: SeriesFitting
    report_errors: ReportVariances
    terms: dict[str, TimedTerm]

    @model_validator(mode="after")
    def _every_quantity_varies(self) -> Self:
        if not {"balanced", "temperature", "humidity"} <= {term.family for term in self.terms.values()}:
            raise ValueError("a term in each of the families balanced, temperature and humidity")
        return self


class StationSettings(Section):
    layers_hpa: tuple[PositiveFloat, ...]
    least_reports: PositiveInt
    least_for_changes: Annotated[int, Field(ge=4)]
    false_alarms: Annotated[float, Field(gt=0, lt=1)]
    lasting_share: Share
    scatter_limit: Annotated[float, Field(gt=1)]
    most_rejected: Share
    blind_factor: PositiveFloat
    usual_bias: NonNegativeFloat
    corrected: tuple[Scalar, ...]
    matters: dict[Watched, PositiveFloat]
