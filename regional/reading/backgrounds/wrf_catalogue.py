"""The catalogue of a netCDF file of WPS or WRF: met_em, wrfinput or wrfout."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from grids.arrays import Array
from grids.vertical import at_pressure
from regional.core.errors import InputError
from regional.reading.backgrounds import wrf_columns
from regional.reading.backgrounds.names import soil_layer
from regional.reading.backgrounds.records import Levels, Record
from regional.reading.backgrounds.stored import Store
from regional.reading.backgrounds.wrf import SINGLE_LEVEL, soil_name, wrf_time
from regional.reading.backgrounds.wrf_files import MET_EM, WrfFile, domain_number, is_met_em

# Our name, and the factor to our unit.
_MODEL_SURFACE = {
    "T2": ("t2m", 1.0),
    "Q2": ("q2m", 1.0),
    "U10": ("u10", 1.0),
    "V10": ("v10", 1.0),
    "HGT": ("orog", 1.0),
    "TSK": ("skin_temperature", 1.0),
}
_MET_EM_SURFACE = {"PTROP": ("tropopause_pressure", 0.01), "TTROP": ("tropopause_temperature", 1.0)}
_MODEL_UPPER_AIR = ("P", "PB", "PH", "PHB", "T", "U", "V")
# WRF leaves these at zero until a scheme has computed them.
_DIAGNOSED = ("T2", "Q2", "U10", "V10", "SST")


def catalogue(store: Store) -> tuple[list[Record], list[str]]:
    """The fields of every time, with no remarks: a file that lacks what its upper air needs is refused."""
    file = WrfFile(store)
    start = wrf_time(str(store.attrs.get("SIMULATION_START_DATE", "")))
    records = []
    for number, time in enumerate(file.times):
        lead = 0.0 if is_met_em(store) or np.isnat(start) else (time - start) / np.timedelta64(1, "h")
        blank = Record(
            "", store.source, file.layout(number), np.asarray, None, np.array([time]), np.array([lead])
        )
        blank = replace(blank, domain=domain_number(store), assumption=file.remark_on_humidity())
        fields = _met_em(file, number) if is_met_em(store) else _model(file, number)
        for name, levels, load in fields:
            along_grid = name in ("u", "v", "u10", "v10")
            read = partial(_ignoring_time, load)
            records.append(replace(blank, name=name, levels=levels, load=read, along_grid=along_grid))
    return records, []


def _ignoring_time(load: Callable[[], Array], _: int) -> Array:
    return load()


_Field = tuple[str, Levels | None, Callable[[], Array]]


def _met_em(file: WrfFile, number: int) -> Iterator[_Field]:
    file.require("PRES", "TT", "UU", "VV")
    if flat := [name for name in ("PRES", "TT", "UU", "VV") if not file.has_levels(name)]:
        raise InputError(
            f"{file.source}: its {', '.join(flat)} has no levels. Did ungrib find the upper air?"
        )
    pressure = file.store.variables["PRES"]
    if pressure.shape[-3] < 2:
        raise InputError(f"{file.source}: this met_em file has no level above the surface.")
    aloft = file.pressure(number)[1:]
    if not (aloft > 0).all():
        raise InputError(f"{file.source}: PRES has missing values, so the levels are unknown.")
    isobaric = bool((np.ptp(aloft, axis=(1, 2)) < 1e-3).all())
    levels = (
        aloft[:, 0, 0].astype(float).round(3) if isobaric else wrf_columns.levels_up_to(aloft.min(0).max())
    )
    for name in ["z", "t", "u", "v"] + ["rh"] * file.has_levels(file.humidity_name()):
        if name != "z" or file.has_levels("GHT") or "SOILHGT" in file:
            load = partial(_isobaric if isobaric else _interpolated, file, number, name, levels)
            yield name, Levels(np.sort(levels)[::-1]), load
    for name, (ours, _) in MET_EM.items():
        if ours and name in file:
            yield ours, None, partial(file.at_mass_points, name, number, 0)
    yield from _single_levels(file, number, SINGLE_LEVEL | _MET_EM_SURFACE)
    if isobaric and "SOILHGT" not in file and "PSFC" in file and file.has_levels("GHT") and len(levels) > 1:
        yield "orog", None, partial(_implied_terrain, file, number, levels)
    for name in file.store.variables:
        if soil := soil_name(name):
            yield soil, None, partial(file.stored, name, number)


def _isobaric(file: WrfFile, number: int, name: str, levels: Array) -> Array:
    if name in ("z", "rh"):  # which may have to be derived
        return file.columns(number).fields[name]
    stored = next(key for key, pair in MET_EM.items() if pair[1] == name)
    return file.at_mass_points(stored, number)[1 + np.argsort(-levels)]


def _interpolated(file: WrfFile, number: int, name: str, levels: Array) -> Array:
    return file.on_pressure_levels(number, tuple(levels))[name]


def _implied_terrain(file: WrfFile, number: int, levels: Array) -> Array:
    """The surface fields are those of the source's terrain, and HGT_M may lie far from that."""
    heights = _isobaric(file, number, "z", levels)
    ground = file.stored("PSFC", number) / 100
    return at_pressure(np.sort(levels)[::-1], heights, ground, "extend").astype(np.float32)


