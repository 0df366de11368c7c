"""What each fixed station does to the budgets, found by leaving it out; and from that, the lasting errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from balance.columns import BUDGETS, Budgets
from balance.time_means import gappy_mean, variance_of_mean
from grids.arrays import Array
from regional.budgets.budget_levels import nearness
from regional.budgets.closing import Result, Values, names_in_file
from regional.budgets.fields import Fitted, per_metre
from regional.budgets.line_integral import toward_line_integral
from regional.budgets.planes import Fit
from regional.core.robust import robust_std
from regional.core.variables import components
from regional.settings.budget import BudgetSettings

MOST_STATIONS = 30  # no one of more matters much, and the cost grows with the square of their number
RESULTS = ("omega", "q1", "q2")
_QUANTITY_OF = {"t": "t", "q": "q", "z": "z", "t_advection": "t", "q_advection": "q"}  # the others: wind
_HIGHEST_JUDGED = 200.0  # hPa
_SMOOTHING = 100.0  # hPa
_CHANCE = 2.0  # a mean's square may be this many times its expectation before any of it counts as lasting


class Change(NamedTuple):
    """One term without a station, less the same with it, over the times. By level, or for the column."""

    mean: Array
    mean_variance: Array  # of that mean, from the scatter
    rms: Array
    over_error: Array  # its typical size at one time, in errors of the term


@dataclass(frozen=True)
class Influence:
    changes: dict[str, Change]  # by term; each field is stacked by station
    lasting_errors: Values  # by term: the part of its error that no mean over time removes


def influence_of(
    fitted: Mapping[str, Fitted],
    result: Result,
    times: Array,
    radius: Array,
    debiased: Array,
    settings: BudgetSettings,
) -> Influence:
    """The `result` is of the `times`. `debiased` marks the stations that had a bias taken off."""
    closure = result.closure
    budgets = result.budgets
    values = result.values
    planes = closure.planes
    names = names_in_file(closure)
    by_station = []
    for station in range(len(debiased)):
        moved = dict(planes)
        for quantity, plane_change in _plane_changes(fitted, station, settings).items():
            for name, part in zip(components(quantity), plane_change, strict=True):
                moved[name] = planes[name] + part[:, times] * per_metre(radius[times])
        present = fitted["wind"].samples.known[times, station].any(axis=1)
        present |= fitted["t"].samples.known[times, station].any(axis=1)
        without = budgets.terms(moved)
        if closure.applied.any():
            opened = np.column_stack([without[name] - closure.terms[name] for name in BUDGETS])
            # A bias that hides in the plane need not have the shape that closing the column would remove.
            without = budgets.terms(closure.close_again(moved, opened)) | {
                "divergence": without["divergence"]
            }
        by_station.append(
            {
                label: _summary(
                    without[name] - closure.terms[name], present, values[f"{label}_error"], budgets
                )
                for name, label in names.items()
            }
        )
    changes = {
        label: Change(*map(np.array, zip(*(each[label] for each in by_station), strict=True)))
        for label in names.values()
    }
    lasting = {}
    for name, change in changes.items():
        of_quantity = fitted[_QUANTITY_OF.get(name, "wind")]
        error = np.sqrt(gappy_mean(values[f"{name}_error"] ** 2))
        estimate = _lasting(change, of_quantity, debiased, error, budgets.columns.levels, settings)
        lasting[name] = np.minimum(estimate, error)
    return Influence(changes, lasting)


def _plane_changes(fitted: Mapping[str, Fitted], station: int, settings: BudgetSettings) -> Values:
    """Each quantity's planes without the station, less those with it. Zero where the rest give none."""
    changes = {}
    fit = None
    fitted_known = None
    for quantity, each in fitted.items():
        column = (np.arange(each.samples.known.shape[1]) == station)[:, None]
        rest = each.samples.without(each.samples.known & column)
        if fit is None or fitted_known is None or not np.array_equal(rest.known, fitted_known):
            fit = Fit.of(rest, settings.narrowest)
            fitted_known = rest.known
        planes = toward_line_integral(fit, rest, each.roughness).planes(rest)
        changes[quantity] = np.nan_to_num(planes - each.measured_planes)
    return changes


def _summary(change: Array, present: Array, error: Array, budgets: Budgets) -> Change:
    judged = change[present] / np.where(error[present] > 0, error[present], np.nan)
    if change.ndim > 1:
        judged = judged[:, budgets.columns.levels >= _HIGHEST_JUDGED]
    rms = np.sqrt(gappy_mean(change**2))
    return Change(gappy_mean(change), variance_of_mean(change), rms, np.asarray(robust_std(judged)))


def _lasting(
    change: Change, fitted: Fitted, debiased: Array, error: Array, levels: Array, settings: BudgetSettings
) -> Array:
    """The jackknife's variance of the mean over time, less what chance alone would give, as an error.

    What the stations' biases leave in the residuals is taken as a fair sample of what they hide in a plane.
    """
    count = fitted.samples.known.sum(axis=(0, 2))
    freedom = fitted.freedom.sum(axis=(0, 2)) / np.maximum(count, 1)
    if freedom.sum() < 0.5:
        return np.asarray(settings.errors.lasting_share_of_three * error)
    chance = np.nan_to_num(change.mean_variance)
    seen = freedom @ np.where(np.isnan(change.mean_variance), 0.0, change.mean**2)
    expected = freedom @ chance
    excess = np.maximum(1 - _CHANCE * expected / np.maximum(seen, 1e-300), 0)
    if np.ndim(seen):  # one level's few degrees of freedom would often pass by chance
        scale = np.where(error > 0, error, np.inf) ** -2.0
        near = nearness(levels, _SMOOTHING) * scale
        excess = np.maximum(1 - _CHANCE * (near @ expected) / np.maximum(near @ seen, 1e-300), 0)
    # A bias that was taken off is known only as well as the mean that gave it.
    return np.asarray(np.sqrt(seen * excess + debiased @ chance))
