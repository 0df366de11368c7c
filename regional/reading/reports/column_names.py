"""The columns of the observation table, and how a header or a variable's name is matched with one.

A name is understood only if all of it is: a quantity's name, perhaps neutral words, and perhaps a unit.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from regional.reading.numbers import tidy
from regional.reading.times import find_zone
from regional.reading.units import find_unit
from regional.reading.vocabulary import words

ALWAYS = ("station", "time", "latitude", "longitude", "elevation", "kind", "pressure")
VALUES = (
    *("height", "thickness", "pressure_bottom", "temperature", "dewpoint", "relative_humidity"),
    *("specific_humidity", "mixing_ratio", "u", "v", "sea_level_pressure", "surface_pressure", "altimeter"),
    *("cloud_cover", "low_cloud_cover", "present_weather"),
)
ERRORS = ("height_error", "wind_error", "temperature_error", "humidity_error", "thickness_error")
ORDER = (*ALWAYS, *VALUES, *ERRORS, "quality", "platform")
TEXTS = ("station", "kind", "quality", "platform")

KINDS: dict[str, str] = words("names")["kinds"]
QUALITIES: dict[str, str] = words("names")["qualities"]
# Each quantity's dimension (None for text) and other names.
QUANTITIES: dict[str, tuple[str | None, str]] = {
    name: (dimension or None, names) for name, (dimension, names) in words("names")["quantities"].items()
}


_LONGEST_HEADER = 100
_SHORTEST_JOINED = 4  # letters of a name that may run into its unit, as in "tempf"; "tc" might be anything
_RANK_OF_A_WORD = 100  # a name with a neutral word ranks below all plain ones
_TOO_GENERAL = ("level", "name", "platform", "kind", "quality")  # as one word of a name, to guess by
_VERTICAL = ("height", "altitude", "gps_altitude", "elevation")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\dA-Z_]+|\d+")
_BRACKETED = (
    re.compile(r"(.+?)\s*[\[({](?:unit=)?([^\[({\])}]*)[\])}]"),
    re.compile(r"(.+?)\s*[\[({](.*)[\])}]"),
)
_NEUTRAL = "|".join(
    [
        words("names")["standard_exposure"],
        *words("names")["averaging"].split(),
        *(word.replace("_", "[_ ]?") for word in words("names")["neutral"].split()),
    ]
)
_NEUTRAL_FIRST = re.compile(rf"[ _.,(-]*(?i:{_NEUTRAL})(?:[ _.,)-]+|$|(?<=[a-z])(?=[A-Z]))")
_NEUTRAL_LAST = re.compile(rf"(?:[ _.,(-]+|(?<=[a-z])(?=[A-Z]))(?i:{_NEUTRAL})\)?$")
_ABOVE_GROUND = re.compile(words("names")["above_ground"].replace(r"\b", "(?![a-z])"), re.IGNORECASE)
_ABOVE_SEA = re.compile(words("names")["above_sea"].replace(r"\b", "(?![a-z])"), re.IGNORECASE)


class Meaning(NamedTuple):
    quantity: str
    unit: str  # as written; empty if none is
    rank: int  # 0 for the quantity's own name, and less for one that a legend or CF gives
    is_set: bool = False  # whether a legend gives the unit, which then overrules the file's
    evidence: str = "its name"


class _Name(NamedTuple):
    meaning: Meaning
    needs_unit: bool


@lru_cache(maxsize=4096)
def squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", tidy(name).lower())


def words_of(name: str) -> list[str]:
    """The words of `wind_speed`, `windSpeed` or `Wind Speed`, in lower case."""
    return [word.lower() for word in _WORD.findall(tidy(name)[:_LONGEST_HEADER])]


def _all_names() -> dict[str, list[_Name]]:
    names: dict[str, list[_Name]] = {}
    for quantity, (_, aliases) in QUANTITIES.items():
        standard = map(squeezed, words("names")["standard_names"].get(quantity, "").split())
        # As a header, CF's "height" is seldom meant as CF means it.
        others = [*aliases.split(), *(name for name in standard if name != "height")]
        for rank, alias in enumerate([squeezed(quantity), *others]):
            name, _, unit = alias.removesuffix("?").partition(":")
            names.setdefault(name, []).append(_Name(Meaning(quantity, unit, rank), alias.endswith("?")))
    return {name: sorted(meant, key=lambda each: each.needs_unit) for name, meant in names.items()}


_NAMES = _all_names()
PLAIN_NAMES = {name: meant[0].meaning.quantity for name, meant in _NAMES.items() if not meant[0].needs_unit}


@lru_cache(maxsize=4096)
def interpret(header: str, unit: str = "") -> Meaning | None:
    """What a header such as `Wind Speed (kt)`, `pressure_mb` or `AirTC_Avg` names.

    `unit` is one that is stated apart from the header. It outranks one in the header.
    """
    header = tidy(header)
    if len(header) > _LONGEST_HEADER:
        return None
    name, in_brackets = unit_apart(header)
    meaning = _named(name, unit or in_brackets)
    if meaning and in_brackets and not fits(meaning.quantity, counted_from(meaning, in_brackets).unit):
        # The brackets may hold no unit but more of the name: "temp (2 m)", "temp (max)", "temp(3)".
        if whole := _named(f"{name} {in_brackets}", unit):
            return whole
        if unit and in_brackets.isdigit():  # a logger's index into an array of sensors
            return meaning._replace(rank=meaning.rank + _RANK_OF_A_WORD)
        if QUANTITIES[meaning.quantity][0] and (in_brackets.isdigit() or is_not_needed(in_brackets)):
            return None
    if meaning and meaning.quantity == "elapsed" and re.search(r" since \D*\d", meaning.unit):
        return meaning._replace(quantity="time", rank=meaning.rank + _RANK_OF_A_WORD)
    if meaning and unit and in_brackets:
        meaning = meaning._replace(quantity=counted_from(meaning, in_brackets).quantity)
    return meaning


def unit_apart(header: str) -> tuple[str, str]:
    """A header's name, and what it has in brackets at its end."""
    bracketed = _BRACKETED[0].fullmatch(header) or _BRACKETED[1].fullmatch(header)
    return (bracketed[1], bracketed[2].strip(' "')) if bracketed else (header, "")


