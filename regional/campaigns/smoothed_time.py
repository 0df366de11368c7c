"""One time of a campaign, analysed together with the times around it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from regional.campaigns.fingerprints import fingerprint
from regional.campaigns.time_cases import Job, Shared, case_of
from regional.core import notices
from regional.core.case import Case
from regional.core.errors import InputError
from regional.core.flags import Flag
from regional.core.observations import Observations
from regional.observations.reports import at_ground
from regional.pipeline import run, screened
from regional.schemes.steps import Outcome
from regional.settings.model import Settings
from regional.smoother.on_background import with_other_times
from regional.smoother.series_statistics import SeriesStatistics
from regional.smoother.smoothing import smooth
from regional.smoother.surface_gaps import BETWEEN_REPORTS, with_surface_gaps_filled
from regional.smoother.windows import Window, witnesses
from regional.solvers.mesh_choice import mesh_for

_WITNESS_POINTS = 400  # another time needs the grid only for its extent


@dataclass(frozen=True)
class OtherTime:
    """A time as the times around it see it."""

    case: Case
    settings: Settings

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.case, self.settings, self.settings.smoother)

    @cached_property
    def witnesses(self) -> Observations:
        case = replace(self.case, terrain=None)
        if case.background is None:
            case = replace(case, grid=mesh_for(case.grid, most_points=_WITNESS_POINTS))
        with notices.recording(mute=True):
            return witnesses(case, self.settings)


@dataclass(frozen=True)
class SmoothedTime:
    case: Case
    others: list[OtherTime]  # the nearest first
    settings: Settings

    @classmethod
    def of(cls, shared: Shared, job: Job) -> Self:
        """Another time whose input is bad gives nothing; it tells of its fault itself."""
        case = case_of(shared, job)
        on_background = case.background is not None
        # This time will be another's neighbour in a moment.
        known = {(job.time, on_background): OtherTime(case, shared.settings)} | shared.other_times
        wanted = [(other.time, on_background) for other in job.neighbours or ()]
        shared.other_times.clear()
        shared.other_times.update(
            {key: known[key] for key in (*wanted, (job.time, on_background)) if key in known}
        )
        del known
        for key, other in zip(wanted, job.neighbours or (), strict=True):
            if key not in shared.other_times:
                with notices.recording(mute=True), suppress(InputError):
                    shared.other_times[key] = OtherTime(
                        case_of(shared, other, on_background), shared.settings
                    )
        return cls(
            case, [shared.other_times[key] for key in wanted if key in shared.other_times], shared.settings
        )

    def fingerprint(self, statistics: SeriesStatistics) -> str:
        others = [other.fingerprint for other in self.others]
        return fingerprint(self.case, self.settings, others, statistics, self.settings.smoother)

    def window(self, case: Case | None = None) -> Window:
        """`case` is this time's, once it is screened."""
        others = [other.witnesses for other in self.others]
        return Window.of(case or screened(self.case, self.settings), others, self.settings)

    def run(self, statistics: SeriesStatistics) -> Outcome:
        around = [other.case.reports for other in self.others]
        reports = with_surface_gaps_filled(self.case.reports, around, self.case.time, self.settings.smoother)
        case = replace(self.case, reports=reports, station_biases=statistics.biases)

        outcome = self._analysed(case, statistics) if len(case.levels) else run(case, self.settings)
        between = outcome.data.platform_type == BETWEEN_REPORTS
        data = outcome.data.flagged(between, Flag.BETWEEN_REPORTS).put(between, analysis_without=np.nan)
        return outcome._replace(data=data)

    def _analysed(self, case: Case, statistics: SeriesStatistics) -> Outcome:
        if case.background is not None:
            with notices.recording(mute=True):
                window = self.window()
            if window.fullness:
                return run(case, self.settings, amend=partial(with_other_times, window, statistics))

        def upper_air(case: Case) -> Outcome:
            return smooth(self.window(case), statistics, bool(at_ground(case.reports).any()))

        return run(case, self.settings, upper_air)
