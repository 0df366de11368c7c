"""The slopes and the fine detail of a background, for the errors that follow it."""

from collections.abc import Collection

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.derivatives import gradient
from grids.sphere import in_space, tangent_vectors
from regional.core.state import State

FEATURES = 4  # the gradient in space, per km, and the detail
_MOST_POINTS = 100_000


class Flow:
    """Of the `quantities` of a background, smoothed over the first of `scales_km`.

    Its detail is what smoothing over the second would remove. A wind is held as a vector in space, whose
    components stay smooth at a pole.
    """

    def __init__(self, state: State, quantities: Collection[str], scales_km: tuple[float, float]) -> None:
        grid = state.grid
        self._levels = state.levels
        self._features: dict[str, Array] = {}
        stride = max(int(1000 * scales_km[0] / grid.spacing), int(np.sqrt(grid.lat.size / _MOST_POINTS)), 1)
        stride = min(stride, max(min(grid.shape) // 4, 1))
        while grid.periodic and len(grid.x) % stride:
            stride -= 1
        kept = slice(None, None, stride)
        self._grid = coarse = grid.cropped(kept, kept)
        for name in quantities:
            planes = []
            for k in range(len(state.levels)):
                if name == "wind":
                    wind = np.array([state["u"][k], state["v"][k]])
                    field = np.moveaxis(in_space(wind, grid.lat, grid.lon), -1, 0)
                else:
                    field = state[name][k][None].astype(float)
                fine = _smoothed(grid, field, scales_km[0])[:, kept, kept]
                slopes = 1000 * in_space(np.array(gradient(coarse, fine)), coarse.lat, coarse.lon)
                detail = fine - _smoothed(coarse, fine, scales_km[1])
                planes.append(np.concatenate([slopes, detail[..., None]], axis=-1).astype(np.float32))
            # (y, x, level, component, feature)
            self._features[name] = np.ascontiguousarray(np.transpose(planes, (2, 3, 0, 1, 4)))

    def at(self, quantity: str, latitude: Array, longitude: Array, pressure: Array) -> Array:
        """(component, place, pressure, feature), for pressures shaped (place, pressure) or (1, pressure)."""
        shape = np.broadcast_shapes((len(latitude), 1), pressure.shape)
        if quantity not in self._features:
            return np.zeros((1 + (quantity == "wind"), *shape, FEATURES))
        features, grid = self._features[quantity], self._grid
        level = np.interp(-np.log(pressure), -np.log(self._levels), np.arange(len(self._levels)))
        row, column = grid.locate(latitude, longitude)
        if (outside := np.isnan(row + column)).any():  # thinning may have cut off the last rows
            nearest = grid.nearest_edge(latitude[outside], longitude[outside])[1]
            row[outside], column[outside] = np.unravel_index(nearest, grid.shape)
        low = level.astype(int)
        sampled = np.zeros((*shape, *features.shape[3:]))
        across = _cubic(column, len(grid.x), grid.periodic)
        for k, share in ((low, 1 - level + low), (np.minimum(low + 1, len(self._levels) - 1), level - low)):
            for j, by_row in _cubic(row, len(grid.y), False) if share.any() else ():
                for i, by_column in across:
                    sampled += features[j, i, k] * (by_row * by_column * share)[..., None, None]
        if quantity != "wind":
            return sampled[None, :, :, 0]
        return np.einsum("cps,plsf->cplf", np.array(tangent_vectors(latitude, longitude)), sampled)


def _cubic(index: Array, size: int, periodic: bool) -> list[tuple[Array, Array]]:
    """The four points and weights of a cubic B-spline, which has no kink in its slope."""
    base, t = np.divmod(index[:, None], 1.0)
    weights = (1 - t) ** 3, 4 - 3 * t * t * (2 - t), 4 - 3 * (1 - t) ** 2 * (1 + t), t**3
    points = (base.astype(int) + shift for shift in range(-1, 3))
    return [
        (k % size if periodic else k.clip(0, size - 1), w / 6) for k, w in zip(points, weights, strict=True)
    ]


def _smoothed(grid: Grid, field: Array, km: float) -> Array:
    """By a Gaussian of `km` on the earth. Beyond an edge the field is held."""
    from scipy.ndimage import gaussian_filter1d

    if min(grid.shape) < 2:
        return field
    field = gaussian_filter1d(field, min(1000 * km / grid.spacing, len(grid.y)), axis=-2, mode="nearest")
    step = np.broadcast_to(grid.scale_factors[0], grid.shape).mean(axis=1) * np.abs(np.diff(grid.x)).mean()
    widths = np.minimum(1000 * km / np.maximum(step, 1.0), len(grid.x) / 4)
    widths = np.exp(np.round(np.log(widths), 1))  # rows of nearly one length are smoothed together
    for width in np.unique(widths):
        rows = widths == width
        field[:, rows] = gaussian_filter1d(field[:, rows], width, mode="wrap" if grid.periodic else "nearest")
    return field
