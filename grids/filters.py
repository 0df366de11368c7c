"""Smoothing and filling of fields (..., y, x)."""

import numpy as np

from grids.arrays import Array
from grids.base import Grid


def smooth(field: Array, passes: int = 1, periodic: bool = False, strength: float = 0.5) -> Array:
    """A three-point filter along both axes, which keeps a plane. By default 1-2-1: no two-step wave stays."""
    for _ in range(passes):
        field = _three_point(field, strength, periodic)
    return field


def shuman(field: Array, periodic: bool = False) -> Array:
    """Shuman's (1957) nine-point smoother, then the desmoother that restores the longer waves."""
    return _three_point(_three_point(field, 0.5, periodic), -0.5, periodic)


def gaussian(grid: Grid, field: Array, length: float) -> Array:
    """A 2-D field under a Gaussian filter, whose standard deviation is `length` metres at the grid's middle.

    Beyond the edge the field keeps its slope, so that a plane is left as it is.
    """
    middle = tuple(extent // 2 for extent in grid.shape)
    for axis, values, scale in ((1, grid.x, grid.scale_factors[0]), (0, grid.y, grid.scale_factors[1])):
        step = np.abs(np.diff(values)).mean() * np.broadcast_to(scale, grid.shape)[middle]
        points = min(length / step, len(values))
        if points < 0.1:
            continue
        field = gaussian_along(field, axis, points, axis == 1 and grid.periodic)
    return field


def gaussian_along(field: Array, axis: int, points: float, periodic: bool) -> Array:
    """`gaussian` along one axis of a 2-D field, with a standard deviation of so many `points`."""
    from scipy.ndimage import gaussian_filter1d

    if periodic:
        return np.asarray(gaussian_filter1d(field, points, axis, mode="wrap"))
    margin = int(4 * points + 1)
    widths = [(0, 0), (margin, margin)] if axis else [(margin, margin), (0, 0)]
    padded = np.pad(field, widths, "reflect", reflect_type="odd")
    return np.asarray(
        gaussian_filter1d(padded, points, axis).take(margin + np.arange(field.shape[axis]), axis)
    )


def _three_point(field: Array, nu: float, periodic: bool) -> Array:
    for axis, closed in ((-1, periodic), (-2, False)):
        result = np.array(field, float)
        old = np.moveaxis(field, axis, 0)
        new = np.moveaxis(result, axis, 0)
        change = np.add(old[:-2], old[2:], dtype=float)
        change /= 2
        change -= old[1:-1]
        change *= nu
        new[1:-1] += change
        if closed:
            ends = np.array([0, len(old) - 1])
            new[ends] += nu * ((old[ends - 1] + old[(ends + 1) % len(old)]) / 2 - old[ends])
        field = result
    return field


def fill_holes(field: Array) -> Array:
    """Fill the NaNs of a 2-D field smoothly from the values around them. An empty field stays empty."""
    holes = ~np.isfinite(field)
    if not holes.any() or holes.all():
        return field
    # Start from the filled field at half the resolution, so that wide holes need few sweeps.
    rows, columns = field.shape
    padded = np.pad(np.where(holes, np.nan, field), ((0, rows % 2), (0, columns % 2)), mode="edge")
    blocks = padded.reshape(padded.shape[0] // 2, 2, padded.shape[1] // 2, 2)
    with np.errstate(invalid="ignore"):
        coarse = np.nansum(blocks, axis=(1, 3)) / np.isfinite(blocks).sum(axis=(1, 3))
    start = fill_holes(coarse).repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns]
    filled = np.where(holes, start, field)
    j, i = np.nonzero(holes)
    below = np.maximum(j - 1, 0)
    above = np.minimum(j + 1, rows - 1)
    left = np.maximum(i - 1, 0)
    right = np.minimum(i + 1, columns - 1)
    for _ in range(60):
        around = filled[below, i] + filled[above, i] + filled[j, left] + filled[j, right]
        filled[j, i] = 0.2 * filled[j, i] + 0.2 * around
    return filled
