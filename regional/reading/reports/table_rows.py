"""From a table's cells to rows under our names and in our units."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from regional.core.clock import NO_TIME
from regional.core.errors import InputError, unknown
from regional.core.notices import notify
from regional.reading import delimited
from regional.reading.numbers import is_missing
from regional.reading.reports import doubts, finishing, kinds, preamble
from regional.reading.reports.cells import Cells, NotNumbers, categories, distinct, one_text
from regional.reading.reports.column_accounts import Choice, accounts_of, choose_columns, spellings
from regional.reading.reports.column_names import KINDS, QUALITIES, QUANTITIES, squeezed, words_of
from regional.reading.reports.column_units import believed_unit, is_something_else, unstated_unit
from regional.reading.reports.parsed import Origin, Parsed, Verdict
from regional.reading.reports.providers import FLAG, remedy
from regional.reading.reports.table import Table
from regional.reading.reports.table_times import (
    LOCAL_STANDARD,
    TIME_COLUMNS,
    UNSTATED_ZONE,
    from_standard_time,
    is_clock,
    table_times,
)
from regional.reading.units import find_unit, named_unit
from regional.reading.vocabulary import words
from regional.settings.reading import ReadingSettings

_ZONED = re.compile(r"\d:\d\d(\.\d+)? ?(Z|UTC|GMT|[-+]\d\d:?\d\d)$", re.IGNORECASE)
_FORMATTED_NUMBER = re.compile(r"\d+(?:[.,]0)?|\d\d?[.,\s]\d{3}")
PLACING = ("latitude", "longitude", "pressure")
_MAIN = (*PLACING, "height", "height_above_ground", "temperature", "wind_speed", "wind_direction", "u", "v")


def understand(
    table: Table, settings: ReadingSettings, stem: str = "", essential: Collection[str] = _MAIN
) -> Parsed:
    """Find each quantity's column, and convert it. `stem` is the file's name, which may be the station's.

    The table is refused for an unknown unit in an `essential` quantity. Any other such column is skipped.
    """
    cells = table.cells
    provider = table.key.provider
    chosen = choose_columns(table)
    headed = table.columns.set_axis(table.headers, axis="columns")
    columns = {name: headed.iloc[:, at] for name, (at, _) in chosen.items()}
    written = {name: meaning.unit or table.key.unstated_unit(name) for name, (_, meaning) in chosen.items()}
    written = {name: unit for name, unit in written.items() if unit}
    times, launch = _times(table, columns, written, settings)
    rows = pd.DataFrame({"time": times}, copy=False)
    _add_texts(rows, columns, cells)
    parsed = Parsed(provider.title or "observation table", rows, is_table=True, column_word=cells.column_word)
    parsed.presumed_kind = provider.kind
    parsed.is_one_ascent = provider.one_ascent
    uses = {at: f"{name}; by {meaning.evidence}" for name, (at, meaning) in chosen.items()}
    if "time" in columns and launch is None and not is_clock(columns["time"]):
        uses |= {chosen[name].at: "" for name in TIME_COLUMNS[1:] if name in chosen}
    if "elapsed" in chosen and rows["time"].isna().all():
        how = remedy(table.headers[chosen["elapsed"].at], "time [seconds since 2024-05-01 11:00]")
        place = cells.place(columns["elapsed"])
        notify(f"{place}: its launch is not given, so the rows fit any time. Give it with {how}.")
    _add_numbers(parsed, table, chosen, columns, written, uses, essential, settings)
    rows = parsed.rows
    if "flight_level" in rows:
        kinds.fill(rows, "pressure_altitude", rows.pop("flight_level").to_numpy())
    finishing.apply_flags(rows, provider, cells.name)  # before gaps are filled from the values around them
    in_name = re.search(provider.station_in_name or "(?!)", stem)
    is_lone = provider.one_ascent or provider.ground == "lowest" or launch is not None
    station = in_name[0] if in_name else (stem or "sonde") * is_lone
    preamble.complete(rows, table.facts, launch, station, provider)
    if provider.time_zone == LOCAL_STANDARD and rows["time"].notna().any():
        from_standard_time(rows, columns.get("metar"), settings.time_zone, cells.name)
    parsed.accounts = accounts_of(table, uses, chosen, rows)
    if launch is None and not provider.title and cells.column_word == "column":
        _mention_other_clock(table, parsed, times, settings)
    _mention_daily_means(parsed, cells.name)
    return parsed


def _times(
    table: Table, columns: Mapping[str, pd.Series], written: Mapping[str, str], settings: ReadingSettings
) -> tuple[np.ndarray, np.datetime64 | None]:
    """Each row's time; and the launch, if the rows are timed from one that stands above them."""
    provider = table.key.provider
    zone = table.key.provider.time_zone
    is_zoned = "time" in columns and all(map(_ZONED.search, distinct(columns["time"].iloc[:9])[1][:-1]))
    if zone == UNSTATED_ZONE and settings.time_zone == "UTC" and not is_zoned:
        notify(
            f"The clock of {provider.title} names no zone, and was taken as UTC. If it is local, set "
            'reading.time_zone to a name like "America/Chicago", or to an offset like "-06:00".'
        )
    zone = {LOCAL_STANDARD: "UTC", UNSTATED_ZONE: ""}.get(zone, zone)
    zone = zone or preamble.stated_zone(table.facts, settings.time_zone, table.cells.name)
    order = provider.date_order if settings.date_order == "auto" else settings.date_order
    timing = settings.model_copy(update={"time_zone": zone, "date_order": order})
    if launched := preamble.times_from_launch(columns, written, table.facts, table.cells, timing):
        return launched
    times = table_times(columns, written, table.cells, timing)
    return np.full(len(table.columns), NO_TIME) if times is None else times, None


