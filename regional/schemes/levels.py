"""One level after another, each checked, interpolated and balanced: `auto`, `gate` and `hemisphere`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from grids.arrays import Array, Values
from regional.checks.whole_soundings import check_whole_soundings
from regional.core import progress
from regional.core.case import FirstGuess
from regional.core.flags import Flag
from regional.core.observations import Observations
from regional.core.variables import UPPER_AIR
from regional.covariance.error_statistics import ErrorStatistics
from regional.observations.biases import remove_sonde_bias
from regional.observations.moving import move_to_levels, thicknesses_as_heights
from regional.observations.vetting import reject_with_temperatures
from regional.schemes import keys
from regional.schemes.adjacent_levels import AdjacentLevels
from regional.schemes.balancing import balance_level, can_be_balanced
from regional.schemes.finished_levels import FinishedLevel, FinishedLevels
from regional.schemes.recipe import Scheme
from regional.schemes.steps import (
    Checked,
    Fields,
    Outcome,
    estimate_on,
    increments,
    local_solver,
    screen_surface,
    with_statistics,
)
from regional.settings.model import Settings
from regional.solvers.interface import Estimate, Targets
from regional.solvers.local import LocalSolver


def reads(settings: Settings) -> list[str]:
    order = [
        "order.primary",
        "order.height_only",
        "order.sonde_bias",
        "order.adjacent",
        *["order"] * bool(settings.order.sonde_bias),
    ]
    joint = ["interpolation.coupled", *keys.JOINT] * settings.interpolation.vector_wind
    alone = keys.local(settings, scalar=not settings.interpolation.vector_wind)
    others = [key for key in keys.statistics(settings, ("t", "rh")) if not key.startswith("statistics.all")]
    read = [*alone, *order, *joint, *others, "interpolation.vector_wind", "data.surface_square_degrees"]
    return [*keys.upper_air(settings, ("z", "wind")), *keys.MOVING, *read]


def prepare(data: Observations, guess: FirstGuess, settings: Settings) -> Observations:
    levels = guess.gridded.levels
    data = thicknesses_as_heights(data, guess.native, settings.boxes.thickness)
    data = move_to_levels(data, levels, guess.native, settings.data)
    return data.flagged(
        data.of("wind") & np.isin(data.pressure, _height_only(levels, settings)), Flag.HEIGHT_ONLY_LEVEL
    )


def check(data: Observations, statistics: ErrorStatistics, settings: Settings) -> Checked:
    first = statistics.guess.gridded
    data, statistics = with_statistics(
        data, [name for name in UPPER_AIR if name in first], statistics, settings
    )
    levels = _Levels(statistics, settings, FinishedLevels(settings, first), Targets.of_grid(first.grid))
    order = settings.order
    if order.primary or order.height_only or order.sonde_bias or (data.has(Flag.STACKED) & data.used).any():
        return Checked.of(levels.in_turn(data))
    with progress.task("Checking the levels", len(first.levels)) as advance:
        data = Observations.joined(levels.checked(data, list(first.levels), advance))
    return Checked(data, statistics, partial(levels.together, data))


class _Interpolated(NamedTuple):
    """One level, before it is balanced."""

    fields: Fields  # the increments, and the analysis errors
    need_of_balance: Values
    solver: LocalSolver


@dataclass(frozen=True)
class _Levels:
    """The work on the levels of one analysis."""

    statistics: ErrorStatistics
    settings: Settings
    done: FinishedLevels
    targets: Targets

    def checked(
        self, data: Observations, pressures: list[float], advance: Callable[[], None]
    ) -> tuple[Observations, Observations]:
        """The data of these levels after the checks, and the rest."""
        pressure = np.where(data.of("thickness"), np.nan, data.pressure)

        def check_level(level: float) -> Observations:
            on_level = self.done.beside(data[pressure == level], level)
            return screen_surface(on_level, self.statistics, self.settings)

        checked = Observations.joined(progress.side_by_side(check_level, pressures, advance))
        checked = check_whole_soundings(checked, self.settings.checks)
        return reject_with_temperatures(checked, checked), data[~np.isin(pressure, pressures)]

    def together(self, data: Observations) -> Outcome:
        """The analysis of checked data, where no level needs another's. Adjacent ones inform each other."""
        first, settings = self.done.first, self.settings
        indices = range(len(first.levels))
        with progress.task("Analysing the levels", 2 * len(indices)) as advance:
            levels = progress.side_by_side(partial(self._interpolated, data), indices, advance)
            informed = AdjacentLevels([x.fields for x in levels], self.statistics, settings.order)

            def finish(index: int) -> None:
                self.done.keep(index, self._balanced(index, levels[index]._replace(fields=informed[index])))

            # Friction acts by the wind of the lowest level.
            split = int(np.isin(first.levels[1:], settings.balance.friction_levels).any())
            for batch in (indices[:split], indices[split:]):
                progress.side_by_side(finish, batch, advance)
        return Outcome(first.with_fields(self.done.fields), data, self.statistics)

    def in_turn(self, data: Observations) -> Outcome:
        """Each level checked and analysed before the next, whose background and data it may correct."""
        first, settings = self.done.first, self.settings
        finished: list[Observations] = []
        with progress.task("Checking and analysing levels", 2 * len(first.levels)) as advance:
            for pressure in _order(first.levels, settings):
                checked, data = self.checked(data, [pressure], advance)
                index = int(np.flatnonzero(first.levels == pressure)[0])
                level = self._interpolated(checked, index)
                self.done.keep(index, self._balanced(index, level), level.solver)
                advance()
                if pressure in settings.order.sonde_bias:
                    offset_of = self.done.sonde_offsets(checked, pressure)
                    checked, data = (
                        _without_biased(part, offset_of(part), pressure, settings) for part in (checked, data)
                    )
                    data = remove_sonde_bias(data, offset_of(data), pressure, self.statistics, settings.order)
                finished.append(checked)
        data = Observations.joined([*finished, data])
        return Outcome(first.with_fields(self.done.fields), data, self.statistics)

    def _interpolated(self, data: Observations, index: int) -> _Interpolated:
        first, settings = self.done.first, self.settings
        pressure = first.levels[index]
        on_level = data[data.used & (data.pressure == pressure) & ~data.of("thickness")]
        solver = local_solver(on_level, self.statistics, settings, pressure)
        estimates = estimate_on(self.targets, solver, [name for name in UPPER_AIR if name in first], settings)
        fields = increments(estimates, self.statistics, self.targets, pressure)
        need: Values = 1.0
        if can_be_balanced(first, settings.balance.enabled):
            need = _need_of_balance(self.targets, solver, estimates["wind"], settings)
        kept = partial(np.asarray, dtype=self.done.precision)
        return _Interpolated({name: kept(plane) for name, plane in fields.items()}, kept(need), solver)

    def _balanced(self, index: int, level: _Interpolated) -> Fields:
        done, settings = self.done, self.settings
        pressure = done.first.levels[index]
        guess = done.first.level(index)
        fields = {name: plane.astype(float) for name, plane in level.fields.items()}
        for name in (name for name in fields if not name.endswith("_error")):
            fields[name] += guess[name] + done.correction(
                pressure, partial(FinishedLevel.change_of, name=name)
            )
        if "wind" in done.first and pressure in _height_only(done.first.levels, settings):
            fields |= done.wind_at(pressure)
        if can_be_balanced(done.first, settings.balance.enabled):
            lowest = done.lowest or fields
            fields |= balance_level(
                fields, index, lowest, self.statistics.guess, settings, level.need_of_balance
            )
        return fields


