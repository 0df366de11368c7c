"""The two small tables of a budget: the times of flown circles, and rain and fluxes at the surface."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from balance.columns import LATENT_HEAT
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.text import read_text
from regional.reading import delimited
from regional.reading.layout import find_layout
from regional.reading.numbers import tidy
from regional.reading.reports.cells import Cells, distinct
from regional.reading.reports.column_names import interpret, squeezed
from regional.reading.reports.table import from_frame
from regional.reading.reports.table_times import TIME_COLUMNS, table_times
from regional.reading.sources import PathLike
from regional.reading.times import find_zone
from regional.reading.units import find_unit, named_unit, plain, unit_by_size
from regional.settings.reading import ReadingSettings

_LARGEST_MB = 100
_NET = "(netradiation|netradiative|netrad|radnet|radiationnet|rnet|rn|radiation|rad|net|r)"
_TOP, _GROUND = "(top|toa|topofatmosphere)", "(surface|sfc|srf|surf)"
# Each column's names, in lower case and without signs, "at the", "flux" or "downward".
_SURFACE_NAMES = {
    "rain": f"{_GROUND}?(rain|rainfall|precipitation|precip|prec|prcp|pr)(rate)?{_GROUND}?",
    "latent_heat": f"{_GROUND}?(upward)?(latent(heat)?|lhf?|lhflx|le|hfls|evaporation|evap){_GROUND}?",
    "sensible_heat": f"{_GROUND}?(upward)?(sensible(heat)?|shf?|shflx|hfss){_GROUND}?",
    "net_radiation_surface": f"(net)?({_GROUND}{_NET}|{_NET}{_GROUND})(net)?",
    "net_radiation_top": f"(net)?({_TOP}{_NET}|{_NET}{_TOP})(net)?",
    "surface_pressure": f"{_GROUND}?(air)?pressure{_GROUND}?|p{_GROUND}|ps|sp",
    "surface_temperature": f"(sea)?{_GROUND}temperature|skintemperature|tskin|sst|ts",
    "liquid_water_path": "(cloud)?liquidwater(path)?|lwp",
}
_CIRCLE_NAMES = {
    "name": "name|(circle|segment|pattern)(name|id)?|id|label|phase",
    "start": "(start|begin)(time|date|datetime)?|timestart|from",
    "end": "(end|stop)(time|date|datetime)?|timeend|to",
    "latitude": "(cent(re|er)|circle|c)?lat(itude)?",
    "longitude": "(cent(re|er)|circle|c)?lon(gitude)?",
    "radius": "(circle)?radius",
}
_SECONDS = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
_DEPTHS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "kg/m2": 1.0, "kgm-2": 1.0}  # kg/m² of water
# Values beyond these are impossible: kg/m²/s, W/m², hPa, K, kg/m².
_LIMITS = {
    "rain": (0, 0.1),
    "latent_heat": (-500, 3000),
    "sensible_heat": (-500, 1500),
    "net_radiation_surface": (-500, 1500),
    "net_radiation_top": (-500, 1500),
    "surface_pressure": (400, 1100),
    "surface_temperature": (170, 360),
    "liquid_water_path": (-0.1, 30),
}
_CODES = (99, 99.9, 99.99, 888, 999, 999.9, 999.99, 8888, 9999, 9999.9, 99999)  # with either sign
_CLEAR_OF_THE_REST = 60.0  # the least range that a column is taken to have, in its own unit


class _Columns(NamedTuple):
    cells: Cells
    by_name: dict[str, pd.Series]
    units: dict[str, str]


def read_circles(source: PathLike | pd.DataFrame, settings: ReadingSettings) -> pd.DataFrame:
    """`name`, `start` and `end`; and `latitude`, `longitude` and `radius` in km, NaN unless given."""
    cells, columns, units = read_columns(
        source, lambda name: _match(name, _CIRCLE_NAMES), settings, "name, start, end"
    )
    for name in sorted({"start", "end"} - set(columns)):
        raise InputError(
            f'{cells.name}: there is no column "{name}". A table of circles has name, start, end.'
        )
    # The two are read as one column, so that one order of day and month holds for both.
    both = pd.concat([columns["start"], columns["end"]]).rename("start or end date")
    if units["start"].lower() != units["end"].lower() and units["start"] and units["end"]:
        raise InputError(f"{cells.name}: start and end have different time zones or units. Give them one.")
    times = table_times({"time": both}, {"time": units["start"] or units["end"]}, cells, settings)
    start, end = np.split(np.asarray(times), 2)
    for row in np.flatnonzero(~(start < end)):
        problem = (
            "a time is missing"
            if np.isnat(start[row]) or np.isnat(end[row])
            else "the end is not after the start"
        )
        raise InputError(f"{cells.place(columns['end'], int(row))}: {problem}.")
    names = np.full(len(start), "", object)
    if "name" in columns:
        codes, texts = distinct(columns["name"])
        names = np.array([delimited.cell_text(tidy(text)) for text in texts], object)[codes]
    circles = pd.DataFrame(
        {"name": [name or f"circle {k + 1}" for k, name in enumerate(names)], "start": start, "end": end}
    )
    for name, like in (("latitude", "latitude"), ("longitude", "longitude"), ("radius", "height")):
        circles[name] = cells.numbers(columns[name], like)[0] if name in columns else np.nan
    if units.get("radius"):
        circles["radius"] *= (
            named_unit("length", units["radius"], cells.place(columns["radius"])).scale / 1000
        )
    cells.refuse_unreadable()
    place = circles[["latitude", "longitude", "radius"]]
    sound = (
        (place["latitude"].abs() <= 90)
        & (place["longitude"].abs() <= 360)
        & place["radius"].between(0.1, 5000)
    )
    for row in np.flatnonzero(~sound & place["radius"].notna()):
        raise InputError(
            f"{cells.place(columns['radius'], int(row))}: a circle needs a latitude, longitude and radius "
            'of up to 5000 km. If it is in metres, say so: "radius [m]".'
        )
    return circles.drop_duplicates(ignore_index=True)


def read_surface(
    source: PathLike | pd.DataFrame, settings: ReadingSettings, origin: str = "the DataFrame"
) -> pd.DataFrame:
    """`time`, rising, and the columns that the table has, by their first names and perhaps with `_error`.

    Rain is in kg/m²/s, fluxes in W/m², pressure in hPa, temperature in K and liquid water in kg/m².
    Messages call a DataFrame by its `origin`.
    """
    cells, columns, units = read_columns(
        source, surface_name, settings, ", ".join(("time", *_SURFACE_NAMES)), origin
    )
    times = table_times(columns, units, cells, settings)
    if times is None or np.isnat(times).all():
        raise InputError(f'{cells.name}: there is no time. Add a column "time" like 2011-10-01T03:00Z.')
    table = pd.DataFrame({"time": times})
    for name in (name for name in columns if name not in TIME_COLUMNS):
        stem = name.removesuffix("_error")
        place = cells.place(columns[name])
        # Any comma in a number is a decimal one, unless the quantity may pass a thousand, as a pressure does.
        is_large = _LIMITS[stem][1] > 1000
        values = cells.numbers(columns[name], "surface_pressure" if is_large else "present_weather")[0]
        values = _without_codes(values, stem, place)
        table[name] = values = _in_si_unit(stem, values, units[name] or units.get(stem, ""), place)
        low, high = _LIMITS[stem]
        for row in np.flatnonzero((values < (low if stem == name else 0)) | (values > high)):
            raise InputError(
                f'{cells.place(columns[name], int(row))}: "{columns[name].iloc[row]}" is impossible for '
                f"{name}. Check the unit in the header; leave a missing value empty."
            )
    cells.refuse_unreadable()
    cells.report(blanks_are_usual=True)
    if table.shape[1] == 1:
        raise InputError(f"{cells.name}: it has none of the columns {', '.join(_SURFACE_NAMES)}.")
    _doubt_signs(table, cells.name)
    table = table.dropna(subset="time").drop_duplicates().sort_values("time", ignore_index=True)
    for time in table["time"][table["time"].duplicated()]:
        raise InputError(
            f"{cells.name}: two rows for {time:%Y-%m-%d %H:%M}Z differ. Give one a time: the array's mean."
        )
    return table


def _without_codes(values: np.ndarray, name: str, place: str) -> np.ndarray:
    """Rain under zero is missing, and so is a number like −99 or 999 that stands apart from its column."""
    coded = np.isin(np.abs(values).round(2), _CODES)
    if coded.any() and np.isfinite(rest := values[~coded]).any():
        low = np.nanmin(rest)
        high = np.nanmax(rest)
        margin = max(high - low, _CLEAR_OF_THE_REST) / 2
        coded &= (values < low - margin) | (values > high + margin)
    else:
        coded &= np.abs(values) > 1100
    if name in ("surface_pressure", "surface_temperature"):
        coded &= (values < 0) | (np.abs(values) > 1100) | (name == "surface_temperature")
    missing = coded | ((values < 0) & (name == "rain"))
    if missing.any():
        notify(
            f"{place}: {missing.sum():,} values like {values[missing][0]:g} are no {name.replace('_', ' ')}, "
            "and are taken as missing."
        )
    return np.where(missing, np.nan, values)


def _match(name: str, patterns: dict[str, str]) -> str | None:
    return next(
        (column for column, pattern in patterns.items() if re.fullmatch(pattern, squeezed(name))), None
    )


def surface_name(name: str) -> str | None:
    if (meaning := interpret(name)) and meaning.quantity in TIME_COLUMNS and not meaning.unit:
        return meaning.quantity
    stem, is_error = re.subn(r"[\s_-]*(error|uncertainty)$", "", name.lower())
    words = [word for word in re.split(r"[\W_]+", stem) if word not in ("at", "the", "down", "downward")]
    column = _match(re.sub("flux(es)?", "", "".join(words)), _SURFACE_NAMES)
    return column and column + "_error" * is_error


def _meaning(header: str, name_of: Callable[[str], str | None]) -> tuple[str, str] | None:
    """A header's column and its unit, which may be in brackets or follow the name."""
    if len(header := tidy(header)) > 100:
        return None
    bracketed = re.fullmatch(r"(.+?)\s*[\[({](.*)[\])}]", header)
    if bracketed and (name := name_of(bracketed[1])):
        return name, bracketed[2].strip()
    if name := name_of(header):
        return name, ""
    for cut in re.finditer(r"[\s_,]+", header):
        name = name_of(header[: cut.start()])
        unit = header[cut.end() :]
        sized = any(find_unit(dimension, unit) for dimension in ("pressure", "temperature", "length"))
        if name and (sized or find_zone(unit) or _rate(unit) or _is_watts(unit)):
            return name, unit
    return None


