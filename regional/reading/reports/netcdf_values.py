"""One variable of a netCDF file: what it is, and its numbers, texts, times and flags."""

import math
import re
from collections.abc import Container
from itertools import zip_longest
from typing import Any

import numpy as np

from regional.core.clock import NO_TIME
from regional.core.errors import InputError
from regional.reading.reports.column_names import (
    QUANTITIES,
    Meaning,
    counted_from,
    fits,
    interpret,
    is_not_needed,
    squeezed,
)
from regional.reading.reports.providers import Key
from regional.reading.reports.table import stated_unit
from regional.reading.times import from_counts, parse_times
from regional.reading.units import trimmed
from regional.reading.vocabulary import words

_FAILED = re.compile(r"(?<!not)(?<!no)(^|_)(bad|fail|invalid|erroneous|reject)")
_USUAL_FILLS = (-999, -9999, -32767, -2147483647)
_LARGEST = 1e15  # netCDF's default fill values are beyond it
_BY_VOLUME = re.compile(r"volume|mol/mol|mol mol|ppmv", re.IGNORECASE)
_OVER_WATER = re.compile(r"\b(to|over|wrt) (liquid )?water", re.IGNORECASE)
_OF_THE_AIR = re.compile(r"\b(air|dry|atmosph\w+)\b", re.IGNORECASE)
_FROM_THE_GROUND = re.compile(words("names")["above_ground"], re.IGNORECASE)
_FROM_THE_SEA = re.compile(f"geopotential|{words('names')['above_sea']}", re.IGNORECASE)
_STANDARD_NAMES = {
    name: (quantity, rank)
    for quantity, names in words("names")["standard_names"].items()
    for rank, name in enumerate(names.split())
}
_RANK_OF_A_LONG_NAME = 1000  # below all names
# A variable's description may say which of these it really is.
_NARROWED = {"pressure": ("sea_level_pressure", "surface_pressure", "altimeter")}
_NARROWED |= dict.fromkeys(
    ("height", "altitude"), ("height_above_ground", "pressure_altitude", "gps_altitude")
)


