"""Fields brought to a finer grid with smooth slopes, and to a coarser one without aliasing."""

from functools import cached_property

import numpy as np

from grids.arrays import Array
from grids.base import Grid
from grids.compute import in_threads, kernel
from grids.filters import gaussian_along
from grids.sampling import cubic_stencil
from grids.sphere import turn

_COARSER = 1.4  # a grid whose lengths are this many times the source's cannot hold its shortest waves
_FILTER_WIDTH = 0.55  # in the coarser grid's lengths: a wave of two keeps 40 %, and one of six 98 %


class Regridder:
    """From `source` to `target`. Points that the source doesn't cover are NaN."""

    def __init__(self, source: Grid, target: Grid) -> None:
        self._source, self._target = source, target
        row, column = source.locate(target.lat, target.lon)
        self._outside = np.isnan(row + column)
        self._stencils = [*_stencil(row, source.y, False), *_stencil(column, source.x, source.periodic)]
        # Between two lat-lon grids a whole row has one stencil along y, and a whole column one along x.
        shapes = [points.shape[:2] for points in self._stencils[::2]]
        self._separable = shapes == [(row.shape[0], 1), (1, row.shape[1])]
        self._widths = [_filter_width(row), _filter_width(column)]

    def __call__(self, field: Array, bounded: bool = False) -> Array:
        """A field (..., y, x). A `bounded` one never passes the four values around it."""
        planes = np.reshape(field, (-1, *self._source.shape))
        result = np.empty((len(planes), self._outside.size))

        by_axes = self._separable and not bounded
        of_points = [] if by_axes else self._stencils_of_points

        def regrid(k: int) -> None:
            plane = self._filtered(np.array(planes[k], float), bounded)
            if by_axes:
                rows, row_weights, columns, column_weights = self._stencils
                narrow = np.einsum("yxb,xb->yx", plane[:, columns[0]], column_weights[0])
                np.matmul(row_weights, narrow[rows[:, 0]], out=result[k].reshape(len(rows), 1, -1))
            else:
                _convolve(plane, *of_points, bounded, result[k])

        in_threads(regrid, range(len(planes)))
        result[:, self._outside.ravel()] = np.nan
        return result.reshape(*np.shape(field)[:-2], *self._target.shape)

    def wind(self, u: Array, v: Array, bounded: bool = False) -> tuple[Array, Array]:
        """East and north components. They are mixed along the source's axes, which are smooth at a pole."""
        along_x, along_y = (self(part, bounded) for part in self._source.to_grid(u, v))
        angle = self._source.rotation_at(self._target.lat, self._target.lon)
        return turn(along_x, along_y, -angle) if angle.any() else (along_x, along_y)

    @cached_property
    def _stencils_of_points(self) -> list[Array]:
        return [np.broadcast_to(x, (*self._outside.shape, 4)).copy().reshape(-1, 4) for x in self._stencils]

    def _filtered(self, plane: Array, bounded: bool) -> Array:
        for axis, width in enumerate(self._widths):
            if width:
                smooth = self._gaussian(plane, axis, width, bounded)
                # Filtering what was removed gives the longer waves back, but would overshoot at a coast.
                plane = smooth if bounded else smooth + self._gaussian(plane - smooth, axis, width, bounded)
        return plane

    def _gaussian(self, plane: Array, axis: int, width: float, bounded: bool) -> Array:
        from scipy.ndimage import gaussian_filter1d

        periodic = axis == 1 and self._source.periodic
        if not bounded:
            return gaussian_along(plane, axis, width, periodic)
        return np.asarray(
            gaussian_filter1d(plane, 0.75 * width, axis, mode="wrap" if periodic else "nearest")
        )


def _stencil(index: Array, axis: Array, periodic: bool) -> list[Array]:
    """Indices and weights, (y, x, 4). An axis along which they don't change has a length of 1."""
    index = np.nan_to_num(index)
    for line in (index[:1], index[:, :1]):
        index = line if (index == line).all() else index
    points, weights = (np.moveaxis(part, 0, -1) for part in cubic_stencil(index, axis, periodic))
    return [points.astype(np.uint32), np.ascontiguousarray(weights)]


def _filter_width(index: Array) -> float:
    """From the target's fractional indices along one axis of the source: the Gaussian's σ there, or 0."""
    if min(index.shape) < 2:
        return 0.0
    steps = np.hypot(np.diff(index, axis=0)[:, 1:], np.diff(index, axis=1)[1:])
    ratio = float(np.nanmedian(steps)) if np.isfinite(steps).any() else 0.0
    return _FILTER_WIDTH * ratio if ratio > _COARSER else 0.0


@kernel(fastmath={"contract"})
def _convolve(
    plane: Array,
    rows: Array,
    row_weights: Array,
    columns: Array,
    column_weights: Array,
    bounded: bool,
    out: Array,
) -> None:
    for point in range(out.size):
        total = 0.0
        for a in range(4):
            line = 0.0
            for b in range(4):
                line += column_weights[point, b] * plane[rows[point, a], columns[point, b]]
            total += row_weights[point, a] * line
        if bounded:
            j0 = rows[point, 1]
            j1 = rows[point, 2]
            i0 = columns[point, 1]
            i1 = columns[point, 2]
            corners = plane[j0, i0], plane[j0, i1], plane[j1, i0], plane[j1, i1]
            total = min(max(total, min(corners)), max(corners))
        out[point] = total
