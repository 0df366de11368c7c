"""From what the user gives to a `Case`: read the inputs, then settle time, grid and levels."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from grids import Grid
from grids.arrays import Array
from grids.boxes import Box
from regional.checks.background_units import possible_background
from regional.checks.network_units import doubt_network
from regional.checks.unit_doubts import doubt_units
from regional.core import notices, progress
from regional.core.case import Case
from regional.core.clock import HOUR, spell
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.state import State
from regional.domain.choosing import GridChoice, choose_grid
from regional.domain.level_choice import LevelChoice, choose_levels
from regional.domain.naming import check_analysis_size
from regional.domain.surroundings import without_far_reports
from regional.first_guess.completing import state_of
from regional.observations.analyst import with_bogus_reports
from regional.observations.window import choose_time, report_times, within_window
from regional.reading.analyst_file import read_edits
from regional.reading.backgrounds import background_times, read_climatology
from regional.reading.backgrounds.reader import background_grid, read_fields
from regional.reading.domains import first_wrf_domain, split_domain
from regional.reading.reports import read_observations
from regional.reading.sources import PathLike, expand
from regional.reading.times import parse_time
from regional.settings.model import Settings

Observations: TypeAlias = PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame]
Gridded = PathLike | xr.Dataset | Sequence[PathLike | xr.Dataset]
_LOWEST_LAND = -450.0  # m


@dataclass(frozen=True)
class Inputs:
    """What all the times of a run share. Backgrounds are read one time at a time."""

    reports: pd.DataFrame
    backgrounds: list[Any]
    background_times: Array  # empty if there is no background, or it has no time
    terrain: State | None
    edits: pd.DataFrame | None
    names: tuple[str, ...]


def read_inputs(
    observations: Observations,
    background: Gridded | None,
    settings: Settings,
    terrain: Gridded | None = None,
    stations: PathLike | None = None,
    grid: GridChoice = None,
    time: Any = None,
) -> Inputs:
    backgrounds, reading = listed(background), settings.reading
    grid_file = (
        [grid] if isinstance(grid, str | os.PathLike) and os.path.isfile(split_domain(grid)[0]) else []
    )
    if not reading.wrf_domain and any("qc_obs_" in file.name for file in input_files(settings, observations)):
        # OBSGRID's winds follow the model's map.
        reading = reading.model_copy(update={"wrf_domain": first_wrf_domain([*grid_file, *backgrounds])})
    with progress.task("Reading"):
        if not reading.coded_date:
            reading = reading.model_copy(
                update={"coded_date": _date_in_question(time, backgrounds, settings)}
            )
        reports = read_observations(observations, stations=stations, settings=reading)
        times = (
            background_times(backgrounds, settings.reading) if backgrounds else np.empty(0, "datetime64[ns]")
        )
        edits = (
            read_edits(settings.data.analyst_file, settings.reading) if settings.data.analyst_file else None
        )
        sources = [*listed(observations), *backgrounds, *listed(terrain), *listed(stations), *grid_file]
        return Inputs(
            reports, backgrounds, times, _terrain(terrain, settings), edits, tuple(map(name_of, sources))
        )


def _date_in_question(time: Any, backgrounds: list[Any], settings: Settings) -> str:
    """That of `time`, else the background's first: it gives METAR, SYNOP and TEMP their month. Or empty."""
    times: Any = []
    with notices.recording(mute=True), suppress(InputError):  # a fault is told when that input is used
        if time is not None:
            times = [parse_time(time)]
        elif backgrounds:
            times = background_times(backgrounds, settings.reading)
    return str(np.datetime_as_string(times[0], unit="D")) if len(times) and not np.isnat(times[0]) else ""


def make_case(
    inputs: Inputs, settings: Settings, grid: GridChoice = None, time: Any = None, levels: LevelChoice = None
) -> Case:
    if time is None:
        time = choose_time(inputs.reports, inputs.background_times, settings.window_hours)
    else:
        time = parse_time(time)
    if not inputs.backgrounds:
        return case_on(None, inputs, settings, grid, time, levels)
    # The grid is settled first, so that only its surroundings are read.
    whole, chosen = (
        background_grid(inputs.backgrounds, None if np.isnat(time) else time, settings.reading),
        None,
    )
    if whole is not None:
        edits = None if inputs.edits is None else within_window(inputs.edits, time, settings.window_hours)
        reports = with_bogus_reports(within_window(inputs.reports, time, settings.window_hours), edits, time)
        chosen = choose_grid(grid, reports, whole, settings)
    background = background_at(inputs.backgrounds, time, settings, chosen)
    return with_changes(case_on(background, inputs, settings, chosen or grid, time, levels), inputs, settings)


