"""Which column gives each quantity, and an account of all the others, so that none is dropped in silence."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from regional.core.errors import InputError
from regional.core.notices import notify
from regional.reading.numbers import is_missing, tidy
from regional.reading.reports.cells import distinct
from regional.reading.reports.column_names import (
    ERRORS,
    KINDS,
    Meaning,
    interpret,
    is_not_needed,
    resembled,
    squeezed,
    words_of,
)
from regional.reading.reports.kinds import is_unnamed
from regional.reading.reports.parsed import Account, Parsed, Verdict
from regional.reading.reports.providers import Key, remedy
from regional.reading.reports.table import Table, is_number

_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(?!\d)")
_CLOCK = re.compile(r"\d\d?(:\d\d){1,2}")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?( ?[a-z%°/]{1,4})?", re.IGNORECASE)
_ZONE = re.compile(
    r"(?:utc|gmt) ?[-+][\d:]+|local|l[sd]t|(?<![a-z])(?-i:[CE]ES?T|[A-Z]{1,2}[SD]T)\b", re.IGNORECASE
)
_NO_VALUE = re.compile(r"-9{3,}([.,]\d*)?")
_MOST_NAMED = 40
_MOST_GUESSED = 300  # columns of one table
# Quantities that stand in for each other, so that a table with one does not lack the others.
_ALIKE = (
    {"dewpoint", "dewpoint_depression", "relative_humidity", "specific_humidity", "mixing_ratio"},
    {"height", "altitude", "height_above_ground", "gps_altitude", "pressure_altitude", "flight_level"},
    {"time", "elapsed", "year", "month", "day", "day_of_year", "hour", "minute", "second"},
)


class Choice(NamedTuple):
    at: int  # the column's number
    meaning: Meaning


def spellings(choices: Mapping[str, str]) -> dict[str, str]:
    """Each way to write a kind or a quality, squeezed, with its proper name."""
    return {word: name for name, words in choices.items() for word in [squeezed(name), *words.split()]}


def holds_only(column: pd.Series, choices: Mapping[str, str]) -> bool:
    return {squeezed(text) for text in distinct(column)[1]} - {""} <= spellings(choices).keys()


def choose_columns(table: Table) -> dict[str, Choice]:
    """For each quantity, the column with the best name that is not empty."""
    candidates: dict[str, list[Choice]] = {}
    for at, meaning in enumerate(table.meanings):
        is_other_type = meaning and meaning.quantity == "kind" and meaning.rank > 0
        if meaning and not (is_other_type and not holds_only(table.columns.iloc[:, at], KINDS)):
            candidates.setdefault(meaning.quantity, []).append(Choice(at, meaning))
    chosen = {}
    for quantity, rivals in candidates.items():
        filled = [each for each in rivals if len(rivals) > 1 and _sample(table.columns.iloc[:, each.at])]
        best, *others = sorted(filled or rivals[:1], key=lambda rival: _preference(table, rival))
        chosen[quantity] = best
        for other in others:
            _compare_rivals(table, best, other)
    if not {"date", "year"} & chosen.keys():
        chosen |= _lone_stamps(table, chosen.get("time"))
    return chosen


def _preference(table: Table, choice: Choice) -> tuple[int, bool]:
    """Of winds that are named alike, the one at 10 m is taken; and of humidities, the one over water."""
    words = words_of(table.headers[choice.at])
    is_wind = choice.meaning.quantity in ("wind_speed", "wind_direction", "u", "v")
    is_over_water = choice.meaning.quantity == "relative_humidity" and "water" in words
    return min(
        choice.meaning.rank, -1
    ) if is_over_water else choice.meaning.rank, is_wind and "10" not in words


def _compare_rivals(table: Table, best: Choice, other: Choice) -> None:
    first = table.headers[best.at]
    second = table.headers[other.at]
    both = f'{table.cells.name}: the columns "{first}" and "{second}"'
    quantity = best.meaning.quantity
    if other.meaning == best.meaning and not table.columns.iloc[:, best.at].equals(
        table.columns.iloc[:, other.at]
    ):
        if squeezed(first) == squeezed(second) or best.meaning.rank < 100:
            raise InputError(f"{both} are both {quantity}, and differ. Remove or rename one.")
    elif best.meaning.unit and other.meaning.unit:
        return
    if is_number(best.meaning) and best.meaning.rank >= 0:
        notify(f"{both} both name {quantity}; the first was used.")


def _lone_stamps(table: Table, clock: Choice | None) -> dict[str, Choice]:
    """Rows with no time would fit any, so a lone column of time stamps is taken, whatever its name.

    So is a lone column of dates, if it has no header or the time is only a clock.
    """
    free = [at for at, meaning in enumerate(table.meanings[:200]) if not meaning]
    free = [at for at in free if not table.key.legend_of(table.headers[at])]
    if not free or (clock and not any(map(_CLOCK.fullmatch, table.first_cells(clock.at)[:1]))):
        return {}
    stamped = [
        at
        for at in free
        if any(map((_DATE if clock or not table.headers[at] else _STAMP).match, table.first_cells(at)[:1]))
    ]
    if len(stamped) != 1:
        return {}
    header = table.headers[stamped[0]]
    quantity = "date" if clock else "time"
    notify(f'{table.cells.name}: the column "{header}" was taken for the {quantity} of the reports.')
    zone = next(iter(_ZONE.findall(header)), "")
    return {quantity: Choice(stamped[0], Meaning(quantity, zone, 0, evidence="its cells"))}


def _sample(column: pd.Series) -> list[str]:
    """Some of a column's texts that are not missing; none if it has none."""
    for cells in (column.iloc[:200], column):
        texts = map(tidy, distinct(cells)[1][:200])
        if sample := [text for text in texts if not is_missing(text) and not _NO_VALUE.fullmatch(text)]:
            return sample
    return []


