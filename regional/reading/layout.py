"""Where a table is in a text, and how it is written: its separator, header and row of units."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from regional.reading.numbers import evident_mark, is_missing, tidy

SPACES = " "
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", SPACES: "spaces"}
RULE = re.compile(r"[-=_+|:,;\s]*")

HEAD_LINES = 300
HEAD_CHARACTERS = 200_000
_UNIT_WORDS = re.compile(
    r"deg|°|pa\b|\bmb|m/s|\bm\b|\bk\b|\bkt|knot|%|utc|met(er|re)|kelvin|celsius|fahrenheit|mph|inhg|percent|\bft\b"
)
# Signs that a line's cells are not parted by spaces: another separator, or a label and its value.
_NOT_SPACED = re.compile(r"[,;|]|\t ?\S.*\)\t|\s:\s|^\s*[^\s#%]+:\s")


@dataclass(frozen=True)
class Layout:
    """Where a table is in its text, and how it is written."""

    separator: str
    headers: list[str]
    units: list[str]  # from a row under the header; empty where there is none
    first_line: int  # of the data, counted from 1
    sample: list[list[str]]  # the first rows
    preamble: str = ""  # the lines above the header

    @property
    def decimal_mark(self) -> str | None:
        return evident_mark(cell for row in self.sample[:50] for cell in row)


class _Heading(NamedTuple):
    line: int
    separator: str
    cells: list[str]


def find_layout(text: str, is_known: Callable[[str], bool] | None = None, least: int = 1) -> Layout | None:
    """The header is the early line with the most known names or, with no such test, the most words."""
    lines = text[:HEAD_CHARACTERS].split("\n", HEAD_LINES)
    if len(lines) > HEAD_LINES or len(text) > HEAD_CHARACTERS:
        lines.pop()
    best = (0.0, False)
    heading: _Heading | None = None
    rows = 0
    for number, line in enumerate(lines):
        commented = line.lstrip().startswith("#")
        if heading and not commented and is_data(split_line(line, heading.separator)):
            # A line of facts, such as "Station name  X", may pass for a header until a better one comes.
            rows = rows + 1 if len(split_line(line, heading.separator)) >= len(heading.cells) > 2 else 0
            if rows >= (10 if heading.separator == SPACES else 2):
                break
            continue
        rows = 0
        for separator in (sign for sign in SEPARATORS if sign in line or (sign == "," and least == 1)):
            cells = split_line(line.lstrip("#% ") if line.startswith(("#", "%")) else line, separator)
            if is_data(cells) or (separator == SPACES and _NOT_SPACED.search(line)):
                continue
            count = sum(map(is_known or bool, cells))
            # Prose has spaces too, so a real separator wins a near tie.
            score = (count - 0.5 * (separator == SPACES), not commented)
            # Rows typed by hand may all stop short of a header, but no title is made of known names alone.
            sure = is_known is not None and separator != SPACES and count == len(cells) > 2
            if (
                count >= least
                and score > best
                and (sure or _fits(cells, lines[number + 1 :], separator, commented))
            ):
                best = score
                heading = _Heading(number, separator, cells)
    if heading is None:
        return None
    number, separator, headers = heading
    below = [
        line for line in lines[number + 1 : number + 40] if separator == SPACES and is_data(line.split())
    ]
    widest = max(below, key=lambda line: len(line.split()), default="")
    if 0 < len(widest.split()) < len(headers):
        aligned = _over(lines[number], widest)
        headers = aligned if all(aligned) and not any("  " in header for header in aligned) else headers
    if separator == "\t":  # two tabs may only line a header up with its column
        named = [header for header in headers if header]
        rows_below = (split_line(line, separator) for line in lines[number + 1 : number + 40])
        headers = named if {len(row) for row in rows_below if is_data(row)} == {len(named)} else headers
    units = [""] * len(headers)
    start = number + 1
    for index in range(start, min(start + 4, len(lines))):
        cells = split_line(lines[index].lstrip("#"), separator)
        if RULE.fullmatch(lines[index]):
            start = index + 1
        elif not any(units) and _is_units(cells) and (len(cells) == len(headers) or lines[index][0] != "#"):
            if len(cells) != len(headers) == len(widest.split()):
                cells = _over(lines[index], widest)
            units = (cells + units)[: len(headers)]
            start = index + 1
        elif not lines[index].startswith("#"):
            break
    sample = [split_line(line, separator) for line in lines[start : start + 100] if not line.startswith("#")]
    return Layout(separator, headers, units, start + 1, sample, "\n".join(lines[:number]))


def _over(line: str, row: str) -> list[str]:
    """The words of a line that stand over each cell of a row, in a table that is aligned with spaces."""
    spans = np.array([cell.span() for cell in re.finditer(r"\S+", row)])
    extents: dict[int, list[int]] = {}
    for word in re.finditer(r"[^\s#]\S*", line):
        overlap = np.minimum(spans[:, 1], word.end()) - np.maximum(spans[:, 0], word.start())
        # Numbers are set flush right, so a word that is over none belongs to the next.
        following = min(int(np.sum(spans[:, 1] <= word.start())), len(spans) - 1)
        at = int(np.argmax(overlap)) if overlap.max() > 0 else following
        extents.setdefault(at, []).extend(word.span())
    return [tidy(line[extents[at][0] : extents[at][-1]]) if at in extents else "" for at in range(len(spans))]


def split_line(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    if separator == SPACES and (" (" in line or " [" in line):
        cells = _with_their_units(cells)
    return [tidy(cell) for cell in cells]


def _with_their_units(words: list[str]) -> list[str]:
    """In a header like "P (mb)  T (C)", a unit in brackets is no column of its own."""
    cells: list[str] = []
    for word in words:
        if cells and word[:1] in ("(", "[") and cells[-1][:1].isalpha() and cells[-1][-1] not in ")]":
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def is_data(cells: list[str]) -> bool:
    return any(re.fullmatch(r"[-+.]?\d[-\d.,:/TZ ]*", cell) and cell != "1" for cell in cells)


def _is_units(cells: list[str]) -> bool:
    named = [cell.lower() for cell in cells if not is_missing(cell) or cell == "m"]
    return not is_data(cells) and any(_UNIT_WORDS.search(cell) for cell in named)


def _fits(headers: list[str], below: list[str], separator: str, is_comment: bool) -> bool:
    """Whether the lines below are cut by the same separator, as they are not under a title.

    A comment may list only some of the columns, and is then no header.
    """
    rows = [line for line in below[:40] if line.strip() and not line.startswith("#")]
    most = len(headers) if is_comment and separator != SPACES else np.inf
    cells = (split_line(row, separator) for row in rows)
    fitting = (len(row) >= len(headers) / 2 and len(row) - (row[-1:] == [""]) <= most for row in cells)
    return not rows or len(headers) == 1 or any(fitting)