class Variable:
    """A variable under its path, such as "ObsValue/airTemperature", with what the vocabulary makes of it."""

    def __init__(self, path: str, stored: Any, key: Key) -> None:
        self.name = path
        self._stored = stored
        self.dimensions: tuple[str, ...] = stored.dimensions
        self.shape: tuple[int, ...] = stored.shape
        self.size = math.prod(self.shape)
        self.attributes = {name: stored.getncattr(name) for name in stored.ncattrs()}
        self.holds_numbers = getattr(stored.dtype, "kind", "") in ("f", "i", "u")
        self.unit = stated_unit(self.text("units"))
        meaning = key.overruling(path, self._usual_meaning(), self.unit)[0]
        is_numeric = meaning and QUANTITIES.get(meaning.quantity, (None,))[0]
        self.meaning = None if is_numeric and not self.holds_numbers and not key.entry(path) else meaning

    def text(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip()

    def names(self) -> list[str]:
        """All that the file calls it."""
        return [self.name, *filter(None, map(self.text, ("standard_name", "long_name", "cell_methods")))]

    def _usual_meaning(self) -> Meaning | None:
        """By its standard name, or else its own name, or else its long name."""
        standard = self.text("standard_name")
        description = self.text("long_name")
        if re.search("maximum|minimum|deviation|variance", self.text("cell_methods")):
            return None
        by_name = interpret(self.name.rpartition("/")[2], self.unit)
        meaning: Meaning | None
        if standard in _STANDARD_NAMES:
            meaning = _by_standard_name(standard, by_name, self.unit, description)
        elif is_not_needed(standard):
            return None
        else:
            meaning = _by_description(by_name, self.name, self.unit, description)
        if meaning and meaning.quantity == "mixing_ratio" and _BY_VOLUME.search(description + self.unit):
            return meaning._replace(quantity="volume_mixing_ratio")
        if meaning and meaning.quantity == "relative_humidity" and _OVER_WATER.search(description):
            return meaning._replace(rank=meaning.rank - 3 * _RANK_OF_A_LONG_NAME)  # its rival is over ice
        return meaning

    @property
    def has_foreign_unit(self) -> bool:
        quantity, unit = self.meaning[:2] if self.meaning else ("", "")
        return bool(unit and QUANTITIES.get(quantity, (None,))[0]) and not fits(quantity, unit)

    @property
    def is_empty(self) -> bool:
        return self.holds_numbers and bool(np.isnan(self.numbers(are_times=True)).all())

    @property
    def is_of_the_ascent(self) -> bool:
        """Whether it is a launch's time or a sonde's name."""
        return squeezed(self.name.rpartition("/")[2]) in words("names")["of_the_ascent"].split()

    def along(self, known: Container[str]) -> tuple[str, ...]:
        """Its dimensions, without the one along which a text is spelt. That is none of the `known`."""
        is_spelt = self._stored.dtype == "S1" and self.dimensions and self.dimensions[-1] not in known
        return self.dimensions[:-1] if is_spelt else self.dimensions

    def stored(self) -> np.ndarray:
        return np.asarray(self._stored[...])

    def numbers(self, are_times: bool = False) -> np.ndarray:
        """Unpacked, with NaN for what is missing."""
        stored = self.stored()
        marks = [np.ravel(self.attributes.get(name, [])) for name in ("_FillValue", "missing_value")]
        marks = [mark.astype(float).astype(stored.dtype) for mark in marks if mark.dtype.kind in "fiu"]
        with np.errstate(invalid="ignore"):
            numbers = stored.astype(float)
        missing = np.isin(stored, np.concatenate([*marks, np.zeros(0, stored.dtype)]))
        missing |= ~(np.abs(numbers) < (9e18 if are_times else _LARGEST))
        if "scale_factor" not in self.attributes:
            missing |= np.isin(numbers, _USUAL_FILLS)
        numbers = np.where(missing, np.nan, numbers) * float(self.attributes.get("scale_factor", 1))
        numbers = numbers + float(self.attributes.get("add_offset", 0))
        if are_times:
            return np.asarray(numbers)
        if stored.dtype == np.float32:
            # Single precision holds seven digits; without this 499.7 would be 499.70001220703125.
            with np.errstate(divide="ignore", invalid="ignore"):
                scale = 10 ** np.clip(6 - np.floor(np.log10(np.abs(numbers))), 0, 10)
            numbers = np.rint(numbers * scale) / scale
        return np.asarray(trimmed(numbers))

    def texts(self, dimensions: Container[str] = ()) -> np.ndarray:
        """Characters are joined along their last dimension, unless it is one of the data's `dimensions`."""
        stored = self.stored()
        if self.holds_numbers:
            numbers = self.numbers(are_times=True).ravel().tolist()
            texts = ["" if math.isnan(each) else f"{each:.15g}" for each in numbers]
        else:
            if self.along(dimensions) != self.dimensions:
                stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
            cells = stored.ravel().tolist()
            texts = [
                each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in cells
            ]
        return np.array([text.partition("\0")[0].strip() for text in texts], dtype=object).reshape(
            stored.shape
        )

    def times(self, place: str) -> np.ndarray:
        """NaT throughout, if it is a count with no origin."""
        written = self.meaning.unit if self.meaning else self.unit
        if not self.holds_numbers:
            texts = self.texts()
            distinct, codes = np.unique(texts.ravel(), return_inverse=True)
            return parse_times(distinct.tolist(), lambda _: place)[codes].reshape(texts.shape)
        if not self.has_origin:
            return np.full(self.shape, NO_TIME)
        try:
            times = from_counts(self.numbers(are_times=True), written)
        except InputError:
            times = None
        if times is None:
            raise InputError(
                f'{place}: unknown unit "{written}". It should be like "seconds since 2024-08-31".'
            )
        return times

    @property
    def has_origin(self) -> bool:
        """Whether its unit is like "seconds since 2024-08-31"."""
        return bool(
            re.search(r" since \D*\d", self.meaning.unit if self.meaning else self.unit, re.IGNORECASE)
        )

    def failed(self, flags: "Variable", file_attributes: dict[str, Any]) -> np.ndarray:
        """Which of its values `flags` calls bad."""
        failed = np.zeros(self.shape, dtype=bool)
        if flags.dimensions != self.dimensions or not flags.holds_numbers:
            return failed
        stored = np.nan_to_num(flags.stored()).astype(int)
        # ARM assesses each bit, on the variable or for the whole file.
        for bit in range(1, 32):
            general = file_attributes.get(f"qc_bit_{bit}_assessment", "")
            if flags.attributes.get(f"bit_{bit}_assessment", general) == "Bad":
                failed |= (stored > 0) & (stored & (1 << (bit - 1)) > 0)
        # CF gives a flag as a value, as a mask, or as a value under a mask.
        meanings = flags.text("flag_assessments") or flags.text("flag_meanings")
        masks, codes = (
            _whole_numbers(flags.attributes.get(name, [])) for name in ("flag_masks", "flag_values")
        )
        stored[np.isin(stored, flags.attributes.get("_FillValue", []))] = 0
        for meaning, mask, code in zip_longest(re.findall(r"[\w.+@-]+", meanings.lower()), masks, codes):
            if _FAILED.search(meaning or "") and not (mask is None and code is None):
                bits = stored if mask is None else stored & mask
                failed |= bits != 0 if code is None else bits == code
        return failed


def _by_standard_name(standard: str, by_name: Meaning | None, unit: str, description: str) -> Meaning:
    """Files often take the nearest standard name: `altitude` for a receiver's, `height` for any."""
    if by_name and by_name.quantity == "gps_altitude":
        return by_name
    quantity, place = _STANDARD_NAMES[standard]
    if standard == "height" and _FROM_THE_SEA.search(f"{description} {unit}"):
        quantity = "height"
    # Of several with one standard name, the one with the plainest name is taken.
    rank = _RANK_OF_A_LONG_NAME * (place - 10)
    if by_name and by_name.quantity == quantity:
        rank += by_name.rank - _RANK_OF_A_LONG_NAME
        unit = unit or by_name.unit
    return counted_from(Meaning(quantity, "", rank, evidence="its standard name"), unit)


def _by_description(by_name: Meaning | None, name: str, unit: str, description: str) -> Meaning | None:
    """A long name explains a name that is not known, and may narrow or belie one that is."""
    described = interpret(description, unit)
    if by_name is None:
        if not described or not QUANTITIES[described.quantity][0] or is_not_needed(name):
            return None
        return described._replace(rank=described.rank + _RANK_OF_A_LONG_NAME, evidence="its long name")
    if described and described.quantity in _NARROWED.get(by_name.quantity, ()):
        return described._replace(rank=by_name.rank, evidence="its long name")
    if by_name.quantity in ("height", "altitude") and _FROM_THE_GROUND.search(description):
        return by_name._replace(quantity="height_above_ground", evidence="its long name")
    is_other = is_not_needed(description) in ("of the ground or the water", "derived from other values")
    if by_name.quantity == "temperature" and is_other and not _OF_THE_AIR.search(description):
        return None
    return by_name


def _whole_numbers(attribute: Any) -> np.ndarray:
    """Some files write a list of numbers as text."""
    return np.ravel(re.findall(r"-?\d+", attribute) if isinstance(attribute, str) else attribute).astype(int)
