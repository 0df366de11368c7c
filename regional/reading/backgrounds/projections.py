"""The grid that a table of latitudes and longitudes lies on, for files that don't state it."""

from collections.abc import Iterator

import numpy as np

from grids import Grid, LambertGrid, LatLonGrid, MercatorGrid, StereographicGrid
from grids.arrays import Array
from grids.latlon import RotatedGrid, SphericalGrid
from grids.sphere import chord, position_of, tangent_vectors, unit_vectors, wrap_longitude

_TOLERANCE = 0.1  # of a grid length
_NOISE = 5.0  # m: of positions stored in 32 bits
_NOISE_DEGREES = 6e-4  # of positions written with three decimals or more
_SAMPLES = 25  # along each axis


def lies_on(grid: Grid, latitude: Array, longitude: Array) -> bool:
    """Whether the grid's points are at these places."""
    corner = unit_vectors(latitude[:2, :2], longitude[:2, :2])
    return not _misfit(grid, latitude, longitude) > _TOLERANCE * chord(corner[0, 0], corner[-1, -1]) + _NOISE


def _misfit(grid: Grid, latitude: Array, longitude: Array) -> float:
    """The largest distance in metres between a sample of the grid's points and those of the places given."""
    rows, columns = _sample(latitude.shape)
    ours = unit_vectors(*grid.unproject(*np.meshgrid(grid.x[columns], grid.y[rows])))
    theirs = unit_vectors(latitude[np.ix_(rows, columns)], longitude[np.ix_(rows, columns)])
    return (
        float(np.fmax.reduce(chord(ours, theirs), axis=None, initial=0.0))
        if np.isfinite(ours).all()
        else np.inf
    )


def on_projection(projection: Grid, latitude: Array, longitude: Array) -> Grid | None:
    """The grid of these places on another grid's projection, if they form rows and columns there."""
    row = latitude.shape[0] // 2
    column = latitude.shape[1] // 2
    x = projection.project(latitude[row], longitude[row])[0]
    y = projection.project(latitude[:, column], longitude[:, column])[1]
    try:
        grid = projection.with_axes(x, y)
        # Take out the noise of positions stored in 32 bits, unless the axes are truly uneven.
        grid = grid.with_axes(*(_evenly(axis, isinstance(grid, SphericalGrid)) for axis in (grid.x, grid.y)))
    except ValueError:
        return None
    return grid if lies_on(grid, latitude, longitude) else None


def fit_grid(latitude: Array, longitude: Array) -> tuple[Grid, bool] | None:
    """The simplest grid that fits about as well as any, and whether its x runs along the first axis."""
    if min(latitude.shape) < 2 or not np.isfinite(latitude + longitude).all():
        return None
    fits = []
    for swapped, places in enumerate([(latitude, longitude), (latitude.T, longitude.T)]):
        for trial in _projections(*places):
            grid = on_projection(trial, *places)
            if isinstance(grid, StereographicGrid) and grid.x[0] > grid.x[-1]:
                # Half a turn about the pole fits as well, and x is all but always stored rising.
                meridian = float(wrap_longitude(grid.central_longitude + 180))
                grid = StereographicGrid(-grid.x, -grid.y, meridian, grid.true_latitude)
            if grid:
                fits.append((_misfit(grid, *places), grid, bool(swapped)))
            if fits and fits[-1][0] < _NOISE:
                return fits[-1][1:]
    best = min((fit[0] for fit in fits), default=0.0)
    return next((fit[1:] for fit in fits if fit[0] <= 3 * best), None)


def _projections(latitude: Array, longitude: Array) -> Iterator[Grid]:
    origin = np.zeros(1)
    rows, columns = _sample(latitude.shape)
    lat = latitude[np.ix_(rows, columns)]
    lon = longitude[np.ix_(rows, columns)]
    middle = float(lon[len(rows) // 2, len(columns) // 2])
    if np.ptp(lat, axis=1).max() < 1e-4:
        if np.ptp(np.diff(latitude[:, 0])) > 1e-3 * abs(latitude[1, 0] - latitude[0, 0]) + 2e-5:
            mercator = on_projection(MercatorGrid(origin, origin, middle), latitude, longitude)
            if mercator and np.ptp(np.diff(mercator.y)) < 1e-3:
                yield mercator
        yield LatLonGrid(origin, origin)
        return
    cone, meridian = _fit_cone(lat, lon, middle)
    if abs(abs(cone) - 1) < 1e-3:
        yield StereographicGrid(origin, origin, meridian, np.copysign(60.0, cone))
    if 1e-3 < abs(cone) < 1:
        # A secant cone differs from the tangent one of the same angle only by its scale.
        parallel = float(np.degrees(np.arcsin(cone)))
        yield LambertGrid(origin, origin, meridian, (parallel, parallel), parallel)
    # The rows of a rotated grid lie in parallel planes, across its polar axis.
    vectors = unit_vectors(lat, lon)
    pole = np.linalg.svd((vectors - vectors.mean(axis=1, keepdims=True)).reshape(-1, 3), False)[2][-1]
    pole_latitude, pole_longitude = position_of(pole * np.copysign(1.0, pole[2]))
    yield RotatedGrid(origin, origin, float(pole_latitude), float(pole_longitude))


def _fit_cone(lat: Array, lon: Array, middle: float) -> tuple[float, float]:
    """The cone constant and central meridian under which columns share x and rows share y."""
    from scipy.optimize import least_squares

    def misfit(parameters: Array) -> Array:
        cone, meridian = parameters
        radius = np.tan(np.radians(45 - np.clip(lat, -89.999999, 89.999999) / 2)) ** cone
        angle = cone * np.radians(wrap_longitude(lon - meridian))
        x = radius * np.sin(angle)
        y = radius * np.cos(angle)
        return np.append(x - x.mean(axis=0), y - y.mean(axis=1, keepdims=True)) / (np.ptp(x) + np.ptp(y))

    # Start from the direction of the rows in the grid's middle, where the turn is cone × longitude.
    j = lat.shape[0] // 2
    i = max(lat.shape[1] // 2, 1)
    along = unit_vectors(lat[j, i], lon[j, i]) - unit_vectors(lat[j, i - 1], lon[j, i - 1])
    east, north = tangent_vectors(lat[j, i], lon[j, i])
    turn = -np.degrees(np.arctan2(along @ north, along @ east))
    starts = np.copysign([1.0, 0.6, 0.25], lat.mean())
    fits = [least_squares(misfit, [cone, middle - turn / cone], xtol=1e-12, gtol=1e-14) for cone in starts]
    cone, meridian = min(fits, key=lambda fit: fit.cost).x
    return float(cone), float(wrap_longitude(meridian))


def _sample(shape: tuple[int, ...]) -> list[Array]:
    return [np.unique(np.linspace(0, size - 1, _SAMPLES).round().astype(int)) for size in shape]


def _evenly(axis: Array, in_degrees: bool) -> Array:
    if len(axis) < 3:
        return axis
    index = np.arange(len(axis))
    even = np.polyval(np.polyfit(index, axis, 1), index)
    noise = _NOISE_DEGREES * (1 if in_degrees else 111_000)
    return even if np.abs(even - axis).max() < noise else axis