def with_changes(case: Case, inputs: Inputs, settings: Settings) -> Case:
    """The case with the background's changes over the times of its reports, if it has other times."""
    if not settings.background.own_time or case.background is None or len(inputs.background_times) < 2:
        return case
    reported, hours = (
        (times - case.time) / HOUR for times in (report_times(case.reports), inputs.background_times)
    )
    changes, now = [], case.background
    for side in (-1, 1):
        ahead = np.sort(
            side * hours[(side * hours > 0) & (np.abs(hours) <= settings.background.longest_step_hours)]
        )
        # As far as the first time that no report lies beyond
        for hour in side * ahead[np.append(0, ahead)[:-1] < (side * reported).max(initial=0)]:
            with notices.recording(mute=True), suppress(InputError):
                other = background_at(
                    inputs.backgrounds, inputs.background_times[hours == hour][0], settings, case.grid
                )
                if other.grid.same_as(now.grid) and np.array_equal(other.levels, now.levels):
                    fields = {name: other[name] - now[name] for name in now.fields if name in other}
                    changes.append((float(hour), replace(now, fields=fields)))
    return replace(case, changes=tuple(changes))


def background_at(
    sources: Sequence[Any], time: np.datetime64, settings: Settings, grid: Grid | None = None
) -> State:
    """The background of one time, whole and with its humidity over water; of a global one, round `grid`."""
    box, when = None if grid is None else _surroundings(grid, settings), None if np.isnat(time) else time
    with progress.task("Reading the background"):
        fields = read_fields(
            sources, when, over_water=True, settings=settings.reading, as_first_guess=True, box=box
        )
        return possible_background(state_of(fields), time, settings.checks.background)


def _surroundings(grid: Grid, settings: Settings) -> Box:
    return Box.around(grid, 1000 * settings.background.surroundings_km)


def case_on(
    background: State | None,
    inputs: Inputs,
    settings: Settings,
    grid: GridChoice,
    time: np.datetime64,
    levels: LevelChoice,
    age: float = 0.0,
) -> Case:
    """The case of one time, on a background in hand, which may be an analysis of `age` hours before."""
    reports = within_window(inputs.reports, time, settings.window_hours)
    if reports.empty and len(inputs.reports):
        first, last = (spell(end) for end in report_times(inputs.reports)[[0, -1]])
        problem = f"report lies within {settings.window_hours:g} h of {spell(time)}"
        problem += f"; they run from {first} to {last}"
        if background is None:
            raise InputError(f"no {problem}. Choose another --time.")
        notify(f"No {problem}.")
    if background is not None and not age:  # an earlier analysis is no witness to the reports' units
        doubt_units(reports, background, settings.reading.doubt)
    doubt_network(reports, time, settings.checks.network)
    edits = None if inputs.edits is None else within_window(inputs.edits, time, settings.window_hours)
    all_reports = with_bogus_reports(reports, edits, time)
    chosen_grid = choose_grid(grid, all_reports, background.grid if background else None, settings)
    reports = without_far_reports(
        reports, _surroundings(chosen_grid, settings), settings.background.most_far_rows
    )
    chosen_levels = choose_levels(
        levels,
        with_bogus_reports(reports, edits, time),
        background.levels if background else np.empty(0),
        settings,
    )
    check_analysis_size(chosen_grid, len(chosen_levels), settings)
    climatology = None
    if settings.background.climatology_file:
        climatology = state_of(read_climatology(settings.background.climatology_file, time), "climatology")
    return Case(
        reports,
        time,
        chosen_grid,
        chosen_levels,
        background,
        inputs.terrain,
        climatology,
        inputs.edits,
        inputs.names,
        age,
    )


def input_files(settings: Settings, *sources: Any) -> list[Path]:
    """The files among whatever the user gave, which no output may replace."""
    given = [
        each for source in sources for each in (source if isinstance(source, list | tuple) else [source])
    ]
    files = []
    for path in (*given, settings.data.analyst_file, settings.background.climatology_file):
        if isinstance(path, str | os.PathLike) and os.fspath(path):
            with suppress(InputError):
                files += [file.resolve() for file in expand([path])]
    return files


def name_of(source: Any) -> str:
    """A file's name, or the type of what is in memory."""
    return Path(source).name if isinstance(source, str | os.PathLike) else f"({type(source).__name__})"


def listed(sources: Any) -> list[Any]:
    """None, one source or several, as a list."""
    if sources is None:
        return []
    is_one = isinstance(sources, str | pd.DataFrame | xr.Dataset | xr.DataArray) or not np.iterable(sources)
    return [sources] if is_one else list(sources)


def _terrain(source: Gridded | None, settings: Settings) -> State | None:
    if source is None:
        return None
    dataset = read_fields(source, settings=settings.reading)
    names = [name for name in ("orog", "lsm") if name in dataset]
    if not names:
        raise InputError(
            "the terrain file has neither a terrain height (orog, or surface geopotential) nor a land mask."
        )
    terrain = state_of(dataset[[*names, *({"crs"} & set(dataset.variables))]], "terrain")
    if "orog" in terrain and terrain["orog"].min() < _LOWEST_LAND:
        notify("The terrain file holds the depths of the sea, which are taken as sea level.")
        return terrain.with_fields({"orog": np.maximum(terrain["orog"], 0)})
    return terrain
