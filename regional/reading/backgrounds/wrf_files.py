"""A netCDF file of WPS or WRF, as it is stored: met_em, wrfinput, wrfout or wrfbdy."""

from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np

from grids import Grid
from grids.arrays import Array
from regional.core.errors import InputError
from regional.reading.backgrounds import wrf_columns
from regional.reading.backgrounds.projections import fit_grid, on_projection
from regional.reading.backgrounds.records import Layout, check_points
from regional.reading.backgrounds.stored import Store
from regional.reading.backgrounds.wrf import midway, projection_of_file, wrf_time

_PLANE = ("south_north", "west_east")
# What the first level of a met_em file holds, and the rest.
MET_EM = {"TT": ("t2m", "t"), "UU": ("u10", "u"), "VV": ("v10", "v"), "RH": ("rh2m", "rh"), "GHT": ("", "z")}


def is_met_em(store: Store) -> bool:
    return "num_metgrid_levels" in store.sizes and set(_PLANE) <= set(store.sizes)


def is_wrf(store: Store) -> bool:
    """Whether the file has fields on metgrid's or the model's own levels, or is cut down to the surface."""
    if not set(_PLANE) <= set(store.sizes):
        return False
    names = set(store.variables)
    of_surface = names & {"T2", "U10", "PSFC"} and names & {"Times", "XTIME"} and "XLAT" in names
    return is_met_em(store) or "bottom_top" in store.sizes or bool(of_surface)


def is_boundary_file(store: Store) -> bool:
    """Whether it is a wrfbdy file."""
    return any(name.endswith("_BTXS") for name in store.variables)


def domain_number(store: Store) -> int:
    """1 for the outermost."""
    return int(store.attrs.get("GRID_ID", store.attrs.get("grid_id", 1)))


