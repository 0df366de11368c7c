"""Tables of reports, the user's own or a provider's: as text, as Parquet, or as a DataFrame."""

import io
import re
from itertools import pairwise

import numpy as np
import pandas as pd

from regional.core.errors import InputError, import_extra
from regional.core.text import decode
from regional.reading.delimited import plain_header
from regional.reading.layout import SEPARATORS, Layout
from regional.reading.reports import kinds, metar, providers, stations, table, table_rows
from regional.reading.reports.cells import distinct
from regional.reading.reports.column_names import ERRORS, resembled
from regional.reading.reports.parsed import NotReports, Parsed, check_rows
from regional.reading.sources import DamagedFile, Source
from regional.settings.reading import Provider, ReadingSettings

PARQUET = b"PAR1"
_NAMES_A_QUANTITY = re.compile(r"(variable|parameter|element)(_?(id|name))?")
_NOT_MEASURED = ("latitude", "longitude", "elevation", "altitude", "height_above_ground", *ERRORS)


def holds_values(headers: list[str], units: list[str], key: providers.Key) -> bool:
    meanings = [meaning for parts in key.meanings(headers, units) for meaning in parts if meaning]
    measured = any(table.is_number(meaning) and meaning.quantity not in _NOT_MEASURED for meaning in meanings)
    return measured or not {"skyc1", "wxcodes"}.isdisjoint(map(plain_header, headers))


def find_table(text: str, name: str, settings: ReadingSettings) -> tuple[str, Layout, providers.Key] | None:
    """The text as its provider rewrites it, its layout, and the key to its columns."""
    text = text.replace("\xa0", " ")  # as in a table that was copied from a web page
    provider = providers.identify(settings, name, text)
    for pattern, replacement in provider.rewrite:
        try:
            text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
        except (re.error, IndexError) as error:
            raise InputError(f'the provider "{provider.title}": rewrite "{replacement}": {error}.') from None
    layout = table.find_header(text, settings, provider)
    if layout is None:
        return None
    return (
        text,
        layout,
        providers.Key(settings, provider) if provider.title else table.key_to(layout, text, name, settings),
    )


def read(source: Source, settings: ReadingSettings) -> Parsed:
    if source.data.startswith(PARQUET):
        return read_frame(_parquet(source, settings), settings, source.name, source.stem)
    text = decode(source.data, source.name, settings.encoding)
    starts = providers.identify(settings, source.name, text).starts
    cuts = [mark.start() for mark in re.finditer(starts, text, re.MULTILINE)][1:] if starts else []
    if not cuts:
        return _read_text(text, source.name, source.stem, settings)
    parts = [
        _read_text(text[start:end], f"{source.name}, part {number}", source.stem, settings)
        for number, (start, end) in enumerate(pairwise([0, *cuts, len(text)]), 1)
    ]
    parts[0].rows = pd.concat(
        [part.rows.assign(report=at) for at, part in enumerate(parts)], ignore_index=True
    )
    parts[0].understood.insert(0, ("parts", f"{len(parts):,}, of which this is the first"))
    return parts[0]


def _read_text(text: str, name: str, stem: str, settings: ReadingSettings) -> Parsed:
    located = find_table(text, name, settings)
    if located is None:
        raise NotReports(f"{name}: no header row was found. Name the columns, as in the docs.")
    rewritten, layout, key = located
    cells = table.from_text(rewritten, name, layout, key, settings)
    if cells.columns.empty:  # one line of another format may pass for a header
        providers.name_unread(settings, name, text)
    parsed = _checked(cells, settings, stem)
    if key.provider.stations:
        listed = re.finditer(key.provider.stations, layout.preamble, re.MULTILINE)
        stations.supply_listed(parsed.rows, [each.groupdict() for each in listed], name, settings)
    mark = ", decimal commas" if cells.cells.mark == "," else ""
    parsed.understood.insert(
        0, ("layout", f"{SEPARATORS[layout.separator]}{mark}; data from line {layout.first_line}")
    )
    return parsed


