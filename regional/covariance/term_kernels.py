"""The compiled loops that form H B Hᵀ + R from packed observation operators.

An operator is packed as a row of numbers, with three loadings for each term; each member of an ensemble
counts as a term here.
"""

import math
from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.compute import kernel
from regional.covariance.horizontal import decay, shape

# The columns of a packed operator. The first three hold its place in km.
ALONG, ACROSS = 3, 6  # unit vectors: a wind component's direction, and 90° clockwise from it
MODE = 9
RATIO = 10  # σo over the operator's scale
REPORT, ERROR_MODE = 11, 12  # the errors of one report correlate by a table of these modes,
ERROR_DECAY = 13  # and those of two reports that both have such a b, in km⁻², by exp(−b r²) as well
LOADINGS = 14  # three for each term

VARIANCE_FLOOR = 1e-9  # keeps coincident error-free data from making a matrix singular


class Tables(NamedTuple):
    """A covariance as the kernels take it."""

    shapes: Array  # (term, 2): function and length
    vertical: Array  # (term, mode, mode)
    errors: Array  # R's correlations between error modes


@kernel(fastmath={"contract"})
def fill_row(first: Array, i: int, second: Array, count: int, tables: Tables, out: Array, row: int) -> None:
    """out[row, j] = the covariance of first[i] with second[j], for the first `count` of them."""
    x, y, z, mode = first[i, 0], first[i, 1], first[i, 2], int(first[i, MODE])
    ax, ay, az = first[i, ALONG], first[i, ALONG + 1], first[i, ALONG + 2]
    cx, cy, cz = first[i, ACROSS], first[i, ACROSS + 1], first[i, ACROSS + 2]
    shapes, vertical = tables.shapes, tables.vertical
    for j in range(count):
        out[row, j] = 0.0
    for term in range(shapes.shape[0]):
        k, function, scale = LOADINGS + 3 * term, int(shapes[term, 0]), 1 / shapes[term, 1]
        value, stream, potential = first[i, k], first[i, k + 1], first[i, k + 2]
        known, correlation, a, b, c = -1.0, 0.0, 0.0, 0.0, 0.0
        for j in range(count if value or stream or potential else 0):
            if not (second[j, k] or second[j, k + 1] or second[j, k + 2]):
                continue
            dx, dy, dz = (x - second[j, 0]) * scale, (y - second[j, 1]) * scale, (z - second[j, 2]) * scale
            s2 = dx * dx + dy * dy + dz * dz
            if s2 != known:  # the values of one station follow each other, and share their exponentials
                known = s2
                correlation, a, b, c = shape(function, s2)
            px, py, pz = second[j, ACROSS], second[j, ACROSS + 1], second[j, ACROSS + 2]
            across, other = (
                stream * (cx * dx + cy * dy + cz * dz),
                second[j, k + 1] * (px * dx + py * dy + pz * dz),
            )
            result = value * (second[j, k] * correlation + c * other) - across * (
                c * second[j, k] + b * other
            )
            result += a * stream * second[j, k + 1] * (cx * px + cy * py + cz * pz)
            if potential:
                qx, qy, qz = second[j, ALONG], second[j, ALONG + 1], second[j, ALONG + 2]
                along = (ax * dx + ay * dy + az * dz) * (qx * dx + qy * dy + qz * dz)
                result += potential * second[j, k + 2] * (a * (ax * qx + ay * qy + az * qz) - b * along)
            out[row, j] += result * vertical[term, mode, int(second[j, MODE])]


@kernel
def fill_system(rows: Array, count: int, tables: Tables, matrix: Array) -> None:
    """The lower triangle of M = H B Hᵀ + R, for the first `count` operators."""
    for i in range(count):
        fill_row(rows, i, rows, i + 1, tables, matrix, i)
    add_observation_errors(rows, count, tables, matrix)


@kernel
def add_observation_errors(rows: Array, count: int, tables: Tables, matrix: Array) -> None:
    """Add R to the lower triangle of a matrix."""
    for i in range(count):
        matrix[i, i] += max(rows[i, RATIO] ** 2, VARIANCE_FLOOR)
        for j in range(i if rows[i, REPORT] >= 0 else 0):
            shared = 1 - 1e-6  # short of 1, so that two readings of one thing in one report stay solvable
            if rows[i, REPORT] != rows[j, REPORT]:
                if not (rows[i, ERROR_DECAY] > 0 and rows[j, ERROR_DECAY] > 0):
                    continue
                for axis in range(3):
                    shared *= math.exp(-rows[i, ERROR_DECAY] * (rows[i, axis] - rows[j, axis]) ** 2)
            shared *= tables.errors[int(rows[i, ERROR_MODE]), int(rows[j, ERROR_MODE])]
            matrix[i, j] += rows[i, RATIO] * rows[j, RATIO] * shared


