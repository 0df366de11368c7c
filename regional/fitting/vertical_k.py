"""The vertical correlation of height and wind errors, from pairs of levels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from grids.arrays import Array
from regional.core.notices import Rank, notify
from regional.covariance.error_statistics import ErrorStatistics
from regional.covariance.matrices import Covariance
from regional.covariance.operators import EASTWARD, NORTHWARD, SCALAR
from regional.covariance.separable import mass_and_wind_terms
from regional.fitting.blocks import Block, Pool
from regional.fitting.likelihood import inverse_and_log_determinant
from regional.fitting.parameters import BOUND, bounded
from regional.fitting.prior import rounded
from regional.fitting.samples import block_rows, clipped_departures
from regional.settings.statistics import FitSettings

_APART = (1, 3)  # levels between the two of a pair
_WIND_ERROR_K = 50.0  # the prior for a sonde's wind errors, which, unlike its heights', are not integrals


class _Pair(NamedTuple):
    matrix: Array  # of both levels together, if they were uncorrelated
    background: Array  # what a vertical correlation of 1 would add to it,
    observation: Array  # and what one of the errors within an ascent would
    values: Array
    x2: float  # ln²(p₁/p₂)
    report_k: int  # which parameter is the k of its observation errors


def fit_vertical_k(
    pool: Pool, blocks: list[Block], statistics: ErrorStatistics, settings: FitSettings
) -> float:
    """k of 1 / (1 + k ln²(p₁/p₂)). The data carry their fitted errors.

    An ascent's own errors get a k too, or they would pass for the background's.
    """
    pairs = [
        pair
        for part in (SCALAR, EASTWARD, NORTHWARD)
        for pair in _pairs(pool, blocks, statistics, settings, part)
    ]
    typical = settings.typical_vertical_k
    centres = np.array([typical, typical, _WIND_ERROR_K])
    if sum(len(pair.values) for pair in pairs) < 4 * settings.stations_for_shape:
        notify(
            "Too few soundings to determine the vertical correlation: the fit keeps its default.", Rank.REMARK
        )
        return typical

    def cost(offsets: Array) -> tuple[float, Array]:
        held, bend = bounded(offsets)
        value, gradient = 0.5 * float(offsets @ offsets), offsets.copy()
        for pair in pairs:
            which = [0, pair.report_k]
            nu = 1 / (1 + (centres * np.exp(held))[which] * pair.x2)
            inverted, log_determinant = inverse_and_log_determinant(
                pair.matrix + nu[0] * pair.background + nu[1] * pair.observation
            )
            alpha = inverted @ pair.values
            slope = inverted - np.outer(alpha, alpha)
            # Each level is in several pairs, and must not count several times against the prior.
            share = 0.5 / (2 * len(_APART))
            value += share * (log_determinant + alpha @ pair.values)
            by_nu = np.array([np.vdot(slope, pair.background), np.vdot(slope, pair.observation)])
            gradient[which] += share * by_nu * nu * (nu - 1) * bend[which]
        return value, gradient

    offset = bounded(minimize(cost, np.zeros(3), jac=True, method="L-BFGS-B", options={"gtol": 0.02}).x)[0][0]
    if abs(offset) > 0.9 * BOUND:
        notify("The fitted vertical_k sits on a bound, a factor of about 20 from its default.", Rank.DOUBT)
    return rounded(typical * np.exp(offset))


def _pairs(
    pool: Pool, blocks: list[Block], statistics: ErrorStatistics, settings: FitSettings, component: int
) -> Iterator[_Pair]:
    background_std, error = pool.data.background_error, pool.data.error
    levels = statistics.guess.gridded.levels
    quantity = "z" if component == SCALAR else "wind"
    values = np.full(len(error), np.nan)
    covariance = Covariance(mass_and_wind_terms(statistics))
    if not (wanted := pool.data.of(quantity)).any():
        return
    values[wanted] = (
        clipped_departures(pool.of(quantity), settings)[0][int(component == NORTHWARD)]
        / background_std[wanted]
    )
    for block in blocks:
        packed = block_rows(covariance, block, component)
        horizontal = covariance.between(packed, packed)
        members = {level: np.array(pair) for (name, level), pair in block.members.items() if name == quantity}
        for lower, upper in ((k, k + step) for k in members for step in _APART if k + step in members):
            sites, rows = np.hstack([members[lower], members[upper]])
            level = np.repeat([lower, upper], [members[lower].shape[1], members[upper].shape[1]])
            sites, rows, level = (each[np.isfinite(values[rows])] for each in (sites, rows, level))
            across, ratio = level[:, None] != level, (error / background_std)[rows]
            background = horizontal[np.ix_(sites, sites)]
            observation = 0.99 * np.outer(ratio, ratio) * (sites[:, None] == sites) * across
            matrix = background * ~across + np.diag(ratio**2)
            x2 = float(np.log(levels[lower] / levels[upper]) ** 2)
            if rows.size:
                yield _Pair(
                    matrix, background * across, observation, values[rows], x2, 1 + (component != SCALAR)
                )
