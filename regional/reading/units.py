"""Units: their spellings, their conversion, and telling them apart by the size of the values."""

import re
from typing import NamedTuple

import numpy as np

from regional.core.errors import InputError
from regional.reading.numbers import tidy
from regional.reading.vocabulary import words


class Unit(NamedTuple):
    name: str
    scale: float = 1.0
    offset: float = 0.0

    def convert(self, values: np.ndarray) -> np.ndarray:
        if (self.scale, self.offset) == (1, 0):
            return values
        return trimmed(values + self.offset if self.scale == 1 else values * self.scale + self.offset)


def trimmed(values: np.ndarray) -> np.ndarray:
    """Without the dust of binary arithmetic, so that 11 °C is 284.15 K and is written so."""
    rounded = np.round(np.asarray(values, dtype=float), 10)
    rounded += 0.0  # no negative zero
    return rounded


_FILLERS = (99.9, 999.9, 9999.0, 9999.9, 99999.0)  # often stand for "missing", but may be real
_SPELLINGS = {
    dimension: {Unit(name, scale, offset): spellings for name, (scale, offset, spellings) in units.items()}
    for dimension, units in words("units").items()
}
_UNITS = {
    dimension: {spelling: unit for unit, spellings in units.items() for spelling in spellings.split()}
    for dimension, units in _SPELLINGS.items()
}


def plain(unit: object) -> str:
    """One spelling for `m s**-1`, `m.s^-1` and `m s⁻¹`."""
    text = tidy(str(unit)).lower().removeprefix("in ")
    # Any other sign is a degree sign, in one code page or another.
    key = re.sub(r"[^a-z0-9/%-]", "", re.sub(r"[ _]per[ _]", "/", text))
    return key or ("" if text.isascii() and text != "?" else "deg")


def find_unit(dimension: str, written: str) -> Unit | None:
    """The unit of a spelling, which may have a power of ten in front: "0.1 degC" is tenths of a degree."""
    scaled = re.fullmatch(r"(?:in )?(0[.,]0*1|10+)(?:'?s )? ?([^\d.,].*)", written.strip())
    if scaled and (unit := find_unit(dimension, scaled[2])):
        factor = scaled[1].replace(",", ".")
        return Unit(f"{factor} {unit.name}", unit.scale * float(factor), unit.offset)
    # A remark may follow, as in "meter (pressure altitude)".
    spellings = _UNITS[dimension]
    return spellings.get(plain(written)) or spellings.get(plain(re.sub(r" \([^()]{6,}\)$", "", written)))


def named_unit(dimension: str, written: str, place: str) -> Unit:
    unit = find_unit(dimension, written)
    if unit is None:
        known = ", ".join(unit.name for unit in _SPELLINGS[dimension])
        raise InputError(f'{place}: unknown unit "{written}". Known {dimension} units: {known}.')
    return unit


def standard_unit(dimension: str) -> Unit:
    return next(iter(_SPELLINGS[dimension]))


def unit_by_size(dimension: str, values: np.ndarray, place: str, at_surface: bool = False) -> Unit:
    """The unit that most of the values fit. Values that fit none have no say."""

    fillers = (99.0, *_FILLERS) if dimension == "temperature" else _FILLERS

    def between(low: float, high: float) -> int:
        inside = (values > low) & (values <= high)
        return int(np.count_nonzero(inside)) - sum(
            int(np.count_nonzero(values == filler)) for filler in fillers if low < filler <= high
        )

    name = None
    if dimension == "pressure":
        votes = {"hPa": between(300 if at_surface else 0, 1100), "Pa": between(1100, 115_000)}
        if at_surface:
            votes |= {"Pa": between(30_000, 115_000), "0.1 hPa": between(5000, 11_000)}
            votes |= {"inHg": between(15, 33), "kPa": between(50, 110)}
        name = max(votes, key=votes.__getitem__)
    elif dimension == "temperature":
        kelvin = between(140, 400)
        celsius = between(-130, 60)
        between_them = between(60, 135)
        if between_them >= 3 and between_them > 0.2 * (kelvin + celsius + between_them):
            likely = "0.1 °C" if kelvin > 0.1 * between_them else "°F"
            raise InputError(
                f"{place}: the values are too high for °C and too low for K. "
                f"If they are in {likely}, say so in the header, or with "
                f"--set 'reading.units.temperature={likely}' --set 'reading.units.dewpoint={likely}'."
            )
        name = "°C" if celsius > kelvin else "K"
    elif dimension == "moisture":
        # Aloft, g/kg are as small as kg/kg are below, so a fair share of large values decides.
        large = between(0.06, 60)
        small = between(0, 0.06)
        name = "g/kg" if large > small or (large >= 2 and large > 0.15 * small) else "kg/kg"
    elif dimension == "cloud" and between(10, 100) > max(between(0, 9), 1):
        name = "%"
    elif dimension == "cloud" and not between(1, 100) and between(0, 0.999) >= 3:  # oktas are whole
        name = "fraction"
    return named_unit(dimension, name, place) if name else standard_unit(dimension)
