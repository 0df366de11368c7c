"""The rectangle of a map: its projection, and fields and winds brought onto it."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from grids import Grid, LambertGrid, LatLonGrid, StereographicGrid
from grids.arrays import Array
from grids.conformal import ConformalGrid
from grids.latlon import RotatedGrid, SphericalGrid
from grids.sphere import chord, on_earth, position_of, tangent_vectors, unit_vectors, wrap_longitude
from regional.core.errors import InputError

Extent = tuple[float, float, float, float]  # west, east, south and north

_STEP = 1e-6  # radians
_POLAR_LATITUDE = 65.0  # a lat-lon grid centred beyond this is drawn polar stereographic
_MOST_TAPER = 3.0  # and one whose longest parallel is over this times its shortest, on a cone
_SPLINE_MARGIN = 4  # points added round a field, so that a spline keeps its slope at the edge


class Frame:
    """An even raster `x`, `y` over a grid, with at most `points` along its longer side.

    The projection is the grid's own, but lat-lon grids that reach high latitudes are drawn conformal.
    Or it is the cartopy projection `crs`, and then `extent` may give the part of that to show.
    """

    def __init__(self, grid: Grid, points: int = 400, crs: Any = None, extent: Extent | None = None) -> None:
        if min(grid.shape) < 2:
            raise InputError("a grid of a single row or column cannot be drawn. Analyse on a wider --grid.")
        self.source = grid
        self._view: Grid | _CartopyView
        if crs is None:
            self._view, extent = _view_of(grid)
        else:
            self._view = _CartopyView(crs)
            extent = extent or self._view.extent_of(grid)
        west, east, south, north = extent
        self._angular = isinstance(self._view, SphericalGrid)
        # Angular maps are centred on their middle meridian, so that none of them is cut at 180°.
        self._meridian = (west + east) / 2 if self._angular else 0.0
        self.extent = west - self._meridian, east - self._meridian, south, north
        # The length on paper of a unit of y over that of x: shapes are true in the middle of the map.
        self.aspect = float(1 / np.cos(np.radians((south + north) / 2))) if self._angular else 1.0
        self.tallness = float(self.aspect * (north - south) / (east - west))
        columns = points / max(self.tallness, 1)
        rows = points * min(self.tallness, 1)
        self.x = np.linspace(*self.extent[:2], max(round(columns), 2))
        self.y = np.linspace(south, north, max(round(rows), 2))
        self.lat, self.lon = self._view.unproject(*np.meshgrid(self.x + self._meridian, self.y))
        row, column = grid.locate(self.lat, self.lon)
        self.inside = np.isfinite(row + column)
        if not self.inside.any():
            raise InputError("the analysis lies outside the extent of these axes.")
        self._indices = np.nan_to_num([row, column]) + _SPLINE_MARGIN

    @cached_property
    def span_km(self) -> float:
        """The length of the longer side, at the scale of the map's middle."""
        row, column = np.array(self.inside.shape) // 2
        below, above = unit_vectors(self.lat[row - 1 : row + 1, column], self.lon[row - 1 : row + 1, column])
        height = chord(below, above) / 1000 * (len(self.y) - 1)
        return float(np.nan_to_num(height / min(self.tallness, 1), nan=40_000))

    @cached_property
    def crs(self) -> Any:
        """The cartopy projection whose coordinates are this frame's."""
        import cartopy.crs as ccrs

        view = self._view
        if isinstance(view, _CartopyView):
            return view.crs
        if isinstance(view, RotatedGrid):
            return ccrs.RotatedPole(view.pole_longitude, view.pole_latitude, -self._meridian)
        if not isinstance(view, ConformalGrid):
            return ccrs.PlateCarree(self._meridian)
        projection = ccrs.Projection(view.projection.crs)
        projection.bounds = self.extent
        return projection

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        x, y = self._view.project(latitude, longitude)
        return (wrap_longitude(x - self._meridian) if self._angular else x), y

    def holds(self, x: Array, y: Array, margin: float = 1e-6) -> Array:
        """Whether points lie in the rectangle, widened on each side by a share of its size."""
        west, east, south, north = self.extent
        return (np.abs(x - (west + east) / 2) <= (0.5 + margin) * (east - west)) & (
            np.abs(y - (south + north) / 2) <= (0.5 + margin) * (north - south)
        )

    def scalar(self, values: Array) -> Array:
        """A field on the raster: a cubic spline held to the field's range. NaN off the grid and at holes."""
        padded = np.pad(
            np.asarray(values, float), [(_SPLINE_MARGIN,) * 2, (0, 0)], "reflect", reflect_type="odd"
        )
        sides: dict[str, Any] = (
            {"mode": "wrap"} if self.source.periodic else {"mode": "reflect", "reflect_type": "odd"}
        )
        padded = np.pad(padded, [(0, 0), (_SPLINE_MARGIN,) * 2], **sides)
        # A spline would spread a hole everywhere, and gains nothing on a raster coarser than the grid.
        cubic = self.inside.size > np.size(values) and bool(np.isfinite(padded).all())
        raster = map_coordinates(padded, self._indices, order=3 if cubic else 1, mode="nearest")
        if cubic:
            raster = np.clip(raster, np.min(values), np.max(values))
        return np.where(self.inside, raster, np.nan)

    def wind(self, u: Array, v: Array) -> tuple[Array, Array]:
        """A field of east and north components on the raster, as `on_paper` gives them."""
        # Interpolated as vectors in space: east and north are not smooth at a pole.
        east, north = tangent_vectors(self.source.lat, self.source.lon)
        vectors = np.array([self.scalar(u * east[..., k] + v * north[..., k]) for k in range(3)])
        return self.on_paper(self.lat, self.lon, *on_earth(vectors, self.lat, self.lon))

    def on_paper(self, latitude: Array, longitude: Array, u: Array, v: Array) -> tuple[Array, Array]:
        """East and north components as rightward and upward ones, with the true speed.

        They point where a short step downwind leads on the map. So where that stretches the parallels they
        lean with it, and still follow their contours.
        """
        speed = np.hypot(u, v)
        east, north = tangent_vectors(latitude, longitude)
        step = _STEP * (u[..., None] * east + v[..., None] * north) / np.maximum(speed, 1e-9)[..., None]
        here = unit_vectors(latitude, longitude)
        with np.errstate(invalid="ignore"):
            ahead, behind = (self.project(*position_of(here + side * step)) for side in (1, -1))
            right, up = np.subtract(ahead, behind)
        angle = np.arctan2(up * self.aspect, wrap_longitude(right) if self._angular else right)
        return speed * np.cos(angle), speed * np.sin(angle)


