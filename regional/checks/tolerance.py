"""Tolerance inflation: where the background is visibly in trouble, as in a storm, the checks allow more.

The idea is that of the adaptive buddy check (Dee and others, 2001); the form is our own.
"""

import numpy as np

from grids.arrays import Array
from grids.compute import in_threads
from grids.constants import RADIUS_KM
from regional.checks.missed_lows import in_missed_low
from regional.climate import climate_std
from regional.core.case import FirstGuess
from regional.core.flags import Flag
from regional.core.levels import nearest_level
from regional.core.observations import SURFACE_KINDS, Observations
from regional.core.robust import robust_std_by
from regional.settings.checks import CheckSettings, ColdStartShares
from regional.solvers.interface import Targets
from regional.solvers.quadrants import nearest

_ROWS_AT_ONCE = 10_000


def with_tolerance(data: Observations, levels: Array, checks: CheckSettings) -> Observations:
    """Give heights and winds a `tolerance`: the mean square of the normalised departures around, at least 1.

    It draws on the nearest reports of other platforms, and on the other instrument of the datum's own report:
    heights on its winds, and winds on its heights. A wind also counts the report's other winds, but only
    where those witnesses show trouble; alone they would vouch for themselves. Heights in the shape of a
    missed low get more.
    """
    settings = checks.inflation
    rows = data.used & data.of("z", "wind")
    if not settings.radius_km or not rows.any():
        return data
    part = data[rows]
    _, first, site = np.unique(part.report, return_index=True, return_inverse=True)
    level = nearest_level(levels, part.pressure)
    sites = part[first]
    wind = part.of("wind")
    squares = np.minimum(np.nanmean(part.departure**2, axis=1) / part.innovation_std**2, settings.clip**2)
    terms = np.array([squares, np.ones(len(part))]) * ~part.has(Flag.DOUBTFUL)
    same_weather = np.exp(-0.5 * (np.log(levels[:, None] / levels) / settings.depth) ** 2)

    def sums(counted: Array) -> Array:
        totals = [np.bincount(site * len(levels) + level, term, len(sites) * len(levels)) for term in counted]
        return np.reshape(totals, (2, len(sites), -1)) @ same_weather

    targets = Targets.scattered(sites.latitude, sites.longitude, excluded=sites.platform)
    position = sites.position
    neighbours = sums(terms)

    def around(candidates: Array) -> Array:
        """The sums of the nearest sites among these."""
        reach = 3 * settings.radius_km
        others = nearest(
            targets, position[candidates], sites.platform[candidates], settings.neighbours, reach
        )

        def of_rows(rows: Array) -> Array:
            chosen = others[site[rows]]
            near = candidates[chosen]
            squares = sum((axis[site[rows], None] - axis[near]) ** 2 for axis in position.T)
            closeness = np.exp(-0.5 * squares / settings.radius_km**2) * (chosen >= 0)
            return np.asarray((neighbours[:, near, level[rows, None]] * closeness).sum(axis=2))

        pieces = np.array_split(np.arange(len(part)), 1 + len(part) // _ROWS_AT_ONCE)
        return np.hstack(in_threads(of_rows, pieces))

    nearby = around(np.arange(len(sites)))
    trouble = _excess(*nearby)
    # A sonde's nearest reports may all be from the ground, and those know little of a storm aloft.
    aloft = np.flatnonzero(~sites.from_(*SURFACE_KINDS))
    if 0 < len(aloft) < len(sites):
        trouble = np.maximum(trouble, _excess(*around(aloft)))
    of_heights, of_winds = (sums(terms * kind)[:, site, level] for kind in (~wind, wind))
    vouched = np.clip(np.maximum(trouble, _excess(*of_heights)), 0, 1)
    total, count = nearby + np.where(wind, of_heights + vouched * (of_winds - terms), of_winds)
    tolerance = 1 + np.maximum(_excess(total, count), 0) / (count + settings.prior_weight)
    tolerance[in_missed_low(part, checks.missed_low)] *= checks.missed_low.tolerance
    return data.put(rows, tolerance=tolerance)


def with_cold_start_tolerance(data: Observations, guess: FirstGuess, shares: ColdStartShares) -> Observations:
    """Add a share of the climate's standard deviation to what the checks expect of a cold start's data.

    That first guess was made of the data, so the innovations that the statistics are fitted to are too
    small. A datum that it left out, such as one in a storm, would stand out far more than it deserves.
    """
    for quantity in ("z", "t", "wind"):
        share = getattr(shares, quantity)
        if quantity in guess.climate_errors and (rows := data.used & data.of(quantity)).any():
            part = data[rows]
            std = climate_std(quantity, part.latitude, part.longitude, part.pressure, part.time)
            data = data.put(rows, tolerance=part.tolerance + (share * std / part.innovation_std) ** 2)
    if "pmsl" in guess.cold and (rows := data.used & data.of("pmsl")).sum() > shares.pmsl_neighbours:
        part = data[rows]
        share = np.where(part.departure[:, 0] < 0, shares.low_pmsl, shares.pmsl)
        leeway = share * _scatter_around(part, shares.pmsl_neighbours)
        data = data.put(rows, tolerance=part.tolerance + (leeway / part.innovation_std) ** 2)
    return data


def _scatter_around(data: Observations, count: int) -> Array:
    """The robust standard deviation of the values of the nearest other platforms. It is large in a storm."""
    targets = Targets.scattered(data.latitude, data.longitude, excluded=data.platform)
    others = nearest(targets, data.position, data.platform, count, 2 * RADIUS_KM)
    values = np.where(others >= 0, data.used_value[others, 0], data.used_value[others[:, :1], 0])
    deviations = values - np.median(values, axis=1, keepdims=True)
    return robust_std_by(deviations.ravel(), np.arange(len(data)).repeat(count))[::count]


def _excess(total: Array, count: Array) -> Array:
    """A sum of squares less its expected value and one standard deviation: chance excuses nothing."""
    return np.asarray(total - count - np.sqrt(2 * np.maximum(count, 0)))
