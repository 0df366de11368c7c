"""Geometry on the sphere. Angles are in degrees; vectors have their three components on the last axis."""

import numpy as np
from numpy.typing import ArrayLike

from grids.arrays import Array, Values
from grids.constants import EARTH_RADIUS, EARTH_ROTATION


def wrap_longitude(longitude: ArrayLike, west: float = -180.0) -> Array:
    """The same meridians in [west, west + 360). Those already there keep their exact value."""
    longitude = np.asarray(longitude, dtype=float)
    return longitude - 360.0 * np.floor((longitude - west) / 360.0)


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> Array:
    phi, lam = np.broadcast_arrays(np.radians(latitude), np.radians(longitude))
    across = np.cos(phi)
    return np.stack([across * np.cos(lam), across * np.sin(lam), np.sin(phi)], axis=-1)


def position_of(vectors: Array) -> tuple[Array, Array]:
    """Latitude and longitude of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def tangent_vectors(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Array, Array]:
    """Unit vectors to the east and north. At a pole they are those of the given meridian."""
    phi, lam = np.broadcast_arrays(np.radians(latitude), np.radians(longitude))
    sin_phi = np.sin(phi)
    sin_lam = np.sin(lam)
    cos_lam = np.cos(lam)
    east = np.stack([-sin_lam, cos_lam, np.zeros_like(lam)], axis=-1)
    north = np.stack([-sin_phi * cos_lam, -sin_phi * sin_lam, np.cos(phi)], axis=-1)
    return east, north


def chord(first: Array, second: Array) -> Array:
    """Straight-line distance in metres between unit vectors."""
    return EARTH_RADIUS * np.linalg.norm(first - second, axis=-1)


def principal_axis(vectors: Array) -> Array:
    """The northward unit vector along which places (place, 3) scatter most, wherever the meridians lie."""
    centred = vectors - vectors.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return axis * np.sign(axis[2] or 1.0)


def coriolis(latitude: ArrayLike) -> Array:
    return 2 * EARTH_ROTATION * np.sin(np.radians(latitude))


def turn(u: Values, v: Values, angle: Values) -> tuple[Array, Array]:
    """Turn vectors anticlockwise by `angle` degrees."""
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return u * cos - v * sin, u * sin + v * cos


def in_space(wind: Array, latitude: Array, longitude: Array) -> Array:
    """Winds (2, ...) as vectors (..., 3), which, unlike east and north, are smooth at a pole."""
    east, north = tangent_vectors(latitude, longitude)
    return wind[0, ..., None] * east + wind[1, ..., None] * north


def on_earth(vectors: Array, latitude: Array, longitude: Array) -> Array:
    """The east and north components of vectors (3, ...)."""
    return np.array(
        [np.einsum("c...,...c->...", vectors, axis) for axis in tangent_vectors(latitude, longitude)]
    )