def _need_of_balance(targets: Targets, solver: LocalSolver, wind: Estimate, settings: Settings) -> Values:
    """The share of the local height error's variance that the heights alone leave, over the wind's."""
    if (
        not (solver.coupled and solver.statistics.vector_wind)
        or settings.balance.coupled_gamma_share != "auto"
    ):
        return 1.0
    alone = replace(
        solver.statistics.changed("z", large_share=0.0, length_km=solver.statistics["wind"].length_km),
        vector_wind=False,
        added_terms=(),
    )
    height = estimate_on(targets, replace(solver, statistics=alone), ["z"], settings)["z"]
    return (height.error / np.maximum(wind.error, 1e-3)) ** 2


def _height_only(levels: Array, settings: Settings) -> Array:
    return levels[1:-1][np.isin(levels[1:-1], settings.order.height_only)]


def _order(levels: Array, settings: Settings) -> list[float]:
    """The primary levels, then the rest from the ground up, and last those that borrow their wind."""
    primary = [pressure for pressure in dict.fromkeys(settings.order.primary) if pressure in levels]
    last = [pressure for pressure in _height_only(levels, settings) if pressure not in primary]
    return [*primary, *(pressure for pressure in levels if pressure not in primary + last), *last]


def _without_biased(data: Observations, offset: Array, level: float, settings: Settings) -> Observations:
    """An ascent too far from the analysis loses all its heights."""
    failed = (np.abs(offset) > settings.order.largest_bias_m) & settings.checks.enabled & ~data.forced
    return data.flagged(failed, Flag.ASCENT_BIASED, bias=offset, bias_level=level)


SCHEME = Scheme(reads, prepare, check, analysed_alone=lambda settings: ["t", "rh"])
