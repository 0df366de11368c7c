"""One analysis: observations → error model → check → solve → balance → diagnose."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from regional.checks.screening import screened_reports
from regional.checks.second_pass import with_first_estimates, with_second_pass
from regional.core import notices, progress
from regional.core.case import Case, FirstGuess
from regional.core.columns import reaches_ground
from regional.core.errors import InputError
from regional.core.flags import Flag
from regional.core.groups import ranks
from regional.core.levels import ON_LEVEL, nearest_level, spell_levels
from regional.core.notices import notify
from regional.core.observations import ASCENT_KINDS, Observations
from regional.core.state import State
from regional.core.variables import SURFACE, UPPER_AIR, components
from regional.covariance.error_statistics import ErrorStatistics
from regional.diagnostics.area_means import mean_profiles
from regional.diagnostics.finish import finish
from regional.diagnostics.ground import with_ground
from regional.diagnostics.kinematics import diagnostics, with_vertical_motion
from regional.diagnostics.layer_fields import on_layers
from regional.diagnostics.model_start import for_model_start
from regional.first_guess.built_in_terrain import ground_sources, with_built_in_terrain
from regional.first_guess.cold_start import announce_cold_start, beside_climate
from regional.first_guess.preparing import prepare_guess
from regional.first_guess.sigma_layers import STANDARD_TROPOPAUSE, interfaces, layer_count, nominal_sigma
from regional.first_guess.terrain import Terrain, with_implied_terrain
from regional.fitting.prior import prior_model
from regional.observations.analyst import edits_in_force, point_out_idle_edits, with_bogus_reports
from regional.observations.background_at_data import at_own_time, with_analysis, with_background
from regional.observations.biases import remove_satellite_bias
from regional.observations.explained import explained_shares
from regional.observations.feedback import reasons
from regional.observations.reports import at_ground, column, in_order, label_reports
from regional.observations.station_biases import without_station_biases
from regional.observations.upper_air import upper_air_data
from regional.schemes import humidity, surface, tropopause
from regional.schemes.balancing import initialise
from regional.schemes.registry import point_out_idle_settings, scheme_of
from regional.schemes.steps import Checked, Outcome
from regional.settings.model import Settings
from regional.solvers.mesh_choice import mesh_for

_NAMES = {"z": "heights", "wind": "winds", "t": "temperatures", "rh": "humidities"}
_LAYER = {
    "long_name": "pressure over surface pressure in the middle of the layer",
    "units": "1",
    "positive": "down",
    "axis": "Z",
}
_ABOVE_DATA = {"long_name": "1 where the level lies above all the data", "units": "1"}


class Departures(NamedTuple):
    case: Case  # with its reports labelled
    guess: FirstGuess
    data: Observations  # of the upper air, beside their background


class _CheckedCase(NamedTuple):
    """A case after all the checks of reported values, and the steps that analyse what has passed."""

    data: Observations
    terrain: Terrain
    analyse_aloft: Callable[[], Outcome]
    add_surface: Callable[[Outcome], Outcome]


def run(
    case: Case,
    settings: Settings,
    upper_air: Callable[[Case], Outcome] | None = None,
    amend: Callable[[State], State] = lambda state: state,
) -> Outcome:
    """`upper_air` takes the place of the scheme, and gets the screened case. `amend` changes their result."""
    point_out_idle_settings(settings, len(case.levels) > 0)
    # Our matrices are small. BLAS threads would slow them, and let the last bits depend on the machine.
    with threadpool_limits(1, user_api="blas"):
        sources = ground_sources(case, settings)
        case = screened(with_built_in_terrain(case, settings), settings)
        stage = partial(_checked, settings=settings, aloft=Checked.of(upper_air(case)) if upper_air else None)
        case, checked, late = with_second_pass(stage, case, settings.checks)
        # Each stage's result replaces the last, so that what is outdated is freed.
        outcome = checked.analyse_aloft()
        outcome = outcome._replace(state=amend(outcome.state))
        terrain, add_surface = checked.terrain, checked.add_surface
        del checked, stage
        if not upper_air:
            _say_what_is_missing(outcome, settings)
        outcome = add_surface(_finished(outcome, settings))
        del add_surface
        outcome = outcome._replace(data=with_first_estimates(outcome.data, late))
        outcome = tropopause.analyse(case, outcome, settings) if settings.tropopause.enabled else outcome
        for step in (_on_ground, _with_layers, _diagnosed):
            outcome = step(case, outcome, terrain, settings)
    state, data, model = outcome
    started = [name for name in (*UPPER_AIR, *SURFACE) if name in model.guess.cold]
    if lacking := [name for name in started if name not in (case.background or ())]:
        announce_cold_start(case, lacking, settings)
    if on_climate := [name for name in model.guess.climate_errors if name not in (case.background or ())]:
        state, data = beside_climate(case, state, data, on_climate, settings)
    state = replace(state, remarks={**state.remarks, **sources, **_term_weights(model)})
    if not any(name.endswith("_error") for name in state.fields):
        raise InputError(
            f"nothing can be analysed: no report holds a usable value{_commonest_reason(data)}, "
            "and no background gives a field."
        )
    if len(data) and not data.used.any():
        notify(f"None of the data is used{_commonest_reason(data)}.")
    return Outcome(state, with_analysis(data, state), model)


def labelled(case: Case, settings: Settings) -> Case:
    """The case with the analyst's bogus reports after its own, and all of them labelled."""
    point_out_idle_edits(case, settings)
    reports = with_bogus_reports(case.reports, edits_in_force(case, settings), case.time)
    return case.with_reports(label_reports(reports, case.time, nearest_only=not case.every_report))


