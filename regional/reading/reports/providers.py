"""Whose file this is, and so what its columns mean. The providers are data, in configs/providers."""

import re
import tomllib
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

from regional.core.errors import InputError, unknown
from regional.reading.reports.column_names import (
    QUANTITIES,
    Meaning,
    counted_from,
    fits,
    interpret,
    interpret_all,
    squeezed,
    unit_apart,
)
from regional.reading.reports.parsed import NotReports
from regional.reading.units import find_unit
from regional.settings.loading import CONFIGS
from regional.settings.reading import Provider, ReadingSettings

FLAG = " flag"
_MARKED_CHARACTERS = 10_000
_THE_USERS = "reading.columns"
_WINDS = ("wind_speed", "u", "v")


@cache
def _built_in() -> dict[str, Provider]:
    files = [tomllib.loads(path.read_text("utf-8")) for path in sorted(CONFIGS.glob("providers/*.toml"))]
    return {name: Provider(**keys) for file in files for name, keys in file["reading"]["providers"].items()}


def known(settings: ReadingSettings) -> dict[str, Provider]:
    """The providers in the order that they are tried: the user's own first."""
    if not settings.providers:
        return _built_in_completed()
    declared = settings.providers | _built_in() | settings.providers
    return {name: _completed(name, provider, declared) for name, provider in declared.items()}


@cache
def _built_in_completed() -> dict[str, Provider]:
    return {name: _completed(name, provider, _built_in()) for name, provider in _built_in().items()}


def _completed(name: str, provider: Provider, declared: dict[str, Provider]) -> Provider:
    """With the keys of the providers that it extends."""
    child = provider
    depth = 0
    while child.extends:
        parent = _built_in().get(child.extends) or declared.get(child.extends)
        if parent is None:
            raise unknown("provider", child.extends, declared)
        if (depth := depth + 1) > len(declared):
            raise InputError(f'the provider "{name}" extends itself. Remove one "extends".')
        changes = {key: getattr(provider, key) for key in provider.model_fields_set}
        changes |= {key: getattr(parent, key) | getattr(provider, key) for key in ("columns", "units")}
        provider = parent.model_copy(update=changes)
        child = parent
    return provider.model_copy(update={"title": provider.title or name})


def identify(
    settings: ReadingSettings,
    name: str,
    text: str,
    headers: Sequence[str] = (),
    sample: Callable[[int], Sequence[str]] = lambda _: (),
    in_netcdf: bool = False,
) -> Provider:
    """The first provider that a file's opening text and its columns fit; a blank one if none does.

    `sample(i)` gives the first cells under the i-th header.
    """
    choice = settings.provider.lower()
    providers = known(settings)
    if choice != "auto":
        if choice not in (*providers, "none"):
            raise unknown("provider", choice, providers)
        return providers.get(choice, Provider())
    at = {squeezed(header): number for number, header in enumerate(headers)}
    for each in providers.values():
        tests = [(at.get(squeezed(header)), pattern) for header, pattern in each.holds.items()]
        cells = (re.search(test, cell) for i, test in tests if i is not None for cell in sample(i))
        if (
            each.netcdf in (in_netcdf, "too")
            and (each.has or (each.mark and not each.refusal))
            and all(any(squeezed(one) in at for one in names.split("|")) for names in each.has)
            and _is_marked(each, text)
            and (not tests or any(cells))
        ):
            if each.refusal:
                raise _refused(each, name)
            return each
    return Provider()


def name_unread(settings: ReadingSettings, name: str, text: str) -> None:
    """Refuse a file that could not be read by the name of its format, if its opening text tells it."""
    for each in known(settings).values():
        if each.refusal and each.mark and not each.has and _is_marked(each, text):
            raise _refused(each, name)


def _is_marked(provider: Provider, text: str) -> bool:
    return not provider.mark or _holds(provider.mark, text[:_MARKED_CHARACTERS])


@lru_cache(maxsize=128)
def _holds(pattern: str, head: str) -> bool:
    """Remembered, since a file is identified by its text first, and then with its headers."""
    return re.search(pattern, head, re.MULTILINE) is not None


def _refused(provider: Provider, name: str) -> NotReports:
    return NotReports(f"{name}: this is {provider.title}, which is not read. {provider.refusal}")


