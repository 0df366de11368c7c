"""Settings of the level-by-level scheme, and of the stages that can follow any scheme."""

from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat

from regional.settings.section import Section


class AdjacentLevelSettings(Section):
    weight: NonNegativeFloat
    depth: PositiveFloat
    expected_share: NonNegativeFloat
    temperature_share: NonNegativeFloat


class OrderSettings(Section):
    primary: tuple[PositiveFloat, ...]
    height_only: tuple[PositiveFloat, ...]
    sonde_bias: tuple[PositiveFloat, ...]
    largest_bias_m: PositiveFloat
    corrected_variance: NonNegativeFloat
    corrected_variance_per_m2: NonNegativeFloat
    adjacent: AdjacentLevelSettings


class BalanceSettings(Section):
    enabled: bool
    mode: Literal["increment", "total", "auto"]
    gamma: NonNegativeFloat | Literal["auto"]
    gamma_range: tuple[PositiveFloat, PositiveFloat]
    coupled_gamma_share: NonNegativeFloat | Literal["auto"]
    gamma_share_range: tuple[PositiveFloat, PositiveFloat]
    own_guess_gamma: PositiveFloat
    friction_levels: tuple[PositiveFloat, ...]
    sea_friction: NonNegativeFloat
    land_friction: NonNegativeFloat


class InitialisationSettings(Section):
    enabled: bool
    mode: Literal["auto", "total", "increment"]
    depth_m: PositiveFloat
    hours: PositiveFloat