@kernel
def fill_matrix(first: Array, second: Array, tables: Tables, lower: bool, out: Array) -> None:
    """out = H₁ B H₂ᵀ, or only its `lower` triangle."""
    for i in range(first.shape[0]):
        fill_row(first, i, second, i + 1 if lower else second.shape[0], tables, out, i)


@kernel
def fill_matrices(first: Array, second: Array, tables: Tables, lower: bool, out: Array) -> None:
    """`fill_matrix` for each of a stack of small systems."""
    for k in range(first.shape[0]):
        fill_matrix(first[k], second[k], tables, lower, out[k])


@kernel
def add_errors_to_each(rows: Array, tables: Tables, matrices: Array) -> None:
    for k in range(rows.shape[0]):
        add_observation_errors(rows[k], rows.shape[1], tables, matrices[k])


@kernel(fastmath={"contract"})
def fill_gaussian(first: Array, second: Array, tables: Tables, lower: bool, out: Array) -> None:
    """The vectorised twin of `fill_row` for Gaussian terms. `second` is transposed: (column, operator)."""
    size, lengths = second.shape[1], tables.shapes[:, 1]
    mode = second[MODE].astype(np.uint32)
    near, work = np.empty((len(lengths), size)), np.empty((8, size))
    r2, across, along, part = work[0], work[1], work[2], work[3]
    x, y, z = second[0], second[1], second[2]
    for i in range(len(first)):
        row, total, count = first[i], out[i], i + 1 if lower else size
        if i == 0 or row[0] != first[i - 1, 0] or row[1] != first[i - 1, 1] or row[2] != first[i - 1, 2]:
            # The operators of one place follow each other, and share their exponentials.
            last = i + 1
            while lower and last < size and x[last] == row[0] and y[last] == row[1] and z[last] == row[2]:
                last += 1
            last = last if lower else size
            for j in range(last):
                r2[j] = (row[0] - x[j]) ** 2 + (row[1] - y[j]) ** 2 + (row[2] - z[j]) ** 2
            dots(row, 0, second, ACROSS, last, across)  # a direction is square to its own place
            dots(row, 0, second, ALONG, last, along)
            for term in range(len(lengths)):
                if term == 0 or lengths[term] != lengths[term - 1]:
                    bell, factor = near[term], 0.5 / lengths[term] ** 2
                    for j in range(last):
                        bell[j] = decay(factor * r2[j])
        for j in range(count):
            total[j] = 0.0
        turned, bell = False, near[0]
        for term in range(len(lengths)):
            k, scale = LOADINGS + 3 * term, 1 / lengths[term]
            if term and lengths[term] != lengths[term - 1]:
                bell = near[term]
            value, stream, potential = row[k], row[k + 1], row[k + 2]
            if not (value or stream or potential):
                continue
            values, streams, potentials = second[k], second[k + 1], second[k + 2]
            if stream or potential:
                if not turned:
                    turned = True
                    dots(row, ACROSS, second, 0, count, work[4])
                    dots(row, ACROSS, second, ACROSS, count, work[5])
                    dots(row, ALONG, second, 0, count, work[6])
                    dots(row, ALONG, second, ALONG, count, work[7])
                aside, both_across, ahead, both_along = work[4], work[5], work[6], work[7]
                for j in range(count):
                    product = (value + stream * scale * aside[j]) * (
                        values[j] + streams[j] * scale * across[j]
                    )
                    part[j] = product + stream * streams[j] * both_across[j]
                for j in range(count if potential else 0):
                    part[j] += (
                        potential * potentials[j] * (both_along[j] + scale * scale * ahead[j] * along[j])
                    )
            else:
                for j in range(count):
                    part[j] = value * (values[j] + streams[j] * scale * across[j])
            table = tables.vertical[term, int(row[MODE])]
            for j in range(count):
                total[j] += part[j] * bell[j] * table[mode[j]]


@kernel(fastmath={"contract"})
def dots(row: Array, start: int, second: Array, other: int, count: int, out: Array) -> None:
    """Scalar products of the vector at `start` in a row with those at `other` in transposed rows."""
    a, b, c, x, y, z = (
        row[start],
        row[start + 1],
        row[start + 2],
        second[other],
        second[other + 1],
        second[other + 2],
    )
    for j in range(count):
        out[j] = a * x[j] + b * y[j] + c * z[j]
