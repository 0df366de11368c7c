"""What a campaign settles before its first analysis: the times, one grid and one set of levels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from grids import Grid
from grids.arrays import Array
from regional.campaigns.entries import Entry, failure
from regional.campaigns.request import Request
from regional.core import notices
from regional.core.clock import HOUR, NO_TIME, Clock, spell
from regional.core.errors import InputError
from regional.core.state import State
from regional.domain.choosing import choose_grid
from regional.domain.level_choice import choose_levels
from regional.domain.naming import check_analysis_size
from regional.inputs import Inputs, background_at
from regional.observations.interval import choose_interval
from regional.observations.window import report_times, within_window
from regional.reading.backgrounds import background_times
from regional.reading.backgrounds.sources import expand
from regional.reading.domains import WRF_FILE
from regional.settings.model import Settings


@dataclass(frozen=True)
class Plan:
    inputs: Inputs  # its backgrounds are data sets, or files by absolute path
    times: Array  # all that are analysed, whatever the period
    reported: Array  # whether each has reports
    grid: Grid
    levels: Array
    unreadable: list[Entry]


def has_background(inputs: Inputs, time: np.datetime64) -> bool:
    return bool(inputs.backgrounds) and (not inputs.background_times.size or time in inputs.background_times)


def make_plan(request: Request) -> Plan:
    settings = request.settings
    sources = request.background_sources()
    files, unreadable = _readable(sources, settings)
    inputs = replace(request.read(files if unreadable else sources), backgrounds=files)
    reported = _reported_times(inputs, request)
    times = np.union1d(reported, _empty_times(reported, inputs, request))
    if not request.period.holds(times).any():
        _refuse_period(inputs, settings)
    with_background = [time for time in times if has_background(inputs, time)]
    if files and not with_background:
        notices.notify(
            "No background is valid at a time of the campaign, so none is used. The first is for "
            f"{spell(inputs.background_times[0])}; see campaign.interval_hours and campaign.offset_hours."
        )
    background = _first_background(files, with_background, settings)
    grid = choose_grid(request.grid, inputs.reports, background.grid if background else None, settings)
    background_levels = background.levels if background else np.empty(0)
    # Times with a background of their own choose the levels, so that they come out as they would alone.
    levels = _levels(
        inputs.reports, [time for time in with_background if time in reported], background_levels, request
    )
    levels = levels if levels.size else _levels(inputs.reports, list(reported), background_levels, request)
    check_analysis_size(grid, len(levels), settings)
    return Plan(inputs, times, np.isin(times, reported), grid, levels, unreadable)


def _readable(sources: Sequence[Any], settings: Settings) -> tuple[list[Any], list[Entry]]:
    """One damaged background among many doesn't stop the campaign."""
    files: list[Any] = []
    errors = []
    for file in expand(sources) if sources else ():
        try:
            background_times(file, settings.reading)
            files.append(str(file.absolute()) if isinstance(file, Path) else file)
        except InputError as error:
            errors.append(error)
    if errors and not files:
        raise errors[0]
    return files, [failure(NO_TIME, error) for error in errors]


def _reported_times(inputs: Inputs, request: Request) -> Array:
    options = request.settings.campaign
    window = request.settings.window_hours
    reported = report_times(inputs.reports)
    start, end = request.period
    interval = choose_interval(inputs.reports, options, window)
    # At a short interval a report lies in several windows, but calls for one analysis.
    reach = min(window, interval / 2) if options.interval_hours == "auto" else window
    times = Clock(interval, options.offset_hours).serving(reported, reach)
    if not reported.size and len(inputs.reports):
        times = inputs.background_times  # rows with no time fit any
    if start == end and len(within_window(inputs.reports, start, window)):
        times = np.union1d(times, [start])
    if not times.size:
        _refuse_period(inputs, request.settings)
    after = np.minimum(np.searchsorted(times, reported), len(times) - 1)
    apart = np.minimum(*(np.abs(times[k] - reported) for k in (after, after - 1))) / np.timedelta64(1, "h")
    if missed := int(inputs.reports["time"].isin(reported[apart > window]).sum()):
        notices.notify(f"Left out {missed:,} rows that lie more than {window:g} h from every analysis time.")
    return times


def _empty_times(reported: Array, inputs: Inputs, request: Request) -> Array:
    """The times with no report that are analysed all the same."""
    settings = request.settings
    options = request.settings.campaign
    names = (Path(file).name for file in inputs.backgrounds if isinstance(file, str))
    # A model's boundaries need every one of its times.
    for_a_model = settings.model_start.enabled or any(WRF_FILE.match(name) for name in names)
    times = inputs.background_times if for_a_model else reported[:0]
    if options.interval_hours == "auto" or not (
        options.without_background == "series" or options.smoother is True
    ):
        return times
    clock = Clock(options.interval_hours, options.offset_hours)
    reach = settings.smoother.reach_hours
    # One mistyped year would otherwise fill the disk.
    between = clock.serving(reported, reach)
    between = between[(between > reported[0]) & (between < reported[-1])]
    if (np.diff(reported) / HOUR > 2 * reach).any():
        notices.notify(f"Skipped the times that have no report within {reach:g} h (smoother.reach_hours).")
    analysable = [time for time in between if options.smoother is not False or has_background(inputs, time)]
    return np.union1d(times, np.array(analysable, reported.dtype))


def _refuse_period(inputs: Inputs, settings: Settings) -> NoReturn:
    reported = report_times(inputs.reports)
    if not reported.size:
        raise InputError("no report has a time, and a campaign needs them. Use `regional analyse`.")
    raise InputError(
        f"no time of the campaign has a report within {settings.window_hours:g} h. The reports run from "
        f"{spell(reported[0])} to {spell(reported[-1])}. "
        "Check --time, window_hours, campaign.interval_hours and campaign.offset_hours."
    )


def _first_background(files: list[Any], times: list[np.datetime64], settings: Settings) -> State | None:
    """The first that can be read. The others' faults are told at their own times."""
    for number, time in enumerate(times, 1):
        try:
            with notices.recording(mute=True):
                return background_at(files, time, settings)
        except InputError:
            if number == len(times):
                raise
    return None


def _levels(
    reports: pd.DataFrame, times: list[np.datetime64], background_levels: Array, request: Request
) -> Array:
    levels = np.empty(0)
    for time in times:
        in_window = within_window(reports, time, request.settings.window_hours)
        levels = np.union1d(
            levels, choose_levels(request.levels, in_window, background_levels, request.settings)
        )
    return levels[::-1].copy()