def screened(case: Case, settings: Settings) -> Case:
    """The `labelled` case after the checks that need no first guess."""
    with progress.task("Checking the reports"):
        case = labelled(case, settings)
        return case.with_reports(
            screened_reports(case.reports, case.background, edits_in_force(case, settings), settings)
        )


def take_departures(case: Case, settings: Settings) -> Departures:
    return departures_of(screened(case, settings), settings)


def _checked(case: Case, settings: Settings, aloft: Checked | None) -> _CheckedCase:
    """Of a case that is `screened`. If the upper air is given, only the surface is left to check."""
    given = aloft is not None
    if aloft is None:
        _, guess, data = departures_of(case, settings)
        aloft = _checked_aloft(without_station_biases(data, case.station_biases), guess, settings)
    terrain = Terrain(aloft.statistics.guess, case.terrain, settings.surface.model_terrain_lengths)
    parts = [] if given else [aloft.data]
    if not settings.surface.enabled:
        return _CheckedCase(Observations.joined(parts), terrain, aloft.analyse, lambda outcome: outcome)
    data, add_surface = surface.check(case, aloft.data, aloft.statistics, terrain, settings)
    return _CheckedCase(Observations.joined([*parts, data]), terrain, aloft.analyse, add_surface)


def departures_of(
    case: Case,
    settings: Settings,
    first_guess: Callable[[Case, Observations, Settings], FirstGuess] = prepare_guess,
) -> Departures:
    """Of a case that is `screened`."""
    with progress.task("Preparing the data"):
        data = upper_air_data(case, settings, scheme_of(settings).uses_background_levels)
        data = remove_satellite_bias(data, settings.data.satellite_height_bias)
        guess = replace(with_implied_terrain(first_guess(case, data, settings)), patterns=case.patterns)
        data = at_own_time(with_background(data, guess.native), guess.changes)
        if len(case.levels):
            data = scheme_of(settings).prepare(data, guess, settings)
        return Departures(case, guess, in_order(data))


def analyse_upper_air(data: Observations, guess: FirstGuess, settings: Settings) -> Outcome:
    return _checked_aloft(data, guess, settings).analyse()


def _checked_aloft(data: Observations, guess: FirstGuess, settings: Settings) -> Checked:
    model = prior_model(settings, guess)
    if not any(name in guess.gridded for name in UPPER_AIR):
        return Checked.of(Outcome(guess.gridded, data, model))
    return scheme_of(settings).check(data, model, settings)


def _finished(outcome: Outcome, settings: Settings) -> Outcome:
    """The upper air beside its first guess, initialised and made consistent as the settings ask."""
    state, first = outcome.state, outcome.statistics.guess.gridded
    fields = {
        f"{name}_background": first[name] for each in UPPER_AIR if each in state for name in components(each)
    }
    fields |= {name: state[name] for name in fields if name in state}  # the smoother gives its own
    state = state.with_fields(fields | ({"rh": np.clip(state["rh"], 0, 100)} if "rh" in state else {}))
    state = initialise(state, outcome.statistics.guess, settings) if outcome.data.used.any() else state
    error_mesh = mesh_for(state.grid, scheme_of(settings).error_step_km(settings))
    return outcome._replace(state=finish(state, settings, outcome.statistics.guess, error_mesh))


def _on_ground(case: Case, outcome: Outcome, terrain: Terrain, settings: Settings) -> Outcome:
    state, guess = outcome.state, outcome.statistics.guess
    if settings.model_start.enabled and outcome.data.used.any() and not guess.cold & {"z", "wind", "pmsl"}:
        state = for_model_start(state, explained_shares(state, outcome.data), settings.model_start)
    return outcome._replace(state=with_ground(state, terrain))


