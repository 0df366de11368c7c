"""One system of many data: inverted once, then checked and evaluated (Lorenc and others, 1977).

With M = H B Hᵀ + R and the innovations d, the increment is B Hᵀ α, where α = M⁻¹ d.
"""

from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from regional.core.groups import group_numbers
from regional.covariance.error_model import Assembly
from regional.covariance.matrices import Covariance
from regional.covariance.operators import value_index
from regional.covariance.term_kernels import ALONG, VARIANCE_FLOOR
from regional.solvers.inversion import invert

_COLUMNS_AT_ONCE = 128


class Residuals(NamedTuple):
    """Each value minus its estimate from other data, and the variance that is expected of that."""

    residual: Array
    variance: Array


class _Update(NamedTuple):
    """Woodbury's identity: (M + diag(extra))⁻¹ = M⁻¹ − Gᵀ K G."""

    changed: Array  # the values that have an extra variance
    g: Array  # their rows of M⁻¹
    k: Array


class DenseSystem(NamedTuple):
    """All is in the model's unit. `extra` is variance added to each value's error: infinity leaves it out."""

    covariance: Covariance
    rows: Array  # packed operators, one for each value
    innovations: Array
    datum: Array  # each value's datum in the assembly,
    component: Array  # and its component
    site: Array  # values that differ only in their mode share a site, and are neighbours in the list
    inverse: Array  # M⁻¹
    solved: Array  # α

    def reweighted(self, extra: Array) -> "DenseSystem":
        _, g, k = self._update(extra)
        inverse = self.inverse - g.T @ k @ g if len(g) else self.inverse
        return self._replace(inverse=inverse, solved=inverse @ self.innovations)

    def solved_with(self, extra: Array) -> Array:
        """`reweighted(extra).solved`, without the new inverse."""
        changed, g, k = self._update(extra)
        return np.asarray(self.solved - k @ self.solved[changed] @ g)

    def explained_variance(self, toward: Array) -> Array:
        """What the data take from the variance of targets whose B Hᵀ is `toward`, (target, value)."""
        explained = np.zeros(len(toward))
        # M⁻¹ is symmetric, so the blocks on one side of its diagonal count twice.
        for start in range(0, len(self.inverse), _COLUMNS_AT_ONCE):
            stop = start + _COLUMNS_AT_ONCE
            columns = self.inverse[:stop, start:stop].copy()
            columns[:start] *= 2
            explained += np.einsum("tv,tv->t", toward[:, :stop] @ columns, toward[:, start:stop])
        return explained

    def without_each_value(self, extra: Array) -> Residuals:
        """The leave-one-out residuals, αₖ / (M⁻¹)ₖₖ."""
        changed, g, k = self._update(extra)
        absent = np.isinf(extra)
        noise = k @ self.solved[changed]
        precision = np.where(absent, 1.0, self.inverse.diagonal() - np.einsum("ki,ki->i", k @ g, g))
        residual = (self.solved - noise @ g) / precision
        variance = 1 / precision - extra
        residual[absent] = noise[absent[changed]]
        variance[absent] = k.diagonal()[absent[changed]]
        return Residuals(residual, np.maximum(variance, VARIANCE_FLOOR))

    def without_each_group(self, extra: Array, group: Array, wanted: Array) -> Residuals:
        """The residuals of the `wanted` values, each estimated without all the values of its `group`."""
        changed, g, k = self._update(extra)
        absent = np.isinf(extra)
        noise = k @ self.solved[changed]
        solved = np.where(absent, 0.0, self.solved - noise @ g)
        response = k @ g * ~absent  # of the changed values' residuals to each value
        slot = np.cumsum(extra > 0) - 1  # each changed value's place among those
        residual, variance = np.zeros((2, len(group)))
        for values in _groups_by_size(group, wanted):
            gone, diagonal = absent[values], np.arange(values.shape[1])
            lost = g[:, values].transpose(1, 2, 0) @ response[:, values].swapaxes(0, 1)
            precision = self.inverse[values[:, :, None], values[:, None]] - lost
            precision *= ~gone[:, :, None] & ~gone[:, None]
            precision[:, diagonal, diagonal] += gone
            covariance = np.linalg.inv(precision)
            residuals = (covariance @ solved[values, None])[..., 0]
            residual[values] = residuals
            variance[values] = covariance[:, diagonal, diagonal] - extra[values]
            # A value that was left out already now loses what the rest of its group said of it.
            which, _ = np.nonzero(gone)
            places = slot[values[gone]]
            lean = response[places[:, None], values[which]]
            residual[values[gone]] = noise[places] - np.einsum("vi,vi->v", lean, residuals[which])
            variance[values[gone]] = k[places, places] + np.einsum(
                "vi,vij,vj->v", lean, covariance[which], lean
            )
        return Residuals(residual, np.maximum(variance, VARIANCE_FLOOR))

    def _update(self, extra: Array) -> _Update:
        changed = np.flatnonzero(extra > 0)
        g = self.inverse[changed]
        return _Update(changed, g, np.linalg.inv(g[:, changed] + np.diag(1 / extra[changed])))


def factorise(assembly: Assembly, data: Array) -> DenseSystem:
    """The system of the assembly's data with these numbers."""
    is_wind = assembly.is_wind
    datum, component = value_index(is_wind, data)
    first = assembly.rows[datum, 0]
    site = group_numbers(assembly.covariance.hours(first), *first[:, :ALONG].T, is_wind[datum], component)
    order = np.argsort(site, kind="stable")
    index = datum[order], component[order]
    rows, innovations = assembly.rows[index], assembly.innovations[index]
    # Error-free data that crowd can leave the matrix singular to rounding.
    for floor in (0.0, *VARIANCE_FLOOR * 100.0 ** np.arange(5)):
        matrix = assembly.covariance.system(rows)
        matrix.flat[:: len(rows) + 1] += floor
        if invert(matrix) is not None:
            solved = matrix @ innovations  # the gain, but for its factor B Hᵀ
            return DenseSystem(assembly.covariance, rows, innovations, *index, site[order], matrix, solved)
    raise ArithmeticError("the covariances of a block of data are not positive definite")


def huber_excess(inverse: Array, solved: Array, offset: Array, group: Array, limit: float) -> Array:
    """What to take from the innovations so that no group's offset passes `limit` standard deviations.

    The values of a `group` share an error of the size `offset`. It is one step of Huber's (1964) method.
    """
    excess = np.zeros(len(solved))
    rows = np.flatnonzero(offset)
    number = group_numbers(group[rows])
    pull = np.bincount(number, offset[rows] * solved[rows])
    for k in np.flatnonzero(np.abs(pull) > limit):
        sharing = rows[number == k]
        stiffness = offset[sharing] @ inverse[np.ix_(sharing, sharing)] @ offset[sharing]
        excess[sharing] = offset[sharing] * (pull[k] - np.copysign(limit, pull[k])) / stiffness
    return excess


def _groups_by_size(group: Array, wanted: Array) -> list[Array]:
    """The values of each group that has a `wanted` one. Groups of one size are stacked: (group, value)."""
    order = np.argsort(group, kind="stable")
    names, starts, counts = np.unique(group[order], return_index=True, return_counts=True)
    asked = np.isin(names, group[wanted])
    return [
        order[starts[asked & (counts == size), None] + np.arange(size)] for size in np.unique(counts[asked])
    ]
