"""A background in the gaps, where the sondes alone give no plane.

It lends only its changes: its departure from the sondes, as measured at the other times, is taken off first.
So a bias of the background reaches no mean, and a time with enough sondes is not touched.
"""

from collections.abc import Callable

import numpy as np

from balance.column_errors import Noise
from balance.columns import EAST, MEAN
from grids import LatLonGrid
from grids.arrays import Array
from grids.sphere import turn, wrap_longitude
from regional.budgets.areas import convergence, place_at
from regional.budgets.array_members import Arrays
from regional.budgets.budget_errors import Errors, pooled_errors
from regional.budgets.budget_levels import nearness
from regional.budgets.fields import Field
from regional.budgets.planes import Fit, Samples
from regional.core import atmosphere, progress
from regional.core.notices import notify
from regional.core.state import State
from regional.settings.budget import BudgetSettings

_ANGLES = np.arange(12) * np.pi / 6
_RING = np.array([np.cos(_ANGLES), np.sin(_ANGLES)]) / np.sqrt(2)  # in radii: it has the disc's mean
_NARROWEST = 0.2  # radii: of the part of the ring that a background covers
_MOST_PERSISTENT = 0.95
_POOLED_DEPTH = 150.0  # hPa


def covering_grid(arrays: Arrays) -> LatLonGrid:
    """A grid whose corners enclose all the places at which a background is sampled."""
    placed = np.isfinite(arrays.radius)
    centre = arrays.latitude[placed, None], arrays.longitude[placed, None]
    latitude, longitude = place_at(*centre, *(_RING[:, None] * arrays.radius[placed, None]))
    longitude = wrap_longitude(longitude, longitude[0, 0] - 180)
    return LatLonGrid(*(np.linspace(axis.min(), axis.max(), 9) for axis in (latitude, longitude)))


def background_planes(
    state_at: Callable[[np.datetime64], State],
    valid: Array,
    arrays: Arrays,
    levels: Array,
    longest: float,
) -> dict[str, Array]:
    """The planes of a background with the times `valid`, or with none, as (component, 3, time, level).

    It is interpolated across at most `longest` seconds, and is NaN where it does not reach.
    """
    times = len(arrays.time)
    planes = {
        name: np.zeros((1 + (name == "wind"), 3, times, len(levels))) for name in ("wind", "t", "q", "z")
    }
    index, weight = _in_time(valid, arrays, longest)
    for k in progress.track(np.unique(index[weight > 0]), "Reading the background"):
        share = (weight * (index == k)).sum(axis=0)
        served = np.flatnonzero(share)
        sampled = _sampled(
            state_at(valid[k] if len(valid) else np.datetime64("NaT", "ns")), arrays, served, levels
        )
        for name, values in sampled.items():
            known = np.asarray(np.isfinite(values).all(axis=0))
            place = np.broadcast_to(_RING[:, None, :, None], (2, *known.shape))
            ring = Samples(np.where(known, values, 0.0), known, place)
            planes[name][:, :, served] += Fit.of(ring, _NARROWEST).planes(ring) * share[served, None]
    for plane in planes.values():
        plane[:, :, weight.sum(axis=0) == 0] = np.nan
    reached = np.any([np.isfinite(plane).any(axis=(0, 1, 3)) for plane in planes.values()], axis=0)
    if not reached.all():
        notify(f"The background does not cover the array at {(~reached).sum():,} of its {times:,} times.")
    return planes


def _in_time(valid: Array, arrays: Arrays, longest: float) -> tuple[Array, Array]:
    """Which two of the background's times serve each time, and their weights."""
    if not len(valid):
        return np.zeros((1, len(arrays.time)), int), np.isfinite(arrays.radius)[None] * 1.0
    known = (valid - arrays.time[0]) / np.timedelta64(1, "s")
    wanted = arrays.seconds
    after = np.searchsorted(known, wanted)
    index = np.clip([after - 1, after], 0, len(known) - 1)
    apart = np.abs(known[index] - wanted)
    between = (index[0] < index[1]) & (apart.sum(axis=0) <= longest)
    nearest = (np.arange(2)[:, None] == apart.argmin(axis=0)) & (
        apart <= np.maximum(arrays.half_window, longest / 4)
    )
    weight = np.where(between, apart[::-1] / np.maximum(apart.sum(axis=0), 1e-9), nearest)
    return index, weight * np.isfinite(arrays.radius)


def _sampled(state: State, arrays: Arrays, times: Array, levels: Array) -> dict[str, Array]:
    """Each quantity on a ring within each array, as (component, time, point, level)."""
    centre = arrays.latitude[times, None], arrays.longitude[times, None]
    ring = place_at(*centre, *(_RING[:, None] * arrays.radius[times, None]))
    places = np.broadcast_arrays(ring[0][..., None], ring[1][..., None], levels)
    within = (levels <= state.levels.max(initial=0) * 1.02) & (levels >= state.levels.min(initial=np.inf))

    def sample(name: str) -> Array:
        if name not in state or not within.any():
            return np.full((1 + (name == "wind"), *places[0].shape), np.nan)
        values = state.sample(name, *(part.ravel() for part in places)).reshape(-1, *places[0].shape)
        return np.where(within, values, np.nan)

    east, north = sample("wind")
    t = sample("t")
    return {
        "wind": np.array(turn(east, north, convergence(*centre, *ring)[..., None])),
        "t": t,
        "q": atmosphere.specific_humidity(t, sample("rh"), levels) if "rh" in state else sample("q"),
        "z": sample("z"),
    }


