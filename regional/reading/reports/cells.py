"""One column of a user's table, as numbers or as text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from regional.core.errors import InputError
from regional.core.notices import notify
from regional.reading import numbers
from regional.reading.reports.column_names import QUANTITIES
from regional.reading.reports.parsed import counted
from regional.reading.units import Unit, find_unit

_SENTINELS = (-999, -999.9, -999.99, -8888, -9999, -9999.9, -9999.99, -32767, -32768, -99999, -99999.9)
_WITH_CODE = re.compile(r"[-+]0\d{3},\d")  # as NOAA's ISD writes temperatures
_LARGEST = 777_000  # -888888, 999999 and netCDF's fill values are beyond it, and no measurement is
_COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S",
            "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")  # fmt: skip
SKY_OKTAS = {"CLR": 0, "SKC": 0, "NSC": 0, "NCD": 0, "FEW": 2, "SCT": 4, "BKN": 6, "OVC": 8, "VV": 9}
_WORDS: dict[str, dict[str, float]] = {
    "direction": {point: 22.5 * index for index, point in enumerate(_COMPASS)} | {"CALM": 0},
    "speed": {"CALM": 0},
    "cloud": dict(SKY_OKTAS),
}


class NotNumbers(InputError):
    """A column of values that mostly holds something else."""


def distinct(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's index among the column's distinct texts. The last text is "", for empty cells."""
    try:
        codes, values = pd.factorize(cells.to_numpy() if cells.dtype == object else cells)
    except TypeError:  # lists or arrays in the cells, which are then refused as text
        codes, values = pd.factorize(cells.map(str))
    texts = [
        value if isinstance(value, str) else value.decode(errors="replace") if isinstance(value, bytes)
        else str(value).removesuffix(".0")
        for value in values.tolist()
    ]  # fmt: skip
    if codes.min(initial=0) < 0:
        codes[codes < 0] = len(texts)
    return codes, [*texts, ""]


def categories(codes: np.ndarray, texts: list[str]) -> pd.Categorical:
    """Text is held by category until the end, which makes comparing and grouping quick."""
    merged, names = pd.factorize(np.array(texts, dtype=object))
    return pd.Categorical.from_codes(
        merged.astype(np.int32)[codes], pd.Index(names, dtype=object), validate=False
    )


def one_text(text: str, count: int) -> pd.Categorical:
    return pd.Categorical.from_codes(
        np.zeros(count, dtype=np.int8), pd.Index([text], dtype=object), validate=False
    )


