"""The five-point operator of `balance.sor` on a small grid, by LAPACK's banded Cholesky factorisation.

There it takes only milliseconds more than the iterative solvers, and it spares a first run their compilation.
"""

import numpy as np

from balance.mesh import Mesh
from grids.arrays import Array

MOST_WORK = 1e7  # points × the square of the shorter side: 56 × 56 points, in a few milliseconds
MOST_CONTRAST = 1e6  # between links: in a sum on the diagonal, a stiff one costs a weak one its digits


def is_small(shape: tuple[int, ...]) -> bool:
    return shape[0] * shape[1] * min(shape) ** 2 <= MOST_WORK


def solve_poisson(mesh: Mesh, forcing: Array) -> Array:
    """As `adi.solve_poisson`."""
    links_x, links_y = mesh.links()
    weighted = np.pad(forcing, 1) * np.outer(mesh.y.cells, mesh.x.cells)
    return solve(links_x, links_y, np.zeros(weighted.shape), weighted)[1:-1, 1:-1]


def solve(links_x: Array, links_y: Array, mass: Array, forcing: Array) -> Array:
    """The field that is zero on the edge, and that the operator turns into `forcing` inside it."""
    from scipy.linalg import solveh_banded

    if forcing.shape[1] > forcing.shape[0]:  # the band is as wide as a row
        return np.ascontiguousarray(solve(links_y.T, links_x.T, mass.T, forcing.T).T)
    east = links_x[1:-1, 1:-1].astype(float)
    north = links_y[1:-1, 1:-1].astype(float)
    width = east.shape[1]
    band = np.zeros((width + 1, east.size), order="F")
    band[0] = (east + north + links_x[1:-1, :-2] + links_y[:-2, 1:-1] + mass[1:-1, 1:-1]).ravel()
    east[:, -1] = 0.0  # that link leads to the edge, not to the next row
    band[1] -= east.ravel()
    band[width] -= north.ravel()
    inside = solveh_banded(
        band[: east.size], forcing[1:-1, 1:-1].ravel(), overwrite_ab=True, lower=True, check_finite=False
    )
    return np.pad(inside.reshape(east.shape), 1)


def net_outflow(links_x: Array, links_y: Array, field: Array) -> Array:
    """The operator's value with no mass, as `sor.apply` gives it: zero on the edge."""
    eastward = links_x[1:-1, :-1] * -np.diff(field[1:-1], axis=1)
    northward = links_y[:-1, 1:-1] * -np.diff(field[:, 1:-1], axis=0)
    return np.pad(np.diff(eastward, axis=1) + np.diff(northward, axis=0), 1)