def quantities_held(rows: pd.DataFrame) -> set[str]:
    """The quantities that the rows have, or have no need of."""
    held = {*rows.columns[rows.notna().to_numpy().any(axis=0)], *ERRORS}
    if is_unnamed(rows).all():
        held.discard("station")
    if "altitude" in held:
        held.add("elevation")
    if {"u", "v"} <= held:
        held |= {"wind_speed", "wind_direction"}
    if "wind_direction" in held:
        held.add("wind_to_direction")
    if {"wind_speed", "wind_direction"} <= held:
        held |= {"u", "v"}
    return held.union(*(alike for alike in _ALIKE if alike & held))


def account_of_unused(names: list[str], key: Key, held: set[str], holds_numbers: bool) -> Account:
    """For a column that has no meaning. `names` are its header, and any description that the file gives."""
    header = names[0]
    if legend := key.legend_of(header):
        return Account(header, Verdict.NOT_NEEDED, f"by {legend}")
    if key.provider.closed:
        usual = interpret(header)
        if usual and holds_numbers and is_number(usual) and usual.quantity not in held:
            return Account(
                header, Verdict.NOT_UNDERSTOOD, "not in the provider's legend", True, usual.quantity
            )
        return Account(header, Verdict.NOT_NEEDED, "not in the provider's legend")
    if not header.strip():
        return Account(header, Verdict.NOT_NEEDED, "it has no header")
    if group := next(filter(None, map(is_not_needed, names)), ""):
        return Account(header, Verdict.NOT_NEEDED, group)
    guess = next(filter(None, map(resembled, names)), "")
    is_possible = guess not in held and (
        holds_numbers or guess in ("time", "station", "zone", "latitude", "longitude")
    )
    return Account(
        header, Verdict.NOT_UNDERSTOOD, "" if holds_numbers else "text", holds_numbers, guess * is_possible
    )


