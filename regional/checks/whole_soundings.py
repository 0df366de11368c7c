"""A sounding whose levels are wrong together is judged as a whole.

One fault of a sonde, a radar or a barometer spoils many levels. Each may be only doubtful.
"""

import numpy as np

from regional.checks.gross import open_to_checks
from regional.checks.missed_lows import in_missed_low
from regional.core.flags import Flag
from regional.core.groups import group_numbers
from regional.core.observations import ASCENT_KINDS, Observations
from regional.settings.checks import CheckSettings

_NAMES = {"z": "heights", "t": "temperatures", "wind": "winds"}


def check_whole_soundings(data: Observations, settings: CheckSettings) -> Observations:
    """Reject what is left of an ascent's heights, temperatures or winds, if too many of them are suspect.

    `data` hold all the levels, after the check by analysis. A scalar's levels must err the same way.
    """
    options = settings.whole_sounding
    normalised = np.where(data.of("wind"), 1.0, np.sign(data.departure[:, 0])) * data.normalised_residual
    # Levels between two distant samples are no evidence of their own: one wrong sample spoils them all.
    bridged = data.has(Flag.INTERPOLATED) & (data.below > settings.widest_gap_at_blank * data.above)
    rows = np.flatnonzero(data.from_(*ASCENT_KINDS) & data.of(*_NAMES) & np.isfinite(normalised) & ~bridged)
    if not options.enabled or len(rows) == 0:
        return data
    part = data[rows]
    limit = np.select([part.of(name) for name in _NAMES], [getattr(options, name) for name in _NAMES])
    excess = np.where(part.has(Flag.BUDDY_CHECKED), 0.0, normalised[rows] / limit)
    profile = group_numbers(part.report, part.quantity)
    levels = np.bincount(profile)[profile]
    stormy = np.isin(part.report, part.report[in_missed_low(part, settings.missed_low)]) & ~part.of("t")
    verdict = np.full(len(data), "", object)
    for sign in (-1, 1):
        suspects = np.bincount(profile, sign * excess > 1).astype(int)[profile]
        failed = (suspects >= np.maximum(options.levels, options.share * levels)) & (sign * excess > 0.5)
        failed &= ~stormy
        verdict[rows[failed]] = [
            f"check of the whole sounding: {count} of its {total} {_NAMES[name]} are far from their estimates"
            for count, total, name in zip(
                suspects[failed], levels[failed], part.quantity[failed], strict=True
            )
        ]
    return data.flagged((verdict != "") & open_to_checks(data, settings), Flag.VERDICT, verdict=verdict)
