"""Which variables of a netCDF file hold reports, and how they lie in it."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from regional.reading.reports.kind_conflicts import OF_THE_SURFACE
from regional.reading.reports.kinds import HEIGHTS
from regional.reading.reports.netcdf_values import Variable
from regional.reading.reports.preamble import Facts
from regional.reading.reports.providers import Key
from regional.reading.reports.table_times import TIME_COLUMNS

LEVELS = ("pressure", *HEIGHTS, "flight_level")
_HUMIDITIES = ("relative_humidity", "dewpoint", "specific_humidity")
MEASURED = ("temperature", "u", "wind_speed", *_HUMIDITIES, *OF_THE_SURFACE)
_OF_THE_SITE = ("station", "wmo_block", "latitude", "longitude", "elevation", "kind", "platform")
_OF_THE_TIME = (*TIME_COLUMNS, "launch_time")


class NetcdfFile(NamedTuple):
    """An open file, as far as its description goes."""

    name: str
    attributes: dict[str, Any]
    variables: dict[str, Variable]
    key: Key
    facts: Facts
    feature: str  # CF's featureType, in lower case


def stored_variables(group: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Those of all groups, each with its path. IODA's first version writes "Group/name" as "name@Group"."""
    for name, stored in group.variables.items():
        yield path + "/".join(reversed(name.split("@"))), stored
    for name, inner in group.groups.items():
        yield from stored_variables(inner, f"{path}{name}/")


class Points:
    """The variables that lie along one measured variable, whose points are counted in one flat run."""

    def __init__(
        self,
        measured: Variable,
        quantities: dict[str, Variable],
        spares: dict[str, list[Variable]],
        links: list[Variable],
    ) -> None:
        self.spares = spares  # by quantity: those that serve if the best named is empty
        self.measured = measured
        self.quantities = quantities
        self._links = links
        self.size = measured.size
        self.run = _run_dimension(measured, quantities)

    @cached_property
    def index(self) -> dict[str, np.ndarray]:
        """For each dimension that a variable may have, each point's place along it."""
        places = np.indices(self.measured.shape).reshape(len(self.measured.shape), self.size)
        index = dict(zip(self.measured.dimensions, places, strict=True))
        # CF's ragged arrays: a count of points for each profile, or an owner for each point or profile.
        for link in self._links:
            if link.text("sample_dimension") in index:
                ends = np.cumsum(np.maximum(link.stored(), 0))
                owner = np.searchsorted(ends, index[link.text("sample_dimension")], side="right")
                index[link.dimensions[0]] = np.minimum(owner, len(ends) - 1)
        for link in self._links:
            if link.text("instance_dimension") and link.dimensions[0] in index:
                index[link.text("instance_dimension")] = np.maximum(link.stored(), 0)[
                    index[link.dimensions[0]]
                ]
        return index

    @cached_property
    def series(self) -> np.ndarray:
        """Each point's sounding or series. All dimensions but the run tell them apart."""
        number = np.zeros(self.size, dtype=int)
        for name, place in self.index.items():
            if name != self.run:
                number = number * (place.max(initial=0) + 1) + place
        return np.unique(number, return_inverse=True)[1]

    @property
    def has_levels(self) -> bool:
        return any(name in self.quantities for name in LEVELS)

    def at_points(self, variable: Variable, values: np.ndarray) -> np.ndarray:
        if variable.dimensions[: values.ndim] == self.measured.dimensions:
            return values.ravel()
        at = tuple(self.index.get(name, 0) for name in variable.dimensions[: values.ndim])
        return np.broadcast_to(values[at], self.size).copy()


def find(variables: Mapping[str, Variable], key: Key, feature: str) -> list[Points]:
    """Nothing for a grid, or for anything else that is not reports. No values are read.

    `feature` is CF's featureType, in lower case.
    """
    candidates: dict[str, list[Variable]] = {}
    understood = [(each.meaning, each) for each in variables.values() if each.meaning]
    # A legend's ranks are just under zero, and outrank the standard names' too.
    for meaning, variable in sorted(understood, key=lambda pair: (not key.entry(pair[1].name), pair[0].rank)):
        is_launch = meaning.quantity == "time" and variable.is_of_the_ascent
        candidates.setdefault("launch_time" if is_launch else meaning.quantity, []).append(variable)
    measured = [each for name in MEASURED for each in candidates.get(name, []) if each.dimensions]
    if any("/" not in each.name for each in measured):
        measured = [each for each in measured if "/" not in each.name]
    # A provider may keep each sort of level along a dimension of its own.
    shapes = {each.dimensions: each for each in measured}.values()
    measured = list(shapes) if key.provider.closed else sorted(measured, key=lambda each: -each.size)[:1]
    links = [each for each in variables.values() if len(each.dimensions) == 1]
    links = [each for each in links if each.text("sample_dimension") or each.text("instance_dimension")]
    single = {
        name
        for each in variables.values()
        for name, size in zip(each.dimensions, each.shape, strict=True)
        if size == 1
    }
    around = (_around(each, candidates, links, single, key) for each in measured)
    return [points for points in around if _is_reports(points, feature)]