def _model(file: WrfFile, number: int) -> Iterator[_Field]:
    if any(name in file for name in _MODEL_UPPER_AIR):
        yield from _model_upper_air(file, number)
    yield from _single_levels(file, number, SINGLE_LEVEL | _MODEL_SURFACE)
    yield from _model_soil(file, number)


def _model_upper_air(file: WrfFile, number: int) -> Iterator[_Field]:
    file.require(*_MODEL_UPPER_AIR)
    sizes = file.store.sizes
    if sizes["bottom_top"] < 2 or sizes.get("bottom_top_stag") != sizes["bottom_top"] + 1:
        raise InputError(
            f"{file.source}: it needs at least 2 levels of bottom_top, and one more of bottom_top_stag."
        )
    highest = slice(-2, None)
    geopotential = file.stored("PH", number, highest) + file.stored("PHB", number, highest)
    top = wrf_columns.model_top(file.pressure(number, -1), file.stored("T", number, -1), geopotential)
    if not top > 0:
        raise InputError(f"{file.source}: its pressures are zero or missing. Was the run cut short?")
    levels = wrf_columns.levels_up_to(top)
    for name in ["z", "t", "u", "v"] + ["rh"] * ("QVAPOR" in file):
        yield name, Levels(levels), partial(_interpolated, file, number, name, levels)
    yield "pmsl", None, partial(_interpolated, file, number, "pmsl", levels)


def _model_soil(file: WrfFile, number: int) -> Iterator[_Field]:
    if "ZS" in file and "DZS" in file:
        middles, depths = (100 * file.stored(name, number).astype(float) for name in ("ZS", "DZS"))
        # The RUC scheme has levels, the first at the surface, where the others have layers.
        reach = depths / 2 * (middles[0] > 0)
        for name, ours in (("TSLB", "soil_t"), ("SMOIS", "soil_m")):
            for k in range(len(middles) if name in file and middles.any() else 0):
                layer = soil_layer(middles[k] - reach[k], middles[k] + reach[k])
                yield f"{ours}_{layer}", None, partial(file.stored, name, number, k)


def _single_levels(file: WrfFile, number: int, table: dict[str, tuple[str, float]]) -> Iterator[_Field]:
    def load(name: str, factor: float) -> Array:
        values = file.stored(name, number) * np.float32(factor)
        if name in _DIAGNOSED and not values.any():
            return np.full_like(values, np.nan)
        if name == "Q2":
            return values / (1 + values)
        return np.where(values > 0, values, np.nan) if name == "SST" else values

    # The model's own coast comes before the source's.
    for name, (ours, factor) in ({"LANDMASK": ("lsm", 1.0)} | table).items():
        if name in file and not (name == "LANDSEA" and "LANDMASK" in file):
            yield ours, None, partial(load, name, factor)
