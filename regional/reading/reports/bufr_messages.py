"""BUFR messages, through ecCodes, to one long run of (report, element, value).

Templates differ, but they share their elements and give them in the order that they apply. So nothing
here knows a template, and compressed and uncompressed messages come out alike.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from regional.core.errors import import_extra
from regional.reading.eccodes_log import silenced
from regional.reading.reports.bufr_framing import Damaged, Frame, without_appendices
from regional.reading.units import named_unit
from regional.reading.vocabulary import words

# ecCodes gives these elements of METAR the names of those in m/s and K. Here they go by descriptor.
OTHER_UNITS = {
    "011084": ("wind_speed", named_unit("speed", "kt", "BUFR")),
    "011083": ("wind_speed", named_unit("speed", "km/h", "BUFR")),
    "012023": ("temperature", named_unit("temperature", "C", "BUFR")),
    "012024": ("dewpoint", named_unit("temperature", "C", "BUFR")),
}
_NUMBERS = words("bufr")["numbers"] | {descriptor: descriptor for descriptor in OTHER_UNITS}
_TEXTS = words("bufr")["texts"]
ELEMENTS = {name: code for code, name in enumerate([*_NUMBERS, *_TEXTS])}
_CODES = {key: ELEMENTS[name] for name, keys in (_NUMBERS | _TEXTS).items() for key in keys.split()}

# WMO's data categories.
LAND, SEA, SOUNDING, AIRCRAFT, SATELLITE_WIND, RADAR, OCEAN = 0, 1, 2, 4, 5, 6, 31
CATEGORIES = (LAND, SEA, SOUNDING, AIRCRAFT, SATELLITE_WIND, RADAR, OCEAN)
_WITH_LEVELS = (SOUNDING, RADAR, AIRCRAFT)
# Quality that hangs on an element, and is not one of the run.
_ATTRIBUTES = {
    SATELLITE_WIND: {"windSpeed->percentConfidence": "confidence"},
    AIRCRAFT: {
        f"{name}->associatedField": "associated_flag"
        for name in ("windDirection", "windSpeed", "airTemperature")
    },
}
_REPLICATIONS = tuple(f"{length}elayedDescriptorReplicationFactor" for length in ("d", "shortD", "extendedD"))
_MOST_LAYOUTS = 2000
_lock = threading.Lock()


class Message(NamedTuple):
    category: int
    sizes: np.ndarray  # how many elements each report has
    elements: np.ndarray
    values: np.ndarray  # of a text, its index in `Decoder.texts`


class _Layout(NamedTuple):
    """The wanted elements of a message. A compressed message has one run for all its reports."""

    elements: np.ndarray
    sizes: np.ndarray
    slots: dict[str, np.ndarray]  # for each of ecCodes' names, where its values go
    keys: dict[str, list[str]]  # and their numbered names


class Decoder:
    """Decodes the messages of one file, remembering the layouts that it has met."""

    def __init__(self) -> None:
        self.codes: Any = import_extra("eccodes", "wmo", "Reading BUFR")
        self.texts: dict[str, int] = {}
        self._layouts: dict[tuple[object, ...], _Layout] = {}

    @contextmanager
    def quiet(self) -> Iterator[None]:
        """One file at a time, and without ecCodes' own log."""
        with _lock, silenced(self.codes):
            yield

    def decode(self, message: Frame) -> Message:
        codes = self.codes
        handle = None
        if message.category != SATELLITE_WIND:
            message = without_appendices(message)
        copies = message.reports if message.compressed else 1
        try:
            handle = codes.codes_new_from_message(message.data)
            codes.codes_set_long(handle, "skipExtraKeyAttributes", 1)
            codes.codes_set_long(handle, "unpack", 1)
            layout = self._layout(handle, message)
            values = np.empty((len(layout.elements), copies))
            for name, slots in layout.slots.items():
                values[slots] = self._values(handle, name, layout.keys[name], copies)
        except (codes.CodesInternalError, ValueError) as error:
            raise Damaged(str(error).rstrip(".")) from None
        finally:
            if handle is not None:
                codes.codes_release(handle)
        values[(values == codes.CODES_MISSING_DOUBLE) | (values == codes.CODES_MISSING_LONG)] = np.nan
        sizes = np.tile(layout.sizes, copies)
        elements = np.tile(layout.elements, copies)
        return Message(message.category, sizes, elements, values.T.ravel())

    def _values(self, handle: int, name: str, keys: list[str], copies: int) -> np.ndarray | float:
        is_text = _CODES.get(name, 0) >= len(_NUMBERS)
        if copies == 1 and len(keys) == 1 and not is_text:
            return self.codes.codes_get_double(handle, keys[0])
        read = self._texts if is_text else self.codes.codes_get_double_array
        if copies == 1 and name not in OTHER_UNITS and len(values := read(handle, name)) == len(keys):
            return values[:, None]
        # Compression keeps one value where all reports agree.
        return np.array([np.resize(read(handle, key), copies) for key in keys])

    def _texts(self, handle: int, key: str) -> np.ndarray:
        try:
            texts = self.codes.codes_get_string_array(handle, key)
        except UnicodeError:
            texts = [""]
        texts = ["".join(sign for sign in text if " " <= sign <= "~").strip() for text in texts]
        return np.array([self.texts.setdefault(text, len(self.texts)) if text else np.nan for text in texts])

    def _layout(self, handle: int, message: Frame) -> _Layout:
        codes = self.codes
        counts = (key for key in _REPLICATIONS if codes.codes_is_defined(handle, key))
        shape = (
            message.category,
            message.tables,
            message.descriptors,
            0 if message.compressed else message.reports,
            *((key, codes.codes_get_long_array(handle, key).tobytes()) for key in counts),
        )
        if shape not in self._layouts:
            if len(self._layouts) == _MOST_LAYOUTS:
                self._layouts.clear()
            self._layouts[shape] = _arrange(self._names(handle, message), message.category)
        return self._layouts[shape]

    def _names(self, handle: int, message: Frame) -> list[tuple[str, str]]:
        """Each numbered key with its bare name or, if it is one of `OTHER_UNITS`, with its descriptor."""
        codes = self.codes
        names = [(key, key.rpartition("#")[2]) for key in self._keys(handle)]
        if {*map(int, OTHER_UNITS)}.isdisjoint(codes.codes_get_long_array(handle, "expandedDescriptors")):
            return names
        described = codes.codes_new_from_message(message.data)  # with the attributes that `handle` skips
        try:
            codes.codes_set_long(described, "unpack", 1)
            for at, (key, name) in enumerate(names):
                if name in ("windSpeed", "temperature", "dewpointTemperature"):
                    descriptor = codes.codes_get_string(described, f"{key}->code")
                    names[at] = (key, descriptor if descriptor in OTHER_UNITS else name)
        finally:
            codes.codes_release(described)
        return names

    def _keys(self, handle: int) -> list[str]:
        codes = self.codes
        keys = []
        walk = codes.codes_bufr_keys_iterator_new(handle)
        try:
            while codes.codes_bufr_keys_iterator_next(walk):
                keys.append(codes.codes_bufr_keys_iterator_get_name(walk))
        finally:
            codes.codes_bufr_keys_iterator_delete(walk)
        return keys


def _arrange(keys: list[tuple[str, str]], category: int) -> _Layout:
    wanted = _CODES | {key: ELEMENTS[name] for key, name in _ATTRIBUTES.get(category, {}).items()}
    elements: list[int] = []
    starts: list[int] = []
    slots: dict[str, list[int]] = {}
    numbered: dict[str, list[str]] = {}
    for key, name in keys:
        if key == "subsetNumber":
            starts.append(len(elements))
        elif name in wanted and name != key:
            # In a report of one level only the first counts; later ones are cloud layers or working values.
            if category not in _WITH_LEVELS and name in slots and slots[name][-1] >= (starts or [0])[-1]:
                continue
            slots.setdefault(name, []).append(len(elements))
            numbered.setdefault(name, []).append(key)
            elements.append(wanted[name])
    sizes = np.diff([0, *starts[1:], len(elements)])
    return _Layout(
        np.array(elements, dtype=np.int8), sizes, {n: np.array(s) for n, s in slots.items()}, numbered
    )
