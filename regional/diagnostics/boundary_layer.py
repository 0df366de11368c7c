"""Increments at 2 m and 10 m and those of the levels above, joined through the boundary layer.

The design is our own. The layer ends where the bulk Richardson number reaches a critical value.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.constants import GRAVITY
from grids.vertical import at_pressure
from regional.core import atmosphere
from regional.core.state import State
from regional.settings.model_start import BoundaryLayerSettings

_ENDS = ("", "_background")
_LEAST_SHEAR = 2.0  # m/s: what gusts and drainage leave of it in a calm


class BoundaryLayer(NamedTuple):
    depth: Array  # m, (y, x)
    mixed: Array  # from 0 where it is stable to 1 where it is well mixed, (y, x)

    def share_at(self, height: Array) -> Array:
        """Of a surface increment, at heights above the ground (level, y, x). It is 1 under the ground."""
        fraction = np.clip(height / self.depth, 0, 1)
        return self.mixed * (1 - fraction**4) ** 2 + (1 - self.mixed) * (1 - fraction) ** 2


def boundary_layer_of(
    state: State, height: Array, ground: Array, settings: BoundaryLayerSettings
) -> BoundaryLayer:
    """That under the state's 2 m temperature. `height` is above the ground, whose pressure is `ground`."""
    theta = atmosphere.potential_temperature(state["t"], state.levels[:, None, None])
    surface = atmosphere.potential_temperature(state["t2m"], ground)
    shear = _LEAST_SHEAR**2 + (state["u"] ** 2 + state["v"] ** 2 if "wind" in state else 0.0)
    # Thermals are a little warmer than the air at 2 m.
    warmer = theta - surface - settings.thermal_excess
    above = height > 0
    richardson = np.where(above, GRAVITY * warmer * height / (surface * shear), 0.0)
    richardson = np.maximum.accumulate(np.maximum(richardson, 0), axis=0)
    height = np.maximum(height, 0)
    # Each layer counts with the part of it in which the number is still under the critical one.
    lower, upper = np.insert(richardson[:-1], 0, 0.0, axis=0), richardson
    part = np.clip((settings.richardson - lower) / np.maximum(upper - lower, 1e-12), 0, 1)
    depth = np.clip((part * np.diff(height, axis=0, prepend=0.0)).sum(axis=0), *settings.depth_range_m)
    inside = ground * np.exp(-depth / 2 / (atmosphere.SCALE_HEIGHT_PER_KELVIN * state["t2m"]))
    stability = at_pressure(state.levels, theta, inside) - surface
    return BoundaryLayer(depth, np.clip(1 - stability / settings.stable_kelvin, 0, 1))


def joined_to_surface(
    state: State, ground: Array, explained: Mapping[str, Array], settings: BoundaryLayerSettings
) -> State:
    """The state in which each surface field and the levels of its boundary layer have shared their news.

    With s the increment at the surface, and a that of the levels at the pressure `ground`,

        s ← s + (1 − k_s) a,    a(z) ← a(z) + (1 − k_a) c(z) (s − k_s a)

    c is `BoundaryLayer.share_at`. k is the share of the background's error variance that reports have
    `explained`, by quantity; so each side learns only what it does not know already.
    """
    if not all(name in state for name in ("z", "t", "t2m", "t2m_background")):
        return state
    height = state["z"] - at_pressure(state.levels, state["z"], ground, "extend")
    share = settings.share * boundary_layer_of(state, height, ground, settings).share_at(height)

    def exchanged(surface: Array, aloft: Array, of_surface: str, of_levels: str) -> tuple[Array, Array]:
        """What the surface gains, and what the levels gain."""
        at_ground = at_pressure(state.levels, aloft, ground)
        known = explained.get(of_surface, 0.0)
        unknown_aloft = 1 - explained.get(of_levels, 0.0)
        return settings.share * (1 - known) * at_ground, unknown_aloft * share * (surface - known * at_ground)

    fields: dict[str, Array] = {}
    pairs = [("t2m", "t", "t2m", "t"), ("u10", "u", "wind10", "wind"), ("v10", "v", "wind10", "wind")]
    for surface, level, *quantities in pairs:
        if f"{surface}_background" in state and f"{level}_background" in state:
            below, above = exchanged(state.increment(surface), state.increment(level), *quantities)
            fields |= {surface: state[surface] + below, level: state[level] + above}
    if "td2m_background" in state and "rh_background" in state:
        # What mixes is the vapour, not the relative humidity.
        pressure = state.levels[:, None, None]
        vapour, first_vapour = (
            atmosphere.specific_humidity(state[f"t{end}"], state[f"rh{end}"], pressure) for end in _ENDS
        )
        surface_vapour, first_surface_vapour = (
            atmosphere.specific_humidity(state[f"td2m{end}"], 100.0, ground) for end in _ENDS
        )
        below, above = exchanged(surface_vapour - first_surface_vapour, vapour - first_vapour, "td2m", "rh")
        humidity = atmosphere.humidity_from_specific(fields["t"], vapour + above, pressure)
        fields["rh"] = np.where(share > 0, np.clip(humidity, 0, 100), state["rh"])
        humidity = atmosphere.humidity_from_specific(fields["t2m"], surface_vapour + below, ground)
        fields["td2m"] = atmosphere.dewpoint(fields["t2m"], np.clip(humidity, 0, 100))
    return state.with_fields(fields)
