"""Heights that show a low which the background has missed, and which no fault of a sonde would give.

A sonde sums its heights upward, so their errors last or grow with height. A storm's low fades. The rule is
our own.
"""

import numpy as np

from grids.arrays import Array
from regional.core.groups import group_numbers
from regional.core.observations import ASCENT_KINDS, Observations
from regional.settings.checks import MissedLowSettings


def in_missed_low(data: Observations, settings: MissedLowSettings) -> Array:
    """Which data are heights of an ascent that is far too low on several levels, and much less so aloft."""
    result = data.of("z") & data.from_(*ASCENT_KINDS)
    if not result.any():
        return result
    heights = data[result]
    ascent = group_numbers(heights.report)
    innovation = heights.departure[:, 0]
    log_pressure = np.log(heights.pressure)
    upper = log_pressure < (np.bincount(ascent, log_pressure) / np.bincount(ascent))[ascent]
    below, above = (
        np.bincount(ascent, half * innovation) / np.maximum(np.bincount(ascent, half), 1)
        for half in (~upper, upper)
    )
    low_levels = np.bincount(ascent, innovation < -settings.limit * heights.innovation_std)
    result[result] = ((low_levels >= settings.levels) & (np.abs(above) < -settings.share * below))[ascent]
    return result
