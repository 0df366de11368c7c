"""The terms whose sum is B, the covariance of the background's errors.

A term is an independent random field of unit variance. An observation operator *loads* on it in three ways:
on its value; on its slope across a wind component, as on a stream function; and on its slope along that
component, as on a velocity potential. Any loadings give a positive semi-definite matrix, so they may vary
from place to place, or follow the background. Between two values, a term's covariance is

    weight × loading × loading × horizontal correlation × vertical table × correlation in time
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from grids.arrays import Array, Values
from regional.core.atmosphere import SCALE_HEIGHT_PER_KELVIN
from regional.covariance.horizontal import GAUSSIAN
from regional.covariance.operators import THICKNESS, Modes, Operators, T


class Loadings(NamedTuple):
    """In multiples of the operators' `scale`, and in any shape that broadcasts to theirs."""

    value: Values = 0.0
    stream: Values = 0.0
    potential: Values = 0.0


@dataclass(frozen=True)
class VerticalGaussian:
    """The correlation exp(−Δ²/2 depth²) between modes whose middles are Δ apart in ln p."""

    depth: float

    def __call__(self, modes: Modes) -> Array:
        log_pressure = np.log(modes.middle)
        return self.between(log_pressure, log_pressure)

    def between(self, first: Array, second: Array) -> Array:
        return np.exp(-0.5 * ((first[:, None] - second) / self.depth) ** 2)

    def of_height_profile(self, modes: Modes, half_layer: float, log: Array, amplitude: Array) -> Array:
        """The table of modes that are a value, a difference or a slope of one random profile of height.

        `log` and `amplitude` are that profile's at each mode's `Modes.ends`, (2, mode).
        """
        per_metre = np.where(modes.quantity == T, 1 / (2 * SCALE_HEIGHT_PER_KELVIN * half_layer), 1)
        share = amplitude * [per_metre, -per_metre * np.isin(modes.quantity, (T, THICKNESS))]
        pairs = [(a, b) for a in range(2) for b in range(2)]
        return np.asarray(sum(np.outer(share[a], share[b]) * self.between(log[a], log[b]) for a, b in pairs))


@dataclass(frozen=True)
class CovarianceTerm:
    name: Hashable  # terms of one name share their weight, and a fit varies it
    loadings: Callable[[Operators], Loadings]
    length_km: float
    vertical: Callable[[Modes], Array] = VerticalGaussian(np.inf)  # not used on a single surface
    function: int = GAUSSIAN  # of the horizontal correlation
    weight: float = 1.0
    fitted: bool = False  # whether the weight is only a prior, for a fit to the innovations
    quantities: frozenset[str] | None = None  # the only ones that load on it; None leaves that open
    members: int = 0  # of an ensemble, whose loadings are values alone, with a last axis of this length
    damped: bool = False  # whether the correlation also falls as exp(−Δ²/2) in the operators' two features
    detail_km: float = np.inf  # the step that a mesh needs in order to show the loadings
    time_scale_hours: float = np.inf  # τ of the correlation (1 + a) exp(−a), where a = √3 |Δt| / τ
    drift: float = 0.0  # its field travels at this share of the operators' steering wind

    def time_correlation(self, hours_apart: Array) -> Array:
        a = np.sqrt(3) * np.abs(hours_apart) / self.time_scale_hours
        return np.asarray((1 + a) * np.exp(-a))

    def reaches(self, *quantities: str) -> bool:
        return self.quantities is None or not self.quantities.isdisjoint(quantities)


def with_weights(
    terms: Iterable[CovarianceTerm], weights: Mapping[Hashable, float]
) -> tuple[CovarianceTerm, ...]:
    """The terms, with these `weights` for those that they name."""
    return tuple(replace(term, weight=weights.get(term.name, term.weight)) for term in terms)
