"""A table's cells as they came, from text or a DataFrame, with what each column's header means."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd

from regional.reading import delimited
from regional.reading.layout import Layout, find_layout
from regional.reading.numbers import is_missing
from regional.reading.reports import preamble, providers
from regional.reading.reports.cells import Cells, distinct
from regional.reading.reports.column_names import (
    QUANTITIES,
    Meaning,
    counted_from,
    interpret,
    squeezed,
    unit_apart,
)
from regional.reading.reports.parsed import check_rows
from regional.reading.reports.providers import Key
from regional.reading.vocabulary import words
from regional.settings.reading import Provider, ReadingSettings

_NO_UNIT = ("", "-", "none", "n/a", "unitless", "ts", "rn")  # the last two head a logger's stamps and records


class Table(NamedTuple):
    """Cells as they came, with a header, a meaning and perhaps a unit for each column."""

    cells: Cells
    columns: pd.DataFrame
    headers: list[str]
    units: list[str]
    meanings: list[Meaning | None]
    key: Key
    facts: preamble.Facts

    def first_cells(self, at: int) -> list[str]:
        return distinct(self.columns.iloc[:100, at])[1][:-1]


def find_header(text: str, settings: ReadingSettings, provider: Provider | None = None) -> Layout | None:
    marks = [name for each in providers.known(settings).values() for name in each.has if "|" not in name]
    names = set(map(squeezed, [*marks, *settings.columns, *(provider.columns if provider else ())]))

    def is_known(header: str) -> bool:
        return bool(interpret(header)) or squeezed(header) in names

    layout = find_layout(text, is_known, least=2)
    # A known provider's file surely has a header, even if only one of its names is ours.
    return find_layout(text, is_known) if layout is None and provider and provider.title else layout


def key_to(layout: Layout, text: str, name: str, settings: ReadingSettings) -> Key:
    def sample(at: int) -> list[str]:
        return [row[at] for row in layout.sample if at < len(row)]

    return Key(settings, providers.identify(settings, name, text, layout.headers, sample))


def from_text(text: str, name: str, layout: Layout, key: Key, settings: ReadingSettings) -> Table:
    if len(text) > settings.max_rows * len(layout.headers):  # a shorter text is counted once it is read
        check_rows(text.count("\n") - layout.first_line + 1, name, settings.max_rows)
    cells = Cells.of_table(name, "line", layout.decimal_mark, settings.decimal_mark)
    mark = cells.mark
    units = list(map(stated_unit, layout.units))
    parts = key.meanings(layout.headers, units)
    texts = [len(each) > 1 or bool(each[0] and not is_number(each[0])) for each in parts]
    numeric = [at for at, is_text in enumerate(texts) if not is_text and not mark == "," == layout.separator]
    named_rows = bool(parts[0][0] and parts[0][0].quantity in ("station", "platform"))
    rows = delimited.read_rows(text, name, layout, numeric, mark if mark and numeric else ".", named_rows)
    facts = preamble.read_facts(layout.preamble, key.provider)
    return _split(Table(cells, rows, layout.headers, units, [], key, facts))


def from_frame(frame: pd.DataFrame, name: str, settings: ReadingSettings) -> Table:
    check_rows(len(frame), name, settings.max_rows)
    # MetPy and Siphon hang the units on the frame.
    attached = vars(frame).get("units") or frame.attrs.get("units")
    attached = attached if isinstance(attached, Mapping) else {}
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    if named:
        frame = frame.reset_index(level=named)
    elif isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame.columns:
        frame = frame.reset_index(names="time")
    labels = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
    units = [stated_unit(label[1] if len(label) > 1 else attached.get(label[0]) or "") for label in labels]
    headers = [str(label[0]) for label in labels]
    provider = providers.identify(settings, name, "", headers, lambda at: distinct(frame.iloc[:100, at])[1])
    cells = Cells.of_table(name, "row", None, settings.decimal_mark)
    return _split(Table(cells, frame, headers, units, [], Key(settings, provider), {}))


def stated_unit(written: object) -> str:
    """A unit from a row or an attribute of units; empty where that says there is none."""
    unit = str(written).strip()
    unit = unit[1:-1].strip() if unit[:1] + unit[-1:] in ("[]", "()") else unit
    return "" if unit.lower() in _NO_UNIT else unit


def with_partitions(table: Table, path: str) -> Table:
    """With the columns that a partitioned data set keeps in its folders' names, such as `time=2024-05-01`."""
    held = {meaning.quantity for meaning in table.meanings if meaning}
    for folder in reversed(PurePath(path).parent.parts):
        header, is_partition, text = map(unquote, folder.partition("="))
        if not is_partition:
            break
        meaning = table.key.meanings([header])[0][0]
        if meaning and meaning.quantity not in held and header not in table.headers:
            cells = pd.Series(
                "" if text == "__HIVE_DEFAULT_PARTITION__" else text, table.columns.index, object
            )
            table = table._replace(
                columns=pd.concat([table.columns, cells], axis=1),
                headers=[*table.headers, header],
                units=[*table.units, ""],
                meanings=[*table.meanings, meaning._replace(evidence="the name of its folder")],
            )
    return table