def _add_texts(rows: pd.DataFrame, columns: Mapping[str, pd.Series], cells: Cells) -> None:
    for name, choices in (("station", None), ("platform", None), ("kind", KINDS), ("quality", QUALITIES)):
        if name in columns:
            rows[name] = _text(columns[name], name, choices, cells)
        elif name in ("station", "kind"):
            rows[name] = one_text("", len(rows))
    if "wmo_block" in columns:  # a station's number repeats in each of WMO's blocks
        blocks = _text(columns["wmo_block"], "wmo_block", None, cells)
        codes, pairs = pd.factorize(pd.MultiIndex.from_arrays([blocks, rows["station"]]))
        names = [
            f"{block:0>2}{number:0>3}" if re.fullmatch(r"\d\d? \d{1,3}", f"{block} {number}") else number
            for block, number in pairs
        ]
        rows["station"] = categories(codes, names)
    for name in (name for name in columns if name.endswith(FLAG)):
        rows[name] = _text(columns[name], name, None, cells)


def _add_numbers(
    parsed: Parsed,
    table: Table,
    chosen: Mapping[str, Choice],
    columns: Mapping[str, pd.Series],
    written: dict[str, str],
    uses: dict[int, str],
    essential: Collection[str],
    settings: ReadingSettings,
) -> None:
    """Put the columns of numbers into the rows, in our units, and say in `uses` how each was read."""
    cells = table.cells
    rows = parsed.rows
    numbers: dict[str, np.ndarray] = {}
    unread: list[InputError] = []
    for name in (name for name in QUANTITIES if name in chosen and QUANTITIES[name][0]):
        at, meaning = chosen[name]
        column = columns[name]
        dimension = str(QUANTITIES[name][0])
        place = cells.place(column)
        try:
            values, unit = cells.numbers(column, name, table.key.missing(name))
            unit = unit or (named_unit(dimension, written[name], place) if name in written else None)
        except InputError as error:
            is_foreign = name in written and not find_unit(dimension, written[name])
            advice = f"If it is something else, leave it out with {remedy(table.headers[at], '')}."
            if is_foreign:
                how = remedy(table.headers[at], f"{name} [UNIT]")
                advice = f"Say what it is with {how}, or leave it out with an empty value."
            unread.append(InputError(f"{error} {advice}"))
            if name in essential if is_foreign else name in PLACING or type(error) is not NotNumbers:
                raise unread[-1] from None
            del uses[at]
            continue
        unit_evidence = "a legend" if meaning.is_set or (name in written and not meaning.unit) else "the file"
        if unit is None and name == "wind_speed":
            unit = doubts.unit_by_metar(values, table.columns, place)
            unit_evidence = "the METARs beside it"
            written |= {part: unit.name for part in ("u", "v") if unit}
        is_stated = unit is not None
        if unit is None:
            unit = unstated_unit(name, values, rows, table.key.provider.kind, place)
            unit_evidence = "its size or custom"
        elif not meaning.is_set and (believed := believed_unit(name, values, unit, place)) != unit:
            unit = believed
            unit_evidence = "its size, against the file"
        values, coded = doubts.without_codes(values, unit, name, settings)
        if not is_stated and meaning.rank > 0 and is_something_else(name, values):
            how = remedy(table.headers[at], f"{name} [UNIT]")
            notify(
                f"{place} is not used: its values cannot be the {name}. If they are, give their unit: {how}."
            )
            del uses[at]
            continue
        cells.marked += coded
        doubts.mention_impossible(values, unit, name, table.headers[at], place, settings)
        # A DataFrame's numbers are still the caller's own.
        is_ours = cells.row_word != "row" and values.flags.writeable
        numbers[name] = values if is_ours else values.copy()
        if name in PLACING:  # which may tell the units of the others
            kinds.put(rows, name, numbers.pop(name))
        parsed.origins[name] = Origin(table.headers[at], unit, is_stated)
        count = len(values) - np.count_nonzero(np.isnan(values))
        uses[at] = f"{name}, in {unit.name}; {count:,} values; by {meaning.evidence}, unit by {unit_evidence}"
    parsed.rows = pd.concat([rows, pd.DataFrame(numbers, rows.index, copy=False)], axis=1)
    if unread and parsed.origins.keys() <= {*PLACING, "elevation", "altitude"}:
        raise unread[0]
    for problem in unread:
        notify(f"Skipped {problem}")


