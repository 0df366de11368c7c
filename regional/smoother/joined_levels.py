"""What neighbouring levels, each analysed apart, say of one another. Our own rules."""

from functools import partial

import numpy as np

from grids.arrays import Array
from regional.core.columns import in_strips
from regional.core.hydrostatic_adjustment import hydrostatic_increments
from regional.core.state import State
from regional.settings.smoother import SmootherSettings


def with_levels_joined(state: State, first: State, settings: SmootherSettings) -> State:
    """The analysis with less noise from level to level in its increments from `first`, and hydrostatic."""
    if "z" not in state or "t" not in state or len(state.levels) < 2:
        return state
    t = first["t"] + _smoothed_in_height(state["t"] - first["t"], state.levels, settings)
    # The errors of two levels' heights go together, so a thickness is better known than they suggest.
    errors = settings.height_trust * state["z_error"], state["t_error"]
    z, t = in_strips(
        partial(hydrostatic_increments, state.levels), state["z"], t, first["z"], first["t"], *errors
    )
    return state.with_fields({"z": z, "t": t})


def _smoothed_in_height(increment: Array, levels: Array, settings: SmootherSettings) -> Array:
    """Each level drawn toward the line between its neighbours, if those are near."""
    depths = -np.diff(np.log(levels))[:, None, None]
    under, over = depths[:-1], depths[1:]
    line = (over * increment[:-2] + under * increment[2:]) / (under + over)
    share = settings.vertical_smoothing * (np.maximum(under, over) <= settings.vertical_reach)
    smoothed = increment.copy()
    smoothed[1:-1] += share * (line - increment[1:-1])
    return smoothed
