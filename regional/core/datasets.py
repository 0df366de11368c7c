"""The one layout of gridded xarray data sets, shared by backgrounds and analyses.

xarray imports dask and pint to ask whether an array is theirs, which takes as long as a small analysis. So
the code on an analysis's way makes its variables by `_variable`, and reads them by `.values`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from grids import Grid, LatLonGrid
from grids.arrays import Array
from grids.latlon import RotatedGrid
from grids.mappings import from_mapping
from regional.core.variables import describe

_LATITUDE = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
_LEVEL = {"standard_name": "air_pressure", "long_name": "pressure", "units": "hPa"}


def horizontal_dimensions(grid: Grid) -> tuple[str, str]:
    return ("lat", "lon") if isinstance(grid, LatLonGrid) else ("y", "x")


def build_dataset(
    grid: Grid,
    fields: Mapping[str, Array],
    levels: ArrayLike = (),
    times: Sequence[np.datetime64] | Array | None = None,
    extras: Mapping[str, tuple[Any, ...]] | None = None,
) -> xr.Dataset:
    """Label fields shaped ([time,] [level or layer,] y, x). With `times`, every field has the time axis.

    `extras` are further variables, each as its dimensions, values and attributes.
    """
    leading = () if times is None else ("time",)
    variables: dict[str, Any] = {}
    for name, values in fields.items():
        known = describe(name)
        attributes = {}
        if known:
            attributes = {"long_name": known.long_name, "units": known.units}
            if known.standard_name:
                attributes["standard_name"] = known.standard_name
        if not isinstance(grid, LatLonGrid):
            attributes["grid_mapping"] = "crs"
        vertical = ((known and known.vertical) or "level",) if values.ndim - len(leading) == 3 else ()
        variables[name] = ((*leading, *vertical, *horizontal_dimensions(grid)), values, attributes)
    if not isinstance(grid, LatLonGrid):
        variables["crs"] = ((), np.int32(0), grid.mapping)
    coordinates = _horizontal_coordinates(grid)
    if np.size(levels):
        attributes = {**_LEVEL, "positive": "down", "axis": "Z"}
        coordinates["level"] = ("level", np.asarray(levels, dtype=float), attributes)
    if times is not None:
        attributes = {"standard_name": "time", "long_name": "time", "axis": "T"}
        coordinates["time"] = ("time", np.asarray(times, dtype="datetime64[ns]"), attributes)
    variables |= extras or {}
    return xr.Dataset(
        *(
            {name: _variable(name, *parts) for name, parts in each.items()}
            for each in (variables, coordinates)
        )
    )


def _variable(name: str, dimensions: Any, values: ArrayLike, attributes: dict[str, Any]) -> xr.Variable:
    if dimensions in (name, (name,)):
        return xr.Variable(dimensions, pd.Index(np.asarray(values)), attributes)
    return xr.Variable(dimensions, np.asarray(values), attributes, fastpath=True)


def grid_of(dataset: xr.Dataset) -> Grid:
    """The grid of a data set in this layout."""
    if "x" in dataset.dims:
        return from_mapping(dataset["crs"].attrs, dataset["x"].values, dataset["y"].values)
    return LatLonGrid(dataset["lat"].values, dataset["lon"].values)


def time_of(dataset: xr.Dataset) -> str:
    """Its first time as a reader would write it, such as "1993-03-14 00:00 UTC"; empty if it has none."""
    if "time" not in dataset.coords:
        return ""
    return f"{np.datetime_as_string(dataset['time'].values.ravel()[0], 'm')} UTC".replace("T", " ", 1)


def _horizontal_coordinates(grid: Grid) -> dict[str, Any]:
    if isinstance(grid, LatLonGrid):
        return {
            "lat": ("lat", grid.y, {**_LATITUDE, "axis": "Y"}),
            "lon": ("lon", grid.x, {**_LONGITUDE, "axis": "X"}),
        }
    if isinstance(grid, RotatedGrid):
        x_name = "grid_longitude"
        y_name = "grid_latitude"
        units = "degrees"
    else:
        x_name = "projection_x_coordinate"
        y_name = "projection_y_coordinate"
        units = "m"
    return {
        "y": ("y", grid.y, {"standard_name": y_name, "long_name": "y", "units": units, "axis": "Y"}),
        "x": ("x", grid.x, {"standard_name": x_name, "long_name": "x", "units": units, "axis": "X"}),
        "lat": (("y", "x"), grid.lat, _LATITUDE),
        "lon": (("y", "x"), grid.lon, _LONGITUDE),
    }
