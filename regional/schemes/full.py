"""All data in one 3-D solve, with errors that follow the weather: `full`."""

from dataclasses import replace

import numpy as np

from grids.arrays import Array
from grids.mesh import splined
from regional.checks.buddies import has_buddies
from regional.checks.by_analysis import check_by_analysis
from regional.checks.gross import check_gross
from regional.checks.tolerance import with_cold_start_tolerance, with_tolerance
from regional.checks.whole_soundings import check_whole_soundings
from regional.core import progress
from regional.core.case import FirstGuess
from regional.core.flags import Flag
from regional.core.levels import at_pressures
from regional.core.observations import SURFACE_KINDS, VERDICT_COLUMNS, Observations
from regional.core.state import State
from regional.core.variables import UPPER_AIR, components
from regional.covariance.error_statistics import ErrorStatistics
from regional.covariance.flow import Flow
from regional.covariance.innovation_scales import modes_of_data
from regional.covariance.multiscale import Multiscale, listed_weights, with_expected_errors
from regional.covariance.multiscale_reports import OFFSET
from regional.covariance.terms import with_weights
from regional.fitting.calibration import error_factor
from regional.fitting.innovation_rms import first_rms_estimate, fit_rms_profile
from regional.fitting.multiscale_weights import fit_weights
from regional.observations.merging import share_fate
from regional.observations.surface_innovations import with_surface_innovations
from regional.observations.vetting import reject_with_temperatures
from regional.schemes import keys
from regional.schemes.balancing import balance_state
from regional.schemes.crowded_reports import with_crowds_averaged
from regional.schemes.recipe import Scheme
from regional.schemes.steps import Checked, Fields, Outcome, added_to
from regional.settings.full import FullSettings
from regional.settings.model import Settings
from regional.solvers.blockwise import BlockSolver, Offsets
from regional.solvers.interface import Estimate, Targets
from regional.solvers.mesh_choice import filled, mesh_for
from regional.solvers.patches import Patches

_WORK = 1e10  # values × (values in a patch)², which patches shrink to keep within
_SAMPLED_PATCHES = 32  # of a large network, for the error factors


def reads(settings: Settings) -> list[str]:
    typical = [f"statistics.{name}.typical_error" for name, size in settings.full.sizes if size == "fit"]
    return ["full", "data.surface_square_degrees", *typical, *keys.upper_air(settings, ())]


def prepare(data: Observations, guess: FirstGuess, settings: Settings) -> Observations:
    """Every datum stays at its own pressure."""
    return with_surface_innovations(data, guess.native) if settings.data.surface_innovations else data


def check(data: Observations, statistics: ErrorStatistics, settings: Settings) -> Checked:
    first, options = statistics.guess.gridded, settings.full
    data, superob_index = with_crowds_averaged(data, first.levels, settings)
    used = data.used
    multiscale = fitted(data[used], statistics, settings)
    quantities = [name for name in UPPER_AIR if name in first]
    assembly = multiscale.error_model(data[used], first.levels).assemble(data[used], quantities)

    checked = with_tolerance(with_expected_errors(data[used], assembly), first.levels, settings.checks)
    checked = with_cold_start_tolerance(checked, statistics.guess, settings.checks.cold_start)
    checked = check_gross(checked, settings.checks)
    patches = _patches(checked, first.levels, options)
    solver = BlockSolver(checked, assembly, patches)
    checked = check_by_analysis(solver, settings.checks, leave_out="each in turn")
    checked = check_whole_soundings(checked, settings.checks)
    checked = reject_with_temperatures(checked, checked)

    def analyse() -> Outcome:
        model = calibrated(multiscale, solver, patches, checked)
        fields = _on_grid(solver, checked.weight * checked.used, model, first)
        return Outcome(
            balance_state(added_to(first, fields), statistics.guess, settings),
            _with_verdicts(data, used, checked, model, superob_index),
            replace(
                statistics,
                added_terms=with_weights(statistics.added_terms, model.weights),
                scheme_tables={"full": model.as_tree()},
                scheme_report_errors=model.report_errors,
            ),
        )

    return Checked(_with_verdicts(data, used, checked, multiscale, superob_index), statistics, analyse)


def fitted(data: Observations, statistics: ErrorStatistics, settings: Settings) -> Multiscale:
    """The model that the data support, but for wild values that no neighbours bear out."""
    guess, options = statistics.guess, settings.full
    levels = guess.gridded.levels
    profiles = {name: statistics[name].typical_error if rms == "fit" else rms for name, rms in options.sizes}
    data = data[~data.from_("bogus")]
    rms = first_rms_estimate(data, profiles)
    data = with_tolerance(data.replace(background_error=rms, error=0.0), levels, settings.checks)
    wild = np.fmax(*np.abs(data.departure.T)) > options.fitting.drop * rms
    borne_out = has_buddies(data, wild, settings.checks.buddies) & ~data.has(Flag.DOUBTFUL)
    data = data[~wild | borne_out]
    for name in (name for name, asked in options.sizes if asked == "fit"):
        profiles[name] = fit_rms_profile(data[data.of(name)], profiles[name], levels, options.fitting)
    # Our own first guess has no weather in it that could be misplaced.
    followed = [name for name in UPPER_AIR if name in guess.native and name not in guess.cold]
    flow = Flow(guess.native, followed, options.smoothing_km)
    prior = Multiscale(options, profiles, listed_weights(options), flow, statistics.added_terms)
    with progress.task("Fitting the statistics"):
        return replace(prior, weights=fit_weights(data, prior, levels, settings.fit.added_weight_std))