class _CartopyView:
    """A user's projection, in the place of a grid's."""

    def __init__(self, crs: Any) -> None:
        self.crs = crs
        self._earth = crs.as_geodetic()

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
        return self._transform(self._earth, self.crs, longitude, latitude)

    def unproject(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        longitude, latitude = self._transform(self.crs, self._earth, x, y)
        return latitude, longitude

    def extent_of(self, grid: Grid) -> Extent:
        x, y = self.project(grid.lat, grid.lon)
        if np.isnan(x).all():
            raise InputError("the projection of these axes cannot show the analysis's area.")
        west, east = np.clip([np.nanmin(x), np.nanmax(x)], *self.crs.x_limits)
        south, north = np.clip([np.nanmin(y), np.nanmax(y)], *self.crs.y_limits)
        return west, east, south, north

    @staticmethod
    def _transform(source: Any, target: Any, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        points = target.transform_points(source, x.ravel(), y.ravel()) if x.size else np.empty((0, 2))
        points = np.where(np.isfinite(points), points, np.nan)
        return points[:, 0].reshape(x.shape), points[:, 1].reshape(x.shape)


def _view_of(grid: Grid) -> tuple[Grid, Extent]:
    """A grid in the map's projection, and the map's west, east, south and north on it."""
    view, x, y = grid, grid.x, grid.y
    if isinstance(grid, LatLonGrid) and _is_polar(grid):
        meridian = 0.0 if grid.circles_globe else (x[0] + x[-1]) / 2
        view = StereographicGrid([0], [0], meridian, np.copysign(60.0, y.mean()))
        x, y = view.project(grid.lat, grid.lon)
    elif isinstance(grid, LatLonGrid) and _tapers(grid):
        middle = float(y[0] + y[-1]) / 2
        view = LambertGrid([0], [0], float(x[0] + x[-1]) / 2, (middle, middle), middle)
        x, y = view.project(grid.lat, grid.lon)
    elif grid.periodic:
        x = np.array([x.min(), x.min() + 360.0])
    return view, (float(x.min()), float(x.max()), float(y.min()), float(y.max()))


def _is_polar(grid: LatLonGrid) -> bool:
    south, north = grid.y.min(), grid.y.max()
    is_cap = grid.circles_globe and south * north >= 0 and max(-south, north) > _POLAR_LATITUDE
    return bool(is_cap or abs(south + north) / 2 > _POLAR_LATITUDE)


def _tapers(grid: LatLonGrid) -> bool:
    """Whether a box in one hemisphere would be badly stretched at its poleward end."""
    if np.ptp(grid.x) > 180 or grid.y.min() * grid.y.max() <= 0:
        return False
    parallels = np.cos(np.radians(grid.y))
    return bool(parallels.max() > _MOST_TAPER * parallels.min())
