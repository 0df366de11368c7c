"""The levels of a budget: as fine as the sondes allow, and through the whole column."""

import numpy as np

from grids.arrays import Array
from regional.settings.budget import BudgetSettings

_SHARED = 0.5  # a pressure is a common level if this share of the sondes that pass it report it
_FEWEST_SONDES = 3


def choose_levels(asked: Array, launch: Array, pressure: Array, settings: BudgetSettings) -> Array:
    """Falling pressures. The samples are sorted by launch, then by rising pressure.

    Levels that are asked for get others between and around them, since omega needs the whole column.
    """
    allowed = _allowed_levels(launch, pressure, settings)
    if not asked.size or not allowed.size:
        return asked if asked.size else allowed
    step = float(np.median(-np.diff(allowed))) if len(allowed) > 1 else settings.coarsest_hpa
    ends = np.concatenate([[np.inf], asked, [-np.inf]])
    after = np.searchsorted(-ends, -allowed)
    foot, top = ends[after - 1], ends[after]
    apart = np.minimum(foot - allowed, allowed - top) >= min(step, settings.coarsest_hpa) / 2
    return np.union1d(asked, allowed[apart & (foot - top > 1.5 * settings.coarsest_hpa)])[::-1]


def nearness(levels: Array, depth: float) -> Array:
    """(level, level): Gaussian weights for pooling the levels within about `depth` hPa of each other."""
    return np.exp(-0.5 * ((levels[:, None] - levels) / depth) ** 2)


def _allowed_levels(launch: Array, pressure: Array, settings: BudgetSettings) -> Array:
    within = np.diff(launch) == 0
    steps = np.diff(pressure)[within]
    is_foot = np.append(~within, True)
    tops = np.sort(pressure[np.append(True, ~within)])
    feet = np.sort(pressure[is_foot])

    def above(levels: Array) -> Array:
        """How many sondes start over each level. It may lie in their ground, and they still bound it."""
        return np.asarray(np.searchsorted(feet, levels - 0.05))

    def passing(levels: Array) -> Array:
        return np.asarray(np.searchsorted(tops, levels + 0.05) - above(levels))

    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
    if usual >= settings.finest_hpa - 0.05:
        values, counts = np.unique(pressure.round(2), return_counts=True)
        common = (counts >= _SHARED * passing(values)) & (counts + above(values) >= _FEWEST_SONDES)
        # The ground of one station is no level for the others.
        common &= np.isin(values, pressure[~is_foot].round(2)) | (counts >= _SHARED * len(feet))
        # Sondes with many levels of their own between the standard ones allow more than those.
        if counts[common].sum() >= 0.75 * counts.sum():
            return np.asarray(values[common][::-1])
    step = settings.finest_hpa if usual <= 1.25 * settings.finest_hpa else settings.coarsest_hpa
    levels = step * np.arange(np.floor(feet[-1] / step), 0, -1)
    return np.asarray(levels[(passing(levels) > 0) & (passing(levels) + above(levels) >= _FEWEST_SONDES)])