def _parquet(source: Source, settings: ReadingSettings) -> pd.DataFrame:
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")
    from pyarrow import ArrowException

    try:
        file = parquet.ParquetFile(io.BytesIO(source.data))
        check_rows(file.metadata.num_rows, source.name, settings.max_rows)
        return file.read(use_pandas_metadata=True).to_pandas()
    except InputError:
        raise
    except (ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise DamagedFile(f"{source.name}: this Parquet file is damaged or cut short ({error}).") from None


def read_frame(
    frame: pd.DataFrame, settings: ReadingSettings, name: str = "the DataFrame", stem: str = ""
) -> Parsed:
    """`stem` is the name of the file that the frame came from, which may be the station's."""
    return _checked(table.from_frame(frame, name, settings), settings, stem)


def _checked(given: table.Table, settings: ReadingSettings, stem: str) -> Parsed:
    name = given.cells.name
    provider = given.key.provider
    given = table.with_partitions(given, name)
    headers = list(map(plain_header, given.headers))
    seen = ", ".join(given.headers[:20])[:300] or "none"
    if "value" in headers and any(map(_NAMES_A_QUANTITY.fullmatch, headers)):
        raise NotReports(
            f"{name}: this table has a row for each value, as feedback has. "
            "Reports need a column for each quantity, which pandas.pivot_table can make."
        )
    if not holds_values(given.headers, given.units, given.key):
        likely = (header for header in given.headers[:300] if resembled(header) == "temperature")
        raise NotReports(
            f"{name}: no column holds a value such as height, temperature or wind_speed (found: {seen}). "
            f"Say what they hold, as in {providers.remedy(next(likely, 'NAME'), 'temperature [degC]')}; "
            "or, if this is a station list, give it with --stations."
        )
    parsed = table_rows.understand(given, settings, stem)
    rows = parsed.rows
    by_header = {header: cells for header, (_, cells) in zip(headers, given.columns.items(), strict=True)}
    metar.add_sky_and_weather(parsed, by_header)
    metar.add_from_quoted_metars(parsed, by_header)
    if provider.ground:
        _add_elevation(rows, provider, by_header)
        parsed.mark_used({provider.ground.partition("=")[0]: "marks the level at the ground"})
    if not provider.title:
        _check_positions(parsed, name, seen)
    if provider.starts:  # a count for each of a file's many soundings would bury other notices
        given.cells.marked = 0
    given.cells.report(blanks_are_usual=bool(provider.title))
    return parsed


def _check_positions(parsed: Parsed, name: str, seen: str) -> None:
    rows = parsed.rows
    absent = [axis for axis in ("latitude", "longitude") if axis not in rows]
    lack = f"{name}: there is no column for {' or '.join(absent)} (found: {seen}). Add or rename it"
    if len(absent) == 1:
        raise InputError(f"{lack}.")
    if absent and len(rows) and (rows["station"] == "").all():
        parsed.refusal_if_unplaced = (
            f"{lack}. Or give --stations: a list of one row, if all rows are of one station; "
            "else name the stations in both."
        )
    if not absent:
        north = rows["latitude"].abs()
        east = rows["longitude"].abs()
        beyond = (north > 90) & (north != east)
        if beyond.sum() > max(len(rows) / 2, 1) and rows["latitude"][beyond].nunique() > 1:
            raise InputError(
                f"{name}: most latitudes are beyond 90°, such as {rows['latitude'][beyond].iloc[0]:g}. "
                "Give decimal degrees, and check that latitude and longitude are not swapped."
            )


def _add_elevation(rows: pd.DataFrame, provider: Provider, columns: dict[str, pd.Series]) -> None:
    """The height of each ascent's lowest level with a temperature, or of the one coded as the ground."""
    header, _, code = provider.ground.partition("=")
    if code:
        codes, texts = distinct(columns.get(plain_header(header), rows["kind"]))
        ascents = kinds.report_numbers(rows)
        at_ground = (np.char.strip(texts) == code)[codes]
    else:
        ascents = pd.factorize(rows["station"])[0]
        levels = pd.Series(kinds.level(rows)).where(~np.isnan(kinds.column(rows, "temperature")))
        at_ground = levels == levels.groupby(ascents).transform("min")
    ground = pd.Series(np.where(at_ground, kinds.column(rows, "height"), np.nan))
    kinds.fill(rows, "elevation", ground.groupby(ascents).transform("min").to_numpy())
