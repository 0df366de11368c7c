"""Quasi-geostrophic vertical motion from Q-vectors (Hoskins, Draghici and Davies 1978).

    σ ∇²ω + f² ∂²ω/∂p² = −2 ∇·Q

The vertical modes part this into one Helmholtz equation for each, which the multigrid solver takes.
"""

import numpy as np

from balance import multigrid
from balance.domain import require_limited_area
from balance.mesh import mesh_of
from grids.arrays import Array
from grids.base import Grid
from grids.constants import GAS_CONSTANT
from grids.derivatives import gradient
from grids.sphere import tangent_vectors


def q_vector(grid: Grid, u: Array, v: Array, temperature: Array, pressure: float) -> tuple[Array, Array]:
    """East and north components of Q = −(R / p) (∂V/∂x · ∇T, ∂V/∂y · ∇T), in m² kg⁻¹ s⁻¹.

    V = (`u`, `v`) is the geostrophic wind in m/s, T is in K, and `pressure` in Pa.
    """
    # As vectors in space, V and ∇T need no terms for the turning of east and north from place to place.
    east, north = (np.moveaxis(axis, -1, 0) for axis in tangent_vectors(grid.lat, grid.lon))
    warming_east, warming_north = gradient(grid, temperature)
    warming = warming_east * east + warming_north * north
    shear_east, shear_north = gradient(grid, u * east + v * north)
    factor = -GAS_CONSTANT / pressure
    return factor * (shear_east * warming).sum(axis=0), factor * (shear_north * warming).sum(axis=0)


def solve_omega(grid: Grid, pressures: Array, stability: Array, forcing: Array) -> Array:
    """ω in Pa/s on the inner levels, (level, y, x). It is zero on the sides, at the bottom and at the top.

    `pressures` (Pa) are the bottom, the inner levels and the top. The static `stability` σ (m² Pa⁻² s⁻²)
    and the `forcing`, −2 ∇·Q, are given on the inner levels.
    """
    require_limited_area(grid)
    mesh = mesh_of(grid)
    area = mesh.area()
    eigenvalues, modes, weights = _vertical_modes(pressures, stability)
    amplitudes = np.tensordot(modes.T * weights, -forcing / stability[:, None, None], axes=1)
    operator = multigrid.Operator(*np.zeros((3, *grid.shape), np.float32))
    operator.links_x[:], operator.links_y[:] = mesh.links()
    ladder = multigrid.plan_ladder(mesh)
    for mode, eigenvalue in enumerate(eigenvalues):
        operator.mass[:] = area * mesh.coriolis**2 * eigenvalue
        source = np.pad((area * amplitudes[mode])[1:-1, 1:-1], 1)
        amplitudes[mode] = multigrid.solve(operator, ladder, source, contrast=1.0)
    return np.tensordot(modes, amplitudes, axes=1)


def _vertical_modes(pressures: Array, stability: Array) -> tuple[Array, Array, Array]:
    """Eigenvalues and modes (columns) of −(1/σ) ∂²/∂p², and the weights in which those are orthonormal."""
    from scipy.linalg import eigh

    steps = np.abs(np.diff(pressures))
    links = 1 / steps
    curvature = np.diag(links[:-1] + links[1:]) - np.diag(links[1:-1], 1) - np.diag(links[1:-1], -1)
    weights = stability * (steps[:-1] + steps[1:]) / 2
    eigenvalues, modes = eigh(curvature, np.diag(weights))
    return eigenvalues, modes, weights
