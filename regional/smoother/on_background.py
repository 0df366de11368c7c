"""A time that has a background and reports: its analysis alone, plus what the other times add to that.

Little of a forecast's error lasts from one launch to the next. If none does, this is what `analyse` gives,
with the preset's error statistics, checks and balance.
"""

from regional.core.state import State
from regional.smoother.series_statistics import SeriesStatistics
from regional.smoother.smoothing import gain_from_other_times
from regional.smoother.windows import Window


def with_other_times(window: Window, statistics: SeriesStatistics, alone: State) -> State:
    """`alone` is the scheme's upper air, with its errors."""
    # The gain rests on other statistics than the scheme's. That matters less if it had few data.
    share = 1 - (1 - window.settings.smoother.forecast_gain_share) * window.fullness
    fields = {
        name: alone[name] * change**share if name.endswith("_error") else alone[name] + share * change
        for name, change in gain_from_other_times(window, statistics).items()
        if name in alone
    }
    return alone.with_fields(fields)
