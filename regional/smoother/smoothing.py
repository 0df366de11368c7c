"""The upper air of one time, from the reports of a whole window of time."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.compute import in_threads
from grids.mesh import splined
from regional.core.flags import Flag
from regional.core.groups import rows_in
from regional.core.observations import VERDICT_COLUMNS, Observations
from regional.core.state import State
from regional.core.variables import UPPER_AIR, components
from regional.fitting.prior import prior_model
from regional.observations.vetting import reject_with_temperatures
from regional.schemes.steps import Fields, Outcome, added_to
from regional.smoother.joined_levels import with_levels_joined
from regional.smoother.level_smoothing import SolvedLevel
from regional.smoother.series_statistics import SeriesStatistics
from regional.smoother.space_time_model import GROUPS
from regional.smoother.windows import Window, WindowProcesses
from regional.solvers.interface import Estimate
from regional.solvers.mesh_choice import filled, mesh_for

_VERDICTS = (*VERDICT_COLUMNS, "error", "background_error")
_AROUND_KM = 300.0  # the step at which the analysis is made round the grid, for the stages that follow


class _Level(NamedTuple):
    """What one group of quantities gave on one level."""

    rows: Array
    checked: Observations
    fields: Fields  # increments and errors, on their meshes
    around: Fields


class _Meshes(NamedTuple):
    increments: Grid
    errors: Grid
    around: Grid | None

    @classmethod
    def of(cls, window: Window, reach_around: bool = False) -> "_Meshes":
        grid = window.guess.gridded.grid
        options = window.settings.smoother
        step = options.finest_step * min(term.length_km for term in options.terms.values())
        return cls(
            mesh_for(grid, step, most_points=options.most_mesh_points),
            mesh_for(grid, step, most_points=options.most_error_points),
            mesh_for(window.guess.native.grid, _AROUND_KM) if reach_around else None,
        )

    def analysis(self, solved: SolvedLevel, quantities: list[str], _: Array) -> tuple[Fields, Fields]:
        fields = solved.increments(self.increments, quantities) | solved.errors(self.errors, quantities)
        return fields, solved.increments(self.around, quantities) if self.around else {}

    def gain(self, solved: SolvedLevel, quantities: list[str], of_this_time: Array) -> tuple[Fields, Fields]:
        together, alone = (
            self.analysis(each, quantities, of_this_time)[0] for each in (solved, solved.only(of_this_time))
        )
        return {
            name: field / alone[name] if name.endswith("_error") else field - alone[name]
            for name, field in together.items()
        }, {}


_FieldMaker = Callable[[SolvedLevel, list[str], Array], tuple[Fields, Fields]]


def smooth(window: Window, statistics: SeriesStatistics, has_surface_reports: bool) -> Outcome:
    """On the climate, the stages that follow get the analysis as their first guess."""
    guess = window.guess
    meshes = _Meshes.of(window, reach_around=window.on_climate and has_surface_reports)
    quantities = _analysed(window)
    data, levels = _solve_levels(window, statistics, quantities, meshes.analysis)
    first = _with_only(guess.gridded, quantities) if window.on_climate else guess.gridded
    backgrounds = {
        f"{name}_background": first[name] for quantity in quantities for name in components(quantity)
    }
    fields = _on_grid([level.fields for level in levels], meshes.increments, first.grid, meshes.errors)
    state = added_to(first, fields)
    if window.on_climate:
        if window.settings.finish.hydrostatic:
            state = with_levels_joined(state, first, window.settings.smoother)
        guess = replace(
            guess, native=_around(window, quantities, levels, meshes, state), gridded=_without_errors(state)
        )
    error_statistics = replace(
        prior_model(window.settings, guess), scheme_tables={"campaign": {"smoother": True}}
    )
    return Outcome(state.with_fields(backgrounds), data[np.arange(window.own_count)], error_statistics)


def gain_from_other_times(window: Window, statistics: SeriesStatistics) -> Fields:
    """The analysis of the window minus that of its own time alone; of the errors, their ratio.

    A quantity that the background lacks has another first guess at each time, and so gains nothing.
    """
    quantities = [name for name in _analysed(window) if name not in window.guess.cold]
    if not quantities or not window.data.used[window.own_count :].any():
        return {}
    meshes = _Meshes.of(window)
    _, levels = _solve_levels(window, statistics, quantities, meshes.gain)
    grid = window.guess.gridded.grid
    return _on_grid([level.fields for level in levels], meshes.increments, grid, meshes.errors)


def checked_data(window: Window, statistics: SeriesStatistics) -> Observations:
    """The time's own data, checked and beside the analysis without their stations; no field is made."""
    data, _ = _solve_levels(window, statistics, _analysed(window), lambda *_: ({}, {}))
    return data[np.arange(window.own_count)]


