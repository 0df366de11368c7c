"""What one solved block says of target columns: the plain products with B Hᵀ, and their fast paths.

Each function gives an array (point, level, component, ...) for the `points` and `levels` with these numbers.
"""

from collections.abc import Callable, Iterator

import numpy as np

from grids.arrays import Array
from grids.compute import kernel
from regional.covariance.matrices import values_of
from regional.covariance.operators import SCALAR, Operators
from regional.covariance.target_columns import TargetColumns
from regional.covariance.term_kernels import MODE
from regional.solvers.dense import DenseSystem
from regional.solvers.drifting_fields import DriftingFields
from regional.solvers.spreading import Spreading

Evaluator = Callable[[DenseSystem, TargetColumns, Array, Array], Array]
VALUES_AT_ONCE = 4096


def increments(system: DenseSystem, columns: TargetColumns, points: Array, levels: Array) -> Array:
    """B Hᵀ α."""
    covariance, rows = system.covariance, system.rows
    targets = columns.in_parts(points, levels, 4 * VALUES_AT_ONCE)
    if covariance.timed and DriftingFields.suits(covariance, rows):
        return np.concatenate([*map(DriftingFields(covariance, rows, system.solved), targets)])
    if not covariance.timed and Spreading.suits(covariance, rows):
        return np.concatenate(
            [*map(Spreading(covariance, rows, system.solved, columns.mode[levels]), targets)]
        )
    parts = _toward_data(system, columns, points, levels)
    return np.concatenate([(toward @ system.solved).reshape(shape) for shape, toward in parts])


def explained_variances(system: DenseSystem, columns: TargetColumns, points: Array, levels: Array) -> Array:
    """The diagonal of B Hᵀ M⁻¹ H B."""
    parts = _toward_data(system, columns, points, levels)
    return np.concatenate([system.explained_variance(toward).reshape(shape) for shape, toward in parts])


def increments_and_explained(
    system: DenseSystem, columns: TargetColumns, points: Array, levels: Array
) -> Array:
    """Both of them, along a last axis."""
    if system.covariance.separable:
        return _by_sites(system, columns, points, levels)
    parts = [
        np.column_stack([toward @ system.solved, system.explained_variance(toward)]).reshape(*shape, 2)
        for shape, toward in _toward_data(system, columns, points, levels)
    ]
    return np.concatenate(parts)


def ensemble_amplitudes(system: DenseSystem, targets: Array) -> tuple[Array, Array]:
    """At packed targets: the smooth field that each member multiplies, (target, slot); and B Hᵀ."""
    amplitudes = np.zeros((len(targets), len(system.covariance.tables.shapes)))

    def keep(slots: slice, correlation: Array) -> None:
        amplitudes[:, slots] = correlation @ (values_of(system.rows, slots) * system.solved[:, None])

    return amplitudes, system.covariance.between(targets, system.rows, keep)


def _toward_data(
    system: DenseSystem, columns: TargetColumns, points: Array, levels: Array
) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Part by part: the shape of some targets, and their B Hᵀ, (target, value)."""
    for at in columns.in_parts(points, levels, VALUES_AT_ONCE):
        targets = system.covariance.pack(at)
        yield at.shape, system.covariance.between(targets.reshape(-1, targets.shape[-1]), system.rows)


def _by_sites(system: DenseSystem, columns: TargetColumns, points: Array, levels: Array) -> Array:
    """The fast path of a separable B, whose horizontal part is needed only once for each site."""
    result = np.empty((len(points), len(levels), len(columns.component), 2))
    places = columns.latitude[points, None], columns.longitude[points, None]
    modes, is_scalar = columns.mode[levels], columns.component == SCALAR
    if is_scalar.any():
        targets = system.covariance.pack(Operators(*places, SCALAR, features=np.zeros(2)))[:, 0]
        values = _in_modes(system, targets, modes[:, is_scalar].ravel())
        result[:, :, is_scalar] = values.reshape(len(points), len(levels), -1, 2)
    if not is_scalar.all():
        targets = system.covariance.pack(
            Operators(*places, columns.component[~is_scalar], features=np.zeros(2))
        )
        values = _in_modes(system, targets.reshape(-1, targets.shape[-1]), modes[:, ~is_scalar][:, 0])
        result[:, :, ~is_scalar] = values.reshape(len(points), 2, len(levels), 2).swapaxes(1, 2)
    return result


def _in_modes(system: DenseSystem, targets: Array, modes: Array) -> Array:
    """(target, mode, 2): the increments and explained variances of packed targets in each of `modes`."""
    vertical = system.covariance.terms[0].table[np.ix_(modes, system.rows[:, MODE].astype(int))]
    sites = system.rows[np.flatnonzero(np.diff(system.site, prepend=-1))]
    sites[:, MODE] = 0
    weights = np.zeros((len(modes), len(sites)))
    forms = np.zeros((len(modes), len(sites), len(sites)))
    _sum_by_site(system.inverse, system.solved, np.ascontiguousarray(vertical), system.site, weights, forms)
    result = np.empty((len(targets), len(modes), 2))
    for start in range(0, len(targets), VALUES_AT_ONCE // 2):
        part = slice(start, start + VALUES_AT_ONCE // 2)
        horizontal = system.covariance.between(targets[part], sites)
        result[part, :, 0] = horizontal @ weights.T
        for k, form in enumerate(forms):
            result[part, k, 1] = np.einsum("ts,ts->t", horizontal @ form, horizontal)
    return result


@kernel(fastmath={"contract"})
def _sum_by_site(
    inverse: Array, solved: Array, vertical: Array, site: Array, weights: Array, forms: Array
) -> None:
    """Sum α and M⁻¹ over the values of each site, times their vertical correlation with each mode."""
    size = len(site)
    row = np.zeros(size)
    for mode in range(len(vertical)):
        for i in range(size):
            factor = vertical[mode, i]
            weights[mode, site[i]] += factor * solved[i]
            for j in range(size):
                row[j] += factor * inverse[i, j]
            if i + 1 == size or site[i + 1] != site[i]:
                for j in range(size):
                    forms[mode, site[i], site[j]] += row[j] * vertical[mode, j]
                    row[j] = 0.0
