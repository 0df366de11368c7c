"""Quality control of each sonde against the others of its array. The checks of single soundings come earlier.

A few stations cannot tell a wrong wind from a jet over one of them. So being far from the others only makes a
value suspect, and the evidence of `witnesses` decides.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from grids.arrays import Array
from regional.budgets.array_members import Arrays
from regional.budgets.array_soundings import Soundings
from regional.budgets.planes import FEWEST_TO_BLAME, Fit, Samples
from regional.budgets.witnesses import Witnesses, spikes
from regional.core.robust import median_along, robust_std_along
from regional.settings.budget import BudgetSettings
from regional.settings.model import Settings

_FEWEST_TO_CONVICT = 7  # so many sondes need no second sign
_FEWEST_FOR_A_MEDIAN = 20
_MOST_ROUNDS = 10


def checked(
    samples: Mapping[str, Samples],
    priors: Mapping[str, Array],
    soundings: Soundings,
    arrays: Arrays,
    settings: Settings,
) -> tuple[dict[str, Samples], list[pd.DataFrame]]:
    """The samples that pass, and tables of all that the arrays' sondes have lost."""
    passed = dict(samples)
    rejected = [soundings.rejected[soundings.rejected["launch"].isin(arrays.members.ravel())]]
    for name in samples:
        if not settings.checks.enabled or name.replace("q", "rh") in settings.checks.range_only:
            continue
        witnesses = Witnesses(passed, priors, soundings, arrays, settings.budget)
        may_fail = arrays.taken(soundings.accepted[name]) != 1
        departure, distance = _from_the_median(passed[name], priors[name])
        spike = spikes(departure, priors[name])
        if name == "q":
            may_fail &= _unlike_a_layer(distance, spike, soundings.levels, settings.budget)
        gross = (distance > settings.checks.gross_limit) & may_fail
        gross &= ~witnesses.vouch_for(name, gross, departure)
        second_sign = np.fmax(distance, spike) > settings.budget.second_limit
        second_sign |= (passed[name].count >= _FEWEST_TO_CONVICT)[:, None]
        off_plane = _off_the_plane(name, passed[name].without(gross), second_sign & may_fail, witnesses)

        for reason, failed in (
            ("gross check: far from the array's median", gross),
            ("far from the plane of the others", off_plane),
        ):
            passed[name] = passed[name].without(failed)
            if name == "t":  # specific humidity was worked out with it
                passed["q"] = passed["q"].without(failed)
            rejected.append(rejection_rows(failed, name, reason, arrays, soundings.levels))
    return passed, rejected


def rejection_rows(failed: Array, quantity: str, reason: str, arrays: Arrays, levels: Array) -> pd.DataFrame:
    """A row for each sample that has `failed`, (time, sonde, level)."""
    time, sonde, level = np.nonzero(failed)
    rows = pd.DataFrame({"launch": arrays.members[time, sonde], "pressure": levels[level]})
    return rows.assign(quantity=quantity, reason=reason)


def _from_the_median(samples: Samples, prior: Array) -> tuple[Array, Array]:
    """Each value less its array's median, and how many times the usual scatter that is."""
    values = np.where((samples.count >= 3)[:, None], samples.gappy, np.nan)
    departure = values - median_along(values, 2)[:, :, None]
    distance = np.abs(departure).max(axis=0) / prior
    # The array's own gradient is no error, be it that of this moment or the usual one.
    scatter = robust_std_along(distance, 1)
    scatter = np.fmax(np.fmax(scatter, median_along(scatter, 0)), 1)
    return departure, distance / scatter[:, None]


def _unlike_a_layer(distance: Array, spike: Array, levels: Array, settings: BudgetSettings) -> Array:
    """Moist and dry layers are weather, whatever their strength. Not so a thin spike, or a whole sounding."""
    thin = np.abs(np.diff(levels, append=np.inf if len(levels) == 1 else levels[-2])) <= settings.coarsest_hpa
    throughout = median_along(distance, 2) > settings.second_limit
    return np.asarray(thin & (spike > settings.second_limit) | throughout[..., None])


def _off_the_plane(name: str, samples: Samples, may_fail: Array, witnesses: Witnesses) -> Array:
    """Which values lie far from the plane of the other sondes. The worst goes; the rest are retried."""
    prior = witnesses.priors[name]
    settings = witnesses.settings
    rejected = np.zeros(samples.known.shape, bool)
    usual = None
    for _ in range(_MOST_ROUNDS):
        left = samples.without(rejected)
        fit = Fit.of(left, settings.narrowest)
        residuals = fit.residuals(left) / prior
        # A residual over its standard deviation is the leave-one-out residual over that one's.
        standardised = np.abs(residuals) / np.sqrt(np.maximum(fit.freedom, 1e-9))
        squares = (residuals**2).sum(axis=2)
        of_the_rest = squares - standardised.max(axis=2) ** 2  # what is left without the worst sonde
        if usual is None:
            usual = _usual_residual(squares, of_the_rest, left.count)
        # Where the others scatter too, the weather is rough there.
        rough = np.sqrt(np.maximum(of_the_rest.mean(axis=0), 0) / np.maximum(left.count - 4, 1))
        residual_std = np.clip(rough, usual, 2 * usual)[:, None]
        standardised = standardised.max(axis=0) * (left.count >= FEWEST_TO_BLAME)[:, None]
        worst = np.arange(standardised.shape[1])[:, None] == standardised.argmax(axis=1)[:, None]
        failed = worst & (standardised > settings.check_limit * residual_std) & may_fail
        if failed.any():
            failed &= ~witnesses.vouch_for(name, failed, fit.departures(left))
        if not failed.any():
            break
        rejected |= failed
    return rejected


def _usual_residual(squares: Array, of_the_rest: Array, count: Array) -> Array:
    """By level, in units of the prior error, and at least 1."""
    degrees = np.where(count >= FEWEST_TO_BLAME, count - 3, np.nan)
    typical = degrees * (1 - 2 / (9 * degrees)) ** 3  # the median of χ²
    # One bad sonde spoils every residual of its time, so the others alone set a bound.
    variance = np.minimum(squares, 8 * of_the_rest) / typical
    variance = variance.reshape(-1, variance.shape[-1])
    enough = np.isfinite(variance).sum(axis=0) >= _FEWEST_FOR_A_MEDIAN
    by_level = median_along(variance, 0)
    overall = median_along(variance.ravel(), 0)
    return np.asarray(np.sqrt(np.fmax(np.where(enough, by_level, np.fmax(by_level, overall)), 1)))
