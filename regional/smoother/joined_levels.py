"""What neighbouring levels, each analysed apart, say of one another. Our own rules."""

from functools import partial

import numpy as np

from grids.arrays import Array
from regional.core.columns import in_strips
from regional.core.hydrostatic_adjustment import hydrostatic_increments
from regional.core.state import State
from regional.settings.smoother import SmootherSettings


def with_levels_joined(state: State, first: State, settings: SmootherSettings) -> State:
    """The analysis with less noise from level to level in its increments from `first`, and hydrostatic.

    Levels that are far apart are left as they are.
    """
    deep = np.flatnonzero(-np.diff(np.log(state.levels)) > settings.vertical_reach)
    runs = [run for run in np.split(np.arange(len(state.levels)), deep + 1) if len(run) > 1]
    if "z" not in state or "t" not in state or not runs:
        return state
    z = state["z"].copy()
    t = state["t"].copy()
    for run in runs:
        near = slice(run[0], run[-1] + 1)
        levels = state.levels[near]
        first_z, first_t = first["z"][near], first["t"][near]
        t[near] = first_t + _smoothed_in_height(t[near] - first_t, levels, settings.vertical_smoothing)
        # The errors of two levels' heights go together, so a thickness is better known than they suggest.
        errors = settings.height_trust * state["z_error"][near], state["t_error"][near]
        adjust = partial(hydrostatic_increments, levels)
        z[near], t[near] = in_strips(adjust, z[near], t[near], first_z, first_t, *errors)
    return state.with_fields({"z": z, "t": t})


def _smoothed_in_height(increment: Array, levels: Array, share: float) -> Array:
    """Each level drawn toward the line between its neighbours."""
    depths = -np.diff(np.log(levels))[:, None, None]
    under, over = depths[:-1], depths[1:]
    line = (over * increment[:-2] + under * increment[2:]) / (under + over)
    smoothed = increment.copy()
    smoothed[1:-1] += share * (line - increment[1:-1])
    return smoothed
