"""The check by analysis: each datum against its estimate from the others, in two sweeps (Met O 11, 1976)."""

from typing import Literal

import numpy as np

from grids.arrays import Array
from regional.checks.buddies import alone, has_buddies
from regional.checks.gross import open_to_checks
from regional.core.flags import Flag
from regional.core.groups import firsts
from regional.core.observations import Observations
from regional.core.variables import WINDS
from regional.observations.station_biases import beside_analysis_without
from regional.settings.checks import CheckSettings
from regional.solvers.interface import Solver


def limits(data: Observations, settings: CheckSettings) -> Array:
    """How many standard deviations each datum may lie from its estimate."""
    return np.where(data.of(*WINDS), settings.wind_limit, settings.limit)


def check_by_analysis(
    solver: Solver,
    settings: CheckSettings,
    wanted: Array | bool = True,
    backed: Array | None = None,
    leave_out: Literal["report", "datum", "each in turn"] = "report",
) -> Observations:
    """The solver's data with their quality weights. Those `backed` have passed the buddy check already.

    The second sweep uses only what the first trusted, so one bad report can't condemn its neighbours.
    If a datum's whole report is left out of its estimate, the report can't vouch for itself. With each in
    turn, its values can still expose one another. The reports of one platform always do both.
    """
    data = solver.data
    tested = open_to_checks(data, settings) & wanted
    lonely = alone(data, tested, settings)
    has_fellows = np.bincount(data.platform[firsts(data.report)], minlength=1)[data.platform] > 1
    tested &= ~lonely | has_fellows
    witness = data.forced | ~data.has(Flag.DOUBTFUL)
    limit = limits(data, settings)
    weight = data.weight.copy()
    normalised_residual = np.zeros(len(data))
    spared = np.zeros(len(data), bool)
    again = tested
    for _ in range(2):
        trust = np.where(witness & (weight >= settings.least_weight), weight, 0.0)
        by_others = again & ~lonely & (has_fellows | (leave_out != "datum"))
        by_all = again & (has_fellows | (leave_out != "report"))
        data, latest = _normalised_residuals(solver, data, trust, by_others, by_all, settings)
        normalised_residual[again] = latest[again]
        weight[again] = _quality_weight(normalised_residual[again] / limit[again], settings)
        doubted = again & (weight < 0.9)
        spared |= has_buddies(data, doubted, settings.buddies) | (doubted & (backed is not None and backed))
        weight[spared] = 1.0
        again = tested & ~spared & (weight < 1)
    failed = tested & (weight < max(settings.least_weight, 1e-12))
    data = data.put(tested, normalised_residual=normalised_residual[tested])
    data = data.flagged(lonely & ~failed, Flag.NOT_CHECKED).flagged(spared, Flag.BUDDY_CHECKED)
    data = data.flagged(tested & ~failed & (weight < 0.9), Flag.DOWNWEIGHTED)
    return data.flagged(failed, Flag.INCONSISTENT).replace(weight=weight)


def _normalised_residuals(
    solver: Solver, data: Observations, trust: Array, by_others: Array, by_all: Array, settings: CheckSettings
) -> tuple[Observations, Array]:
    """The solver's `data` beside their first estimate; and |datum − estimate| in standard deviations.

    That is for the worse component and the worse of two estimates.
    The data `by_others` are estimated from other platforms, and those `by_all` from every other datum.
    """
    normalised_residual = np.zeros(len(data))
    leeway = np.full(len(data), np.nan)
    for rows, group in ((by_others, data.platform), (by_all, None)):
        if not rows.any():
            continue
        estimate, variance = solver.leave_one_out(np.flatnonzero(rows), trust, group)
        first = np.isnan(leeway[rows])
        data = beside_analysis_without(data, np.flatnonzero(rows)[first], estimate[first], variance[first])
        # A storm is less predictable. But a platform's own error is no storm, so the others' estimate counts.
        squared = settings.estimate_tolerance**2 * np.nansum(estimate**2, axis=1)
        leeway[rows] = np.where(first, squared, leeway[rows])
        variance = np.maximum(data.tolerance[rows, None] * variance + leeway[rows, None], 1e-12)
        residual = np.abs(data.departure[rows] - estimate) / np.sqrt(variance)
        normalised_residual[rows] = np.maximum(normalised_residual[rows], np.fmax.reduce(residual, axis=1))
    return data, normalised_residual


def _quality_weight(excess: Array, settings: CheckSettings) -> Array:
    if not settings.soft:
        return (excess <= 1).astype(float)
    # Real errors have long tails, so the weight fades as a power, and a suspect datum still has some say.
    weight = 1 / (1 + np.minimum(excess, 1e3) ** settings.soft_power)
    return np.where(weight > 0.97, 1.0, weight)
