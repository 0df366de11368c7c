"""Height, temperature and wind together, point by point in three dimensions: `lfm` (NMC, 1979)."""

from dataclasses import replace
from functools import partial

import numpy as np

from regional.core import progress
from regional.core.case import FirstGuess
from regional.core.flags import Flag
from regional.core.groups import members
from regional.core.levels import nearest_level
from regional.core.notices import notify
from regional.core.observations import ASCENT_KINDS, SOUNDING_KINDS, Observations
from regional.core.robust import robust_std
from regional.core.variables import UPPER_AIR, components
from regional.covariance.error_statistics import ErrorStatistics
from regional.covariance.report_errors import SharedError, fading_correlations
from regional.observations.moving import move_to_levels
from regional.schemes import keys
from regional.schemes.balancing import balance_state
from regional.schemes.recipe import Scheme
from regional.schemes.steps import (
    Checked,
    Outcome,
    added_to,
    analyse_apart,
    increments,
    mesh_width_km,
    rules_of,
    screen,
    uncoupled_if_asked,
    with_statistics,
)
from regional.settings.model import Settings
from regional.settings.points import ErrorCorrelations
from regional.solvers.adaptive_mesh import MeshRules, is_fine, on_adaptive_mesh
from regional.solvers.interface import Estimate, Targets
from regional.solvers.mesh_choice import filled, mesh_for
from regional.solvers.ranked import VARIABLES, RankedRules, RankedSolver

_SATELLITE = "satellite_sounding"


def reads(settings: Settings) -> list[str]:
    read = [
        "points",
        "interpolation.count",
        "interpolation.mesh",
        "interpolation.coupled",
        "interpolation.merge_degrees",
        "statistics.vertical_k",
    ]
    return [
        *keys.upper_air(settings, VARIABLES),
        *keys.JOINT,
        *read,
        "data.farthest_shift_hpa",
        "data.surface_square_degrees",
    ]


def prepare(data: Observations, guess: FirstGuess, settings: Settings) -> Observations:
    """Data stay at their own pressures, but for humidity, which is analysed level by level."""
    grid, levels, reach = guess.gridded.grid, guess.gridded.levels, settings.data.farthest_shift_hpa
    data = data.flagged(data.from_(_SATELLITE) & data.of("z", "wind"), Flag.SATELLITE_HEIGHT)
    # A thickness is a mean temperature, and stands in only where its report has nothing better.
    informed = np.isin(data.report, data.report[data.used & data.of("z", "t")])
    data = data.flagged(data.of("thickness") & informed, Flag.REDUNDANT_THICKNESS)
    far = (data.pressure > levels[0] + reach) | (
        np.fmax(data.pressure, data.pressure_bottom) < levels[-1] - reach
    )
    data = data.flagged(far, Flag.FAR_FROM_LEVEL)
    outside = data.used & ~grid.covers(data.latitude, data.longitude)
    moat_km = settings.points.moat * settings.points.grid_length_km
    outside[outside] = grid.nearest_edge(data.latitude[outside], data.longitude[outside])[0] > moat_km
    data = data.flagged(outside, Flag.BEYOND_MOAT)
    return Observations.joined(
        [data[~data.of("rh")], move_to_levels(data[data.of("rh")], levels, guess.native, settings.data)]
    )


def analyse(data: Observations, statistics: ErrorStatistics, settings: Settings) -> Outcome:
    first = statistics.guess.gridded
    statistics = replace(statistics, shared_errors=_shared_errors(settings.points.error_k))
    data, statistics = with_statistics(
        data, [name for name in UPPER_AIR if name in first], statistics, settings
    )
    statistics = uncoupled_if_asked(statistics, settings)
    solver_of = partial(
        RankedSolver,
        statistics=statistics,
        rules=rules_of(RankedRules, settings.points, count=settings.interpolation.count),
    )
    joint = data.used & data.of(*VARIABLES, "thickness")
    with progress.task("Checking the data"):
        checked, factors = _allow_for_cold_start(data[joint], statistics.guess)
        checked = screen(checked, solver_of, settings)
    solver = solver_of(checked[checked.used])
    targets = Targets.of_grid(first.grid)
    estimates = {}
    for name in progress.track([name for name in VARIABLES if name in first], "Analysing variables"):
        increment, error = _estimate(solver, name, targets, settings)
        estimates[name] = Estimate(increment, error * factors.get(name, 1.0))
    state = added_to(first, increments(estimates, statistics, targets, first.levels))
    outcome = analyse_apart(
        Outcome(state, checked, statistics), data[~joint], ["rh"] * ("rh" in first), settings
    )
    return outcome._replace(state=balance_state(outcome.state, statistics.guess, settings))


def _estimate(solver: RankedSolver, name: str, targets: Targets, settings: Settings) -> Estimate:
    """One variable on every level: point by point, at every second point, or on meshes."""
    data, first = solver.data, solver.statistics.guess.gridded
    grid, levels = first.grid, first.levels
    rules = rules_of(MeshRules, settings.interpolation.mesh)
    width = mesh_width_km(solver.statistics, [name, "t" if name == "t" else "wind"], rules)
    if not is_fine(grid, width, rules) or len(data) <= solver.rules.count:
        mesh = mesh_for(
            grid, terms=solver.statistics.added_to(name), stride=1 + settings.points.every_second_point
        )
        return filled(solver.estimate(Targets.of_grid(mesh), [name])[name], mesh, grid, degree=2)
    level = nearest_level(levels, data.pressure)
    crowd = np.round(np.log(np.maximum(np.bincount(level, minlength=len(levels)), 1) / len(data)) / np.log(8))
    result = Estimate(
        np.empty((len(components(name)), len(levels), *grid.shape)), np.empty((len(levels), *grid.shape))
    )
    for alike in members(crowd).values():
        estimator = partial(solver.estimate, quantities=[name], numbers=alike)
        near = np.isin(level, alike)
        estimates = on_adaptive_mesh(estimator, targets, data[near | ~near.any()].position, width, rules)
        result.increment[:, alike], result.error[alike] = estimates[name]
    return result


def _shared_errors(k: ErrorCorrelations) -> tuple[SharedError, ...]:
    return (
        SharedError(("z",), SOUNDING_KINDS, partial(fading_correlations, k=k.height)),
        SharedError(("t", "thickness"), ASCENT_KINDS, partial(fading_correlations, k=k.temperature)),
        SharedError(
            ("t", "thickness"),
            (_SATELLITE,),
            partial(fading_correlations, k=k.satellite),
            k.satellite_sideways,
        ),
        SharedError(("wind",), SOUNDING_KINDS, partial(fading_correlations, k=k.wind)),
    )


def _allow_for_cold_start(data: Observations, guess: FirstGuess) -> tuple[Observations, dict[str, float]]:
    """A forecast's errors are too small for a smooth fit to the reports. Finds by what factor, by variable.

    The checks allow that much more, and the stated errors grow by it. The weights stay as they are.
    """
    factors = {}
    for name in sorted(guess.cold.intersection(VARIABLES)):
        if (rows := data.of(name)).any():
            factors[name] = max(robust_std(data.departure[rows] / data.innovation_std[rows, None]), 1.0)
            data = data.put(rows, tolerance=np.maximum(data.tolerance[rows], factors[name] ** 2))
    if larger := ", ".join(f"{factor:.2f} for {name}" for name, factor in factors.items() if factor > 1):
        notify(f"With no forecast, the checks and the stated errors take the statistics times {larger}.")
    return data, factors


SCHEME = Scheme(
    reads, prepare, lambda *given: Checked.of(analyse(*given)), analysed_alone=lambda settings: ["rh"]
)
