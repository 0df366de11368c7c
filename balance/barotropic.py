"""The barotropic forecast model of Bengtsson and Gustavsson (1972).

    ∂/∂t (∇²ψ − q ψ) = −J(ψ, ∇²ψ + f),    ψ = g z / f₀

On the edge the heights are held and the relative vorticity is zero. The height field is the whole state,
so a forecast can be stopped, corrected and continued.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from balance.direct import factorise
from balance.domain import as_field, as_number, has_interior, require_limited_area
from balance.mesh import mesh_of
from balance.stepping import COURANT, RUNGE_KUTTA, step_count
from grids.arrays import Array
from grids.base import Grid
from grids.compute import kernel
from grids.constants import EARTH_ROTATION, GRAVITY
from grids.sphere import coriolis


class BarotropicModel:
    """Forecasts of one height field on a limited-area grid. Build it once for a grid.

    `stretching` is q in m⁻², which slows the longest waves. f₀ is taken at `reference_latitude`, in the
    hemisphere that holds most of the area. `step_seconds` is the longest time step: steps are divided
    where the wind and the grid length require it.
    """

    def __init__(
        self, grid: Grid, *, stretching: float, reference_latitude: float, step_seconds: float
    ) -> None:
        require_limited_area(grid)
        if not has_interior(grid):
            raise ValueError(f"the barotropic model needs at least 3 points a side; got {grid.shape}")
        if not 0 < abs(reference_latitude) <= 90:
            raise ValueError(
                f"reference_latitude must be off the equator, within ±90°; got {reference_latitude}"
            )
        self.grid = grid
        self.step_seconds = as_number("step_seconds", step_seconds, positive=True)
        mesh = mesh_of(grid)
        area = mesh.area()
        links_x, links_y = mesh.links()
        self._solve = factorise(links_x, links_y, as_number("stretching", stretching) * area)
        f0 = math.copysign(float(coriolis(reference_latitude)), (mesh.coriolis * area).sum())
        self._stream_per_area = GRAVITY / f0 / area
        self._geometry = links_x, links_y, self._stream_per_area, mesh.coriolis + np.zeros(grid.shape)
        # The Jacobian is taken in rows and columns, so it changes sign with either axis.
        self._handedness = float(np.sign(mesh.x.steps[0] * mesh.y.steps[0]))

    def forecast(self, height: ArrayLike, seconds: float) -> Array:
        """The height in metres after `seconds`. Whole steps give the same in one call as in several."""
        state = np.array(as_field(self.grid, "height", height), order="C")
        seconds = as_number("seconds", seconds)
        steps = math.ceil(seconds / self.step_seconds * (1 - 1e-12))
        for _ in range(steps):
            # No Rossby wave is faster than the earth's rotation.
            frequency = crossing_rate(state, self._stream_per_area) + EARTH_ROTATION
            parts = step_count(seconds / steps, COURANT / frequency)
            for _ in range(parts):
                self._advance(state, seconds / steps / parts)
        return state

    def _advance(self, state: Array, seconds: float) -> None:
        inside = state[1:-1, 1:-1]
        start = inside.copy()
        for share in RUNGE_KUTTA:
            advection = arakawa_jacobian(state, absolute_vorticity(state, *self._geometry))
            inside[:] = start + share * (inside - start + seconds * self._handedness * self._solve(advection))


@kernel
def absolute_vorticity(
    height: Array, links_x: Array, links_y: Array, stream_per_area: Array, f: Array
) -> Array:
    """∇²ψ + f inside, and f on the edge."""
    result = f.copy()
    for j in range(1, height.shape[0] - 1):
        for i in range(1, height.shape[1] - 1):
            here = height[j, i]
            result[j, i] += stream_per_area[j, i] * (
                links_x[j, i - 1] * (height[j, i - 1] - here)
                + links_x[j, i] * (height[j, i + 1] - here)
                + links_y[j - 1, i] * (height[j - 1, i] - here)
                + links_y[j, i] * (height[j + 1, i] - here)
            )
    return result


@kernel
def arakawa_jacobian(a: Array, b: Array) -> Array:
    """J(a, b) on the interior for unit grid lengths, conserving energy and enstrophy (Arakawa 1966)."""
    result = np.empty((a.shape[0] - 2, a.shape[1] - 2))
    for south in range(result.shape[0]):
        j = south + 1
        north = south + 2
        for west in range(result.shape[1]):
            i = west + 1
            east = west + 2
            result[south, west] = (
                (a[south, i] + a[south, east] - a[north, i] - a[north, east]) * b[j, east]
                - (a[south, west] + a[south, i] - a[north, west] - a[north, i]) * b[j, west]
                + (a[j, east] + a[north, east] - a[j, west] - a[north, west]) * b[north, i]
                - (a[south, east] + a[j, east] - a[south, west] - a[j, west]) * b[south, i]
                + (a[j, east] - a[north, i]) * b[north, east]
                - (a[south, i] - a[j, west]) * b[south, west]
                + (a[north, i] - a[j, west]) * b[north, west]
                - (a[j, east] - a[south, i]) * b[south, east]
            ) / 12
    return result


@kernel
def crossing_rate(height: Array, stream_per_area: Array) -> float:
    """The largest |u|/Δx + |v|/Δy, in s⁻¹."""
    fastest = 0.0
    for j in range(height.shape[0] - 2):
        for i in range(height.shape[1] - 2):
            rise = abs(height[j + 2, i + 1] - height[j, i + 1]) + abs(height[j + 1, i + 2] - height[j + 1, i])
            fastest = max(fastest, abs(stream_per_area[j + 1, i + 1]) * rise / 2)
    return fastest
