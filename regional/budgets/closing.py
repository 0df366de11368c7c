"""The budgets of the fitted planes: as they are, and closed on a table of rain and fluxes."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from balance import ConvergenceWarning
from balance.column_errors import Noises
from balance.columns import BUDGETS, LATENT_HEAT, MEAN, SOURCES, Budgets, Columns, Planes
from balance.constrained import Closure, constrain
from grids.arrays import Array
from regional.budgets.surface_fluxes import TERMS, sources
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.settings.budget import ConstraintSettings

Values = dict[str, Array]  # by the names of the file, in SI units
_COLUMN_NAMES = {"heat": "q1_column", "water": "q2_column"}
_CHANGED = ("divergence", "omega", "q1", "q2")
_RAIN_NAMES = {"water": "rain_implied", "heat": "rain_implied_by_heat"}


class Result(NamedTuple):
    values: Values
    budgets: Budgets
    closure: Closure
    constraints: list[str] | None  # the budgets that were closed at any time; None if none was to be


def budgets_of(
    columns: Columns,
    planes: Planes,
    noises: Noises,
    surface: Mapping[str, Array] | None,
    settings: ConstraintSettings,
) -> Result:
    """The terms of the budgets, closed on the `surface` table. With none, only mass is, in deep columns."""
    budgets = Budgets(columns, planes)
    before = _unconstrained(budgets, planes, noises, settings)
    if surface is None:
        deep = np.isfinite(before.terms["mass"]).any()
        if not (deep and settings.mass_without_table and "mass" in settings.use):
            return Result(_terms(before), budgets, before, None)
        settings = settings.model_copy(update={"use": ("mass",)})
    wanted, doubt = sources(surface or {}, columns.seconds, columns.linked, settings)
    budgets = Budgets(columns, planes, closed="mass" in settings.use)
    after = _constrained(budgets, planes, noises, wanted, doubt, settings)

    values = _terms(after) | _changes(before, after, noises)
    for k, budget in enumerate(BUDGETS if surface is not None else ["mass"]):
        values[f"{budget}_residual_before"] = residual = before.terms[budget] - wanted[:, k]
        values[f"{budget}_residual_before_error"] = error = np.sqrt(before.variances[budget] + doubt[:, k, k])
        values[f"{budget}_residual_after"] = after.terms[budget] - wanted[:, k]
        values[f"{budget}_constrained"] = after.applied[:, k].astype(np.int8)
        if budget in settings.use:
            _comment(budget, after.applied[:, k], wanted[:, k], residual / error, surface, columns, settings)
    if surface is not None:
        values |= {name: surface[name] for name in (*TERMS, "surface_temperature") if name in surface}
        values |= _implied_rain(before, after, columns, surface, settings)
    closed = [budget for k, budget in enumerate(BUDGETS) if after.applied[:, k].any()]
    return Result(values, budgets, after, closed)


def _constrained(
    budgets: Budgets,
    planes: Planes,
    noises: Noises,
    wanted: Array,
    doubt: Array,
    settings: ConstraintSettings,
) -> Closure:
    used = np.where(np.isin(BUDGETS, settings.use), wanted, np.nan)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", ConvergenceWarning)
            closure = constrain(budgets, planes, noises, used, doubt)
    except (ConvergenceWarning, np.linalg.LinAlgError):
        raise InputError(
            "the budgets cannot be closed on the surface table by any likely change of the soundings. Check "
            "its units and signs, or give it errors with budget.constraints.rain_error_share."
        ) from None
    return _widened(closure, budgets, settings.boundary_omega_error)


def _changes(before: Closure, after: Closure, noises: Noises) -> Values:
    """The terms as they were without the constraints, and how far those moved them and the sondes."""
    values = {f"{name}_unconstrained": before.terms[name] for name in _CHANGED}
    values |= {f"{name}_unconstrained_error": np.sqrt(before.variances[name]) for name in _CHANGED}
    for name in ("divergence", "omega"):
        values[f"{name}_correction"] = after.terms[name] - before.terms[name]
    for name, adjustment in after.adjustments.items():
        present = np.abs(noises[name][0].gain).sum(axis=0) > 0
        count = np.where(present.any(axis=1), present.sum(axis=1), np.nan)
        values[f"{name}_adjustment"] = np.sqrt((adjustment**2 * present).sum(axis=1) / count)
    return values


def _implied_rain(
    before: Closure,
    after: Closure,
    columns: Columns,
    surface: Mapping[str, Array],
    settings: ConstraintSettings,
) -> Values:
    dry, doubt = sources(surface, columns.seconds, columns.linked, settings, without="rain")
    values = {}
    for budget, stem in _RAIN_NAMES.items():
        k = BUDGETS.index(budget)
        for name, closure in ((stem, after), (f"{stem}_unconstrained", before)):
            values[name] = (closure.terms[budget] - dry[:, k]) / LATENT_HEAT
            values[f"{name}_error"] = np.sqrt(closure.variances[budget] + doubt[:, k, k]) / LATENT_HEAT
    return values


def _unconstrained(budgets: Budgets, planes: Planes, noises: Noises, settings: ConstraintSettings) -> Closure:
    wanted = np.full((len(budgets.columns.seconds), len(BUDGETS)), np.nan)
    closure = constrain(budgets, planes, noises, wanted, np.zeros((*wanted.shape, len(BUDGETS))))
    return _widened(closure, budgets, settings.boundary_omega_error)


def names_in_file(closure: Closure) -> dict[str, str]:
    """Of each term that is written."""
    return {name: _COLUMN_NAMES.get(name, name) for name in closure.terms if name != "mass"}


def _terms(closure: Closure) -> Values:
    kept = names_in_file(closure)
    values = {label: closure.terms[name] for name, label in kept.items()}
    return values | {f"{label}_error": np.sqrt(closure.variances[name]) for name, label in kept.items()}


def _widened(closure: Closure, budgets: Budgets, boundary_error: float) -> Closure:
    """With the errors of omega at the ground and at a lid, where the arithmetic takes it as exact."""
    columns = budgets.columns
    error = np.asarray(boundary_error)
    if columns.terrain is not None:
        # A closed column forgets the ground's error on the way to its top.
        depth = (columns.levels - columns.top) / (columns.surface_pressure[:, None] - columns.top)
        reach = np.where(closure.applied[:, [BUDGETS.index("mass")]], np.clip(depth, 0, 1), 1.0)
        error = np.hypot(error, reach * columns.terrain.upslope_error)
    variances = closure.variances | {"omega": closure.variances["omega"] + error**2}
    for source, (name, factor) in SOURCES.items():
        slope = budgets.in_pressure[name](closure.planes[name][MEAN])
        variances[source] = variances[source] + (error * factor * slope) ** 2
    return closure._replace(variances=variances)


def _comment(
    budget: str,
    applied: Array,
    wanted: Array,
    residual_in_errors: Array,
    surface: Mapping[str, Array] | None,
    columns: Columns,
    settings: ConstraintSettings,
) -> None:
    """Say where a budget is left open and why, and whether the table can be believed."""
    lacking = [name for name, factors in TERMS.items() if budget in factors and name not in (surface or {})]
    if lacking:
        notify(f"The {budget} budget is not closed: the surface table has no {' or '.join(lacking)}.")
        return
    top = settings.lowest_water_top_hpa if budget == "water" else columns.lowest_top
    needs = f"the soundings give no whole column up to {top:g} hPa" + ", or no tendency" * (budget != "mass")
    for cause, left in (
        ("the surface table has a gap", np.isnan(wanted)),
        (needs, ~applied & np.isfinite(wanted)),
    ):
        if left.any():
            notify(f"The {budget} budget is not closed at {left.sum():,} of {len(left):,} times: {cause}.")
    if (
        applied.any()
        and (rms := np.sqrt(np.mean(residual_in_errors[applied] ** 2))) > settings.suspect_misfit
    ):
        suspects = (
            "the soundings"
            if surface is None
            else "the units and signs of the surface table, and the soundings"
        )
        notify(
            f"The {budget} budget was open by {rms:.1f} times its error (RMS), so the errors written are "
            f"too small. Check {suspects}."
        )
