"""The levels that the level-by-level scheme has analysed, and what later levels take from them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.vertical import at_pressure, interpolate_columns
from regional.core.flags import Flag
from regional.core.groups import members
from regional.core.memory import precision_for
from regional.core.observations import ASCENT_KINDS, Observations, paired
from regional.core.state import State
from regional.core.variables import UPPER_AIR, components
from regional.observations.background_at_data import sample_at
from regional.schemes.steps import Fields, increments, stacked
from regional.settings.model import Settings
from regional.solvers.interface import Targets
from regional.solvers.local import LocalSolver

_SAME_FOOT = 0.1  # in ln p: a level further from a thickness's foot says too little about it


class FinishedLevel(NamedTuple):
    pressure: float
    fields: Fields
    first: State  # the first guess of this level, as planes
    solver: LocalSolver

    def change_of(self, name: str) -> Array:
        return self.fields[name] - self.first[name]

    def change_at(self, data: Observations) -> Array:
        """The increments at data, (datum, 2). Beyond the grid they are interpolated afresh."""
        names = [name for quantity in UPPER_AIR if quantity in self.first for name in components(quantity)]
        result = sample_at(replace(self.first, fields={name: self.change_of(name) for name in names}), data)
        outside = np.isnan(result[:, 0]) & np.isfinite(data.background[:, 0])
        for name, rows in data.by_quantity():
            if (rows := rows[outside[rows]]).size:
                targets = Targets.scattered(data.latitude[rows], data.longitude[rows])
                fresh = increments(
                    self.solver.estimate(targets, [name]), self.solver.statistics, targets, self.pressure
                )
                result[rows] = paired(np.array([fresh[part][0] for part in components(name)]))
        return np.nan_to_num(result)


@dataclass
class FinishedLevels:
    """The levels that are done, and what the later ones take from them."""

    settings: Settings
    first: State
    fields: Fields = field(default_factory=dict)  # (level, y, x), filled in as the levels are done
    lowest: Fields | None = None  # the planes of the first level
    levels: dict[float, FinishedLevel] = field(default_factory=dict)
    corrected: Array = field(default_factory=lambda: np.empty(0, int))  # the ascents whose bias is known

    @property
    def precision(self) -> type:
        return precision_for(len(self.first.levels) * self.first.grid.lat.size)

    def keep(self, index: int, planes: Fields, solver: LocalSolver | None = None) -> None:
        """Store a level's fields. One that comes with its `solver` is there for the later ones to use."""
        first = self.first
        pressure = first.levels[index]
        shape = len(first.levels), *first.grid.shape
        for name, plane in planes.items():
            self.fields.setdefault(name, np.empty(shape, self.precision))[index] = plane
        if index == 0:
            self.lowest = {name: self.fields[name][0] for name in planes}
        if solver:
            guess = State(first.grid, np.empty(0), first.level(index))
            self.levels[pressure] = FinishedLevel(
                pressure, {n: self.fields[n][index] for n in planes}, guess, solver
            )

    def correction(self, pressure: float, increment: Callable[[FinishedLevel], Array]) -> Array | float:
        """For a secondary level: the primary levels' increments, linear in p between them."""
        primary = sorted(set(self.settings.order.primary) & set(self.levels))
        if pressure in self.settings.order.primary or not primary:
            return 0.0
        around = [p for p in primary if p < pressure][-1:] + [p for p in primary if p > pressure][:1]
        return interpolate_columns(
            np.array(around), np.array([increment(self.levels[p]) for p in around]), pressure
        )

    def beside(self, data: Observations, pressure: float) -> Observations:
        """A level's data with its corrected background, and stacked thicknesses on their foot's analysis."""
        known = np.array(list(self.levels))
        stacks = np.flatnonzero(data.has(Flag.STACKED) & data.used)
        apart = np.abs(np.log(data.pressure_bottom[stacks, None] / known))
        for k, rows in members(apart.argmin(axis=1)).items() if apart.size else ():
            rows = stacks[rows[apart[rows, k] < _SAME_FOOT]]
            data = data.put(
                rows, used_value=data.used_value[rows] + self.levels[known[k]].change_at(data[rows])
            )
        return data.replace(
            background=data.background + self.correction(pressure, lambda level: level.change_at(data))
        )

    def wind_at(self, pressure: float) -> Fields:
        """From the finished levels on either side."""
        around = [min(p for p in self.levels if p > pressure), max(p for p in self.levels if p < pressure)]
        planes = stacked(
            [{name: self.levels[p].fields[name] for name in ("u", "v", "wind_error")} for p in around]
        )
        return {name: at_pressure(np.array(around), values, pressure) for name, values in planes.items()}

    def sonde_offsets(self, data: Observations, pressure: float) -> Callable[[Observations], Array]:
        """From any data to report minus analysis on this level, for heights of ascents not yet corrected."""
        # Heights count whatever the checks made of them: a large bias is just what fails those.
        checked = data.used | data.has(Flag.GROSS, Flag.INCONSISTENT, Flag.AVERAGED)
        heights = data[
            checked & data.of("z") & data.from_(*ASCENT_KINDS) & ~np.isin(data.report, self.corrected)
        ]
        self.corrected = np.append(self.corrected, heights.report)
        residuals = (heights.departure - self.levels[pressure].change_at(heights))[:, 0]
        offsets = {report: np.median(residuals[rows]) for report, rows in members(heights.report).items()}
        return lambda other: np.where(
            other.of("z"), [offsets.get(report, np.nan) for report in other.report], np.nan
        )
