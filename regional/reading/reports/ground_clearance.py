"""Heights held against the built-in terrain, for rows whose file does not say what the heights are of."""

import numpy as np


def clearance(latitude: np.ndarray, longitude: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Metres above the highest ground that could lie near each place; NaN for one with no position.

    A summit may stand above the highest cell by as much as the cells around it differ.
    """
    lowest, highest = ground_around(latitude, longitude)
    return height - highest - (highest - lowest)


def ground_around(
    latitude: np.ndarray, longitude: np.ndarray, cells: int = 2
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest ground within so many `cells` of 9 km, in metres. The sea is at 0."""
    from regional.reading.topography import world_terrain

    terrain = world_terrain()[1]
    rows, columns = terrain.shape
    around = np.arange(-cells, cells + 1)
    is_placed = np.isfinite(latitude + longitude)
    row = np.where(is_placed, (latitude + 90) * rows / 180, 0).astype(int)[:, None] + around
    column = np.where(is_placed, (longitude + 180) * columns / 360, 0).astype(int)[:, None] + around
    near = terrain[np.clip(row, 0, rows - 1)[:, :, None], column[:, None, :] % columns]
    return np.where(is_placed, near.min(axis=(1, 2)), np.nan), np.where(
        is_placed, near.max(axis=(1, 2)), np.nan
    )
