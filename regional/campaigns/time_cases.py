"""What a worker is sent for one time of a campaign, and the case that it makes of that."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from grids import Grid
from grids.arrays import Array
from regional.campaigns.folder import Folder
from regional.campaigns.plan import has_background
from regional.core.case import Case
from regional.core.clock import seconds_between
from regional.core.errors import InputError
from regional.inputs import Inputs, background_at, case_on, with_changes
from regional.settings.loading import load_settings
from regional.settings.model import Settings
from regional.smoother.series_statistics import SeriesStatistics


class Remembered(dict[Any, Any]):
    """What one process has worked out for its last times. It is sent to no other."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Remembered, ()


@dataclass(frozen=True)
class Shared:
    """What all the times have in common. A worker is sent it once."""

    inputs: Inputs  # with no reports
    settings: Settings
    grid: Grid
    levels: Array
    folder: Folder
    home: Path  # where relative paths in the settings start
    # The smoother's statistics, by name.
    series: dict[str, SeriesStatistics] = field(default_factory=dict)
    other_times: Remembered = field(default_factory=Remembered)  # neighbouring times draw on the same ones


@dataclass(frozen=True)
class Job:
    time: np.datetime64
    reports: pd.DataFrame
    edits: pd.DataFrame | None
    previous: np.datetime64 | None = None  # the finished time that serves as background
    # The times that the smoother draws on, or None if it is not used; and the name of its statistics.
    neighbours: tuple["Job", ...] | None = None
    fit: str = ""


def case_of(shared: Shared, job: Job, on_background: bool | None = None) -> Case:
    """A time that has a background starts from it, unless `on_background` is false."""
    settings = shared.settings
    background = None
    if has_background(shared.inputs, job.time) if on_background is None else on_background:
        background = background_at(shared.inputs.backgrounds, job.time, settings, shared.grid)
    elif job.previous is not None:
        earlier = shared.folder.read(job.previous)
        # Its error was that of its own time, and says too little of it now.
        background = replace(earlier, fields={k: v for k, v in earlier.fields.items() if k != "z_error"})
    if background is not None and not background.grid.covers(shared.grid.lat, shared.grid.lon).all():
        raise InputError(
            "this time's background does not cover the campaign's grid. Give a --grid that all of them cover."
        )
    if climatology := settings.background.climatology_file:
        located = shared.home / Path(climatology).expanduser()
        settings = load_settings(settings, {"background.climatology_file": located})
    inputs = replace(shared.inputs, reports=job.reports, edits=job.edits)
    age = 0.0 if job.previous is None else seconds_between(job.previous, job.time) / 3600
    case = case_on(background, inputs, settings, shared.grid, job.time, shared.levels, age)
    case = with_changes(case, inputs, settings) if job.previous is None else case
    return replace(case, levels=shared.levels)  # none at all would mean "choose them"
