"""The grid of a GRIB field, and the order in which its points are stored."""

from functools import partial
from typing import Any

import numpy as np

from grids import Grid, LatLonGrid
from grids.arrays import Array
from grids.latlon import RotatedGrid
from grids.mappings import from_mapping
from grids.sphere import wrap_longitude
from regional.reading.backgrounds.grib_messages import Message, eccodes
from regional.reading.backgrounds.records import Layout, check_points

_SPHERICAL = ("regular_ll", "regular_gg", "rotated_ll", "rotated_gg")
_REDUCED = ("reduced_gg", "reduced_ll")
_PROJECTED = ("lambert", "polar_stereographic", "mercator")
GRID_TYPES = (*_SPHERICAL, *_REDUCED, *_PROJECTED)


def layout_of(message: Message, source: str) -> Layout:
    kind = message.text("gridType")
    points = message.integer("numberOfDataPoints")
    check_points(source, points)
    if kind not in GRID_TYPES:
        raise ValueError(f'the grid type "{kind}" is not supported')
    if kind in _REDUCED:
        return _reduced(message, source)
    shape = message.integer("Nj"), message.integer("Ni")
    if shape[0] * shape[1] != points:
        raise ValueError(f"it has {shape[1]} × {shape[0]} points and {points} values")
    grid = _spherical(message, kind, shape) if kind in _SPHERICAL else _projected(message, kind, shape)
    by_column, zigzag = (bool(message.integer("scanningMode") & bit) for bit in (32, 16))
    return Layout(grid, partial(_unfold, shape=shape, by_column=by_column, zigzag=zigzag))


def _unfold(values: Array, shape: tuple[int, int], by_column: bool, zigzag: bool) -> Array:
    values = values.reshape(*values.shape[:-1], *(shape[::-1] if by_column else shape))
    if zigzag:
        values[..., 1::2, :] = values[..., 1::2, ::-1].copy()
    return np.swapaxes(values, -1, -2) if by_column else values


def _corner(message: Message, which: str) -> tuple[float, float]:
    latitude, longitude = (f"{axis}Of{which}GridPointInDegrees" for axis in ("latitude", "longitude"))
    return message.real(latitude), message.real(longitude)


def _directions(message: Message) -> tuple[int, int]:
    """Whether x and y rise (1) or fall (-1) as they are stored."""
    mode = message.integer("scanningMode")
    return -1 if mode & 128 else 1, 1 if mode & 64 else -1


def _longitudes(message: Message, count: int) -> Array:
    first = _corner(message, "First")[1]
    last = _corner(message, "Last")[1]
    sign = _directions(message)[0]
    span = (sign * (last - first)) % 360 or (360.0 if count > 1 else 0.0)
    if abs(span + 360 / count - 360) < 2e-3:  # edition 1 rounds the last meridian to a thousandth
        span = 360 - 360 / count
    axis = first + sign * np.linspace(0, span, count)
    # Edition 2 has no negative longitudes, so that Europe starts at 350° and the globe may at 180°.
    return axis - 360 if axis.max() > 360.001 else axis


def _latitudes(message: Message, count: int) -> Array:
    first = _corner(message, "First")[0]
    last = _corner(message, "Last")[0]
    if not message.text("gridType").endswith("_gg"):
        return np.linspace(first, last, count)
    if not 0 < message.integer("N") <= 8000:
        raise ValueError(f"it claims {message.integer('N')} Gaussian latitudes")
    globe = np.array(list(eccodes().codes_get_gaussian_latitudes(message.integer("N"))))
    return globe[np.abs(globe - first).argmin() + np.arange(count) * (1 if first > last else -1)]


def _spherical(message: Message, kind: str, shape: tuple[int, int]) -> Grid:
    latitude = _latitudes(message, shape[0])
    longitude = _longitudes(message, shape[1])
    if not kind.startswith("rotated"):
        return LatLonGrid(latitude, longitude)
    if message.real("angleOfRotationInDegrees") != 0:
        raise ValueError("a rotated grid with a further angle of rotation is not supported")
    pole_longitude = float(wrap_longitude(message.real("longitudeOfSouthernPoleInDegrees") + 180))
    return RotatedGrid(latitude, longitude, -message.real("latitudeOfSouthernPoleInDegrees"), pole_longitude)


def _projected(message: Message, kind: str, shape: tuple[int, int]) -> Grid:
    def longitude(key: str) -> float:
        return float(wrap_longitude(message.real(key)))

    latitude, first_longitude = _corner(message, "First")
    mapping: dict[str, Any]
    if kind == "lambert":
        parallels = [message.real("Latin1InDegrees"), message.real("Latin2InDegrees")]
        mapping = {
            "grid_mapping_name": "lambert_conformal_conic",
            "longitude_of_central_meridian": longitude("LoVInDegrees"),
            "latitude_of_projection_origin": parallels[0],
            "standard_parallel": parallels,
        }
    elif kind == "polar_stereographic":
        sign = -1 if message.integer("projectionCentreFlag") & 128 else 1
        mapping = {
            "grid_mapping_name": "polar_stereographic",
            "straight_vertical_longitude_from_pole": longitude("orientationOfTheGridInDegrees"),
            "latitude_of_projection_origin": sign * 90.0,
            "standard_parallel": sign * abs(message.real("LaDInDegrees")),
        }
    else:
        mapping = {
            "grid_mapping_name": "mercator",
            "longitude_of_projection_origin": float(wrap_longitude(_longitudes(message, shape[1]).mean())),
            "standard_parallel": message.real("LaDInDegrees"),
        }
    projection = from_mapping(mapping | _earth(message), [0.0], [0.0])
    x, y = projection.project(latitude, first_longitude)
    keys = ("DiInMetres", "DjInMetres") if kind == "mercator" else ("DxInMetres", "DyInMetres")
    dx, dy = (message.real(key) * sign for key, sign in zip(keys, _directions(message), strict=True))
    return projection.with_axes(x + dx * np.arange(shape[1]), y + dy * np.arange(shape[0]))


def _earth(message: Message) -> dict[str, float]:
    if not message.integer("earthIsOblate"):
        return {"earth_radius": message.real("radius")}
    return {
        "semi_major_axis": message.real("earthMajorAxisInMetres"),
        "semi_minor_axis": message.real("earthMinorAxisInMetres"),
    }


def _reduced(message: Message, source: str) -> Layout:
    """Rows of differing lengths are interpolated along themselves to the length of the longest."""
    latitude = message.array("latitudes")
    longitude = message.array("longitudes")
    starts = np.flatnonzero(np.diff(latitude, prepend=np.nan) != 0)
    rows = [np.unwrap(row, period=360.0) for row in np.split(longitude, starts[1:])]
    longest = max(rows, key=len)
    check_points(source, len(rows) * len(longest))
    grid = LatLonGrid(latitude[starts], longest - 360 if longest.max() > 360 else longest)
    west = np.empty(grid.shape, np.int32)
    east = np.empty_like(west)
    share = np.empty(grid.shape, np.float32)
    for j, (start, row) in enumerate(zip(starts, rows, strict=True)):
        closed = np.append(row, row[0] + 360) if grid.periodic else row
        wanted = wrap_longitude(grid.x, (closed[0] + closed[-1]) / 2 - 180)
        position = np.round(np.interp(wanted, closed, np.arange(len(closed))), 6)
        west[j] = start + np.floor(position) % len(row)
        east[j] = start + np.ceil(position) % len(row)
        share[j] = position % 1
    return Layout(grid, lambda values: values[..., west] * (1 - share) + values[..., east] * share)
