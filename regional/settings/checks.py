"""Settings of the checks."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from regional.settings.section import PositiveProfile, Section, Share

Range = tuple[float, float]


class Ranges(Section):
    z: Range
    thickness: Range
    t: Range
    rh: Range
    wind: Range
    t2m: Range
    td2m: Range
    wind10: Range
    pmsl: Range
    tropopause_pressure: Range
    tropopause_temperature: Range


class BuddySettings(Section):
    count: NonNegativeInt
    neighbours: Annotated[int, Field(ge=1, le=200)]
    radius_km: PositiveFloat
    share: Share
    large: PositiveFloat


class InflationSettings(Section):
    radius_km: NonNegativeFloat
    neighbours: Annotated[int, Field(ge=1, le=200)]
    depth: PositiveFloat
    clip: PositiveFloat
    prior_weight: PositiveFloat


class HydrostaticSettings(Section):
    enabled: bool
    correct: bool
    limit: PositiveFloat
    rounding_m: PositiveFloat
    bend_m: NonNegativeFloat
    least_error_m: NonNegativeFloat
    error_penalty: NonNegativeFloat
    undecided_within: NonNegativeFloat
    expected_k: PositiveFloat
    unknown_k: PositiveFloat
    neighbour_km: PositiveFloat
    roughness_k: NonNegativeFloat
    plain_within: NonNegativeFloat
    agreement_k: NonNegativeFloat


class LeastAnomalies(Section):
    z: NonNegativeFloat
    t: NonNegativeFloat
    wind: NonNegativeFloat
    t2m: NonNegativeFloat
    wind10: NonNegativeFloat
    pmsl: NonNegativeFloat


class ClimateSettings(Section):
    enabled: bool
    limit: PositiveFloat
    least: LeastAnomalies
    widened: PositiveProfile
    neighbour_km: NonNegativeFloat
    cyclone_latitude: NonNegativeFloat
    cyclone_wind: NonNegativeFloat
    eye_k: NonNegativeFloat
    calm_aircraft: NonNegativeFloat


class NetworkDoubts(Section):
    geostrophic_ratio: PositiveFloat
    few_soundings: NonNegativeFloat
    climate_wind_ratio: PositiveFloat
    storm_km: PositiveFloat
    temperature_k: NonNegativeFloat
    temperature_stds: NonNegativeFloat


class Extremes(Section):
    z: Range
    t: Range
    t2m: Range
    td2m: Range
    pmsl: Range
    ps: Range
    wind: Range


class BackgroundLimits(Section):
    enabled: bool
    z: PositiveFloat
    t: PositiveFloat
    t2m: PositiveFloat
    td2m: PositiveFloat
    pmsl: PositiveFloat
    ps: PositiveFloat
    geostrophic_ratio: PositiveFloat
    fastest_wind: PositiveFloat
    extremes: Extremes


class WholeSoundingSettings(Section):
    enabled: bool
    z: PositiveFloat
    t: PositiveFloat
    wind: PositiveFloat
    levels: Annotated[int, Field(ge=2)]
    share: Share


class MissedLowSettings(Section):
    limit: PositiveFloat
    levels: Annotated[int, Field(ge=2)]
    share: Share
    tolerance: Annotated[float, Field(ge=1)]


class ColdStartShares(Section):
    z: NonNegativeFloat
    t: NonNegativeFloat
    wind: NonNegativeFloat
    pmsl: NonNegativeFloat
    low_pmsl: NonNegativeFloat
    pmsl_neighbours: Annotated[int, Field(ge=2)]


class CheckSettings(Section):
    enabled: bool
    range: Ranges
    range_only: tuple[str, ...]
    gross_limit: PositiveFloat
    sonde_gross_limit: PositiveFloat
    gross_spread: Literal["departure", "background"]
    limit: PositiveFloat
    wind_limit: PositiveFloat
    soft: bool
    soft_power: Annotated[float, Field(gt=0, le=50)]
    least_weight: Share
    estimate_tolerance: NonNegativeFloat
    neighbour_km: PositiveFloat
    second_pass_below: NonNegativeInt
    second_pass_aloft_below: NonNegativeInt
    most_passes: Annotated[int, Field(ge=1)]
    widest_gap_at_blank: Annotated[float, Field(ge=1)]
    hydrostatic: HydrostaticSettings
    climate: ClimateSettings
    network: NetworkDoubts
    background: BackgroundLimits
    whole_sounding: WholeSoundingSettings
    missed_low: MissedLowSettings
    cold_start: ColdStartShares
    buddies: BuddySettings
    inflation: InflationSettings
