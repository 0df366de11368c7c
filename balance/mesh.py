"""A grid seen as finite volumes: a cell round each point, and a link between neighbours.

On every grid the aspect, scale_x / scale_y, depends on y alone: it is cos φ on parallels and meridians and
1 on a conformal map. So cell area × Laplacian is a sum over the four links of conductance × difference,
and each conductance is a factor of the row times a factor of the column.
"""

from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from grids.arrays import Array
from grids.base import Grid
from grids.latlon import LatLonGrid
from grids.sphere import coriolis

# NumPy is fastest, and its temporaries are small, on bands of rows that fit the processor's cache.
BAND_POINTS = 16_000


class Axis(NamedTuple):
    """The factors of one axis. A link along it conducts `links` × the other axis's `cells`."""

    steps: Array  # signed, from each point to the next
    widths: Array  # of the cells, in the axis's units
    links: Array
    cells: Array


class Mesh(NamedTuple):
    x: Axis
    y: Axis
    # These have a row for each of the grid's, but only one column where they don't vary along x.
    scale_x: Array
    scale_y: Array
    coriolis: Array

    def area(self, rows: slice = slice(None)) -> Array:
        """Of each cell, in m²."""
        return self.scale_x[rows] * self.scale_y[rows] * self.y.widths[rows, None] * self.x.widths

    def links(self) -> Array:
        """The Laplacian's conductances from each point to the next along x and along y, (2, y, x)."""
        along_x = np.outer(self.y.cells, np.append(self.x.links, 0.0))
        along_y = np.outer(np.append(self.y.links, 0.0), self.x.cells)
        return np.array([along_x, along_y])


_meshes: WeakKeyDictionary[Grid, Mesh] = WeakKeyDictionary()


def mesh_of(grid: Grid) -> Mesh:
    """The mesh of a grid with at least two points a side, kept for as long as the grid lives."""
    if grid not in _meshes:
        rows = len(grid.y)
        scale_x, scale_y = (np.broadcast_to(scale, (rows, scale.shape[1])) for scale in grid.scale_factors)
        x = _axis(grid.x, np.ones(len(grid.x)))
        y = _axis(grid.y, scale_x[:, 0] / scale_y[:, 0])
        _meshes[grid] = Mesh(x, y, scale_x, scale_y, coriolis_of(grid))
    return _meshes[grid]


def coriolis_of(grid: Grid) -> Array:
    """The Coriolis parameter, as one column if that is enough."""
    return coriolis(grid.y[:, None] if isinstance(grid, LatLonGrid) else grid.lat)


def bands(shape: tuple[int, ...], overlap: int = 0) -> Iterator[slice]:
    """Slices of rows that cover an array, each sharing `overlap` rows with the next."""
    rows, columns = shape
    count = max(BAND_POINTS // columns, 8)
    for start in range(0, rows - overlap, count):
        yield slice(start, min(start + count + overlap, rows))


def _axis(values: Array, aspect: Array) -> Axis:
    steps = np.diff(values)
    lengths = np.abs(steps)
    widths = (np.append(lengths, 0) + np.append(0, lengths)) / 2
    return Axis(steps, widths, (aspect[1:] + aspect[:-1]) / 2 / lengths, widths / aspect)
