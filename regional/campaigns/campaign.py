"""A campaign: every analysis time in the reports, each in a file of its own."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Array
from regional.campaigns.entries import FEW_REPORTS, Entry, Listener, close
from regional.campaigns.neighbours import has_few_reports, is_smoothed, neighbours_of, station_counts
from regional.campaigns.plan import Plan, has_background, make_plan
from regional.campaigns.request import Request
from regional.campaigns.running import Chain, Machines, run_chains
from regional.campaigns.stations_file import write_stations
from regional.campaigns.stored_fit import series_statistics
from regional.campaigns.time_cases import Job, Shared
from regional.core import progress
from regional.core.clock import spell, spell_all
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.observations.window import within_window
from regional.smoother.series_statistics import SeriesStatistics

# On the climate the smoother has statistics of its own, and takes the place of the scheme aloft.
_OF_A_SCHEME = (
    *("scheme", "interpolation", "order", "points", "boxes", "full", "balance"),
    *(f"statistics.{name}" for name in ("all", "z", "wind", "t", "rh")),
)


def run_campaign(request: Request, machines: Machines, listener: Listener) -> list[Entry]:
    machines.check()
    plan = make_plan(request)
    folder = request.folder
    settings = request.settings
    common = replace(plan.inputs, reports=plan.inputs.reports[:0].copy(), edits=None)
    shared = Shared(common, settings, plan.grid, plan.levels, folder, Path.cwd())
    work = _Work(plan, request)
    count = int(request.period.holds(plan.times).sum())
    if settings.output.fields and any(map(work.follows, range(1, len(plan.times)))):
        raise InputError(
            "output.fields would leave out fields that the next time starts from. Give every time a "
            'background, or set campaign.without_background to "series" or "none".'
        )
    with folder.held():
        shared = replace(shared, series=work.fitted_series(shared))
        with progress.task("Analysing", count) as advance:
            # One round is enough unless a time fails, and its followers have to wait for an earlier one.
            while chains := work.chains():
                for entry in run_chains(chains, shared, machines):
                    work.entries[entry.time] = replace(entry, notices=())
                    listener(entry, len(work.entries), count)
                    advance()
        entries = close(folder, [*work.entries.values(), *plan.unreadable], request.period, work.remarks)
        write_stations(folder, sorted(folder.records(but=())), settings.stations)
    if few := [
        entry.time for entry in entries if entry.status != "failed" and entry.summary.get(FEW_REPORTS)
    ]:
        notify(f"These times rest on few reports of their own: {spell_all(np.array(few))}.")
    return entries


class _Fit(NamedTuple):
    name: str  # under which it is stored
    times: tuple[int, ...]  # the numbers of those that it sees


@dataclass(frozen=True)
class _Work:
    plan: Plan
    request: Request
    entries: dict[np.datetime64, Entry] = field(default_factory=dict)

    @cached_property
    def _has_background(self) -> Array:
        return np.array([has_background(self.plan.inputs, time) for time in self.plan.times])

    @cached_property
    def _smoothed(self) -> Array:
        return np.array([is_smoothed(self.request.settings, each) for each in self._has_background])

    @cached_property
    def _stations(self) -> Array:
        return station_counts(
            self.plan.inputs.reports, self.plan.times, self.plan.grid, self.request.settings
        )

    @cached_property
    def _few_reports(self) -> Array:
        times = self.plan.times
        return np.array(
            [has_few_reports(k, times, self._stations, self.request.settings) for k in range(len(times))]
        )

    def fitted_series(self, shared: Shared) -> dict[str, SeriesStatistics]:
        """The smoother's statistics that the times of the period need, by name."""
        wanted = self._smoothed & self.request.period.holds(self.plan.times)
        changed = self.request.settings.changed
        if (wanted & ~self._has_background).any() and (
            idle := [key for key in changed if f"{key}.".startswith(tuple(f"{x}." for x in _OF_A_SCHEME))]
        ):
            notify(
                f"Set, but not read by the smoother aloft: {', '.join(idle)}. "
                "With campaign.smoother=false each time is analysed alone, by the scheme."
            )
        fits = {self._fit_for(index) for index in np.flatnonzero(wanted).tolist()}
        return {
            fit.name: series_statistics(
                shared, fit.name, fit.times, self._job, int(self._stations[[*fit.times]].sum())
            )
            for fit in sorted(fits)
        }

    def _fit_for(self, index: int) -> _Fit:
        """With `past_only` it sees no later time, and is made anew as the series grows."""
        on_background = bool(self._has_background[index])
        start = "background" if on_background else "climate"
        alike = self._smoothed & (self._has_background == on_background)
        if past_only := self.request.settings.campaign.past_only:
            alike[index + 1 :] = False
        # The fullest times tell most, but an empty one will do to find the defaults.
        full = alike & self.plan.reported & ~self._few_reports
        times = tuple(np.flatnonzero(full if full.any() else alike).tolist())
        if not past_only:
            return _Fit(start, times)
        growth = self.request.settings.smoother.fitting.refit_growth
        count = 1
        while count * growth <= len(times):
            count *= growth
        return _Fit(f"{start} until {spell(self.plan.times[times[count - 1]])}", times[:count])

    def remarks(self, time: np.datetime64) -> dict[str, Any]:
        (index,) = np.nonzero(self.plan.times == time)
        return {FEW_REPORTS: bool(self._few_reports[index[0]])} if index.size else {}

    def chains(self) -> list[Chain]:
        """The times still to do, in runs that must be made in order. Different runs are independent."""
        runs: list[list[int]] = []
        for index in np.flatnonzero(self.request.period.holds(self.plan.times)).tolist():
            if self.plan.times[index] in self.entries:
                continue
            if runs and runs[-1][-1] == index - 1 and self.follows(index):
                runs[-1].append(index)
            else:
                runs.append([index])
        return [self._jobs(run) for run in runs]

    def follows(self, index: int) -> bool:
        """Whether a time starts from the analysis before it."""
        cycling = self.request.settings.campaign.without_background == "previous"
        return cycling and not (self._has_background[index] or self._smoothed[index])

    def _jobs(self, run: list[int]) -> Chain:
        for index in run:
            previous = self._previous(index)
            if previous is not None and previous not in self.entries and self.request.period.holds(previous):
                return
            yield replace(self._job(index), previous=previous)

    def _job(self, index: int) -> Job:
        if not self._smoothed[index]:
            return self._alone(index)
        # Innovations from a background need one at the other time too; the climate is there at all times.
        usable = self.plan.reported & (self._has_background | ~self._has_background[index])
        others = neighbours_of(index, self.plan.times, self._stations, usable, self.request.settings)
        return replace(
            self._alone(index), neighbours=tuple(map(self._alone, others)), fit=self._fit_for(index).name
        )

    def _alone(self, index: int) -> Job:
        inputs = self.plan.inputs
        time = self.plan.times[index]
        window = self.request.settings.window_hours
        edits = None if inputs.edits is None else within_window(inputs.edits, time, window)
        return Job(time, within_window(inputs.reports, time, window), edits)

    def _previous(self, index: int) -> np.datetime64 | None:
        """The last time before this that has not failed. Before the period, it must have left a file."""
        for time in self.plan.times[:index][::-1] if self.follows(index) else ():
            if not self.request.period.holds(time):
                if self.request.folder.file(time).is_file():
                    return time
            elif time not in self.entries or self.entries[time].status != "failed":
                return time
        return None
