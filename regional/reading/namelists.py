"""The domains of a WPS namelist, placed as geogrid places them."""

import contextlib
import io
import warnings
from typing import Any

import numpy as np

from grids import Grid, LatLonGrid
from grids.latlon import SphericalGrid
from regional.core.errors import InputError, unknown
from regional.reading.backgrounds.records import check_points
from regional.reading.backgrounds.wrf import PROJECTIONS, projection

_OF_A_NEST = ("parent_id", "parent_grid_ratio", "i_parent_start", "j_parent_start", "e_we", "e_sn")


def domain_of_namelist(text: str, source: str, number: int = 1) -> Grid:
    """The mass points of a domain. Domain 1 is the outer one."""
    namelist = _parsed(text, source)
    settings = _column(namelist["geogrid"], 1)
    kind = str(settings.get("map_proj", "lambert")).strip().lower()
    if kind not in PROJECTIONS.values():
        raise InputError(f"{source}: {unknown('map_proj', kind, PROJECTIONS.values())}")
    try:
        count = int(_column(namelist.get("share", {}), 1).get("max_dom", number))
        if not 1 <= number <= count:
            raise InputError(f"{source}: there is no domain {number}, since max_dom is {count}.")
        with np.errstate(invalid="ignore", divide="ignore"):  # the grids refuse what is not finite
            return _nest(namelist["geogrid"], number, _outer_domain(kind, settings, source), source)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{source}: &geogrid lacks {error}, which a {kind} domain needs.") from None
    except (ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"{source}: &geogrid describes no usable domain: {error}.") from None


def _parsed(text: str, source: str) -> Any:
    import f90nml

    try:
        # f90nml prints, warns and asserts where it meets bad syntax.
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            namelist = f90nml.reads(text)
            namelist["geogrid"]
    except Exception:
        raise InputError(
            f"{source}: its &geogrid group cannot be read. Check its quotes, and that it ends with a slash."
        ) from None
    return namelist


def _column(group: Any, number: int) -> dict[str, Any]:
    """The values that a group gives for one domain. A single value is the first domain's."""
    group = group[0] if isinstance(group, list) else group
    entries = {}
    for key, value in group.items():
        values = value if isinstance(value, list) else [value]
        place = number - (group.start_index.get(key, [1])[0] or 1)
        if 0 <= place < len(values) and values[place] is not None:
            entries[key] = values[place]
    return entries


def _size(settings: dict[str, Any], source: str) -> tuple[int, int]:
    # e_we and e_sn count the edges of the cells, of which there is one more than mass points.
    nx, ny = (int(settings[f"e_{axis}"]) - int(settings.get(f"s_{axis}", 1)) for axis in ("we", "sn"))
    if min(nx, ny) < 2:
        raise ValueError("e_we and e_sn must be at least 3")
    check_points(source, nx * ny)
    return nx, ny


def _nest(group: Any, number: int, outer: Grid, source: str) -> Grid:
    """A nest starts at the south-west corner of its parent's cell (i_parent_start, j_parent_start)."""
    if number == 1:
        return outer
    settings = _column(group, number)
    if absent := [key for key in _OF_A_NEST if key not in settings]:
        raise InputError(f"{source}: &geogrid gives no {', '.join(absent)} for domain {number}.")
    ratio = int(settings["parent_grid_ratio"])
    parent_number = int(settings["parent_id"])
    if ratio < 1 or not 1 <= parent_number < number:
        raise ValueError(f"domain {number} needs a parent_id below its own number, and a ratio of 1 or more")
    parent = _nest(group, parent_number, outer, source)
    axes = []
    for axis, key, size in zip((parent.x, parent.y), "ij", _size(settings, source), strict=True):
        cells = int(settings[f"{key}_parent_start"]) - 1 + (np.arange(size) + 0.5) / ratio
        if cells[0] < 0 or cells[-1] > len(axis):
            raise ValueError(f"domain {number} reaches beyond its parent")
        axes.append(axis[0] + (cells - 0.5) * (axis[1] - axis[0]))
    return parent.with_axes(*axes)


def _outer_domain(kind: str, settings: dict[str, Any], source: str) -> Grid:
    nx, ny = _size(settings, source)
    plane = projection(kind, settings)
    if isinstance(plane, SphericalGrid) and "dx" not in settings and "dy" not in settings:
        west = float(settings.get("stand_lon", 0.0))
        west -= 0.0 if isinstance(plane, LatLonGrid) else float(settings.get("pole_lon", 0.0))
        return plane.with_axes(west + (np.arange(nx) + 0.5) * 360 / nx, (np.arange(ny) + 0.5) * 180 / ny - 90)
    dx = float(settings["dx"])
    dy = float(settings["dy"]) if kind == "lat-lon" else dx  # on a map, geogrid uses dx both ways
    if not min(dx, dy) > 0:
        raise ValueError("dx and dy must be positive")
    i = (nx + 1) / 2
    j = (ny + 1) / 2
    if "ref_x" in settings or "ref_y" in settings:
        i = float(settings["ref_x"])
        j = float(settings["ref_y"])
    x, y = plane.project(float(settings["ref_lat"]), float(settings["ref_lon"]))
    return plane.with_axes(x + (np.arange(1, nx + 1) - i) * dx, y + (np.arange(1, ny + 1) - j) * dy)
