"""The mean of a budget's variable over some of its times, with an error that knows how errors last."""

import numpy as np
import xarray as xr

from balance.columns import SOURCES, Difference, shifted
from balance.time_means import variance_of_sum
from grids.arrays import Array

_DAY = 86400.0
_HOUR = 3600.0
_LONGEST_LINK = 4  # usual steps: no tendency was taken across more


def time_mean(budget: xr.Dataset, name: str, chosen: Array | None = None) -> tuple[Array, Array]:
    """The mean of one array's variable over the `chosen` times, or all, and one standard deviation of it.

    The error has three parts: one that lasts, one that is forgotten in time, and, in Q1 and Q2, that of the
    tendencies, which cancels from one time to the next. Both are NaN where most times have no value.
    """
    chosen = np.ones(budget.sizes["time"], bool) if chosen is None else chosen
    values = budget[name].to_numpy().astype(float)
    errors = budget[f"{name}_error"]
    seconds = (budget["time"].to_numpy() - budget["time"].to_numpy()[0]) / np.timedelta64(1, "s")
    known = np.isfinite(values)
    counted = known & chosen.reshape(-1, *[1] * (values.ndim - 1))
    count = counted.sum(axis=0)
    count = np.where(count >= max(count.max() / 2, 1), count, np.nan)

    variance = np.nan_to_num(errors.to_numpy().astype(float)) ** 2 * counted
    of_tendencies: Array | float = 0.0
    if name in SOURCES and np.count_nonzero(known.any(axis=1)) > 1:
        variance, of_tendencies = _apart_from_tendencies(budget, name, variance, known.any(axis=1), seconds)
    usual = variance.sum(axis=0) / count
    lasting = np.minimum(_lasting_variance(budget, name, usual, known.sum(axis=0)), usual)
    passing = variance[chosen] * (1 - lasting / np.where(usual > 0, usual, 1.0))
    memory = _HOUR * errors.attrs.get("memory_hours", 0.0)
    total = variance_of_sum(np.sqrt(passing), seconds[chosen], memory) + of_tendencies
    return np.where(counted, values, 0.0).sum(axis=0) / count, np.sqrt(total / count**2 + lasting)


def _lasting_variance(budget: xr.Dataset, name: str, usual: Array, times: Array) -> Array:
    """The part of the `usual` variance of one time that all the `times` share."""
    if (stored := f"{name}_lasting_error") in budget and budget[stored].notnull().any():
        lasting = budget[stored]
        if "time" in lasting.dims:  # as xarray's `where` leaves it
            lasting = lasting.max("time")
        return np.nan_to_num(lasting.to_numpy().astype(float)) ** 2
    attributes = budget[f"{name}_error"].attrs
    if "name" in budget.coords and "memory_hours" in attributes:  # every dropsonde errs on its own
        return np.zeros(np.shape(usual))
    share = (attributes.get("correlated_times", 1.0) - 1) / np.maximum(times - 1, 1)
    return np.asarray(np.clip(share, 0, 1) * usual)


def _apart_from_tendencies(
    budget: xr.Dataset, name: str, variance: Array, has_array: Array, seconds: Array
) -> tuple[Array, Array]:
    """A source's `variance`, zero at times not counted, less its tendency's; and that of their sum."""
    field, factor = SOURCES[name]
    field_std = _DAY * abs(factor) * budget[f"{field}_error"].to_numpy()[has_array]
    steps = np.diff(seconds[has_array])
    linked = steps <= _LONGEST_LINK * np.median(steps)
    weights = np.nan_to_num(Difference.of(np.isfinite(field_std), seconds[has_array], 0, linked).weights)
    field_std = np.nan_to_num(field_std)
    tendency = sum((weights[k + 1] * shifted(field_std, k, 0)) ** 2 for k in (-1, 0, 1))
    # Constraints may have left less than the tendency's own variance.
    share = np.minimum(variance[has_array], tendency) / np.maximum(tendency, 1e-300)
    weights = weights * np.sqrt(share)
    in_the_sum = field_std * sum(shifted(weights[k + 1], -k, 0) for k in (-1, 0, 1))
    rest = variance.copy()
    rest[has_array] -= share * tendency
    return np.maximum(rest, 0), np.asarray((in_the_sum**2).sum(axis=0))