def _named(name: str, unit: str) -> Meaning | None:
    for candidates, suffix, neutral_words in _readings(name):
        meanings = []
        for meaning, needs_unit in candidates:
            in_name = counted_from(meaning, suffix)
            stated = counted_from(in_name, unit) if unit else in_name
            is_fitting = fits(meaning.quantity, stated.unit)
            if (
                (in_name.unit and not fits(meaning.quantity, in_name.unit))
                or (needs_unit and not is_fitting)
                or (neutral_words and not QUANTITIES[meaning.quantity][0])
            ):
                continue
            rank = meaning.rank + _RANK_OF_A_WORD * neutral_words
            written = stated.unit or in_name.unit or meaning.unit
            meanings.append((not is_fitting, stated._replace(unit=written, rank=rank)))
        if meanings:
            return min(meanings, key=lambda each: each[0])[1]
    return None


def _readings(name: str) -> Iterator[tuple[list[_Name], str, int]]:
    """Each way to cut a name into a known one and a rest, longest first; and the neutral words left out."""
    leading = 0
    while name:
        boundaries = {word.end() for word in _WORD.finditer(name)}
        for cut in range(len(name), 0, -1):
            start = squeezed(name[:cut])
            rest = name[cut:]
            is_joined = cut not in boundaries and rest[:1].isalnum()
            if start not in _NAMES or not (name[cut - 1].isalnum() or not rest):
                continue
            # A plural is no unit, though "s" may be seconds or south.
            if is_joined and (len(start) < _SHORTEST_JOINED or rest.lower() == "s"):
                continue
            yield _NAMES[start], rest.strip(" _,/.-"), leading
            rest, trailing = _without_neutral_words(rest)
            if trailing:
                yield _NAMES[start], rest.strip(" _,/.-"), leading + trailing
        first = _NEUTRAL_FIRST.match(name)
        name = name[first.end() :] if first else ""
        leading += 1