def _analysed(window: Window) -> list[str]:
    """On the climate, what the window has reports of; on a background, what that has."""
    held = set(window.data.quantity[window.data.used]) if window.on_climate else set()
    # With no report at all within reach, the climate is still the best guess.
    return [name for name in UPPER_AIR if name in window.guess.gridded and (name in held or not held)]


def _solve_levels(
    window: Window, statistics: SeriesStatistics, quantities: list[str], make_fields: _FieldMaker
) -> tuple[Observations, list[_Level]]:
    """A level that others were interpolated from goes first, and humidity last: a rejection passes on."""
    processes = WindowProcesses(window, statistics)
    groups = [group for group in GROUPS if set(group) & set(quantities)]
    sources = np.union1d(window.data.below, window.data.above)
    tasks = [(group, float(pressure)) for pressure in window.levels for group in groups]
    turn = [2 * (group == ("rh",)) + (pressure not in sources) for group, pressure in tasks]
    levels: dict[int, _Level] = {}
    for now in sorted(set(turn)):
        numbers = [k for k, each in enumerate(turn) if each == now]
        processes.data = _without_tainted(processes.data)
        solved = in_threads(lambda k: _solve_level(processes, *tasks[k], quantities, make_fields), numbers)
        levels |= dict(zip(numbers, solved, strict=True))
        rows = np.concatenate([level.rows for level in solved])
        checked = Observations.joined(level.checked for level in solved)
        processes.data = processes.data.put(rows, **{name: getattr(checked, name) for name in _VERDICTS})
    return processes.data, [levels[k] for k in range(len(tasks))]


def _solve_level(
    processes: WindowProcesses,
    group: tuple[str, ...],
    pressure: float,
    quantities: list[str],
    make_fields: _FieldMaker,
) -> _Level:
    rows, process = processes.on_level(group, pressure)
    solved = SolvedLevel.of(process)
    of_this_time = rows < processes.window.own_count
    checked = solved.with_stations_left_out(np.flatnonzero(of_this_time))
    return _Level(rows, checked, *make_fields(solved, [x for x in group if x in quantities], of_this_time))


def _without_tainted(data: Observations) -> Observations:
    """Rejects what was interpolated from a rejected value, or worked out with one."""
    source = data[data.has(Flag.INCONSISTENT)]
    if len(source) == 0:
        return data
    keys = [source.report, source.quantity, source.pressure]
    tainted = np.any(
        [rows_in([data.report, data.quantity, end], keys) for end in (data.below, data.above)], axis=0
    )
    verdict = "interpolated from a rejected value"
    return reject_with_temperatures(
        data.flagged(tainted & np.isnan(data.error), Flag.VERDICT, verdict=verdict), data
    )


def _on_grid(levels: list[Fields], mesh: Grid, grid: Grid, error_mesh: Grid | None = None) -> Fields:
    planes: dict[str, list[Array]] = {}
    for level in levels:
        for name, plane in level.items():
            planes.setdefault(name, []).append(plane)
    fields: Fields = {}
    for quantity in (name for name in UPPER_AIR if components(name)[0] in planes):
        increment = np.array([planes[name] for name in components(quantity)])
        increment = filled(Estimate(increment, np.ones((1, *mesh.shape))), mesh, grid, degree=5).increment
        fields |= dict(zip(components(quantity), increment, strict=True))
        if error_mesh:
            error = np.log(planes[f"{quantity}_error"])
            fields[f"{quantity}_error"] = np.exp(splined(error, error_mesh, grid, degree=2))
    return fields


def _around(
    window: Window, quantities: list[str], levels: list[_Level], meshes: _Meshes, state: State
) -> State:
    """The analysis on a grid that reaches the surface reports; with none, the analysis grid will do."""
    if meshes.around is None:
        return _without_errors(state)
    native = _with_only(window.guess.native, quantities)
    return added_to(native, _on_grid([level.around for level in levels], meshes.around, native.grid))


def _with_only(state: State, quantities: list[str]) -> State:
    dropped = {name for quantity in UPPER_AIR if quantity not in quantities for name in components(quantity)}
    return replace(state, fields={name: x for name, x in state.fields.items() if name not in dropped})


def _without_errors(state: State) -> State:
    return replace(state, fields={name: x for name, x in state.fields.items() if not name.endswith("_error")})