def _around(
    measured: Variable,
    candidates: dict[str, list[Variable]],
    links: list[Variable],
    single: set[str],
    key: Key,
) -> Points:
    ragged = [link.text("instance_dimension") or link.dimensions[0] for link in links]
    allowed = {*measured.dimensions, *ragged, *single}
    _align_times(measured, candidates.get("time", []))
    quantities = {}
    spares = {}
    for quantity, variables in candidates.items():
        fitting = [each for each in variables if set(each.along(allowed)) <= allowed]
        if quantity == "time":
            fitting = [each for each in fitting if each.has_origin or not each.holds_numbers] or fitting
        fitting = [each for each in fitting if not each.has_foreign_unit or key.entry(each.name)] or fitting
        fitting = [each for each in fitting if key.entry(each.name)] or fitting
        fitting.sort(key=lambda each: -len(set(each.along(allowed)) - single))
        if fitting:
            quantities[quantity] = fitting[0]
            spares[quantity] = [
                each
                for each in fitting[1:]
                if quantity in _OF_THE_SITE or each.dimensions == fitting[0].dimensions
            ]
    points = Points(measured, quantities, spares, links)
    # A value that does not change along the run belongs to the site, and not to each point.
    for quantity in [name for name in quantities if name not in (*_OF_THE_SITE, *_OF_THE_TIME)]:
        is_mast = quantity == "height_above_ground" and "pressure" not in quantities
        if points.run not in quantities[quantity].dimensions and not is_mast:
            site = quantities.pop(quantity)
            if quantity in ("height", "altitude"):
                quantities.setdefault("elevation", site)
    return points


def _align_times(measured: Variable, times: list[Variable]) -> None:
    """xarray gives a bare array of times a dimension of its own. As many as the points are theirs."""
    if len(measured.shape) == 1 and all(time.dimensions != measured.dimensions for time in times):
        for time in times:
            if time.shape == measured.shape and time.dimensions == (time.name,):
                time.dimensions = measured.dimensions


def _run_dimension(measured: Variable, quantities: dict[str, Variable]) -> str:
    """The dimension along a sounding's levels, or along a station's times."""
    vertical = [quantities[name] for name in LEVELS if name in quantities]
    axes = [each.dimensions[0] for each in vertical if each.dimensions == (each.name,) and each.size > 1]
    launch = quantities.get("launch_time", quantities.get("latitude"))
    across = launch.dimensions if launch and len(launch.dimensions) < len(measured.dimensions) else ()
    across += getattr(quantities.get("longitude"), "dimensions", ()) if across else ()
    along = [name for name in measured.dimensions if name not in across] or measured.dimensions
    along = [name for name in along if measured.shape[measured.dimensions.index(name)] > 1] or along
    return next((name for name in axes if name in measured.dimensions), along[-1])


def _is_reports(points: Points, feature: str) -> bool:
    """A grid's positions vary along two dimensions of their own, or it has projected axes."""
    quantities = points.quantities
    measured = points.measured
    north, east = (set(getattr(quantities.get(axis), "dimensions", ())) for axis in ("latitude", "longitude"))
    is_timed = any(points.run in quantities[name].dimensions for name in _OF_THE_TIME if name in quantities)
    is_listed = len(measured.dimensions) == 1 and north == east == set(measured.dimensions)
    if not (points.has_levels or is_timed or is_listed or feature in ("point", "timeseries")):
        return False
    wide = {name for name, size in zip(measured.dimensions, measured.shape, strict=True) if size > 1}
    wide.discard(points.run)
    if north != east and north and east and (wide or "pressure" in quantities or points.run in north | east):
        return False
    if not wide or "profile" in feature:
        return True
    # Several series are told apart by a name, a time or a place of their own.
    if len(wide) > 1 or ("latitude" in quantities) != ("longitude" in quantities):
        return False
    marks = [quantities[name] for name in ("station", "launch_time", "time") if name in quantities]
    on_axis = any(quantities[name].dimensions == (points.run,) for name in LEVELS if name in quantities)
    is_placed = wide <= north and (points.run not in north or is_timed or on_axis)
    return is_placed or bool(feature) or any(wide <= set(each.dimensions) for each in marks)