def is_number(meaning: Meaning) -> bool:
    return QUANTITIES.get(meaning.quantity, (None,))[0] is not None


def _split(table: Table) -> Table:
    """With each column's meaning, and a column for each part of cells like ISD's "+0260,1"."""
    parts = table.key.meanings(table.headers, table.units)
    table = table._replace(meanings=[each[0] if len(each) == 1 else None for each in parts])
    for at, meanings in enumerate(parts):
        if len(meanings) > 1:
            codes, texts = distinct(table.columns.iloc[:, at])
            pieces = [re.split(table.key.provider.split, text) + [""] * len(meanings) for text in texts]
            cells = np.array([each[: len(meanings)] for each in pieces], dtype=object)[codes]
            table = table._replace(
                columns=pd.concat(
                    [table.columns, pd.DataFrame(cells, table.columns.index, dtype=object)], axis=1
                ),
                headers=table.headers + [table.headers[at]] * len(meanings),
                units=table.units + [""] * len(meanings),
                meanings=table.meanings + meanings,
            )
    return _with_lone_u_as_humidity(_without_platform_speed(_with_unit_columns(table)))


def _with_lone_u_as_humidity(table: Table) -> Table:
    """Beside a wind's speed and no V, a bare U is WMO's letter for the relative humidity."""
    held = {meaning.quantity for meaning in table.meanings if meaning}
    if "wind_speed" not in held or {"v", "relative_humidity"} & held:
        return table
    humidity = Meaning("relative_humidity", "", 1, evidence="its name, beside no V")
    return table._replace(
        meanings=[humidity if each == Meaning("u", "", 0) else each for each in table.meanings]
    )


def _without_platform_speed(table: Table) -> Table:
    """Beside a course, a bare "speed" is that of the ship or the aircraft."""
    names = [squeezed(unit_apart(header)[0]) for header in table.headers]
    unused = {name for name, meaning in zip(names, table.meanings, strict=True) if not meaning}
    if unused.isdisjoint(words("names")["of_a_course"].split()):
        return table
    meanings = [
        None if name in ("speed", "spd") and meaning and meaning.rank >= 0 else meaning
        for name, meaning in zip(names, table.meanings, strict=True)
    ]
    return table._replace(meanings=meanings)


def _with_unit_columns(table: Table) -> Table:
    """A column such as `Speed_Units` gives the unit of the column `Speed`."""
    meanings = list(table.meanings)
    columns = table.columns
    names = [squeezed(unit_apart(header)[0]) for header in table.headers]
    endings = words("names")["of_a_unit"].split()
    for at, name in enumerate(names):
        stem = next((name.removesuffix(word) for word in endings if name.endswith(word)), None)
        meaning = meanings[names.index(stem)] if stem in names else None
        if not meaning or not is_number(meaning) or meaning.is_set or table.key.entry(table.headers[at]):
            continue
        owner = names.index(str(stem))
        codes, texts = distinct(columns.iloc[:, at])
        units = {text.strip() for text in texts if not is_missing(text.strip()) or text.strip() == "m"}
        if len(units) == 1:
            meanings[owner] = counted_from(meaning, units.pop())
        elif units:  # each value gets its own, as in "12 kt"
            value_codes, values = distinct(columns.iloc[:, owner])
            pairs = zip(np.take(values, value_codes), np.take(texts, codes), strict=True)
            columns = columns.copy()
            columns.isetitem(
                owner, [value if is_missing(value) else f"{value} {unit}" for value, unit in pairs]
            )
        meanings[at] = Meaning(f"unit of {meaning.quantity}", "", meaning.rank)
    return table._replace(meanings=meanings, columns=columns)
