"""Many small systems in which heights, temperatures and winds inform one another."""

import math

import numpy as np

from grids.arrays import Array, Values
from grids.compute import kernel
from regional.covariance.error_model import Assembly
from regional.covariance.term_kernels import VARIANCE_FLOOR, Tables, fill_row, fill_system


def solve_small(
    targets: Array, chosen: Array, assembly: Assembly, prior_variance: Values = 1.0
) -> tuple[Array, Array]:
    """Increments and error variances in units of σb, both (place, target).

    `targets` (place, target, column) are the packed operators that are wanted at each place, and have this
    `prior_variance`. They all use the data numbered in `chosen` (place, count), where −1 is none.
    Places with the same data share a factor.
    """
    increment, variance = np.empty((2, *targets.shape[:2]))
    variance[...] = prior_variance
    second = np.append(assembly.is_wind, False)[chosen]
    picks = np.sort(np.hstack([np.maximum(2 * chosen, -1), np.where(second, 2 * chosen + 1, -1)]), axis=1)
    count, columns = picks.shape[1], targets.shape[-1]
    rows, wanted = (np.ascontiguousarray(each).reshape(-1, columns) for each in (assembly.rows, targets))
    work = np.empty((count, columns)), np.empty((count + 2, count))
    picks = picks.astype(np.int64, order="C")
    _solve_places(
        np.argsort(picks @ np.sqrt(np.arange(2.0, count + 2)), kind="stable"),  # like choices come together
        wanted,
        picks,
        rows,
        assembly.innovations.ravel(),
        assembly.covariance.tables,
        *work,
        increment,
        variance,
    )
    return increment, variance


@kernel(fastmath={"contract", "reassoc"})
def _eliminate(matrix: Array, row: int, size: int) -> float:
    """Forward substitution of a row through the first `size` rows of the factor. Returns its square."""
    square = 0.0
    for j in range(size):
        total = 0.0
        for k in range(j):
            total += matrix[row, k] * matrix[j, k]
        matrix[row, j] = (matrix[row, j] - total) * matrix[j, j]
        square += matrix[row, j] ** 2
    return square


@kernel
def _solve_places(
    order: Array,
    targets: Array,
    chosen: Array,
    rows: Array,
    values: Array,
    tables: Tables,
    picked: Array,
    matrix: Array,
    increment: Array,
    variance: Array,
) -> None:
    # Under the Cholesky factor, whose diagonal is kept inverted, lie the innovations and one target.
    count, wanted = chosen.shape[1], increment.shape[1]
    size = none = np.int64(0)  # a literal 0 would compile the callees twice
    for turn in range(len(order)):
        place, changed = order[turn], turn == 0
        for slot in range(count):
            changed = changed or chosen[place, slot] != chosen[order[turn - 1], slot]
        if changed:
            size = none
            for slot in range(count):
                datum = chosen[place, slot]
                if datum >= 0:
                    for column in range(rows.shape[1]):
                        picked[size, column] = rows[datum, column]
                    matrix[count, size] = values[datum]
                    size += 1
            fill_system(picked, size, tables, matrix)
            for row in range(size):
                pivot = matrix[row, row] - _eliminate(matrix, row, row)
                matrix[row, row] = 1 / math.sqrt(max(pivot, VARIANCE_FLOOR))
            _eliminate(matrix, count, size)
        for target in range(wanted):
            fill_row(targets, place * wanted + target, picked, size, tables, matrix, count + 1)
            variance[place, target] = max(variance[place, target] - _eliminate(matrix, count + 1, size), 0.0)
            total = 0.0
            for k in range(size):
                total += matrix[count, k] * matrix[count + 1, k]
            increment[place, target] = total
