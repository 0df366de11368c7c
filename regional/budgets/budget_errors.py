"""The size and vertical correlation of the sondes' errors, from their residuals about the planes.

One level of one time has only N − 3 degrees of freedom. So each estimate leans on a wider one: a level's on
its neighbours', theirs on the column's, and the column's on the settings.
"""

from typing import NamedTuple

import numpy as np

from balance.columns import MEAN
from balance.time_means import persistence
from grids.arrays import Array
from regional.budgets.array_members import Arrays
from regional.budgets.budget_levels import nearness
from regional.budgets.launch_schedule import HOUR
from regional.budgets.planes import Fit, Samples
from regional.core.atmosphere import specific_humidity, standard_temperature
from regional.settings.budget import SondeErrors

_DEPTHS = np.array([1e-3, 15, 40, 100, 250, 600, 1e5])  # hPa: the curves that a correlation is built of


class Errors(NamedTuple):
    std: Array  # (time, level)
    correlation: Array  # (level, level)


class Memory(NamedTuple):
    """How the sondes' errors last from one time to the next."""

    correlated_times: float  # a mean over all n times has this over n times the variance of one
    hours: float  # apart from a station's bias, their correlation falls by 1/e in this time


def prior_errors(temperature: Samples, levels: Array, settings: SondeErrors) -> dict[str, Array]:
    """Each quantity's error by level, before any residual is seen."""
    count = temperature.known.sum(axis=(0, 1))
    mean = temperature.values[0].sum(axis=(0, 1)) / np.maximum(count, 1)
    mean = np.where(count > 0, mean, standard_temperature(levels))
    stds = {
        "wind": settings.wind,
        "t": settings.t,
        "q": specific_humidity(mean, settings.rh, levels),
        "z": settings.z,
    }
    return {name: np.full(len(levels), std) for name, std in stds.items()}


def sonde_errors(
    samples: Samples,
    fit: Fit,
    prior: Array,
    levels: Array,
    seconds: Array,
    fixed: bool,
    settings: SondeErrors,
) -> Errors:
    residuals = fit.residuals(samples)
    freedom = fit.freedom
    least = settings.least_share if freedom.any() else settings.least_share_of_three
    if fixed and (samples.count == 3).any():
        # A plane passes through three stations exactly, but their errors still show from launch to launch.
        known = samples.known & (samples.count == 3)[:, None]
        steady = known[1:-1] & ((known[:-2] & known[1:-1] & known[2:]).sum(axis=1, keepdims=True) == 3)
        anomaly = samples.values - samples.values.sum(axis=2, keepdims=True) / 3
        residuals[:, 1:-1] += steady * np.diff(anomaly, 2, axis=1) / np.sqrt(6)
        freedom = freedom.copy()
        freedom[1:-1] += steady * 2 / 3
    return pooled_errors(residuals, freedom, prior, levels, seconds, settings, least)


def pooled_errors(
    residuals: Array,
    freedom: Array,
    prior: Array,
    levels: Array,
    seconds: Array,
    settings: SondeErrors,
    least: float,
) -> Errors:
    """`residuals` are (component, time, sounding, level), and `freedom` their variance over the errors'.

    No error is less than `least` times the `prior`.
    """
    squares = ((residuals / prior) ** 2).sum(axis=(0, 2))
    degrees = len(residuals) * freedom.sum(axis=1)
    # A level counts for less than one independent sample where levels are close.
    spacing = -np.gradient(levels) if len(levels) > 1 else np.full(1, np.inf)
    worth = np.minimum(spacing / (2 * settings.pooling_hpa), 1)
    pool = worth[:, None] * nearness(levels, settings.pooling_hpa)
    weight = settings.pooling_weight

    # The first two steps are in logarithms, since a prior may be wrong by any factor.
    near = degrees.sum(axis=0) @ pool
    log = np.log(np.maximum(squares.sum(axis=0) @ pool / np.maximum(near, 1e-300), least**2))
    counted = worth * degrees.sum(axis=0)
    column = counted @ log / (counted.sum() + settings.prior_weight)
    lean = 2 * settings.prior_weight
    # The last factor undoes a logarithm's bias, and widens a normal interval to Student's.
    nearby = np.exp((near * log + lean * column) / (near + lean)) * (1 + 2 / (near + lean))
    by_level = (squares.sum(axis=0) + weight * nearby) / (degrees.sum(axis=0) + weight)
    window = settings.pooling_hours * HOUR
    local = (_sum_within(squares / by_level, seconds, window) @ pool + weight) / (
        _sum_within(degrees, seconds, window) @ pool + weight
    )
    std = prior * np.sqrt(np.maximum(by_level * local, least**2))
    return Errors(std, _correlation(residuals / std[:, None], freedom, levels, settings))


