"""The steps that the recipes share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Array, Values
from regional.checks.by_analysis import check_by_analysis
from regional.checks.gross import check_gross
from regional.checks.tolerance import with_cold_start_tolerance, with_tolerance
from regional.core import progress
from regional.core.observations import SURFACE_KINDS, Observations
from regional.core.state import State
from regional.core.variables import components
from regional.covariance.error_statistics import ErrorStatistics
from regional.fitting.added_weights import fit_added_weights
from regional.fitting.fit import fit_statistics
from regional.observations.background_at_data import at_own_time
from regional.observations.merging import average, cell_numbers, squares, superob_index_of
from regional.observations.vetting import reject_with_temperatures
from regional.settings.model import Settings
from regional.solvers.adaptive_mesh import MeshRules, on_adaptive_mesh
from regional.solvers.interface import Estimate, Solver, Targets
from regional.solvers.local import LocalSolver
from regional.solvers.mesh_choice import finest_detail_km
from regional.solvers.quadrants import Selection
from regional.solvers.scalar import ScalarRules
from regional.solvers.scalar_kernels import SmallWaves

Fields = dict[str, Array]


class Outcome(NamedTuple):
    """The analysis so far: its fields, all its data, and the error statistics that it used."""

    state: State
    data: Observations
    statistics: ErrorStatistics

    def plus(self, fields: Mapping[str, Array], data: Observations, statistics: ErrorStatistics) -> "Outcome":
        return Outcome(self.state.with_fields(fields), Observations.joined([self.data, data]), statistics)


class Checked(NamedTuple):
    """Data after the checks, and the rest of the work, which is not done if the checks are to be repeated."""

    data: Observations
    statistics: ErrorStatistics
    analyse: Callable[[], Outcome]

    @classmethod
    def of(cls, outcome: Outcome) -> "Checked":
        """For a scheme that cannot finish its checks before it analyses."""
        return cls(outcome.data, outcome.statistics, lambda: outcome)


class Plane(NamedTuple):
    """The analysis of a quantity that has no levels."""

    fields: Fields
    data: Observations


class CheckedPlane(NamedTuple):
    """As `Checked`, for a quantity that has no levels."""

    data: Observations
    statistics: ErrorStatistics
    analyse: Callable[[], Plane]


def rules_of(rules: Any, section: Any, **more: Any) -> Any:
    """A solver's `rules`, a named tuple, from the settings of the same names."""
    return rules(**{name: getattr(section, name) for name in rules._fields if name not in more}, **more)


def with_statistics(
    data: Observations, quantities: Sequence[str], statistics: ErrorStatistics, settings: Settings
) -> tuple[Observations, ErrorStatistics]:
    """The data with their errors, and the statistics that give them, with `quantities` fitted."""
    statistics = fit_statistics([(data, statistics.guess)], quantities, statistics, settings)
    statistics = fit_added_weights(data, quantities, statistics, settings)
    levels = statistics.guess.gridded.levels
    data = with_tolerance(statistics.with_errors(data), levels, settings.checks)
    return with_cold_start_tolerance(data, statistics.guess, settings.checks.cold_start), statistics


def local_solver(
    data: Observations, statistics: ErrorStatistics, settings: Settings, pressure: float = np.nan
) -> LocalSolver:
    """The solver of one surface, for those of `data` that are in use."""
    options = settings.interpolation
    selection = Selection(
        options.selection == "quadrant",
        options.count,
        None if options.radius_km == "auto" else options.radius_km,
    )
    rules = ScalarRules(
        -np.inf if options.lowest_weight == "none" else options.lowest_weight,
        np.inf if options.highest_weight == "none" else options.highest_weight,
        options.bias_count,
        SmallWaves(options.shared_error_share, options.shared_error_km),
    )
    coupled = settings.balance.enabled if options.coupled == "auto" else options.coupled
    return LocalSolver(data[data.used], statistics, selection, rules, coupled, pressure)


def estimate_on(
    targets: Targets, solver: LocalSolver, quantities: Sequence[str], settings: Settings
) -> dict[str, Estimate]:
    """The solver's estimates, each on the meshes that suit its own data if the grid is a fine one."""
    joint = [
        name
        for name in ("z", "wind")
        if name in quantities and solver.statistics.vector_wind and solver.coupled
    ]
    rules = rules_of(MeshRules, settings.interpolation.mesh)
    estimates: dict[str, Estimate] = {}
    for group in filter(None, [joint, *([name] for name in quantities if name not in joint)]):
        data = solver.data[solver.data.of(*group)]
        estimator = partial(solver.estimate, quantities=group)
        # With no choice to make, there is no seam.
        if all(len(rows) <= solver.selection.count for _, rows in data.by_quantity()):
            estimates |= estimator(targets)
        else:
            width = mesh_width_km(solver.statistics, group, rules)
            estimates |= on_adaptive_mesh(estimator, targets, data.position, width, rules)
    return estimates