def read_columns(
    source: PathLike | pd.DataFrame,
    name_of: Callable[[str], str | None],
    settings: ReadingSettings,
    known: str,
    origin: str = "the DataFrame",
) -> _Columns:
    """The columns of a small table whose headers `name_of` knows. `known` lists them for a message."""
    if isinstance(source, pd.DataFrame):
        cells, rows, headers, units, *_ = from_frame(source, origin, settings)
    else:
        path = Path(source)
        if path.is_file() and path.stat().st_size > _LARGEST_MB * 10**6:
            raise InputError(f"{path}: over {_LARGEST_MB} MB, which is too large for this table.")
        text = read_text(path, settings.encoding)
        layout = find_layout(text, lambda header: _meaning(header, name_of) is not None, least=2)
        if layout is None:
            raise InputError(f"{path}: no header row was found. Name the columns: {known}.")
        cells = Cells.of_table(str(path), "line", layout.decimal_mark, settings.decimal_mark)
        rows = delimited.read_rows(text, str(path), layout, numeric=())
        headers = layout.headers
        units = layout.units
    if rows.empty:
        raise InputError(f"{cells.name}: the table has no rows.")
    table = _Columns(cells, {}, {})
    for at, header in enumerate(headers):
        if meaning := _meaning(header, name_of):
            name, unit = meaning
            if name in table.by_name:
                raise InputError(
                    f'{cells.name}: "{table.by_name[name].name}" and "{header}" are both {name}. Keep one.'
                )
            table.by_name[name] = rows.iloc[:, at].rename(header)
            table.units[name] = unit or units[at].strip("[]()- ")
        elif header and rows.iloc[:, at].notna().any():
            notify(f'{cells.name}: the column "{header[:60]}" is not used. Known columns: {known}.')
    return table