def _mention_other_clock(table: Table, parsed: Parsed, times: np.ndarray, settings: ReadingSettings) -> None:
    """A column of stamps that are in UTC, and whole hours off the times taken, shows that those are local."""
    in_utc = settings.model_copy(update={"time_zone": "UTC"})
    unused = {account.header for account in parsed.accounts if account.verdict != Verdict.USED}
    for at, header in enumerate(table.headers[:200]):
        if header not in unused or table.key.entry(header):
            continue
        column = table.columns.iloc[:20, at].rename(header)
        texts = [] if column.dtype.kind in "fiu" else distinct(column)[1][:-1]
        is_utc = {"utc", "gmt"}.intersection(words_of(header)) or all(map(_ZONED.search, texts))
        if not texts or not is_utc:
            continue
        with suppress(InputError):
            other = table_times({"time": column}, {}, table.cells, in_utc)
            hours = set() if other is None else set((other - times[:20]) / np.timedelta64(1, "h"))
            if len(hours) == 1 and 0 < (offset := abs(hours.pop())) <= 14 and offset % 0.25 == 0:
                notify(
                    f'{table.cells.name}: the times taken are {offset:g} h off those of "{header}", so they '
                    f"may be local. If that is the time, say so: {remedy(header, 'time')}."
                )


def _mention_daily_means(parsed: Parsed, name: str) -> None:
    """An hour's mean may stand for a moment, and a day's may not."""
    averaging = set(words("names")["averaging"].split())
    means = [header for header, *_ in parsed.origins.values() if averaging.intersection(words_of(header))]
    times = parsed.rows["time"]
    if means and times.nunique() > 1 and (times.dropna() == times.dropna().dt.normalize()).all():
        notify(f'{name}: "{means[0]}" seems to be a mean of whole days, and is taken as the value at 00 UTC.')


def _text(column: pd.Series, name: str, choices: Mapping[str, str] | None, cells: Cells) -> pd.Categorical:
    codes, texts = distinct(column)
    texts = list(map(delimited.cell_text if cells.row_word == "line" else str.strip, texts))
    texts = [text if text.isascii() else unicodedata.normalize("NFC", text) for text in texts]
    if name == "station":
        texts = _station_names(texts)
    if choices:
        proper = spellings(choices)
        for code, text in enumerate(texts):
            if not is_missing(text) and squeezed(text) not in proper:
                raise InputError(
                    f"{cells.first_place(column, codes)(code)}: {unknown(name, text[:40], choices)} "
                    f"If the column is something else, leave it out with {remedy(str(column.name), '')}."
                )
        texts = [proper.get(squeezed(text), "good" if name == "quality" else "") for text in texts]
    return categories(codes, texts)


def _station_names(texts: list[str]) -> list[str]:
    """Without IODA's word for none; and stations' numbers without the format that a spreadsheet gave them."""
    if all(_FORMATTED_NUMBER.fullmatch(text) for text in texts if text):
        return [re.sub(r"[.,]0$|\D", "", text) for text in texts]
    return ["" if text.strip("* ") == "MISSING" else text for text in texts]