def _with_layers(case: Case, outcome: Outcome, terrain: Terrain, settings: Settings) -> Outcome:
    state = outcome.state
    if not (
        settings.sigma.enabled and "ps" in state and (count := layer_count(state.levels, settings.sigma))
    ):
        return outcome
    top = state.fields.get("tropopause_pressure", np.array(STANDARD_TROPOPAUSE))
    edges = interfaces(state["ps"], top, settings.sigma)[: count + 1]
    state = replace(state, extras={"layer": (("layer",), nominal_sigma(settings.sigma)[:count], _LAYER)})
    outcome = outcome._replace(state=state.with_fields(on_layers(state, edges, settings.sigma)))
    return humidity.analyse(case, outcome, terrain, edges, settings) if "rh" in state else outcome


def _diagnosed(case: Case, outcome: Outcome, terrain: Terrain, settings: Settings) -> Outcome:
    state, data, options = outcome.state, outcome.data, settings.diagnostics
    counted = data.of(*UPPER_AIR, "thickness") & (data.used | data.has(Flag.AVERAGED))
    if options.enabled:
        state = state.with_fields(diagnostics(state))
        winds = counted & data.of("wind")
        # One balloon that flew high is no lid on the whole area.
        tops = data.pressure[winds][ranks(data.report[winds], data.pressure[winds]) == 0]
        top = float(np.quantile(tops, 0.25, method="lower")) if len(tops) else np.inf
        detailed = (
            "divergence" in state
            and 2 * data.has(Flag.LAYER_MEAN)[winds].sum() > data.from_(*ASCENT_KINDS)[winds].sum()
        )
        state = with_vertical_motion(
            state, _finer_winds(case, state, settings) if detailed else state, terrain, top, options
        )
    above = state.levels < (data.pressure[counted].min() - ON_LEVEL if counted.any() else 0)
    marks = (
        {"above_data": (("time", "level"), above[None].astype(np.int8), _ABOVE_DATA)} if len(above) else {}
    )
    state = replace(state, extras={**state.extras, **marks, **mean_profiles(state, above, options)})
    return outcome._replace(state=state)


def _finer_winds(case: Case, state: State, settings: Settings) -> State:
    """The winds analysed again on levels that resolve the divergence of detailed sondes."""
    step, levels = settings.diagnostics.omega_step_hpa, state.levels
    gaps = np.ceil(-np.diff(levels) / (step or np.inf) - 1e-6).astype(int)
    if gaps.max(initial=0) < 2 or not reaches_ground(state, "wind"):
        return state
    finer = np.concatenate(
        [*map(partial(np.linspace, endpoint=False), levels[:-1], levels[1:], gaps), levels[-1:]]
    )
    background = case.background and replace(
        case.background, fields={n: x for n, x in case.background.fields.items() if n in ("u", "v")}
    )
    reports = case.reports[~at_ground(case.reports)].assign(
        height=lambda x: np.where(x["pressure"].isna(), column(x, "height"), np.nan)
    )
    reports = reports.drop(
        columns=["temperature", "dewpoint", "relative_humidity", "specific_humidity", "thickness"],
        errors="ignore",
    )
    reports = reports[reports["kind"] != "bogus"]
    with notices.recording(mute=True):
        _, guess, data = take_departures(
            replace(case, reports=reports, levels=finer, background=background, rejected=None), settings
        )
        return analyse_upper_air(data, guess, settings).state


def _term_weights(statistics: ErrorStatistics) -> dict[str, str]:
    lines = [f"{term.name} = {term.weight:.4g}" for term in statistics.added_terms]
    return {"term_weights": "\n".join(lines)} if lines else {}


def _commonest_reason(data: Observations) -> str:
    texts, counts = np.unique(reasons(data), return_counts=True)
    return f" (most often: {texts[counts.argmax()]})" if len(data) else ""


def _say_what_is_missing(outcome: Outcome, settings: Settings) -> None:
    state, data, first = outcome.state, outcome.data, outcome.statistics.guess.gridded
    if len(state.levels) == 0:
        return
    if skipped := [name for quantity, name in _NAMES.items() if quantity not in state]:
        notify(
            f"Skipped {', '.join(skipped)}: neither the reports nor a background give any on these levels."
        )
    if settings.model_start.background_levels:  # reports are not expected on all of a model's levels
        return
    level = nearest_level(state.levels, data.pressure)
    unused = data.status == "unused"
    for quantity, name in _NAMES.items():
        of_quantity = data.of(quantity)
        field = components(quantity)[0]
        lacking = (
            np.setdiff1d(np.arange(len(state.levels)), level[of_quantity & data.used])
            if quantity in state
            else ()
        )
        # A scheme may have set data aside because others say the same; that level has not gone without.
        if empty := [
            k
            for k in lacking
            if k not in level[of_quantity & unused] or np.array_equal(state[field][k], first[field][k])
        ]:
            where = spell_levels(state.levels[empty])
            notify(
                f"No usable {name} at {where} hPa: they come from the first guess, and what other data imply."
            )
