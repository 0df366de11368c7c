"""The catalogue of a netCDF file or an xarray data set."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.constants import GRAVITY
from regional.core.atmosphere import STANDARD_LEVELS
from regional.core.errors import InputError
from regional.core.variables import describe
from regional.reading.backgrounds import names, wrf_catalogue, wrf_files
from regional.reading.backgrounds.cf_grids import Plane, layout_of, plane_of
from regional.reading.backgrounds.cf_levels import Vertical, vertical_of
from regional.reading.backgrounds.cf_times import Times, times_of
from regional.reading.backgrounds.field_units import believed_unit, convert, is_unit_of
from regional.reading.backgrounds.humidity_fields import OVER_ICE
from regional.reading.backgrounds.names import UNIT_KINDS, Meaning, meaning_of, our_name, surface_in_remarks
from regional.reading.backgrounds.records import Layout, Levels, Record, Unknown, UpperAir
from regional.reading.backgrounds.stored import Store, Stored

_MEMBERS = re.compile(r"number|realization|member(_id)?|ens(emble)?(_member)?\d*", re.I)
_ICE_MODELS = re.compile("ecmw?f|European Centre|grib_to_netcdf|Global Forecast System", re.I)
_NEAR_GROUND = {"t": "2m", "td": "2m", "rh": "2m", "q": "2m", "u": "10m", "v": "10m", "z": "surface"}
_NEAR_GROUND |= {"depression": "2m", "speed": "10m", "direction": "10m"}
_STEADY_SHARE = 1e-3  # of its largest value: packing may move the terrain so far from one time to the next
_SMOOTH_SHARE = 0.02  # the same: second differences on a pressure surface are smaller
_LOWEST_SURFACE_M = 500.0  # 925 hPa is seldom lower
_FEWEST_HEIGHTS = 5  # of the upper air; fewer are such as a wind turbine's


def catalogue(store: Store, legend: names.Legend = ()) -> tuple[list[Record], list[str]]:
    """The fields that we know, and remarks on the others."""
    if wrf_files.is_wrf(store):
        return wrf_catalogue.catalogue(store)
    reader = _Reader(store)
    meanings = {name: meaning_of(name, item.attrs) for name, item in store.variables.items()}
    for item in store.variables.values():
        for name in re.findall(r"\bps:\s*(\S+)", item.text("formula_terms")):
            meanings[name] = meanings.get(name) or Meaning("p", "surface")
    records: list[Record] = []
    fields = [item for item in store.variables.values() if len(item.dims) > 1 and 0 not in item.shape]
    meant = [(item, names.by_legend(legend, item.name, meanings[item.name])) for item in fields]
    for item, meaning in sorted(meant, key=lambda pair: not (pair[1] and pair[1].by_name)):
        try:
            records += reader.records(item, meaning) if meaning else []
        except InputError as error:
            cause = str(error).removesuffix(".")
            where = store.where(item)
            if meaning and _is_indispensable(item, meaning, records) and f"{where}: unknown unit" in cause:
                raise InputError(f"{cause}. The setting reading.fields can state it.") from None
            reader.skipped.append(cause if cause.startswith(where) else f"{where} depends on {cause}")
        if not meaning and (plane := plane_of(store, item)) and item.name not in (plane.places or ()):
            is_wanted = names.by_legend(legend, item.name, Meaning(""))
            reader.skipped.append(_unknown(item, plane) if is_wanted else Unknown(item.name))
    return records, reader.skipped


def _is_indispensable(variable: Stored, meaning: Meaning, records: list[Record]) -> bool:
    """Without it, a fit to the reports would stand in for the forecast aloft."""
    is_main = meaning.quantity in ("z", "t", "u", "v") and meaning.by_name and not meaning.surface
    return is_main and len(variable.dims) > 2 and all(each.name != meaning.quantity for each in records)


def _unknown(variable: Stored, plane: Plane) -> Unknown:
    name = Unknown(variable.name)
    unit = variable.text("units")
    is_flat = all(dim in plane.dims or re.search("time|step", dim, re.I) for dim in variable.dims)
    for field in () if variable.text("standard_name") or describe(name) else names.MAIN_FIELDS:
        quantity, surface, *_ = meaning_of(field, {}) or Meaning(field)
        if bool(surface) == is_flat and (not unit or is_unit_of(UNIT_KINDS[quantity], unit)):
            name.like += (field,)
    return name


def first_grid(store: Store) -> Grid | None:
    """The grid of any variable; or, in a file of coordinates alone, the one that they span."""
    sizes = store.sizes
    everywhere = Stored("", tuple(sizes), tuple(sizes.values()), {}, np.asarray)
    planes = (plane_of(store, item) for item in [*store.variables.values(), everywhere] if len(item.dims) > 1)
    return next((layout_of(store, plane).grid for plane in planes if plane), None)


class _Reader:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.skipped: list[str] = []
        self._layouts: dict[Plane, Callable[[], Layout]] = {}
        self._times: dict[tuple[str, ...], Times | None] = {}

    def records(self, variable: Stored, meaning: Meaning) -> Iterator[Record]:
        store = self.store
        where = self.store.where(variable)
        plane = plane_of(store, variable)
        spare = set(variable.dims) - set(plane.dims if plane else variable.dims[-1:])
        is_deep = any(store.sizes[dim] >= _FEWEST_HEIGHTS and "time" not in dim.lower() for dim in spare)
        remark = UpperAir if is_deep and meaning.quantity in "ztuv" and not meaning.surface else str
        if plane is None:
            self.skipped.append(remark(f"{where} has no latitude and longitude axes, nor projected ones"))
            return
        coordinates = [item for item in store.coordinates(variable) if not set(item.dims) & set(plane.dims)]
        key = tuple(item.name for item in coordinates)
        if key not in self._times:
            self._times[key] = times_of(store, coordinates)
        times = self._times[key]
        free = set(variable.dims) - set(plane.dims) - set(times.dims if times else ())
        vertical = _vertical(variable, meaning, vertical_of(store, coordinates, free))
        assumptions = []
        if vertical is None:
            surface = _NEAR_GROUND.get(meaning.quantity, "surface")
            vertical = Vertical(None, surfaces=((surface, 0),))
            if meaning.quantity == "z" and (sign := _unlike_terrain(variable, plane)):
                self.skipped.append(
                    f"{where} has no level, and {sign}, as no terrain does. Say what it is, as in "
                    f"--set reading.fields.{variable.name}=z500; or =orog if it is the terrain"
                )
                return
            if not re.search("surface|^geopotential$", variable.text("long_name").lower()):
                taken = our_name(meaning.quantity, surface)
                assumptions.append(f"{where} has no level, and is taken as {taken}.")
        for dim, size in zip(variable.dims, variable.shape, strict=True):
            if dim not in free or dim in (vertical.dim, "expver") or size == 1 or meaning.quantity == "lnp":
                continue
            if not _MEMBERS.fullmatch(dim):
                cause = "which gives no dates, no pressures, and no formula of sigma or hybrid levels"
                self.skipped.append(remark(f'{where} has the dimension "{dim}", {cause}'))
                return
            assumptions.append(f"{store.source} holds an ensemble of {size}; the first member is used.")
        if not vertical.levels and not vertical.surfaces and meaning.quantity in _NEAR_GROUND:
            self.skipped.append(remark(f"{where} is on heights or depths, not pressure or model levels"))
        along_grid, doubt = self._wind_frame(variable, plane) if meaning.quantity in "uv" else (False, "")
        unit = "" if meaning.quantity == "lnp" else meaning.unit or variable.text("units")
        layout = self._layouts.setdefault(plane, cache(partial(layout_of, store, plane)))
        for surface, position in (("levels", None),) if vertical.levels else vertical.surfaces:
            if name := our_name(meaning.quantity, surface):
                convert(np.empty(0), UNIT_KINDS[meaning.quantity], unit, where)  # refuses an unknown one
                load = partial(self._load, variable, meaning, plane, times, vertical, position)
                valid, leads = (times.valid, times.leads) if times else (None, np.zeros(1))
                icy = name == "rh" and self._is_over_ice(variable)
                facts = (
                    vertical.levels,
                    valid,
                    leads,
                    along_grid,
                    " ".join([*assumptions, doubt]).strip(),
                    icy,
                )
                # A unit that is told by size needs all the rows.
                yield Record(name, store.source, layout, load, *facts, load if unit else None)

    def _is_over_ice(self, variable: Stored) -> bool:
        if OVER_ICE["saturation"] == variable.text("saturation"):
            return True
        origin = " ".join(map(str, self.store.attrs.values()))
        return variable.name in ("r", "Relative_humidity_isobaric") and bool(_ICE_MODELS.search(origin))

    def _wind_frame(self, variable: Stored, plane: Plane) -> tuple[bool, str]:
        """Whether a wind follows the grid, and what to say if that is a guess."""
        if "GRIB_uvRelativeToGrid" in variable.attrs:
            return variable.text("GRIB_uvRelativeToGrid") == "1", ""
        if "MAP_PROJ" in self.store.attrs and variable.name in ("U10", "V10"):  # cut out of a wrfout file
            return True, ""
        words = f"{variable.text('standard_name')} {variable.name} {variable.text('long_name')}".lower()
        if re.search(r"\b[xy][_ -]wind|grid[_ -](east|north|relative)", words):
            return True, ""
        if re.search("eastward|northward|zonal|meridional|earth", words) or not (
            plane.mapping or plane.places
        ):
            return False, ""
        # Converters drop GRIB's flag, and nearly all GRIB files on a projection have it set.
        from_grib = any(key.lower().startswith("grib") for key in variable.attrs) or "grd" in words
        frame = "along the grid's axes" if from_grib else "east and north"
        return from_grib, (
            f"{self.store.source} doesn't say which way its wind components point; they are taken as "
            f"{frame}. The standard name x_wind or eastward_wind settles it."
        )

    def _load(
        self,
        variable: Stored,
        meaning: Meaning,
        plane: Plane,
        times: Times | None,
        vertical: Vertical,
        position: int | None,
        number: int,
        rows: slice = slice(None),
    ) -> Array:
        whole = slice(None)
        index: dict[str | None, int | slice] = dict.fromkeys([*plane.dims, "expver"], whole)
        index[vertical.dim] = whole if position is None else position
        if times and times.dims:
            index |= dict(zip(times.dims, map(int, np.unravel_index(number, times.shape)), strict=True))
        kept = [dim for dim in variable.dims if index.get(dim) == whole]
        index[plane.dims[0]] = rows
        values = variable.field(tuple(index.get(dim, 0) for dim in variable.dims))
        values = values.transpose([kept.index(d) for d in ("expver", vertical.dim, *plane.dims) if d in kept])
        if "expver" in kept:  # ERA5 and its preliminary version: each time is in one of them
            values = np.fmax.reduce(values, axis=0)
        if vertical.levels and vertical.dim is None:
            values = values[None]
        if meaning.quantity == "lnp":
            return np.exp(values) / 100
        # The size of a height is judged at the top level that has any.
        held = ~np.isnan(np.fmax.reduce(values, axis=(-2, -1)))
        levels = vertical.levels.pressure[held] if vertical.levels and held.any() else None
        kind = UNIT_KINDS[meaning.quantity]
        unit = variable.text("units")
        where = self.store.where(variable)
        words = f"{variable.name} {variable.text('standard_name')} {variable.text('long_name')}".lower()
        if not unit and re.search(r"geopotential|\bphis?\b", words) and "height" not in words:
            unit = "m2/s2"
        unit = meaning.unit or believed_unit(values, meaning.quantity, kind, unit, where, levels)
        return convert(values, kind, unit, where, levels)


def _unlike_terrain(variable: Stored, plane: Plane) -> str:
    """What shows that a height with no level is that of a pressure surface; an empty text if nothing does."""
    first, last = (
        variable.field(
            tuple(
                slice(None) if dim in plane.dims else end * (size - 1)
                for dim, size in zip(variable.dims, variable.shape, strict=True)
            )
        )
        for end in (0, 1)
    )
    if np.isnan(first).all():
        return ""
    scale = np.nanmax(np.abs(first))
    if (np.abs(last - first) > _STEADY_SHARE * scale).any():
        return "changes with time"
    is_geopotential = "2" in variable.text("units")
    is_high = np.nanmin(first) > max(_LOWEST_SURFACE_M * (GRAVITY if is_geopotential else 1), scale / 2)
    bends = np.abs(np.diff(first, 2))
    is_smooth = bends.size > 0 and not (bends > _SMOOTH_SHARE * scale).mean() > 0.1
    return "is high and smooth everywhere" if is_high and is_smooth and np.nanmin(first) < scale else ""


def _vertical(variable: Stored, meaning: Meaning, axis: Vertical | None) -> Vertical | None:
    """Weigh what the name says of a variable's level against what its coordinates say."""
    size = variable.shape[variable.dims.index(axis.dim)] if axis and axis.dim else 0
    if axis and size > 1 and meaning.quantity != "lnp":
        return axis
    if meaning.pressure:
        return Vertical(None, Levels(np.array([meaning.pressure])))
    noted = [level for level in STANDARD_LEVELS if level >= 150 and _noted_level(variable) == level]
    if noted and axis is None and not meaning.surface:
        return Vertical(None, Levels(np.array(noted, dtype=float)))
    remark = surface_in_remarks(meaning.quantity, variable.attrs)
    if meaning.surface or (remark and not (axis and axis.levels)):
        return Vertical(None, surfaces=((meaning.surface or remark or "", 0),))
    if axis and axis.levels and axis.levels.sigma is not None and meaning.quantity == "z":
        return Vertical(None, surfaces=(("surface", 0),))  # ECMWF keeps the terrain on model level 1
    return axis


def _noted_level(variable: Stored) -> float:
    """NCL leaves the level of a slice in an attribute, and people write it in the long name."""
    texts = [f"{variable.text(name)} hPa" for name in ("lev", "level", "plev")] + [variable.text("long_name")]
    levels = re.findall(r"(?<![\d.-])(\d+)(?:\.0*)? ?(?:hPa|mb)\b", " ".join(texts))
    return float(levels[0]) if len(set(levels)) == 1 else np.nan