def filled(
    field: Field,
    samples: Samples,
    errors: Errors,
    background: Array,
    prior: Array,
    levels: Array,
    seconds: Array,
    settings: BudgetSettings,
) -> Field:
    """The field with its gaps filled. Any sondes that are there set the mean, and correct the slopes."""
    departure = field.planes - background
    prior = settings.errors.background_factor * prior
    noise = sum((each.gain**2).sum(axis=2) for each in field.noises) + np.zeros(departure.shape[1:])
    expected, mean_errors = _expected(departure[:, :EAST], noise[MEAN], prior, levels, seconds, settings)
    slope_noise = noise[EAST:].mean(axis=0)
    slopes, slope_errors = _expected(departure[:, EAST:], slope_noise, prior, levels, seconds, settings)
    guess = background + np.concatenate([expected, np.nan_to_num(slopes)], axis=1)
    empty = samples.count == 0
    gap = (
        np.isnan(field.planes[0, EAST]) & np.isfinite(guess[0, EAST]) & (np.isfinite(guess[0, MEAN]) | ~empty)
    )
    if not gap.any():
        return field
    fit = Fit.of(samples, settings.narrowest, (errors.std / slope_errors.std) ** 2)
    guess = np.nan_to_num(guess)
    planes = fit.coefficients(samples) + np.einsum("jitk,citk->cjtk", fit.pull, guess[:, EAST:])
    planes[:, MEAN] += empty * guess[:, MEAN]
    on_mean = np.zeros((3, len(seconds), 1, len(levels)))
    on_mean[MEAN, :, 0] = gap * empty * mean_errors.std
    noises = (
        Noise(
            np.where(gap[:, None], fit.weights * errors.std[:, None], field.noises[0].gain),
            errors.correlation,
        ),
        *field.noises[1:],
        Noise(np.moveaxis(fit.pull * gap * slope_errors.std, 1, 2), slope_errors.correlation),
        Noise(on_mean, mean_errors.correlation),
    )
    return Field(np.where(gap, planes, field.planes), noises, gap)


def _expected(
    departure: Array, noise: Array, prior: Array, levels: Array, seconds: Array, settings: BudgetSettings
) -> tuple[Array, Errors]:
    """The departure to expect in the gaps, and its errors. It is NaN on a level that never has one.

    Departures, (component, coefficient, time, level), are a mean, an anomaly of the background that decays
    exponentially, and the sondes' error. That has the variance `noise`, (time, level), and reaches no gap.
    """
    known = np.isfinite(departure[0, 0])
    count = known.sum(axis=0)
    mean = np.nansum(departure, axis=2, keepdims=True) / np.where(count > 0, count, np.nan)
    anomaly = np.nan_to_num(departure - mean)
    freedom = known * (1 - 1 / np.maximum(count, 1))
    residuals = anomaly.reshape(-1, len(seconds), 1, len(levels))
    options = settings.errors
    errors = pooled_errors(residuals, freedom[:, None], prior, levels, seconds, options, options.least_share)

    scaled = anomaly / errors.std
    scaled_noise = known * noise / errors.std**2
    signal = _background_variance(
        (scaled**2).mean(axis=(0, 1)), scaled_noise, freedom, len(residuals), levels
    )
    pairs = known[1:] & known[:-1]
    covariance = (scaled[:, :, 1:] * scaled[:, :, :-1]).mean(axis=(0, 1)).sum()
    persistence = np.clip(covariance / max((pairs * signal).sum(), 1e-9), 1e-9, _MOST_PERSISTENT)

    # Optimum interpolation from the nearest known time on each side.
    step = np.median(np.diff(seconds)) if len(seconds) > 1 else 1.0
    index = np.arange(len(seconds))[:, None]
    level = np.arange(len(levels))
    before = np.maximum.accumulate(np.where(known, index, 0), axis=0)
    after = np.minimum.accumulate(np.where(known, index, len(seconds) - 1)[::-1], axis=0)[::-1]
    with_before, with_after = (
        (known[near, level] & ~known)
        * persistence ** np.maximum(np.abs(seconds[near] - seconds[:, None]) / step, 1)
        for near in (before, after)
    )
    of_before, of_after = (1 + scaled_noise[near, level] / signal for near in (before, after))
    between = with_before * with_after
    determinant = of_before * of_after - between**2
    on_before = (with_before * of_after - with_after * between) / determinant
    on_after = (with_after * of_before - with_before * between) / determinant
    expected = on_before * anomaly[:, :, before, level] + on_after * anomaly[:, :, after, level]
    left = signal * (1 - on_before * with_before - on_after * with_after) + 1 / np.maximum(count, 1)
    return mean + expected, errors._replace(std=errors.std * np.sqrt(left))


def _background_variance(squares: Array, noise: Array, freedom: Array, series: int, levels: Array) -> Array:
    """By level, the variance of the scaled departures less the sondes' part; at least its own uncertainty."""
    near = nearness(levels, _POOLED_DEPTH)
    degrees = near @ freedom.sum(axis=0)
    # With no departure to go by, the prior is all the background's.
    lean = near.sum(axis=1) / series
    variance = (near @ (squares - noise * freedom).sum(axis=0) + lean) / (degrees + lean)
    return np.asarray(np.maximum(variance, 0.5 / np.sqrt(series * (degrees + lean) / near.sum(axis=1))))