@dataclass
class Cells:
    """Reads the columns of one table, and counts what it drops."""

    name: str
    row_word: str  # "line" in a file, "row" in a DataFrame
    mark: str | None  # the table's decimal mark, where it is known
    mark_is_set: bool = False
    column_word: str = "column"  # "variable" in netCDF
    marked: int = 0
    blank: int = 0
    total: int = 0
    unreadable: list[tuple[int, str]] = field(default_factory=list)

    @classmethod
    def of_table(cls, name: str, row_word: str, evident_mark: str | None, setting: str) -> Self:
        """With the decimal mark of the `setting`; if that is "auto", with the one that the table shows."""
        is_set = setting != "auto"
        return cls(name, row_word, setting if is_set else evident_mark, is_set)

    def place(self, cells: pd.Series, row: int | None = None) -> str:
        where = "" if row is None else f", {self.row_word} {cells.index[row]}"
        return f'{self.name}{where}, {self.column_word} "{cells.name}"'

    def first_place(self, cells: pd.Series, codes: np.ndarray) -> Callable[[int], str]:
        return lambda code: self.place(cells, int(np.argmax(codes == code)))

    def numbers(
        self, cells: pd.Series, quantity: str, missing: Sequence[float | str] = ()
    ) -> tuple[np.ndarray, Unit | None]:
        """A column's values, and the unit if it is written in the cells, as in "12 kt"."""
        unit = None
        if cells.dtype.kind in "fiu":
            values = np.asarray((cells if cells.dtype == float else cells.astype(float)).array)
            self.blank += int(np.count_nonzero(np.isnan(values)))
        else:
            values, unit = self._from_text(cells, quantity, [str(code).lower() for code in missing])
        suspect = np.flatnonzero((values <= -999) | (values > _LARGEST))
        if len(odd := values[suspect]):
            suspect = suspect[np.isin(odd.round(2), _SENTINELS) | (np.abs(odd) > _LARGEST)]
        if codes := [code for code in missing if not isinstance(code, str)]:
            suspect = np.union1d(suspect, np.flatnonzero(np.isin(values, codes)))
        if len(suspect):
            values = values.copy()
            values[suspect] = np.nan
        self.marked += len(suspect)
        self.total += len(values)
        return values, unit

    def _from_text(
        self, cells: pd.Series, quantity: str, missing: list[str]
    ) -> tuple[np.ndarray, Unit | None]:
        dimension = QUANTITIES[quantity][0] or "code"
        codes, texts = distinct(cells)
        place = self.first_place(cells, codes)
        rows = np.bincount(codes, minlength=len(texts))
        texts = [numbers.tidy(text).lstrip("'") for text in texts]
        if coded := next(filter(_WITH_CODE.fullmatch, texts[:100]), None):
            raise InputError(
                f'{self.place(cells)}: "{coded}" is not a decimal, but tenths and a quality code.'
            )
        mark = self._decimal_mark(texts, dimension, place)
        values = np.full(len(texts), np.nan)
        units: dict[Unit, int] = {}
        bad = []
        for code, text in enumerate(texts):
            if numbers.is_missing(text) or text.lower() in missing:
                self.marked += rows[code] if text else 0
                self.blank += 0 if text else rows[code]
                continue
            values[code], unit = value_of(text, dimension, mark)
            if unit:
                units.setdefault(unit, code)
            if np.isnan(values[code]):
                bad.append(code)
        if len(units) > 1:
            both = " and ".join(unit.name for unit in units)
            raise InputError(f"{place(max(units.values()))}: the column mixes {both}. Give it one unit.")
        if bad:
            example = f'{place(bad[0])}: "{texts[bad[0]][:40]}" is not a number'
            if rows[bad].sum() > rows[~np.isnan(values)].sum():
                raise NotNumbers(f"{example}, nor is most of the column.")
            self.unreadable.append((int(rows[bad].sum()), example))
        return values[codes], next(iter(units), None)

    def _decimal_mark(self, texts: list[str], dimension: str, place: Callable[[int], str]) -> str | None:
        """None where values never reach a thousand, so that any mark is a decimal one."""
        if dimension not in ("pressure", "height"):
            return None
        texts = [re.sub(r" ?[A-Za-z]+$", "", text) for text in texts]
        mark = self.mark if self.mark_is_set else numbers.evident_mark(texts) or self.mark
        if mark is None:
            for code, text in enumerate(texts):
                if numbers.could_be_grouped(text, ","):
                    raise InputError(
                        f'{place(code)}: "{text}" is ambiguous: the comma may mark decimals or thousands. '
                        'Set reading.decimal_mark to "," or ".".'
                    )
        return mark

    def refuse_unreadable(self) -> None:
        """For a small table, in which no value may be dropped."""
        for _, example in self.unreadable:
            raise InputError(f"{example}. Correct it, or leave the cell empty.")

    def report(self, blanks_are_usual: bool = False) -> None:
        # Many blanks are a table's design, such as winds and temperatures on different rows.
        blanks_are_usual |= self.row_word == "row" or self.blank > 0.05 * self.total
        if self.marked or (self.blank and not blanks_are_usual):
            notify(
                f"{self.name}: dropped {counted(self.marked + self.blank, 'missing value')} "
                f"({self.blank:,} blank or NaN, {self.marked:,} marked like M or -9999)."
            )
        for count, example in self.unreadable:
            notify(f"{example}. Dropped {counted(count, 'such value')}.")


def value_of(text: str, dimension: str, mark: str | None) -> tuple[float, Unit | None]:
    value = numbers.to_number(text, mark or ("," if text.rfind(",") > text.rfind(".") else "."))
    if not np.isnan(value) or len(text) > 40:
        return value, None
    if dimension in ("latitude", "longitude"):
        text = re.sub(
            r"(?i) ?(deg(rees?)?_?|[^\w\s'\"′”.,:+-])(?= ?[NSEW]?$)", "", text
        )  # a degree sign, in any code page
        return numbers.to_degrees(text, "NS" if dimension == "latitude" else "EW"), None
    with_unit = re.fullmatch(r"([-+]?[\d.,]+) ?([^\d.,].*)", text)
    if with_unit and (unit := find_unit(dimension, with_unit[2])):
        return value_of(with_unit[1], dimension, mark)[0], unit
    return _WORDS.get(dimension, {}).get(text.upper(), np.nan), None
