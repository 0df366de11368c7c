"""All levels at once, one solve for each volume: `ecmwf` (Lorenc, Rutherford and Larsen, 1977)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from grids import Grid
from grids.arrays import Array
from regional.checks.buddies import has_buddies
from regional.checks.by_analysis import check_by_analysis, limits
from regional.checks.gross import check_gross, open_to_checks
from regional.core.case import FirstGuess
from regional.core.flags import Flag
from regional.core.observations import ASCENT_KINDS, VERDICT_COLUMNS, Observations
from regional.core.variables import UPPER_AIR
from regional.covariance import separable
from regional.covariance.error_statistics import ErrorStatistics
from regional.covariance.nearest import correlation_matrix
from regional.covariance.operators import Modes
from regional.covariance.report_errors import SharedError, ascent_correlations, layer_correlations
from regional.covariance.vertical_correlations import LevelTable
from regional.fitting.prior import scaled
from regional.observations.merging import share_fate
from regional.observations.moving import move_to_levels
from regional.observations.super_observations import with_super_observations
from regional.schemes import keys
from regional.schemes.balancing import balance_state
from regional.schemes.recipe import Scheme
from regional.schemes.steps import (
    Checked,
    Outcome,
    added_to,
    analyse_apart,
    increments,
    rules_of,
    uncoupled_if_asked,
    with_statistics,
)
from regional.settings.boxes import BoxSettings
from regional.settings.model import Settings
from regional.solvers.blockwise import BlockSolver, LeaveOutRules
from regional.solvers.boxes.box_layout import Layout
from regional.solvers.boxes.selection import Boxes, BoxRules
from regional.solvers.interface import Targets
from regional.solvers.mesh_choice import filled, mesh_for


def reads(settings: Settings) -> list[str]:
    read = ["boxes", "interpolation.radius_km", "interpolation.coupled", "statistics.vertical_k"]
    temperature = [
        key
        for key in keys.statistics(settings, ["t"])
        if key.endswith(("observation_error", "kind_error", "error_ratio"))
    ]
    return [*keys.upper_air(settings, ("z", "wind")), *keys.JOINT, *keys.MOVING, *read, *temperature]


def prepare(data: Observations, guess: FirstGuess, settings: Settings) -> Observations:
    return move_to_levels(data, guess.gridded.levels, guess.native, settings.data)


def analyse(data: Observations, statistics: ErrorStatistics, settings: Settings) -> Outcome:
    first, options = statistics.guess.gridded, settings.boxes
    # Temperature joins the heights if there are layers, and their first guesses belong together.
    layered = (
        len(first.levels) > 1
        and options.temperature_layer > 0
        and "z" in first
        and not statistics.guess.cold & {"z", "t"}
    )
    together = [name for name in ("z", "wind", *["t"] * layered) if name in first]
    apart = [name for name in UPPER_AIR if name in first and name not in together]
    data, statistics = with_statistics(
        data, [*together, *apart], _cold_started(statistics, settings), settings
    )
    statistics = uncoupled_if_asked(_with_tables(statistics, options, "t" in together), settings)
    data = statistics.with_errors(
        data.flagged("t" in together and _redundant(data), Flag.REDUNDANT_TEMPERATURE)
    )
    boxed = data.used & data.of(*together, "thickness") & bool(together)
    outcome = (
        _by_boxes(data[boxed], together, statistics, settings)
        if together
        else Outcome(first, data[boxed], statistics)
    )
    outcome = analyse_apart(outcome, data[~boxed], apart, settings)
    return outcome._replace(state=balance_state(outcome.state, statistics.guess, settings))


def _by_boxes(
    data: Observations, quantities: list[str], statistics: ErrorStatistics, settings: Settings
) -> Outcome:
    first, options, checks = statistics.guess.gridded, settings.boxes, settings.checks
    layout = _layout(first.grid, options)
    data = check_gross(data, checks)
    tested = open_to_checks(data, checks)
    limit = limits(data, checks) * np.sqrt(data.tolerance)
    backed = has_buddies(
        data, tested & (np.fmax(*np.abs(data.departure.T)) > data.innovation_std), checks.buddies
    )
    box = layout.locate(data.used_latitude, data.used_longitude)[0]
    data, superob_index = with_super_observations(
        data, box, options.super_observation_km, statistics, np.where(tested, limit, np.inf)
    )
    # Stations that backed each other must not lose that by becoming one.
    backed = 2 * np.bincount(superob_index, backed, len(data)) >= data.members

    used = data.used
    solver, boxes = box_solver(data[used], quantities, statistics, layout, limit[used], settings)
    shortest = min(statistics[name].length_km for name in ("z", "wind"))
    mesh = mesh_for(first.grid, options.finest_step * shortest, solver.assembly.model.terms)
    taken = np.zeros(used.sum(), bool)
    for share in boxes.shares(mesh.lat.ravel(), mesh.lon.ravel()):
        taken[share.block.rows] = True
    checked = check_by_analysis(solver, checks, taken, backed[used], leave_out="datum")
    estimates = solver.estimate(Targets.of_grid(mesh), quantities, checked.weight * checked.used)
    estimates = {name: filled(estimate, mesh, first.grid, degree=5) for name, estimate in estimates.items()}

    checked = checked.flagged(~boxes.admitted, Flag.BOX_FULL).flagged(~taken, Flag.IN_NO_BOX)
    data = data.put(used, **{name: getattr(checked, name) for name in VERDICT_COLUMNS})
    fields = increments(estimates, statistics, Targets.of_grid(first.grid), first.levels)
    return Outcome(added_to(first, fields), share_fate(data, superob_index), statistics)


def box_solver(
    data: Observations,
    quantities: list[str],
    statistics: ErrorStatistics,
    layout: Layout,
    limit: Array,
    settings: Settings,
) -> tuple[BlockSolver, Boxes]:
    """The solver and its partition. A datum past its `limit`, in standard deviations, checks no other."""
    assembly = separable.in_columns(statistics).assemble(data, quantities)
    vertical = assembly.covariance.terms[0].table[assembly.level_modes[quantities[0]]]
    reach = settings.interpolation.radius_km
    reach = max(statistics[name].horizontal.reach for name in ("z", "wind")) if reach == "auto" else reach
    closeness = np.abs(vertical)[:, assembly.mode]
    boxes = Boxes(data, assembly.model.levels, closeness, layout, reach, rules_of(BoxRules, settings.boxes))
    # A superobservation may stray as far as one member could: a crowd shares what the model misses.
    slack = np.maximum(statistics.with_errors(data).error ** 2 - data.error**2, 0.0)
    return BlockSolver(data, assembly, boxes, LeaveOutRules(limit, slack)), boxes


def _cold_started(statistics: ErrorStatistics, settings: Settings) -> ErrorStatistics:
    """A fit to the reports counts as a climatology, in the statistics that the settings leave "typical"."""
    options, cold = settings.boxes.own_guess, statistics.guess.cold & {"z", "wind"}
    for name in cold:
        if settings.statistics.of(name).length_km == "typical":
            statistics = statistics.changed(name, length_km=options.length_km)
        if settings.statistics.of(name).background_error == "typical":
            statistics = statistics.changed(
                name, background_error=scaled(statistics[name].typical_error, options.error_factor)
            )
    if len(cold) != 1:
        return statistics
    # The errors of a forecast know nothing of those of our fit.
    if statistics["wind"].background_error == "from_height":
        factor = options.error_factor if "wind" in cold else 1.0
        statistics = statistics.changed(
            "wind", background_error=scaled(statistics["wind"].typical_error, factor)
        )
    return replace(statistics, coupling=0.0)


def _with_tables(
    statistics: ErrorStatistics, options: BoxSettings, temperature_is_layer: bool
) -> ErrorStatistics:
    """The statistics with the tables of B and R. A sonde's thermometer and wind err afresh at each level."""

    def sharing(correlation: Callable[[Modes], Array]) -> Callable[[Modes], Array]:
        return lambda modes: (1 - options.independent_share) * correlation(modes)

    heights = sharing(lambda modes: ascent_correlations(modes.top, options.ascent, statistics.vertical_k))
    layers = sharing(lambda modes: layer_correlations(modes, options.thickness))
    satellite, decay, table = ("satellite_sounding",), 1e6 * options.thickness.decay_per_m2, options.vertical
    shared = SharedError(("z",), ASCENT_KINDS, heights), SharedError(("z",), satellite, heights, decay)
    shared_layers = (
        SharedError(("thickness",), ASCENT_KINDS, layers),
        SharedError(("thickness", "t"), satellite, layers, decay),
    )
    vertical = (
        LevelTable(np.array(table.levels), correlation_matrix(table, "boxes.vertical"))
        if table.size > 1
        else None
    )
    statistics = replace(statistics, shared_errors=(*shared, *shared_layers), level_table=vertical)
    if not temperature_is_layer:
        return statistics
    return replace(
        statistics.changed("t", background_error="from_height"), temperature_layer=options.temperature_layer
    )


def _redundant(data: Observations) -> Array:
    """Temperatures within the span of their own report's heights and thicknesses."""
    mass, (top, foot) = (
        data[data.used & data.of("z", "thickness")],
        np.full((2, data.report.max(initial=0) + 1), np.nan),
    )
    np.fmin.at(top, mass.report, mass.pressure)
    np.fmax.at(foot, mass.report, np.fmax(mass.pressure, mass.pressure_bottom))
    top, foot = top[data.report], foot[data.report]
    return data.of("t") & (top < foot) & (data.pressure >= top) & (data.pressure <= foot)


def _layout(grid: Grid, options: BoxSettings) -> Layout:
    """Boxes start from the grid's middle, so that a case moved east or west gives the same analysis."""
    middle = grid.unproject((grid.x[0] + grid.x[-1]) / 2, (grid.y[0] + grid.y[-1]) / 2)
    return Layout(options.size_km, 0.0 if grid.periodic else float(middle[1]), options.blend == "smooth")


def _analysed_alone(settings: Settings) -> list[str]:
    return ["rh"] if settings.boxes.temperature_layer else ["t", "rh"]


SCHEME = Scheme(reads, prepare, lambda *given: Checked.of(analyse(*given)), _analysed_alone)
