"""The last changes to an analysis that is to start a forecast model. The design is our own.

Each step acts on the increments, the analysis less its first guess. So where reports bring no news the model
gets its own fields back, with their storms and their own imbalance.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from balance.domain import can_balance, has_interior
from balance.geostrophic import geostrophic_wind
from grids.arrays import Array, Values
from grids.vertical import at_pressure, pressure_at_height
from regional.core import atmosphere
from regional.core.atmosphere import SCALE_HEIGHT_PER_KELVIN, standard_pressure
from regional.core.columns import NEAR_GROUND
from regional.core.hydrostatic_adjustment import hydrostatic_increments
from regional.core.notices import notify
from regional.core.state import State
from regional.diagnostics.boundary_layer import joined_to_surface
from regional.diagnostics.boundary_zone import faded_at_edge, fading_harms, interior_weight
from regional.diagnostics.column_balance import (
    scale_height_at,
    with_balanced_columns,
    without_column_divergence,
)
from regional.settings.model_start import ModelStartSettings


def for_model_start(state: State, explained: Mapping[str, Array], settings: ModelStartSettings) -> State:
    """`state` holds the analysis and its first guess.

    `explained` is the share of the first guess's error variance that reports have removed, by quantity.
    """
    has_columns = len(state.levels) > 1 and state.levels[0] >= NEAR_GROUND
    ground = _ground_pressure(state) if has_columns else np.empty(0)
    if has_columns and "z" in state and "t" in state:
        state = with_moist_thicknesses(state)
        joined = joined_to_surface(state, ground, explained, settings.boundary_layer)
        state = _hung_from_above(joined, state)
    has_pressures = all(name in state for name in ("z", "z_error", "pmsl", "pmsl_error"))
    if has_columns and has_pressures and settings.pressure_depth:
        state = with_pressure_in_heights(
            state,
            settings.pressure_depth,
            settings.geostrophic_km,
            settings.reduction_error,
            explained.get("pmsl", np.zeros(1)),
        )
    if not (can_balance(state.grid) and has_interior(state.grid)):
        return state
    whole = _quieted(state, ground, np.ones(state.grid.shape), settings)
    if not settings.boundary_rows:
        return whole
    weight = interior_weight(state.grid, settings.boundary_rows)
    faded = _quieted(faded_at_edge(state, weight), ground, weight, settings)
    if fading_harms(faded, whole, weight, settings.boundary_rows * state.grid.spacing, settings.fading):
        notify(
            "The increments are not faded at the edge: on this grid that would lose them, or drive a jet "
            "round it. The boundaries must take them too. real.exe sees to that; with --format wrfinput, "
            "give wrfbdy as well."
        )
        return whole
    return replace(faded, remarks={**faded.remarks, "boundary_rows": str(settings.boundary_rows)})


def _quieted(state: State, ground: Array, weight: Array, settings: ModelStartSettings) -> State:
    """With increments that raise no external gravity wave. `weight` is that by which they have been faded."""
    if not ground.size or "wind" not in state:
        return state
    if settings.balance_weight and "z" in state:
        state = with_balanced_columns(state, ground, weight, settings)
    if settings.divergence_km:
        freedom = weight * (1 + settings.fading.freedom * (1 - weight))
        state = without_column_divergence(state, ground, freedom, settings.divergence_km, settings.top_hpa)
    return state


def with_moist_thicknesses(state: State) -> State:
    """The state whose increments are hydrostatic in virtual temperature, as real.exe makes them."""
    if "rh_background" not in state or "z_error" not in state or "t_error" not in state:
        return state
    virtual = _virtual_temperature(state)
    # Typical errors serve, since the change is small, and they leave no pattern of their own in it.
    errors = (np.median(state[f"{name}_error"], axis=(1, 2), keepdims=True) for name in "zt")
    first = state["z_background"], _virtual_temperature(state, "_background")
    z, adjusted = hydrostatic_increments(state.levels, state["z"], virtual, *first, *errors)
    warmer = state.with_fields({"t": state["t"] + 1})
    per_kelvin = _virtual_temperature(warmer) - virtual  # over 1, as the relative humidity stays
    return state.with_fields({"z": z, "t": state["t"] + (adjusted - virtual) / per_kelvin})


def _hung_from_above(state: State, before: State) -> State:
    """With heights that follow its change of temperature from the top down: a warmer layer is a heat low."""
    warming = _virtual_temperature(state) - _virtual_temperature(before)
    if not warming.any():
        return state
    layers = atmosphere.layer_thicknesses(warming, state.levels)
    drop = np.zeros(warming.shape)
    drop[:-1] = np.cumsum(layers[::-1], axis=0)[::-1]
    return state.with_fields({"z": state["z"] - drop})


def _virtual_temperature(state: State, ending: str = "") -> Array:
    temperature = state[f"t{ending}"].astype(float)
    if "rh" not in state:
        return temperature
    return atmosphere.virtual_from_humidity(temperature, state[f"rh{ending}"], state.levels[:, None, None])


def with_pressure_in_heights(
    state: State, depth: float, geostrophic_km: float, reduction_error: float = 0.0, explained: Values = 1.0
) -> State:
    """The state with one increment of mass at the ground, told alike by its heights and by `pmsl`.

    WRF takes its surface pressure from `pmsl` on low ground and from the heights elsewhere. The two
    increments are averaged with weights of 1 / error². What that adds to the heights falls as cos² to nothing
    over `depth` in ln p, and brings its hydrostatic temperature and its geostrophic wind.

    `pmsl` counts as far as barometers have `explained` its error. It rests on a column of air imagined under
    the ground, whose temperature is in doubt by `reduction_error` K. So it counts for less on high ground.
    """
    from scipy.ndimage import gaussian_filter

    grid = state.grid
    levels = state.levels
    ground = _ground_pressure(state)
    scale_height = scale_height_at(state, ground)
    temperature = scale_height / SCALE_HEIGHT_PER_KELVIN
    by_heights = at_pressure(levels, state.increment("z"), ground)
    by_pressure = scale_height * np.log(state["pmsl"] / state["pmsl_background"])
    height_variance = at_pressure(levels, state["z_error"], ground) ** 2
    pressure_variance = (scale_height * state["pmsl_error"] / state["pmsl"]) ** 2
    pressure_variance += (state.fields.get("orog", 0.0) * reduction_error / temperature) ** 2
    # The barometers alone say by_pressure / explained, with the variance pressure_variance / explained.
    change = (by_pressure - explained * by_heights) * height_variance
    change /= explained * height_variance + pressure_variance + 1e-12

    phase = np.pi * np.clip(np.log(ground / levels[:, None, None]) / depth, 0, 1)
    profile = (1 + np.cos(phase)) / 2
    fields = {"z": state["z"] + change * profile}
    at_ground = at_pressure(levels, fields["z"] - state["z_background"], ground)
    fields["pmsl"] = state["pmsl_background"] * np.exp(at_ground / scale_height)
    if "t" in state:  # T = −(g/R) ∂z/∂ln p
        fields["t"] = state["t"] - change * np.pi / 2 / depth * np.sin(phase) / SCALE_HEIGHT_PER_KELVIN
    if "wind" in state and min(grid.shape) > 2:
        modes = "nearest", "wrap" if grid.periodic else "nearest"
        width = min(1000 * geostrophic_km / grid.spacing, max(grid.shape))
        east, north = geostrophic_wind(grid, gaussian_filter(change, width, mode=modes))
        fields |= {"u": state["u"] + east * profile, "v": state["v"] + north * profile}
    return state.with_fields(fields)


def _ground_pressure(state: State) -> Array:
    if "z" in state and ("orog" in state or "ps" not in state):
        return pressure_at_height(state.levels, state["z"], state.fields.get("orog", 0.0))
    return state.fields.get("ps", standard_pressure(state.fields.get("orog", np.zeros(state.grid.shape))))
