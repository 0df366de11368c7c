"""The mean divergence that an array's sondes show, and an analysis of them does not. Our own rule.

An analysis draws a noisy divergence toward zero. That lowers the error of one map, but would halve
the ascent of a whole campaign.
"""

import numpy as np
import pandas as pd

from grids import Grid
from grids.arrays import Array
from grids.constants import EARTH_RADIUS
from grids.sphere import tangent_vectors, unit_vectors
from regional.core.levels import ON_LEVEL
from regional.core.observations import ASCENT_KINDS

_REACH = 1.6  # in radii of the array: the divergence fades about here
_THINNEST = 0.15  # an array that is narrower than this share of its length shows no divergence


def missed_divergence(feedback: pd.DataFrame, grid: Grid, levels: Array, largest_km: float) -> Array:
    """(level, y, x) in 1/s: that of a plane through the residual winds of each level, over the array.

    It is zero where the sondes span no area, or one of more than `largest_km` in radius.
    """
    missed = np.zeros((len(levels), *grid.shape))
    rows = feedback[feedback["kind"].isin(ASCENT_KINDS) & (feedback["status"] == "used")]
    rows = rows.assign(residual=rows["value"] - rows["analysis"]).dropna(subset="residual")
    places = ["pressure", "latitude", "longitude"]
    u, v = (rows[rows["variable"] == name].groupby(places)["residual"].mean() for name in "uv")
    winds = pd.DataFrame({"u": u, "v": v}).dropna().reset_index()
    points = EARTH_RADIUS * unit_vectors(grid.lat, grid.lon)
    for index, pressure in enumerate(levels):
        here = winds[(winds["pressure"] - pressure).abs() <= ON_LEVEL]
        if len(here) < 3:
            continue
        latitude, longitude, u, v = here[["latitude", "longitude", "u", "v"]].to_numpy(float).T
        east, north = tangent_vectors(latitude, longitude)
        position = EARTH_RADIUS * unit_vectors(latitude, longitude)
        centre = position.mean(axis=0)
        radius = np.linalg.norm(position - centre, axis=1).max()
        # The first two principal axes span the plane of the array.
        shape, extent, axes = np.linalg.svd(position - centre, full_matrices=False)
        if radius <= 1000 * largest_km and extent[1] > _THINNEST * extent[0]:
            along_axes = (u[:, None] * east + v[:, None] * north) @ axes[:2].T
            divergence = np.sum(shape[:, :2] * along_axes / extent[:2])
            distance = np.linalg.norm(points - centre, axis=-1)
            missed[index] = divergence * np.exp(-((distance / (_REACH * radius)) ** 8))
    return missed
