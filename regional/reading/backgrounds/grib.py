"""The catalogue of a GRIB file, of edition 1 or 2."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import cache, lru_cache, partial
from pathlib import Path

import numpy as np

from grids import Grid
from grids.arrays import Array
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.reading.backgrounds.field_units import convert
from regional.reading.backgrounds.grib_grids import GRID_TYPES, layout_of
from regional.reading.backgrounds.grib_messages import DamagedError, Field, Message, eccodes, opened, scan
from regional.reading.backgrounds.grib_names import Parameter, level_of, may_be_known, parameter_of
from regional.reading.backgrounds.names import UNIT_KINDS, our_name
from regional.reading.backgrounds.records import NOMINAL_YEAR, Layout, Levels, Record, UpperAir, file_version
from regional.reading.backgrounds.wps_variants import as_ungrib_takes

_MISSING = 9.999e20
_WINDS_ALONG_GRID = 8  # a bit of the resolution and component flags
# Forecasts, ensemble members and ensemble statistics, at an instant or over a period
_TEMPLATES = (0, 1, 2, 8, 11, 12)
_GFS = (81, 82, 96, 107)  # NCEP's numbers for its global analyses, forecast and ensemble
_ISOBARIC = 100  # in code table 4.5
_ERROR_FIELDS = (6, 7)  # generating processes
# Added to the forecast hours, to settle which of several fields for one time is taken.
_LATER_MEMBER = 1e-6
_SECOND_CHOICE = 1e-2
_TIME_MEAN = 1e6


def catalogue(path: Path, source: str) -> tuple[list[Record], list[str]]:
    """The fields that we know, and remarks on those that are known but cannot be used."""
    eccodes()
    return _catalogue(path.absolute(), source, file_version(path))


def other_parameters(path: Path, source: str) -> list[str]:
    """The names of the parameters that are not ours, each once."""
    names = []
    for field in {each.parameter or each.number: each for each in scan(path, source)[0]}.values():
        with suppress(DamagedError, ValueError), opened(path, field) as message:
            names += [] if parameter_of(message, field.parameter) else [message.text("shortName")]
    return names


def first_grid(path: Path, source: str) -> Grid:
    fields, _ = scan(path, source)
    if not fields:
        raise InputError(f"{source}: its GRIB messages are damaged. Fetch it again.")
    return _layout(path, source, fields[0]).grid


def _layout(path: Path, source: str, field: Field) -> Layout:
    try:
        with opened(path, field) as message:
            return layout_of(message, source)
    except InputError:
        raise
    except (DamagedError, ValueError, IndexError, RuntimeError, ZeroDivisionError) as error:
        raise InputError(f"{source}, message {field.number}: the grid cannot be used: {error}.") from None


@lru_cache(maxsize=8)
def _catalogue(path: Path, source: str, version: object) -> tuple[list[Record], list[str]]:
    """Remembered, because a run asks for the times first and for the fields later."""
    fields, damaged = scan(path, source)
    reader = _Reader(path, source)
    records = []
    for field in fields:
        try:
            if may_be_known(field.parameter):
                with opened(path, field) as message:
                    records += reader.records(field, message)
        except (DamagedError, ValueError):
            damaged += 1
    if damaged and not records:
        raise InputError(
            f"{source}: {damaged} GRIB message(s) are damaged, and no other is of use. Fetch it again."
        )
    remarks = [f"{source}: {damaged} damaged GRIB message(s) were skipped."] if damaged else []
    if len(reader.members) > 1:
        remarks.append(f"{source} holds an ensemble of {len(reader.members)}; the first member is used.")
    records = [replace(record, assumption=" ".join(remarks)) for record in _with_terrain(records)]
    if reader.bare_model_levels:
        remark = f"{source}: t is on model levels that have no pressure coefficients"
        # A file of surface fields may hold the lowest model level too, which is no upper air.
        reader.skipped.append(UpperAir(remark) if len(reader.bare_model_levels) > 1 else remark)
    return records, list(dict.fromkeys(reader.skipped))


def _first_surface(message: Message) -> int | None:
    return message.integer("typeOfFirstFixedSurface") if message.has("typeOfFirstFixedSurface") else None


class _Reader:
    def __init__(self, path: Path, source: str) -> None:
        self.path = path
        self.source = source
        self.skipped: list[str] = []
        self.members: set[int] = set()
        self.bare_model_levels: set[int] = set()  # those with no pressure
        self._foreign: set[object] = set()
        self._layouts: dict[str, Callable[[], Layout]] = {}

    def records(self, field: Field, message: Message) -> list[Record]:
        # ecCodes is slow to name a parameter, so one that is not ours is not asked about on every level.
        code = field.parameter and (field.parameter, _first_surface(message))
        parameter = None if code in self._foreign else parameter_of(message, field.parameter)
        if parameter is None and code and code[-1] == _ISOBARIC:
            self._foreign.add(code)
        if parameter is None or (field.edition == 2 and not _is_a_state(message)):
            return []
        level = parameter.surface or level_of(message, field.edition)
        if level is None:
            if parameter.quantity == "t" and message.text("typeOfLevel").startswith(("general", "hybrid")):
                self.bare_model_levels.add(message.integer("level"))
            return []
        surface, levels = ("levels", level) if isinstance(level, Levels) else (level, None)
        quantity = "soil_t" if surface.isdigit() and parameter.quantity == "t" else parameter.quantity
        name = our_name(quantity, surface)
        step = message.text("stepType")
        if name is None or not step.startswith(("instant", "avg")):
            return []
        if (kind := message.text("gridType")) not in GRID_TYPES:
            kind = "spherical harmonics" if kind == "sh" else f'the grid type "{kind}"'
            remark = f"{self.source}: {name} is given in {kind}, and not on a supported grid"
            self.skipped.append(UpperAir(remark) if levels else remark)
            return []
        member = message.integer("number") if message.has("number") else 0
        self.members.add(member)
        valid = _time(message, "validity")
        run = _time(message, "data")
        lead = (valid - run) / np.timedelta64(1, "h") + _LATER_MEMBER * member
        lead += _SECOND_CHOICE * parameter.second_choice + _TIME_MEAN * (step != "instant")
        key = message.text("md5GridSection")
        layout = self._layouts.setdefault(key, cache(partial(_layout, self.path, self.source, field)))
        along_grid = name[0] in "uv" and bool(
            message.integer("resolutionAndComponentFlags") & _WINDS_ALONG_GRID
        )
        load = partial(self._load, field, parameter, levels, message.integer("numberOfDataPoints"))
        record = Record(
            name, self.source, layout, load, levels, np.array([valid]), np.array([lead]), along_grid
        )
        if name in ("pmsl", "snow_water"):
            return [record, *as_ungrib_takes(record, parameter.is_mslet, _is_gfs(message))]
        return [replace(record, over_ice=True) if name == "rh" and _is_over_ice(message) else record]

    def _load(self, field: Field, parameter: Parameter, levels: Levels | None, points: int, _: int) -> Array:
        where = f"{self.source}, message {field.number}"
        try:
            with opened(self.path, field) as message:
                values = message.values(_MISSING)
            if values.size != points:
                raise DamagedError(f"it has {values.size} values for {points} points")
            if not -1e20 < values.min() <= values.max() < 1e20:
                values[~(np.abs(values) < 1e20)] = np.nan
        except DamagedError as error:
            notify(f"{where}: its values cannot be decoded ({error}), and count as missing.")
            values = np.full(points, np.nan)
        if parameter.quantity == "lnp":
            values = np.exp(values) / 100
        else:
            values = convert(values, UNIT_KINDS[parameter.quantity], parameter.unit, where)
        return (values if levels is None else values[None]).astype(np.float32)


def _is_a_state(message: Message) -> bool:
    """Not a spread, a percentile, a probability or an error, which share their parameter's number."""
    if message.integer("productDefinitionTemplateNumber") not in _TEMPLATES:
        return False
    is_mean = not message.has("derivedForecast") or message.integer("derivedForecast") in (0, 1)
    return is_mean and message.integer("typeOfGeneratingProcess") not in _ERROR_FIELDS


def _is_over_ice(message: Message) -> bool:
    return message.text("centre") == "ecmf" or _is_gfs(message)


def _is_gfs(message: Message) -> bool:
    return message.text("centre") == "kwbc" and message.integer("generatingProcessIdentifier") in _GFS


def _time(message: Message, which: str) -> np.datetime64:
    date = message.integer(f"{which}Date")
    clock = message.integer(f"{which}Time")
    year = date // 10_000 if 1678 <= date // 10_000 < 2262 else NOMINAL_YEAR
    return np.datetime64(datetime(year, date // 100 % 100, date % 100, clock // 100, clock % 100), "ns")


def _with_terrain(records: list[Record]) -> list[Record]:
    """ECMWF files the terrain as geopotential on model level 1, and on no other."""
    heights = {r.levels.pressure[0] for r in records if r.name == "z" and r.levels and r.on_model_levels}
    if len(heights) != 1 or min(heights) > 50:
        return records

    def as_terrain(record: Record) -> Record:
        return replace(record, name="orog", levels=None, load=lambda time: record.load(time)[0])

    return [as_terrain(r) if r.name == "z" and r.on_model_levels else r for r in records]