class WrfFile:
    """The times, mass points and variables of a file, as they are stored."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.source = store.source
        self.times = self._times()
        self._layouts: dict[bytes, Callable[[], Layout]] = {}
        # One time's levels are kept, since every field of that time asks for them.
        self.on_pressure_levels = lru_cache(maxsize=1)(self._on_pressure_levels)

    def __contains__(self, name: str) -> bool:
        return name in self.store.variables

    def require(self, *names: str) -> None:
        if absent := [name for name in names if name not in self]:
            raise InputError(
                f"{self.source}: this WRF file lacks {', '.join(absent)}, so its upper air cannot be read. "
                "Give the whole file."
            )

    def stored(self, name: str, number: int, level: int | slice = slice(None)) -> Array:
        """A variable at the `number`-th time, on its own points, with NaN where it is missing."""
        variable = self.store.variables[name]
        timed = variable.dims[:1] == ("Time",)
        layered = len(variable.dims) - timed == 3
        return variable.field((number,) * timed + (level,) * layered + (slice(None),))

    def at_mass_points(self, name: str, number: int, level: int | slice = slice(None)) -> Array:
        """A staggered wind is interpolated from the cells' faces."""
        values = self.stored(name, number, level)
        dims = self.store.variables[name].dims
        if "west_east_stag" in dims:
            values = midway(values)
        if "south_north_stag" in dims:
            values = midway(values.swapaxes(-1, -2)).swapaxes(-1, -2)
        if values.shape[-2:] != tuple(self.store.sizes[dim] for dim in _PLANE):
            raise InputError(
                f"{self.source}: {name} does not fit the mass points. In a part cut out of a WRF file, "
                "each staggered dimension must stay one longer than its partner."
            )
        return values

    def grid(self, number: int = 0) -> Grid:
        return self.layout(number)().grid

    def layout(self, number: int) -> Callable[[], Layout]:
        """Times share a layout unless the nest has moved."""
        names = ("XLAT_M", "XLONG_M") if "XLAT_M" in self else ("XLAT", "XLONG")
        self.require(*names)
        variables = [self.store.variables[name] for name in names]
        corner = [item.fetch(tuple(number if d == "Time" else 0 for d in item.dims)) for item in variables]
        place = partial(self._layout, names, number)
        return self._layouts.setdefault(np.array(corner).tobytes(), cache(place))

    def _layout(self, names: tuple[str, str], number: int) -> Layout:
        check_points(self.source, self.store.sizes[_PLANE[0]] * self.store.sizes[_PLANE[1]])
        latitude, longitude = (self.stored(name, number).astype(float) for name in names)
        projection = projection_of_file(self.store.attrs)
        if projection and (grid := on_projection(projection, latitude, longitude)):
            return Layout(grid)
        if (fit := fit_grid(latitude, longitude)) and not fit[1]:
            return Layout(fit[0])
        raise InputError(f"{self.source}: {' and '.join(names)} fit no map. An idealised run has none.")

    def _times(self) -> Array:
        if "Times" not in self and "XTIME" in self:
            return self._times_by_minutes()
        self.require("Times")
        stored = self.store.variables["Times"].values
        rows = stored.reshape(self.store.sizes.get("Time", 1), -1) if stored.size else stored
        texts = [
            "".join(part.decode("latin-1") if isinstance(part, bytes) else str(part) for part in row)
            for row in rows
        ]
        times = np.array([wrf_time(text) for text in texts], "datetime64[ns]")
        if not len(times) or np.isnat(times).any():
            raise InputError(f"{self.source}: its Times are empty or no dates. Was the run cut short?")
        return times

    def _times_by_minutes(self) -> Array:
        """Tools that cut variables out keep XTIME, which is a coordinate, and drop Times."""
        variable = self.store.variables["XTIME"]
        minutes = np.atleast_1d(variable.values)
        if minutes.dtype.kind == "M":  # xarray has decoded it, in the 32 bits that it came in
            return (minutes + np.timedelta64(500, "ms")).astype("datetime64[s]").astype("datetime64[ns]")
        since = variable.text("units").partition("minutes since")[2]
        start = wrf_time(since or str(self.store.attrs.get("SIMULATION_START_DATE", "")))
        if np.isnat(start) or not minutes.size or not np.isfinite(minutes).all():
            raise InputError(
                f"{self.source}: it lacks Times, and its XTIME gives no dates. Keep Times in it."
            )
        return start + np.rint(60 * minutes).astype("timedelta64[s]")

    def has_levels(self, name: str) -> bool:
        return name in self and "num_metgrid_levels" in self.store.variables[name].dims

    def remark_on_humidity(self) -> str:
        """ungrib leaves a field flat if the source had it at one level only."""
        name = self.humidity_name()
        if not is_met_em(self.store) or name not in self or self.has_levels(name):
            return ""
        return f"{self.source}: its {name} has no levels, so it gives no humidity aloft, only at 2 m."

    def pressure(self, number: int, level: int | slice = slice(None)) -> Array:
        """In hPa. In a met_em file the first level is the surface."""
        if is_met_em(self.store):
            return self.stored("PRES", number, level) / 100
        return (self.stored("P", number, level) + self.stored("PB", number, level)) / 100

    def humidity_name(self) -> str:
        """The variable of a met_em file from which real.exe takes the moisture."""
        flags = {"SPECHUMD": "FLAG_SH", "QV": "FLAG_QV"}
        return next(
            (name for name, flag in flags.items() if name in self and self.store.attrs.get(flag)), "RH"
        )

    def columns(self, number: int) -> wrf_columns.Columns:
        """The upper air on the file's own levels, from the ground up. Winds follow the grid."""
        read = partial(self.at_mass_points, number=number)
        pressure = self.pressure(number)
        if not is_met_em(self.store):
            vapour = read("QVAPOR") if "QVAPOR" in self else None
            return wrf_columns.of_model(
                pressure, read("T"), read("PH") + read("PHB"), read("U"), read("V"), vapour
            )
        order = 1 + np.argsort(-np.nanmean(pressure[1:], axis=(1, 2)))
        names = {name: pair[1] for name, pair in MET_EM.items() if name != "RH"}
        names[self.humidity_name()] = {"RH": "rh", "SPECHUMD": "q", "QV": "mixing_ratio"}[
            self.humidity_name()
        ]
        fields = {ours: read(name)[order] for name, ours in names.items() if self.has_levels(name)}
        terrain = read("SOILHGT") if "SOILHGT" in self else None
        return wrf_columns.of_metgrid(pressure[order], fields, pressure[0], terrain)

    def _on_pressure_levels(self, number: int, levels: tuple[float, ...]) -> dict[str, Array]:
        return wrf_columns.on_pressure_levels(self.columns(number), np.array(levels))