def calibrated(
    multiscale: Multiscale, solver: BlockSolver, patches: Patches, data: Observations
) -> Multiscale:
    """The model with its error factors. `data` are the solver's, as the checks left them."""
    options = multiscale.settings
    factors = {name: 1.0 if asked == "fit" else asked for name, asked in options.error_factors}
    wanted = [name for name, asked in options.error_factors if asked == "fit" and options.fit]
    if wanted:
        sampled = np.zeros(len(data), bool)
        for block in patches.blocks[:: len(patches.blocks) // _SAMPLED_PATCHES + 1]:
            sampled[block.judged] = True
        # A report that states its error says nothing of the errors that were fitted.
        free = data.of(*wanted) & ~data.from_("bogus", *SURFACE_KINDS) & ~(data.reported_error >= 0)
        rows = np.flatnonzero(free & sampled)
        estimate, variance = solver.leave_one_out(rows, data.weight * data.used, data.platform)
        data = data[rows]
        residual = (data.departure - estimate) / np.sqrt(variance)
        levels = solver.assembly.model.levels
        for name in wanted:
            factors[name] = error_factor(
                data[data.of(name)], residual[data.of(name)], levels, options.fitting
            )
    return replace(multiscale, error_factors=factors)


def _patches(data: Observations, levels: Array, options: FullSettings) -> Patches:
    """Of the data in use: one patch for a small network, and ever smaller ones for a larger."""
    values = int(np.sum(1 + data.of("wind")[data.used]))
    largest, smallest = options.patch_values
    most = (
        values
        if values <= options.dense_values
        else int(min(max(np.sqrt(_WORK / values), smallest), largest))
    )
    rows = np.flatnonzero(data.used)
    return Patches(rows, data.position, modes_of_data(data), levels, most, options.vertical_km[0])


def _on_grid(solver: BlockSolver, weight: Array, multiscale: Multiscale, first: State) -> Fields:
    """Increments and errors, worked out on meshes. Errors are dearer, and need less detail."""
    grid, levels, options, data = first.grid, first.levels, multiscale.settings, solver.data
    quantities, terms = list(solver.assembly.level_modes), solver.assembly.model.terms
    step = options.finest_step * min(min(family.lengths_km) for _, family in options.terms)
    most_points = options.most_mesh_points / max(len(levels) / 20, 1)
    mesh = mesh_for(grid, step, terms, most_points)
    coarse = mesh_for(grid, 2 * step, most_points=most_points / 10)

    # With all the data, the errors would cost far more than the analysis; small patches give them.
    rows = np.flatnonzero(data.used & (weight > 0))
    small = Patches(
        rows,
        data.position,
        modes_of_data(data),
        levels,
        options.error_values,
        options.vertical_km[1],
        blended=False,
    )
    errors = BlockSolver(data, solver.assembly, small, keeps_inverses=False).errors(
        Targets.of_grid(coarse), quantities, weight
    )
    offsets = Offsets(
        multiscale.reports(data).offset(data) * np.sqrt(multiscale.weights[OFFSET]), options.offset_limit
    )
    fields: Fields = {}
    for name, increment in solver.increments(Targets.of_grid(mesh), quantities, weight, offsets).items():
        scale = at_pressures(multiscale.rms_innovation[name], levels)[:, None, None]
        increment = filled(Estimate(increment, np.ones((1, *mesh.shape))), mesh, grid, degree=5).increment
        fields |= dict(zip(components(name), increment * scale, strict=True))
        factor = at_pressures(multiscale.error_factors[name], levels)[:, None, None]
        fields[f"{name}_error"] = np.exp(
            splined(np.log(errors[name] * scale * factor), coarse, grid, degree=1)
        )
    return fields


def _with_verdicts(
    data: Observations, used: Array, checked: Observations, multiscale: Multiscale, superob_index: Array
) -> Observations:
    """All the data, given the verdicts and the stated errors of those that were `used`."""
    factor = multiscale.error_factor(checked)
    checked = checked.replace(
        error=checked.error * np.where(checked.reported_error >= 0, 1.0, factor),
        background_error=checked.background_error * factor,
    )
    names = *VERDICT_COLUMNS, "tolerance", "error", "background_error"
    data = share_fate(data.put(used, **{name: getattr(checked, name) for name in names}), superob_index)
    return data.replace(
        error=data.error[superob_index], background_error=data.background_error[superob_index]
    )


SCHEME = Scheme(
    reads,
    prepare,
    check,
    analysed_alone=lambda settings: [],
    error_step_km=lambda settings: settings.full.hydrostatic_km,
    uses_background_levels=True,
    untunable="full fits its own weights in each analysis, and takes no tuned statistics aloft. To fix "
    "them, copy the table [full] from the `statistics` attribute of an analysis to your settings.",
)