def mesh_width_km(statistics: ErrorStatistics, quantities: Sequence[str], rules: MeshRules) -> float:
    """The half width of the last quantity's correlation; less, if added terms need a finer mesh."""
    detail = finest_detail_km(statistics.added_to(*quantities))
    return min(statistics[quantities[-1]].horizontal.half_width, detail / rules.width_share)


def screen(
    data: Observations, solver_of: Callable[[Observations], Solver], settings: Settings
) -> Observations:
    """The gross check, means of surface reports in squares, the check by analysis, and close data merged."""
    data = check_gross(data, settings.checks)
    if degrees := settings.data.surface_square_degrees:
        data = average(
            data,
            superob_index_of(data, data.from_(*SURFACE_KINDS) & data.of("z", "wind"), squares(data, degrees)),
        )
    data = Observations.joined(
        [check_by_analysis(solver_of(data[data.used]), settings.checks), data[~data.used]]
    )
    data = reject_with_temperatures(data, data)
    if degrees := settings.interpolation.merge_degrees:
        data = average(data, superob_index_of(data, True, [data.kind, *squares(data, degrees, centred=True)]))
    return data


def screen_surface(data: Observations, statistics: ErrorStatistics, settings: Settings) -> Observations:
    """`screen` for the data of one surface, followed by the means over fixed cells."""
    pressure = float(data.pressure[0]) if len(data) else np.nan
    data = screen(
        data, partial(local_solver, statistics=statistics, settings=settings, pressure=pressure), settings
    )
    for name, _ in data.by_quantity() if (km := settings.interpolation.cell_km) else ():
        cells = cell_numbers(data.used_latitude, data.used_longitude, km)
        data = average(data, superob_index_of(data, data.of(name), [cells]), statistics[name].horizontal)
    return data


def increments(
    estimates: Mapping[str, Estimate], statistics: ErrorStatistics, targets: Targets, pressure: Values
) -> Fields:
    """Estimates on one or more levels in real units: increments by output name, and `<quantity>_error`."""
    fields: Fields = {}
    for name, (increment, error) in estimates.items():
        planes = [
            statistics.background_error(name, targets.latitude, targets.longitude, p)
            for p in np.ravel(pressure)
        ]
        background_std = np.array(planes) if np.ndim(pressure) else planes[0]
        fields |= dict(zip(components(name), increment * background_std, strict=True))
        fields[f"{name}_error"] = error * background_std
    return fields


def added_to(state: State, fields: Fields) -> State:
    """The state plus `increments`, with their errors."""
    return state.with_fields(
        {name: x if name.endswith("_error") else state[name] + x for name, x in fields.items()}
    )


def analyse_apart(
    outcome: Outcome, data: Observations, quantities: Sequence[str], settings: Settings
) -> Outcome:
    """Add the quantities that a 3-D scheme leaves out, each level on its own. Other data pass through."""
    state, _, statistics = outcome
    targets = Targets.of_grid(state.grid)
    data = reject_with_temperatures(data, outcome.data)
    parts = [data[~(data.of(*quantities) & np.isin(data.pressure, state.levels))]]
    planes = []
    for pressure in progress.track(state.levels if quantities else [], "Analysing levels"):
        parts.append(
            screen_surface(data[data.of(*quantities) & (data.pressure == pressure)], statistics, settings)
        )
        estimates = estimate_on(
            targets, local_solver(parts[-1], statistics, settings, pressure), quantities, settings
        )
        planes.append(increments(estimates, statistics, targets, pressure))
    return Outcome(added_to(state, stacked(planes)), Observations.joined([outcome.data, *parts]), statistics)


def check_plane(
    quantity: str, data: Observations, statistics: ErrorStatistics, settings: Settings
) -> tuple[Observations, ErrorStatistics]:
    """The data of a quantity that has no levels after the checks, and its fitted statistics."""
    data = at_own_time(data, statistics.guess.changes)
    data, statistics = with_statistics(data, [quantity], statistics, settings)
    return screen_surface(data, statistics, settings), statistics


def interpolate_plane(
    quantity: str,
    first: Array,
    data: Observations,
    statistics: ErrorStatistics,
    targets: Targets,
    settings: Settings,
) -> Fields:
    """The fields of such a quantity, from checked data and its first guess, (component, y, x)."""
    estimates = estimate_on(targets, local_solver(data, statistics, settings), [quantity], settings)
    fields = increments(estimates, statistics, targets, np.nan)
    for name, values in zip(components(quantity), first, strict=True):
        fields |= {name: values + fields[name], f"{name}_background": values}
    return fields


def uncoupled_if_asked(statistics: ErrorStatistics, settings: Settings) -> ErrorStatistics:
    """For a 3-D scheme, whose heights and winds are coupled unless `interpolation.coupled` is false."""
    return replace(
        statistics, vector_wind=True, coupling=statistics.coupling if settings.interpolation.coupled else 0.0
    )


def stacked(planes: Sequence[Mapping[str, Array]]) -> Fields:
    return {name: np.array([plane[name] for plane in planes]) for name in (planes[0] if planes else ())}