def _sum_within(values: Array, seconds: Array, window: float) -> Array:
    total = np.concatenate([np.zeros_like(values[:1]), np.cumsum(values, axis=0)])
    first = np.searchsorted(seconds, seconds - window)
    last = np.searchsorted(seconds, seconds + window, "right")
    return np.asarray(np.maximum(total[last] - total[first], 0))


def _correlation(residuals: Array, freedom: Array, levels: Array, settings: SondeErrors) -> Array:
    """The residuals' correlation, drawn toward a smooth curve in their distance where they are few."""
    from scipy.optimize import lsq_linear

    profiles = residuals.reshape(-1, len(levels))
    roots = np.sqrt(freedom.reshape(-1, len(levels)))
    pairs = len(residuals) * roots.T @ roots
    products = profiles.T @ profiles
    # Where errors are at their floor the residuals are smaller, and say that much less of the correlation.
    seen = np.minimum(np.diag(products) / np.maximum(np.diag(pairs), 1e-300), 1)
    pairs *= np.sqrt(seen[:, None] * seen)
    distance = np.abs(levels[:, None] - levels)
    prior = np.exp(-distance / settings.depth_hpa)
    lean = settings.prior_weight / max(1, np.ptp(levels) / (4 * settings.pooling_hpa))
    weight = pairs + lean
    observed = (products + lean * prior) / weight
    curves = np.array([np.exp(-((distance / depth) ** power)) for power in (1, 2) for depth in _DEPTHS])
    root = np.sqrt(weight / (distance + settings.pooling_hpa))
    design = (curves * root).reshape(len(curves), -1).T
    # SciPy 1.14's nnls can circle for ever among curves so alike.
    shares = lsq_linear(design, (observed * root).ravel(), (0, np.inf), "bvls").x
    smooth = np.tensordot(shares / shares.sum(), curves, 1)

    values, vectors = np.linalg.eigh(
        (products + settings.pooling_weight * smooth) / (pairs + settings.pooling_weight)
    )
    covariance = (vectors * np.maximum(values, 1e-6)) @ vectors.T
    scale = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / scale / scale[:, None])


def error_memory(samples: Samples, fit: Fit, errors: Errors, arrays: Arrays, settings: SondeErrors) -> Memory:
    """From the residuals if they show it; else from the settings."""
    residuals = fit.residuals(samples) / errors.std[:, None]
    times = fit.solved[MEAN].any(axis=1)
    seconds = arrays.seconds[times]
    if (power := (residuals**2).sum()) > 1e-6 and len(seconds) > 1:
        steps = np.diff(seconds) / HOUR
        if arrays.fixed:
            series = np.moveaxis(np.where(fit.freedom > 0, residuals, np.nan), 1, 0)[times]
            sharing = max(float((residuals.sum(axis=1) ** 2).sum() / power), 1.0)
            return Memory(sharing, _decay_time(float(persistence(series, pooled=True)), np.median(steps)))
        if (alike := _from_pattern_to_pattern(residuals, samples, arrays, settings)) is not None:
            lags = np.arange(1, len(seconds))
            sharing = float(1 + 2 * (1 - lags / len(seconds)) @ alike**lags)
            return Memory(
                sharing,
                _decay_time(alike, np.median(steps[steps <= max(steps.min(), settings.persistence_hours)])),
            )
    within = _sum_within(np.ones(len(seconds)), seconds, settings.persistence_hours * HOUR / 2)
    return Memory(float(within.mean()) if len(seconds) else 1.0, settings.persistence_hours / 2)


def _decay_time(correlation: float, step: float) -> float:
    return float(-step / np.log(min(correlation, 0.99))) if correlation > 0 else 0.0


def _from_pattern_to_pattern(
    residuals: Array, samples: Samples, arrays: Arrays, settings: SondeErrors
) -> float | None:
    """The correlation of a sonde's residuals with those of the nearest in a recent pattern before it."""
    count = samples.known.sum(axis=2)
    place = (samples.place * samples.known).sum(axis=3) / np.where(count > 0, count, np.nan)
    product = power = 0.0
    for now in 1 + np.flatnonzero(np.diff(arrays.seconds) <= settings.persistence_hours * HOUR):
        distance = np.hypot(*(place[:, now, :, None] - place[:, now - 1, None]))
        before = residuals[:, now - 1, np.nan_to_num(distance, nan=np.inf).argmin(axis=1)]
        product += (residuals[:, now] * before).sum()
        power += (residuals[:, now] ** 2).sum()
    return float(np.clip(product / power, 0, 1)) if power > 1e-6 else None