class Key:
    """The key to one file, from the user and its provider: meanings, units and codes for missing."""

    def __init__(self, settings: ReadingSettings, provider: Provider) -> None:
        self.provider = provider
        self._legends = (settings, provider)
        self._entries: dict[str, tuple[int, str | list[str]]] = {}
        # The user's columns outrank the provider's, and both outrank any name that is merely understood.
        entries = [*settings.columns.items(), *provider.columns.items()]
        for rank, (header, entry) in enumerate(entries, -len(entries)):
            self._entries.setdefault(squeezed(header), (rank, entry))
        for quantity in settings.units.keys() | provider.units.keys():
            if quantity not in (*QUANTITIES, "wind"):
                raise InputError(f"reading.units: {unknown('quantity', quantity, [*QUANTITIES, 'wind'])}")

    def entry(self, header: str) -> tuple[int, str | list[str]] | None:
        return self._entries.get(squeezed(header)) or self._entries.get(squeezed(unit_apart(header)[0]))

    def legend_of(self, header: str) -> str:
        """Which legend speaks of a column, if only to leave it out; else an empty text."""
        entry = self.entry(header)
        if entry and entry[0] < -len(self.provider.columns):
            return _THE_USERS
        is_spare = self.provider.not_needed and re.search(self.provider.not_needed, header)
        return "the provider's legend" if entry or is_spare else ""

    def meanings(self, headers: Sequence[str], units: Sequence[str] = ()) -> list[list[Meaning | None]]:
        """For each column one meaning, or one for each part of its cells. `units` are those stated apart."""
        columns = zip(headers, interpret_all(headers, units), units or [""] * len(headers), strict=True)
        return [self.overruling(*column) for column in columns]

    def overruling(self, header: str, usual: Meaning | None, unit: str = "") -> list[Meaning | None]:
        """What the legends make of a column whose name alone means `usual`."""
        entry = self.entry(header)
        if entry is None:
            dimension = QUANTITIES[usual.quantity][0] if usual else None
            places = usual and (dimension in (None, "latitude", "longitude") or usual.quantity == "elevation")
            return [usual if (places or not self.provider.closed) and not self.legend_of(header) else None]
        rank, said = entry
        told = Meaning("", unit or unit_apart(header)[1], rank, evidence=self.legend_of(header))
        parts = [said] if isinstance(said, str) else said
        return [_meaning(part, header, usual, told) for part in parts] or [None]

    def unstated_unit(self, quantity: str) -> str:
        units = self._legends[0].units | self.provider.units
        return units.get(quantity) or (units.get("wind", "") if quantity in _WINDS else "")

    def missing(self, quantity: str) -> list[float | str]:
        lists = [each.missing for each in self._legends]
        return [code for one in lists for code in (one.get(quantity, []) if isinstance(one, dict) else one)]


def _meaning(said: str, header: str, usual: Meaning | None, told: Meaning) -> Meaning | None:
    """What an entry such as "wind_speed [kt]", "kt", "temperature flag" or "" says of a column.

    `told` has the entry's rank and evidence, and the unit that the file states.
    """
    if not (said := said.strip()):
        return None
    dimension = QUANTITIES[usual.quantity][0] if usual else None
    if meaning := interpret(said.removesuffix(FLAG)):
        is_alike = usual is not None and dimension == QUANTITIES[meaning.quantity][0]
        written = usual.unit if usual and is_alike else counted_from(meaning, told.unit).unit
        if told.evidence != _THE_USERS and fits(meaning.quantity, told.unit):
            meaning = meaning._replace(unit="")  # a provider's legend only says what its files leave unsaid
        quantity = meaning.quantity + FLAG * said.endswith(FLAG)
        return told._replace(quantity=quantity, unit=meaning.unit or written, is_set=bool(meaning.unit))
    if usual and dimension and find_unit(dimension, said.strip("[]")):
        return told._replace(quantity=usual.quantity, unit=said.strip("[]"), is_set=True)
    raise InputError(
        f'reading.columns, for "{header}": {unknown("quantity", unit_apart(said)[0], QUANTITIES)} '
        'Give a quantity and perhaps its unit, like "wind_speed [kt]".'
    )


def remedy(header: str, entry: str) -> str:
    """The flag that says what a column is. Its key keeps any unit, which may be all that tells two apart."""
    key = header if header == "NAME" else squeezed(header)
    return f"--set 'reading.columns.{key}={entry}'"
