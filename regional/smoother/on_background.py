"""A time that has a background and reports: its analysis alone, plus what the other times add to that.

Little of a forecast's error lasts from one launch to the next. If none does, this is what `analyse` gives,
with the preset's error statistics, checks and balance.
"""

from regional.checks.second_pass import with_second_pass
from regional.core.case import Case
from regional.core.variables import UPPER_AIR
from regional.observations.station_biases import without_station_biases
from regional.pipeline import analyse_upper_air, departures_of
from regional.schemes.steps import Outcome
from regional.smoother.series_statistics import SeriesStatistics
from regional.smoother.smoothing import gain_from_other_times
from regional.smoother.windows import Window


def smooth_on_background(case: Case, window: Window, statistics: SeriesStatistics) -> Outcome:
    """Of a screened case."""
    settings = window.settings

    def alone(case: Case) -> Outcome:
        _, guess, data = departures_of(case, settings)
        return analyse_upper_air(without_station_biases(data, statistics.biases), guess, settings)

    _, outcome = with_second_pass(alone, case, (*UPPER_AIR, "thickness"), settings.checks)
    state = outcome.state
    # The gain is worked out with other statistics than the scheme's, which matters less the less that had.
    share = 1 - (1 - settings.smoother.forecast_gain_share) * window.fullness
    fields = {
        name: state[name] * change**share if name.endswith("_error") else state[name] + share * change
        for name, change in gain_from_other_times(window, statistics).items()
        if name in state
    }
    return outcome._replace(state=state.with_fields(fields))
