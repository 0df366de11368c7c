"""The increment B Hᵀ α on one surface, for Gaussian terms that fade in time and drift."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.compute import kernel
from grids.constants import RADIUS_KM
from grids.sphere import tangent_vectors, unit_vectors
from regional.core.groups import group_numbers
from regional.covariance.horizontal import decay
from regional.covariance.matrices import Covariance, TabledTerm
from regional.covariance.operators import EASTWARD, Operators
from regional.covariance.term_kernels import ALONG
from regional.solvers.spreading import Spreading, site_coefficients

_POINTS_AT_ONCE = 256  # their sums stay in the fastest cache


class _Field(NamedTuple):
    """One term's field is Σ (a + b·x) exp(−|x − xⱼ|²/2L²) over its sites xⱼ."""

    tabled: TabledTerm
    sites: Array  # (site, 3), km: where the data lie at the time of the analysis
    coefficients: Array  # (site, 1 or 4): a, and the three parts of b


class DriftingFields:
    """For packed `rows` with the solution α, and targets at the time of the analysis."""

    @staticmethod
    def suits(covariance: Covariance, rows: Array) -> bool:
        return covariance.plain_on_one_surface and Spreading.suits(covariance, rows)

    def __init__(self, covariance: Covariance, rows: Array, solved: Array) -> None:
        hours = covariance.hours(rows)
        self._fields = []
        for drift in sorted({each.term.drift for each in covariance.terms}):
            moved = covariance.drifted(rows, drift)
            _, first, site = np.unique(
                group_numbers(*moved[:, :ALONG].T), return_index=True, return_inverse=True
            )
            for each in (each for each in covariance.terms if each.term.drift == drift):
                faded = solved * each.term.time_correlation(hours) * each.table[0, 0]
                sums = np.column_stack(
                    [np.bincount(site, x) for x in site_coefficients(each, moved, faded).T]
                )
                self._fields.append(_Field(each, moved[first, :ALONG], sums))

    def __call__(self, at: Operators) -> Array:
        """In the shape of `at`, whose places vary along its first axis alone."""
        places = np.ravel(at.latitude), np.ravel(at.longitude)
        points = np.ascontiguousarray(RADIUS_KM * unit_vectors(*places).T)
        axes = [axis.T for axis in tangent_vectors(*places)]
        eastward = np.equal(at.component, EASTWARD)
        by_point = (-1, *[1] * (len(at.shape) - 1))
        total = np.zeros(at.shape)
        for tabled, sites, coefficients in self._fields:
            value, stream, potential = tabled.loadings(at)
            sloped = bool(np.any(stream) or np.any(potential))
            sums = np.zeros((4 if sloped else 1, points.shape[1]))
            _sum_over_sites(sites, coefficients, tabled.term.length_km, points, sums)
            total += value * sums[0].reshape(by_point)
            if sloped:
                east, north = ((axis * sums[1:]).sum(axis=0).reshape(by_point) for axis in axes)
                total += stream * np.where(eastward, -north, east) + potential * np.where(
                    eastward, east, north
                )
        return total


@kernel(fastmath={"contract"})
def _sum_over_sites(sites: Array, coefficients: Array, length: float, points: Array, sums: Array) -> None:
    """Add the field at `points`, (3, point), to sums[0]; and L times its gradient to any further rows."""
    factor = 1 / length**2
    bell = np.empty(_POINTS_AT_ONCE)
    part = np.empty(_POINTS_AT_ONCE)
    for start in range(0, points.shape[1], _POINTS_AT_ONCE):
        stop = min(start + _POINTS_AT_ONCE, points.shape[1])
        x, y, z = points[0, start:stop], points[1, start:stop], points[2, start:stop]
        value = sums[0, start:stop]
        for j in range(len(sites)):
            sx, sy, sz, a = sites[j, 0], sites[j, 1], sites[j, 2], coefficients[j, 0]
            has_b = coefficients.shape[1] > 1
            b = (coefficients[j, 1], coefficients[j, 2], coefficients[j, 3]) if has_b else (0.0, 0.0, 0.0)
            for p in range(stop - start):
                bell[p] = decay(0.5 * factor * ((x[p] - sx) ** 2 + (y[p] - sy) ** 2 + (z[p] - sz) ** 2))
            for p in range(stop - start):
                part[p] = bell[p] * (a + b[0] * x[p] + b[1] * y[p] + b[2] * z[p])
                value[p] += part[p]
            # The part of the gradient along x itself is left out: no wind points that way.
            for axis in range(len(sums) - 1):
                slope, toward, tilt = sums[1 + axis, start:stop], sites[j, axis] / length, b[axis] * length
                for p in range(stop - start):
                    slope[p] += part[p] * toward + bell[p] * tilt
