"""A table of the places at which values are wanted."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from regional.core.atmosphere import standard_pressure
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.text import read_text
from regional.reading import delimited
from regional.reading.layout import find_layout
from regional.reading.reports.cells import Cells
from regional.reading.reports.column_names import QUANTITIES, interpret, resembled
from regional.reading.sources import PathLike
from regional.reading.units import named_unit, unit_by_size
from regional.settings.reading import ReadingSettings

Places: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any]

_LARGEST_MB = 200
_HIGHEST_FLIGHT_M = 25_000
# Each coordinate's limits, and the columns that may give it, best first.
_COORDINATES = {
    "latitude": (-90, 90, ["latitude"]),
    "longitude": (-360, 360, ["longitude"]),
    "elevation": (-500, 60_000, ["elevation", "altitude", "height", "gps_altitude"]),
    "pressure": (1e-3, 1150, ["pressure"]),
}


def read_places(source: Places, settings: ReadingSettings) -> pd.DataFrame:
    """The table with `latitude`, `longitude`, and perhaps `elevation` (m) and `pressure` (hPa), as numbers.

    Its other columns are kept as they are, which for a file is as text.
    """
    if isinstance(source, str | os.PathLike):
        table, units, cells = _from_file(Path(source), settings)
    else:
        table = _as_frame(source)
        cells = Cells("the places", "row", None)
        units = [""] * table.shape[1]
    headers = list(table.columns)
    meanings = [interpret(str(header)) for header in headers]
    for name, (low, high, sources) in _COORDINATES.items():
        candidates = sorted(
            (sources.index(meaning.quantity), meaning.rank, at, meaning.unit)
            for at, meaning in enumerate(meanings)
            if meaning and meaning.quantity in sources
        )
        if not candidates and name in ("latitude", "longitude"):
            raise InputError(
                f'{cells.name}: there is no column "{name}". A place needs latitude and longitude.'
            )
        if not candidates:
            for header in (header for header in headers if resembled(str(header)) in sources):
                notify(f'{cells.name}: the column "{header}" is not used. If it is the {name}, name it so.')
            continue
        if len(candidates) > 1 and candidates[0][:2] == candidates[1][:2]:
            first, second = (headers[at] for _, _, at, _ in candidates[:2])
            raise InputError(f'{cells.name}: "{first}" and "{second}" are both {name}. Keep one.')
        *_, at, unit = candidates[0]
        column = table.iloc[:, at].rename(headers[at])
        values = _numbers(column, name, units[at].strip("[]()- ") or unit, cells)
        for row in np.flatnonzero((values < low) | (values > high)):
            written = str(column.iloc[row]).removesuffix(".0")
            raise InputError(f'{cells.place(column, int(row))}: "{written}" is impossible for {name}.')
        table.isetitem(at, values)
        headers[at] = name
    cells.refuse_unreadable()
    table = table.set_axis(headers, axis="columns")
    for at, meaning in enumerate(meanings):
        quantity = meaning.quantity if meaning else resembled(str(headers[at]))
        if meaning and quantity in ("flight_level", "pressure_altitude"):
            unit = units[at].strip("[]()- ") or meaning.unit or "hft" * (quantity == "flight_level")
            _add_flight_levels(table, table.iloc[:, at], unit, cells)
        elif quantity == "height_above_ground":
            notify(
                f'{cells.name}: the column "{headers[at]}" is not used. Add the ground\'s height to it, '
                'and name it "elevation".'
            )
        elif quantity in ("time", "date") and meaning:
            notify(
                f'{cells.name}: the column "{headers[at]}" is not used: every place gets the values of the '
                "analysis's own time."
            )
    return table


def _add_flight_levels(table: pd.DataFrame, column: pd.Series, unit: str, cells: Cells) -> None:
    """A place with no pressure gets that of its flight level in the standard atmosphere."""
    altitude = _numbers(column, "pressure_altitude", unit, cells)
    cells.refuse_unreadable()
    for row in np.flatnonzero((altitude < -1000) | (altitude > _HIGHEST_FLIGHT_M)):
        raise InputError(
            f'{cells.place(column, int(row))}: "{column.iloc[row]}" is impossible for a flight level. '
            'If it is not in hundreds of feet, put the unit in the header: "flight_level [ft]".'
        )
    given = table["pressure"].to_numpy() if "pressure" in table else np.nan
    table["pressure"] = np.where(np.isnan(given), standard_pressure(altitude), given)


def _numbers(column: pd.Series, name: str, written: str, cells: Cells) -> np.ndarray:
    dimension = str(QUANTITIES[name][0])
    place = cells.place(column)
    values, unit = cells.numbers(column, name)
    unit = unit or (
        named_unit(dimension, written, place) if written else unit_by_size(dimension, values, place)
    )
    return unit.convert(values)


def _as_frame(source: Any) -> pd.DataFrame:
    try:
        if isinstance(source, Mapping) and not any(map(np.ndim, source.values())):
            return pd.DataFrame([dict(source)])
        return pd.DataFrame(source).copy()
    except (ValueError, TypeError) as error:
        raise InputError(f"the places must be a table with latitude and longitude: {error}.") from None


def _from_file(path: Path, settings: ReadingSettings) -> tuple[pd.DataFrame, list[str], Cells]:
    if path.is_file() and path.stat().st_size > _LARGEST_MB * 10**6:
        raise InputError(f"{path}: over {_LARGEST_MB} MB, which is too large for a table of places.")
    text = read_text(path, settings.encoding)
    layout = find_layout(text, lambda header: interpret(header) is not None, least=2)
    if layout is None:
        raise InputError(
            f"{path}: no header row was found. Name the columns latitude, longitude, "
            "and perhaps elevation or pressure."
        )
    first = interpret(layout.headers[0])
    named = not (first and QUANTITIES[first.quantity][0])
    cells = Cells.of_table(str(path), "line", layout.decimal_mark, settings.decimal_mark)
    numeric = [] if cells.mark == "," else _position_columns(layout.headers)
    rows = delimited.read_rows(text, str(path), layout, numeric, named_rows=named)
    if rows.empty:
        raise InputError(f"{path}: the table has no rows.")
    for at, column in list(rows.items()):
        if at not in numeric or column.dtype.kind not in "fi" or np.isinf(column).any():
            codes, texts = pd.factorize(column.astype(object).fillna(""))
            rows[at] = np.array([delimited.cell_text(str(text)) for text in texts], object)[codes]
    kept = [at for at, header in enumerate(layout.headers) if header or rows[at].any()]
    table = rows[kept].set_axis([layout.headers[at] for at in kept], axis="columns")
    return table, [layout.units[at] for at in kept], cells


def _position_columns(headers: Sequence[str]) -> list[int]:
    """Those of latitude and longitude, if there is no doubt. As text, their many values are slow to read."""
    quantities = [meaning and meaning.quantity for meaning in map(interpret, headers)]
    return [quantities.index(name) for name in ("latitude", "longitude") if quantities.count(name) == 1]
