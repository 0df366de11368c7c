"""The plane φ₀ + φₓx + φᵧy through the sondes of each time and level (Bony and Stevens 2019).

Lengths are in radii of the array, so that a plane's three coefficients have the unit of the field.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from grids.arrays import Array, Values
from grids.sphere import turn
from regional.budgets.areas import convergence, offsets
from regional.budgets.array_members import Arrays
from regional.budgets.array_soundings import Soundings

FEWEST_TO_BLAME = 5  # with four sondes, every one is equally far from the plane of the others
_RIDGE = 1e-9  # keeps the equations of a line of sondes solvable
_LEAST_FREEDOM = 0.02


@dataclass(frozen=True)
class Samples:
    """One quantity at the sondes of every array. A wind has two components, which are present together."""

    values: Array  # (component, time, sonde, level); zero where absent
    known: Array  # (time, sonde, level)
    place: Array  # (2, time, sonde, level): east and north of the centre

    @property
    def count(self) -> Array:
        return np.asarray(self.known.sum(axis=1))

    def without(self, rejected: Array) -> Self:
        return replace(self, values=self.values * ~rejected, known=self.known & ~rejected)

    def holding(self, values: Array) -> Self:
        """Other values, ([component,] time, sonde, level), at the same samples."""
        return replace(self, values=np.where(self.known, values, 0.0).reshape(-1, *self.known.shape))

    @property
    def gappy(self) -> Array:
        """The values, with NaN where they are absent."""
        return np.where(self.known, self.values, np.nan)

    def on_planes(self, planes: Array) -> Array:
        """Planes shaped (component, 3, time, level), at the sondes."""
        return np.asarray(planes[:, 0, :, None] + np.einsum("cjtk,jtnk->ctnk", planes[:, 1:], self.place))


def lateness_of(soundings: Soundings, arrays: Arrays) -> Array:
    """Seconds from each array's time to that of each sample, as (time, sonde, level)."""
    launched = (soundings.launches["time"].to_numpy() - arrays.time[0]) / np.timedelta64(1, "s")
    passed = arrays.taken(launched[:, None] + soundings.paths.elapsed)
    return np.nan_to_num(passed - arrays.seconds[:, None, None])


def samples_of(soundings: Soundings, arrays: Arrays) -> dict[str, Samples]:
    """The wind, t, q and z, with each sonde where it had drifted to, in the array's frame."""
    centre = arrays.latitude[:, None, None], arrays.longitude[:, None, None]
    position = arrays.taken(soundings.paths.latitude), arrays.taken(soundings.paths.longitude)
    if arrays.track is not None:
        time = arrays.time[:, None, None]
        measured = time + lateness_of(soundings, arrays).round().astype("timedelta64[s]")
        position = arrays.track.carried(*position, measured, time)
    place = offsets(*centre, *position) / arrays.radius[:, None, None]
    placed = np.isfinite(place[0])
    place = np.nan_to_num(place)
    samples = {}
    for quantity, profiles in soundings.values.items():
        values = np.array([arrays.taken(component) for component in profiles])
        if quantity == "wind":
            values = np.array(turn(values[0], values[1], convergence(*centre, *position)))
        known = placed & np.isfinite(values).all(axis=0)
        samples[quantity] = Samples(np.where(known, values, 0.0), known, place)
    return samples


@dataclass(frozen=True)
class Fit:
    """Least squares, as weights on the sondes."""

    weights: Array  # (3, time, sonde, level)
    solved: Array  # (3, time, level): whether the sondes settle a coefficient
    freedom: Array  # (time, sonde, level): the variance of a residual over that of an error
    pull: Array  # (3, 2, time, level): the weights of prior slopes, if there is any `stiffness`

    @classmethod
    def of(cls, samples: Samples, narrowest: float, stiffness: Values = 0.0) -> Self:
        """`stiffness` is a sonde's variance over that of a prior slope. The mean's prior is always flat."""
        known = samples.known
        count = samples.count
        share = known / np.maximum(count, 1)[:, None]
        middle = (samples.place * share).sum(axis=2)
        x, y = about = (samples.place - middle[:, :, None]) * known
        xx, xy, yy = (np.einsum("tnk,tnk->tk", *pair) for pair in ((x, x), (x, y), (y, y)))
        ridge = _RIDGE * (1 + xx + yy) + stiffness
        inverse = np.array([[yy + ridge, -xy], [-xy, xx + ridge]]) / ((xx + ridge) * (yy + ridge) - xy**2)
        slopes = np.einsum("ijtk,jtnk->itnk", inverse, about)
        weights = np.array([share - np.einsum("jtk,jtnk->tnk", middle, slopes), *slopes])
        on_mean = np.einsum("itk,ijtk->jtk", -middle, inverse)

        wide = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy) >= count * narrowest**2
        # A line of sondes still gives the mean, if it passes through the centre.
        central = np.einsum("jtk,jtk->tk", on_mean, -middle) <= 1
        solved = (count >= 3) & np.array([wide | central, wide, wide])
        freedom = known - share - np.einsum("jtnk,jtnk->tnk", about, slopes)
        return cls(
            weights, solved, np.where(freedom > 1e-4, freedom, 0.0), np.array([on_mean, *inverse]) * stiffness
        )

    def coefficients(self, samples: Samples) -> Array:
        """(component, 3, time, level), whether `solved` or not."""
        return np.asarray(np.einsum("jtnk,ctnk->cjtk", self.weights, samples.values))

    def planes(self, samples: Samples) -> Array:
        return np.where(self.solved, self.coefficients(samples), np.nan)

    def residuals(self, samples: Samples) -> Array:
        return np.asarray(
            (samples.values - samples.on_planes(self.coefficients(samples))) * (self.freedom > 0)
        )

    def departures(self, samples: Samples) -> Array:
        """Each value less the plane through the other sondes; NaN where they barely settle one."""
        return np.asarray(
            self.residuals(samples) / np.where(self.freedom > _LEAST_FREEDOM, self.freedom, np.nan)
        )
