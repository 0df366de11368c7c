"""What each format's reader hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from regional.core.errors import InputError
from regional.core.notices import notify
from regional.reading.reports.column_names import VALUES
from regional.reading.sources import DamagedFile
from regional.reading.units import Unit

_RAW_VALUES = (
    "wind_speed",
    "wind_direction",
    "dewpoint_depression",
    "wind_to_direction",
    "volume_mixing_ratio",
)


class Origin(NamedTuple):
    """The column or variable that a quantity was read from."""

    header: str
    unit: Unit
    is_stated: bool  # whether anything but the values' size gave the unit


class Verdict(StrEnum):
    USED = "used"
    NOT_NEEDED = "not needed"
    NOT_UNDERSTOOD = "not understood"
    SKIPPED = "skipped"  # understood, but unreadable; a notice says why


class Account(NamedTuple):
    """What became of one column of a table, or one variable of a netCDF file."""

    header: str
    verdict: Verdict
    detail: str = ""  # as what, in which unit and on what evidence; or why not
    holds_numbers: bool = False
    guess: str = ""  # a quantity that the rows lack, and that this may be


@dataclass
class Parsed:
    """Rows under the table's plain names and units.

    A reader whose format may give one name to several platforms numbers them in a column `report`.
    """

    format: str
    rows: pd.DataFrame
    understood: list[tuple[str, str]] = field(default_factory=list)  # for `regional inspect`
    is_table: bool = False  # a CSV file or a DataFrame, in which only the rows show what belongs together
    origins: dict[str, Origin] = field(default_factory=dict)  # by quantity
    accounts: list[Account] = field(default_factory=list)
    column_word: str = "column"  # or "variable"
    refusal_if_unplaced: str = ""  # for a table that gives neither a position nor a name
    is_one_ascent: bool = False  # each `report` is one sounding, however shallow
    is_drift_derived: bool = False  # the positions aloft were summed from the winds, and cannot test them
    presumed_kind: str = ""  # what the file's provider or layout says, which the rows may belie
    usual_places: pd.DataFrame | None = None  # a station list for the rows that --stations leaves unplaced

    def mark_used(self, uses: Mapping[str, str]) -> None:
        """Account for columns that are read apart from the others. `uses` is by header, in lower case."""
        self.accounts = [
            Account(each.header, Verdict.USED, uses[each.header.lower()])
            if each.header.lower() in uses
            else each
            for each in self.accounts
        ]


class NotReports(InputError):
    """A file of another sort. In a folder or an archive it is skipped."""


def check_rows(count: int, name: str, limit: int) -> None:
    if count > limit:
        raise InputError(
            f"{name}: the input is over the limit of {limit:,} rows. Split it, or raise reading.max_rows."
        )


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def report_damage(name: str, thing: str, places: list[str], sound: int) -> None:
    """Say how many of a file's messages or soundings were skipped; refuse a file with no sound one."""
    if not places:
        return
    if not sound:
        raise DamagedFile(f"{name}: no {thing} can be read ({places[0]}). Fetch or write the file again.")
    notify(
        f"{name}: skipped {counted(len(places), f'damaged {thing}')} (first: {places[0]}); read {sound:,}."
    )


def with_values(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the rows and columns that a format has room for but leaves empty."""
    values = [name for name in rows if name in VALUES or name in _RAW_VALUES]
    present = {name: ~pd.isna(rows[name].array) for name in (*values, "pressure", "altitude") if name in rows}
    measured = np.zeros(len(rows), dtype=bool)
    for name in present.keys() - {"pressure"}:
        is_level = name in ("height", "altitude")  # which is a measurement only beside a pressure
        measured |= present[name] & (present.get("pressure", False) if is_level else True)
    if (
        "report" in rows and not measured.all()
    ):  # a report of other things, such as waves, keeps a row to show that it was read
        reports = pd.factorize(rows["report"].to_numpy(), use_na_sentinel=False)[0]
        is_first = np.diff(np.maximum.accumulate(reports), prepend=-1) > 0
        measured |= is_first & (np.bincount(reports, measured)[reports] == 0)
    empty = {name for name in values if not present[name][measured].any()}
    kept = {name: column.array[measured] for name, column in rows.items() if name not in empty}
    return pd.DataFrame(kept, copy=False)