def accounts_of(
    table: Table, uses: Mapping[int, str], chosen: Mapping[str, Choice], rows: pd.DataFrame
) -> list[Account]:
    """An account for each header. `uses` says, by column number, how the used ones were read."""
    held = set() if all(table.meanings) else quantities_held(rows)
    used: dict[str, list[str]] = {}
    for at, use in uses.items():
        used.setdefault(table.headers[at], []).append(use)
    accounts: dict[str, Account] = {}
    for at, (header, meaning) in enumerate(zip(table.headers, table.meanings, strict=True)):
        if used.get(header) == [""]:
            accounts[header] = Account(header, Verdict.NOT_NEEDED, "another column gives the whole time")
        elif header in used:
            accounts[header] = Account(header, Verdict.USED, " | ".join(used[header]))
        elif meaning and meaning.quantity in chosen:
            better = table.headers[chosen[meaning.quantity].at]
            spare = Account(header, Verdict.NOT_NEEDED, f'the {meaning.quantity} is taken from "{better}"')
            accounts[header] = (
                Account(header, Verdict.SKIPPED, "it cannot be read") if better == header else spare
            )
        elif header not in accounts:
            accounts[header] = _account_by_cells(table, at, held)
    return list(accounts.values())


def _account_by_cells(table: Table, at: int, held: set[str]) -> Account:
    header = table.headers[at]
    if at >= _MOST_GUESSED:
        return Account(header, Verdict.NOT_UNDERSTOOD, "", True)
    account = account_of_unused([header], table.key, held, holds_numbers=True)
    if account.verdict == Verdict.NOT_NEEDED:
        return account
    if not (sample := _sample(table.columns.iloc[:, at])):
        return Account(header, Verdict.NOT_NEEDED, "it is empty")
    if account.guess == "zone" and set(sample) <= {"UTC", "GMT", "Z", "0"}:
        return Account(header, Verdict.NOT_NEEDED, "the times are in UTC")
    if "time" not in held and all(map(_DATE.match, sample)):
        return Account(header, Verdict.NOT_UNDERSTOOD, "text", guess="time")
    if sum(_NUMBER.fullmatch(text) is not None for text in sample) > len(sample) / 2:
        return account
    return account_of_unused([header], table.key, held, holds_numbers=False)


def mention_not_understood(files: Iterable[tuple[str, Parsed]], time_zone: str) -> None:
    """One notice for all the files, given by name, that have the same columns not understood."""
    alike: dict[tuple[str, tuple[Account, ...]], list[str]] = {}
    for name, parsed in files:
        lost = [each for each in parsed.accounts if each.verdict == Verdict.NOT_UNDERSTOOD]
        lost = [
            each
            for each in lost
            if (time_zone == "UTC" if each.guess == "zone" else each.holds_numbers or each.guess)
        ]
        if lost and len(parsed.rows):
            alike.setdefault((parsed.column_word, tuple(lost)), []).append(name)
    for (word, accounts), names in alike.items():
        others = f" and {len(names) - 1:,} more like it" if len(names) > 1 else ""
        notify(f"{names[0]}{others}: {_notice(word, accounts)}")


def _notice(word: str, lost: tuple[Account, ...]) -> str:
    listed = ", ".join(f'"{each.header}"' for each in lost[:_MOST_NAMED])
    if len(lost) == 1:
        sentences = [f"the {word} {listed} was not understood, and is not used."]
    else:
        more = f" and {len(lost) - _MOST_NAMED:,} more" if len(lost) > _MOST_NAMED else ""
        sentences = [f"the {word}s {listed}{more} were not understood, and are not used."]
    guesses = {each.guess: each.header for each in reversed(lost) if each.guess}
    for guess, header in reversed(guesses.items()):
        if guess == "zone":
            sentences.append(f'If "{header}" means that the times are local, set reading.time_zone.')
        else:
            pointer = f'Look at "{header}". ' if len(lost) > 1 else ""
            loss = " Without a time, the rows fit any time." if guess == "time" else ""
            sentences.append(f"{pointer}If it is the {guess}, say so: {remedy(header, guess)}.{loss}")
    if guesses.keys() - {"time", "station", "zone"}:
        sentences.append("Put any unit after the quantity, in brackets.")
    if not guesses:
        sentences.append(f"To use one, say what it is: {remedy(lost[0].header, 'QUANTITY [UNIT]')}.")
    return " ".join([*sentences, "An empty value in reading.columns leaves one out with no notice."])
