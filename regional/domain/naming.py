"""Grids from what the user types."""

import os

import numpy as np

from grids import Grid, LambertGrid, LatLonGrid, StereographicGrid
from regional.core.errors import InputError
from regional.settings.model import Settings

FORMS = (
    "background, latlon:SOUTH,NORTH,WEST,EAST,STEP, stereo:LAT,LON,NX,NY,STEP_KM, "
    "lambert:LAT,LON,NX,NY,STEP_KM, "
    "the name of a preset that has a grid, or a gridded file"
)


def named_grid(name: str, settings: Settings) -> Grid:
    """Any form but "background"."""
    kind, _, rest = (part.strip() for part in name.partition(":"))
    if kind.lower() in _BUILDERS and rest:
        build, counts = _BUILDERS[kind.lower()]
        try:
            numbers = [float(part) for part in rest.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) not in counts or not np.isfinite(numbers).all():
            needed = " or ".join(map(str, counts))
            raise InputError(
                f'grid "{name}": {needed} numbers are needed, with commas between. Forms: {FORMS}.'
            )
        try:
            return build(numbers, settings.background.most_points)
        except ValueError as error:
            raise InputError(f'grid "{name}": {error}.') from None
    from regional.settings.loading import load_settings, presets

    if name.lower() in presets() and (of_preset := load_settings(name).grid):
        return named_grid(of_preset, settings)
    from regional.reading.domains import read_grid, split_domain

    if os.path.isfile(split_domain(name)[0]):
        return read_grid(name)
    raise InputError(f'grid "{name}" is not known, and is not a file. Give {FORMS}.')


def check_analysis_size(grid: Grid, level_count: int, settings: Settings) -> None:
    """Refuse a grid that has too many points on that many levels."""
    rows, columns = grid.shape
    try:
        _check_size(rows * columns, max(level_count, 1), settings.background.most_points)
    except InputError as error:
        raise InputError(f"{columns} × {rows} points on {level_count} levels: {error}.") from None


def _check_size(columns: float, rows: float, most: int) -> None:
    if columns * rows > most:
        raise InputError(
            f"that makes {columns * rows:.3g} points, over the limit of {most:,}. "
            "Use a coarser grid or fewer levels, or raise background.most_points"
        )


def _latlon(numbers: list[float], most: int) -> Grid:
    south, north, west, east, step = numbers
    if not (-90 <= south < north <= 90 and step > 0):
        raise ValueError("SOUTH must be less than NORTH, both within ±90, and STEP above zero")
    width = east - west if east > west else (east - west) % 360
    if not 0 < width <= 360:
        raise ValueError("WEST and EAST must differ, by at most 360")
    _check_size(width / step + 1, (north - south) / step + 1, most)
    rows, columns = (int(span / step + 1e-6) + 1 for span in (north - south, width))
    if min(rows, columns) < 2:
        raise ValueError("STEP is larger than the area")
    columns -= (columns - 1) * step > 360 - 1e-6  # the first meridian is not repeated
    axes = (np.round(start + step * np.arange(size), 9) for start, size in ((south, rows), (west, columns)))
    return LatLonGrid(*axes)


def _stereo(numbers: list[float], most: int) -> Grid:
    """True at its centre, so that STEP_KM is the spacing there."""
    latitude, longitude, columns, rows, step = numbers
    x, y = _axes(columns, rows, step, latitude, most)
    pole = StereographicGrid(x, y, longitude, latitude)
    centre = pole.project(latitude, longitude)
    return pole.with_axes(x - x.mean() + centre[0], y - y.mean() + centre[1])


def _lambert(numbers: list[float], most: int) -> Grid:
    """Centred on LAT,LON, with north up there. The cone touches at LAT, unless two true latitudes follow."""
    latitude, longitude, columns, rows, step, *true_latitudes = numbers
    x, y = _axes(columns, rows, step, latitude, most)
    first, second = true_latitudes or (latitude, latitude)
    if not (first * second > 0 and all(1 <= abs(each) <= 89 for each in (first, second))):
        raise ValueError(
            "a Lambert cone must be true between 1° and 89° of one hemisphere. Use latlon: on the equator, "
            "and stereo: at a pole"
        )
    grid = LambertGrid(x - x.mean(), y - y.mean(), longitude, (first, second), latitude)
    if not grid.is_whole:
        raise ValueError("it reaches the pole, where a Lambert map is cut open. Use stereo: instead")
    return grid


def _polar(numbers: list[float], most: int) -> Grid:
    """As grid tables give it: TRUE_LAT,LON,NX,NY,STEP_KM,POLE_I,POLE_J, the pole counted from 1."""
    latitude, longitude, columns, rows, step, pole_column, pole_row = numbers
    x, y = _axes(columns, rows, step, latitude, most)
    return StereographicGrid(
        x - 1000 * step * (pole_column - 1), y - 1000 * step * (pole_row - 1), longitude, latitude
    )


def _axes(
    columns: float, rows: float, step: float, latitude: float, most: int
) -> tuple[np.ndarray, np.ndarray]:
    if min(columns, rows) < 2 or columns % 1 or rows % 1 or step <= 0 or abs(latitude) > 90:
        raise ValueError("NX and NY must be whole numbers from 2, STEP_KM above zero, and LAT within ±90")
    _check_size(columns, rows, most)
    return 1000 * step * np.arange(columns), 1000 * step * np.arange(rows)


# Each form's function, and how many numbers it takes
_BUILDERS = {
    "latlon": (_latlon, (5,)),
    "stereo": (_stereo, (5,)),
    "lambert": (_lambert, (5, 7)),
    "polar": (_polar, (7,)),
}
