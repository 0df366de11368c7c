"""Samples carried from their own times to the array's, so that a change in time is no gradient."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from balance.column_errors import Noise
from balance.columns import EAST, MEAN, Difference
from grids.arrays import Array
from regional.budgets.array_columns import centre_moves
from regional.budgets.array_members import Arrays
from regional.budgets.budget_levels import nearness
from regional.budgets.flight_paths import bridged
from regional.budgets.launch_schedule import HOUR
from regional.budgets.planes import Fit, Samples
from regional.settings.budget import BudgetSettings, SondeErrors

_ROUNDS = 3  # the tendency and the gradients each depend on the other


@dataclass(frozen=True)
class Timing:
    seconds: Array  # of each array
    lateness: Array  # (time, sonde, level), in seconds
    stretches: list[Array]  # runs of two times or more that give each other a tendency
    lone: Array  # by time: it is in no stretch, and its sondes were not simultaneous
    frame_velocity: Array  # (2, time), in radii per second
    centre_velocity: Array
    fixed: bool

    @classmethod
    def of(cls, arrays: Arrays, lateness: Array, longest: float, settings: BudgetSettings) -> Self:
        """No tendency of fixed stations is taken across more than `longest` seconds."""
        present = arrays.members >= 0
        times = np.flatnonzero(present.sum(axis=1) >= 3)
        seconds = arrays.seconds
        moves, in_place = centre_moves(arrays, times)
        step = np.diff(seconds[times])
        if arrays.fixed:
            linked = step <= longest
        else:  # two aircraft that fly at once say nothing of a change in time
            apart = step >= arrays.half_window[times][1:]
            linked = in_place & apart & (step <= settings.neighbour_hours * HOUR)
        stretches = [run for run in np.split(times, np.flatnonzero(~linked) + 1) if len(run) > 1]

        passed = np.where(present[..., None], lateness, np.nan)
        lone = (np.fmax.reduce(passed, axis=1) > np.fmin.reduce(passed, axis=1)).any(axis=1)
        lone &= np.isin(np.arange(len(seconds)), times)
        for run in stretches:
            lone[run] = False
        frame, centre = np.zeros((2, 2, len(seconds)))
        if arrays.track is not None:
            frame = arrays.track.velocity(arrays.time)
        if stretches:
            tendency = Difference.of(np.ones((len(times), 1), bool), seconds[times], 0, linked)
            path = np.pad(moves.cumsum(axis=1), ((0, 0), (1, 0)))
            centre[:, times] = [tendency(place[:, None])[:, 0] for place in path]
        frame, centre = np.nan_to_num(np.array([frame, centre]) / arrays.radius)
        return cls(seconds, lateness, stretches, lone, frame, centre, arrays.fixed)

    def passing(self, planes: Array) -> Array:
        """What turns the tendency of a mean, which follows the centre, into one that follows the frame."""
        slip = self.frame_velocity - self.centre_velocity
        return np.asarray(np.einsum("jt,cjtk->ctk", slip, np.nan_to_num(planes[:, EAST:])))


def at_common_times(
    samples: Samples, fit: Fit, timing: Timing, levels: Array, settings: BudgetSettings
) -> Samples:
    """The samples of each stretch of times, carried to those times by the tendency of their planes."""
    if not timing.stretches or not timing.lateness.any():
        return samples
    lateness = np.zeros(timing.lateness.shape)
    for run in timing.stretches:
        lateness[run] = timing.lateness[run]
    if timing.fixed:
        return _along_splines(samples, fit, timing, lateness)
    return _by_the_mean_tendency(samples, fit, timing, lateness, levels, settings)


def _along_splines(samples: Samples, fit: Fit, timing: Timing, lateness: Array) -> Samples:
    """A spline keeps the phase of a daily cycle with only four launches; a centred difference does not."""
    planes = fit.planes(samples)
    rate, curvature = np.zeros((2, *planes.shape))
    for run in timing.stretches:
        rate[:, :, run], curvature[:, :, run] = _derivatives(planes[:, :, run], timing.seconds[run])
    rate[:, MEAN] += timing.passing(planes)
    # A plane holds for the mean time of its sondes, and so do its derivatives.
    plane_lateness = (lateness * samples.known).sum(axis=1) / np.maximum(samples.count, 1)
    bend = lateness * (lateness / 2 - plane_lateness[:, None])
    change = samples.on_planes(rate) * lateness + samples.on_planes(curvature) * bend
    return samples.holding(samples.values - change)


def _by_the_mean_tendency(
    samples: Samples, fit: Fit, timing: Timing, lateness: Array, levels: Array, settings: BudgetSettings
) -> Samples:
    """For flown patterns, whose gradients are too noisy to give a tendency of their own.

    A tendency fades out as it sinks into its own noise. It then moves a gradient by a fraction of its error.
    """
    means = fit.planes(samples)[:, MEAN]
    near = nearness(levels, settings.errors.pooling_hpa)
    near /= near.sum(axis=0)
    tendency = np.zeros(means.shape)
    noise = np.zeros(means.shape[1:])  # its variance, for sondes of unit variance
    for run in timing.stretches:
        difference = Difference.of(np.isfinite(means[0, run]), timing.seconds[run], 0)
        tendency[:, run] = np.nan_to_num([difference(mean[run]) for mean in means])
        noise[run] = np.nan_to_num((difference.weights**2).sum(axis=0)) / np.maximum(samples.count[run], 1)
    carried = samples
    for _ in range(_ROUNDS):
        rate = tendency + timing.passing(fit.planes(carried))
        squares = (fit.residuals(carried) ** 2).mean(axis=0).sum(axis=1)
        variance = squares @ near / np.maximum(fit.freedom.sum(axis=1) @ near, 1e-9)
        power = np.maximum((rate**2).mean(axis=0) @ near, 1e-300)
        share = np.maximum(power - settings.tendency_limit**2 * variance * noise, 0) / power
        carried = samples.holding(samples.values - (share * rate)[:, :, None] * lateness)
    return carried


def _derivatives(planes: Array, seconds: Array) -> tuple[Array, Array]:
    """The first and second in time of (component, 3, time, level). Gaps are bridged by straight lines."""
    from scipy.interpolate import CubicSpline

    series = bridged(np.moveaxis(planes, 2, 3).reshape(-1, len(seconds)), seconds)
    spline = CubicSpline(seconds, np.nan_to_num(series), axis=1, bc_type="natural")
    shape = *planes.shape[:2], planes.shape[3], len(seconds)
    rate, curvature = (np.moveaxis(spline(seconds, order).reshape(shape), 3, 2) for order in (1, 2))
    return rate, curvature


class Trend(NamedTuple):
    """A steady change during each lone array, fitted along with its plane."""

    samples: Samples  # without it
    fit: Fit  # with the weights and freedom that the fitted change leaves
    noise: Noise  # of the part that the sondes could not tell from a gradient


def fitted_trend(
    samples: Samples,
    fit: Fit,
    timing: Timing,
    wind: Array,
    sonde_std: Array,
    prior_std: Array,
    levels: Array,
    settings: SondeErrors,
) -> Trend:
    """Fit φₜ (t − t₀) where no array before or after gives φₜ. Place and time are then partly confounded.

    So φₜ has a prior: a share of the `prior_std`, by level, in an hour, and the passing of the plane with
    the mean `wind`, (2, time, level) in radii per second. `sonde_std` is (time, level).
    """
    lateness = timing.lateness * timing.lone[:, None, None] * samples.known
    clock = samples.holding(lateness - (lateness.sum(axis=1) / np.maximum(samples.count, 1))[:, None])
    like_a_plane = fit.coefficients(clock)[0]
    unlike_a_plane = fit.residuals(clock)[0]

    steepness = np.sqrt((np.nan_to_num(fit.planes(samples)[:, EAST:]) ** 2).sum(axis=1).mean(axis=0))
    speed = np.nan_to_num(np.hypot(*(wind - timing.frame_velocity[:, :, None])))
    trend_std = np.hypot(settings.change_per_hour * prior_std / HOUR, speed * steepness)
    stiffness = (sonde_std / trend_std) ** 2
    precision = (unlike_a_plane**2).sum(axis=1) + stiffness
    on_trend = unlike_a_plane / precision[:, None]

    trend = (on_trend * samples.values).sum(axis=2, keepdims=True)
    unresolved = like_a_plane * trend_std * stiffness / precision * fit.solved
    correlation = np.exp(-np.abs(levels[:, None] - levels) / settings.change_depth_hpa)
    return Trend(
        samples.holding(samples.values - trend * clock.values),
        replace(
            fit,
            weights=fit.weights - like_a_plane[:, :, None] * on_trend,
            freedom=np.maximum(fit.freedom - on_trend * unlike_a_plane, 0),
        ),
        Noise(unresolved[:, :, None], correlation),
    )