def _is_watts(unit: str) -> bool:
    return re.fullmatch(r"w(atts?)?/?m(eters?|etres?)?-?2", plain(unit)) is not None


def _rate(unit: str) -> float | None:
    """kg/m²/s for one of a unit such as mm/h, mm/3h, mm day-1 or kg m-2 s-1."""
    if _is_watts(unit):
        return 1 / LATENT_HEAT
    parts = re.fullmatch(
        rf"({'|'.join(_DEPTHS)}|kgm2)/?([1-9]\d?)?({'|'.join(_SECONDS)})s?(-1)?", plain(unit)
    )
    return parts and _DEPTHS.get(parts[1], 1.0) / int(parts[2] or 1) / _SECONDS[parts[3]]


def _in_si_unit(name: str, values: np.ndarray, unit: str, place: str) -> np.ndarray:
    if name in ("surface_pressure", "surface_temperature"):
        dimension = name.removeprefix("surface_")
        known = named_unit(dimension, unit, place) if unit else unit_by_size(dimension, values, place, True)
        return known.convert(values)
    if name == "liquid_water_path":
        if scale := (_DEPTHS | {"g/m2": 1e-3, "gm-2": 1e-3}).get(plain(unit)):
            return values * scale
        known_units = "kg/m2, g/m2, mm, cm"
    elif name == "rain":
        if rate := _rate(unit):
            return values * rate
        known_units = 'mm/h, mm/day, mm/3h, kg m-2 s-1, W/m2: a rate, as in "rain [mm/h]"'
    elif _is_watts(unit) or (not unit and "evap" not in place.rpartition("column")[2].lower()):
        return values
    elif rate := _rate(unit):
        return values * rate * LATENT_HEAT
    else:
        known_units = "W/m2, or mm/day of water"
    problem = f'unknown unit "{unit}"' if unit else "no unit is given in the header"
    raise InputError(f"{place}: {problem}. Known units: {known_units}.")


def _doubt_signs(table: pd.DataFrame, name: str) -> None:
    if "latent_heat" in table and table["latent_heat"].mean() < -20:
        raise InputError(
            f"{name}: the latent heat flux averages {table['latent_heat'].mean():.0f} W/m². It and the "
            "sensible heat flux must be positive upward; reanalyses often have the other sign."
        )
    if {"net_radiation_top", "net_radiation_surface"} <= set(table):
        heating = (table["net_radiation_top"] - table["net_radiation_surface"]).mean()
        if table["time"].max() - table["time"].min() >= pd.Timedelta(days=2) and heating > 60:
            notify(
                f"{name}: radiation heats the column by {heating:.0f} W/m² on average, though it "
                "nearly always cools. Net radiation must be positive downward, at the top and at the surface."
            )
