"""What the user asks of a series, and the inputs behind it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from regional.campaigns.folder import Folder
from regional.core.clock import Period
from regional.domain.choosing import GridChoice
from regional.domain.level_choice import LevelChoice
from regional.inputs import Gridded, Inputs, PathLike, input_files, read_inputs
from regional.reading.backgrounds import gridded_format
from regional.reading.reports import is_report_file
from regional.reading.sources import expand
from regional.settings.model import Settings


@dataclass(frozen=True)
class Request:
    observations: Sequence[Any]  # paths, patterns and DataFrames
    backgrounds: Sequence[Any]  # paths, patterns and data sets
    out: Path
    settings: Settings
    grid: GridChoice = None
    period: Period = Period()  # noqa: RUF009 (a tuple)
    levels: LevelChoice = None
    terrain: Gridded | None = None
    stations: PathLike | None = None

    @property
    def folder(self) -> Folder:
        return Folder(self.out.absolute())

    def background_sources(self) -> list[Any]:
        return self._outside_the_folder(self.backgrounds, gridded_format)

    def read(self, backgrounds: Sequence[Any], *other_inputs: Gridded | None) -> Inputs:
        """The inputs, once it is certain that the series will replace none of them."""
        reports = self._outside_the_folder(self.observations, is_report_file)
        others = (self.terrain, self.stations, self.grid, *other_inputs)
        self.folder.check(input_files(self.settings, reports, list(backgrounds), *others))
        return read_inputs(
            reports,
            backgrounds or None,
            self.settings,
            self.terrain,
            self.stations,
            self.grid,
            self._middle(),
        )

    def _middle(self) -> np.datetime64 | None:
        """Of the period, or its only end. Coded reports with no month take the one nearest to it."""
        ends = [end for end in self.period if not np.isnat(end)]
        return ends[0] + (ends[-1] - ends[0]) / 2 if ends else None

    def _outside_the_folder(self, sources: Sequence[Any], suits: Callable[[Path], object]) -> list[Any]:
        """A folder of inputs may hold that of the outputs, which a second run must not take for more."""
        out = self.out.resolve()
        kept: list[Any] = []
        for source in sources:
            holds_out = isinstance(source, str | os.PathLike) and Path(source).resolve() in out.parents
            files = expand(source) if holds_out else []
            outside = [str(file) for file in files if out not in file.resolve().parents and suits(file)]
            kept += outside or [source]
        return kept