def _without_neutral_words(text: str) -> tuple[str, int]:
    count = 0
    while word := _NEUTRAL_FIRST.match(text) or _NEUTRAL_LAST.search(text):
        text = text[: word.start()] + text[word.end() :]
        count += 1
    return text, count


def counted_from(meaning: Meaning, unit: str) -> Meaning:
    """The meaning with a unit such as "m AGL", which also says what a height is counted from."""
    if QUANTITIES.get(meaning.quantity, ("",))[0] != "height":
        return meaning._replace(unit=unit)
    is_above_ground = meaning.quantity in _VERTICAL and _ABOVE_GROUND.search(unit)
    if meaning.quantity == "height_above_ground" or is_above_ground:
        return meaning._replace(
            quantity="height_above_ground", unit=_ABOVE_GROUND.sub("", unit).strip(" _,.()")
        )
    return meaning._replace(unit=_ABOVE_SEA.sub("", unit).strip(" _,.") if "(" not in unit else unit)


def fits(quantity: str, unit: str) -> bool:
    """Whether a unit is one of a quantity; for a time, whether it is a zone or a duration."""
    if not unit:
        return False
    if dimension := QUANTITIES[quantity][0]:
        return find_unit(dimension, unit) is not None
    if quantity in ("time", "elapsed") and find_unit("duration", unit):
        return True
    return quantity in ("time", "date", "hour") and (unit.lower() == "local" or find_zone(unit) is not None)


def interpret_all(headers: Sequence[str], units: Sequence[str] = ()) -> list[Meaning | None]:
    """As `interpret`; but in a run like `YYYY MM DD hh mm`, each part is known by the one before it."""
    following = {
        ("year", "mm"): "month",
        ("month", "dd"): "day",
        ("month", "da"): "day",
        ("hour", "mm"): "minute",
    }
    meanings: list[Meaning | None] = []
    for header, unit in zip_longest(headers, units, fillvalue=""):
        before = meanings[-1].quantity if meanings and meanings[-1] else ""
        meanings.append(interpret(following.get((before, squeezed(header)), header), unit))
    return meanings


def phrases_of(name: str) -> list[str]:
    """Each run of up to four whole words in a name, squeezed; the longest first."""
    parts = words_of(name)
    runs = ("".join(parts[at : at + count]) for count in (4, 3, 2, 1) for at in range(len(parts) - count + 1))
    return [squeezed(name), *runs]


@lru_cache(maxsize=4096)
def is_not_needed(name: str) -> str:
    """What a name stands for, if it is known and an analysis has no use for it; else an empty text."""
    phrases = set(phrases_of(re.sub(r"\d[ _-]?min", "", name, flags=re.IGNORECASE)))
    groups = words("names")["not_needed"]
    return next((group for group, names in groups.items() if not phrases.isdisjoint(names.split())), "")


@lru_cache(maxsize=4096)
def resembled(header: str) -> str | None:
    """The quantity that a header which was not understood may have been meant for."""
    import difflib

    name = unit_apart(tidy(header))[0]
    # A value at a level of its own, such as wind_speed_80m, is not the row's.
    if is_not_needed(header) or re.search(r"\d\d[ _]?(m|hpa|mb|ft|cm)(?![a-z])", header.lower()):
        return None
    hints = {word: quantity for quantity, names in words("names")["hints"].items() for word in names.split()}
    known = PLAIN_NAMES | hints
    phrases = [phrase for phrase in phrases_of(name) if len(phrase) > 2 or phrase in ("id", "tz", "rh")]
    meant = [known[phrase] for phrase in phrases if phrase in known and phrase not in _TOO_GENERAL]
    for phrase in phrases if not meant else ():
        near = difflib.get_close_matches(phrase, known, n=1, cutoff=0.85) if 5 < len(phrase) < 40 else []
        meant += [known[each] for each in near]
    # In "station_temp_x", the station only says whose temperature it is.
    quantity = min(meant, key=lambda each: each == "station", default=None)
    return "time" if quantity == "date" else quantity
