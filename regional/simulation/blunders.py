"""Gross errors planted in simulated reports, and whether the checks found them."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Blunder(NamedTuple):
    kind: str
    pressure: float | None
    column: str
    error: float  # in the column's unit
    variables: tuple[str, ...]  # what the value becomes in the feedback
    words: str
    station: str = ""


_BLUNDERS = (
    Blunder("sonde", 700, "height", 100, ("z",), "height 100 m too high"),
    Blunder("sonde", 500, "height", -200, ("z",), "height 200 m too low"),
    Blunder("sonde", 850, "temperature", 10, ("t",), "temperature 10 K too warm"),
    Blunder("pilot", 700, "v", 30, ("u", "v"), "wind 30 m/s wrong"),
    Blunder("aircraft", None, "u", 40, ("u", "v"), "wind 40 m/s wrong"),
    Blunder("ship", None, "sea_level_pressure", -20, ("z", "pmsl"), "pressure 20 hPa too low"),
)


def plant_blunders(reports: pd.DataFrame, random: np.random.Generator) -> tuple[pd.DataFrame, list[Blunder]]:
    """Each goes to a station of its own."""
    reports = reports.copy()
    planted: list[Blunder] = []
    for blunder in _BLUNDERS:
        fits = (reports["kind"] == blunder.kind) & ~reports["station"].isin(
            [done.station for done in planted]
        )
        if blunder.pressure:
            fits &= reports["pressure"] == blunder.pressure
        row = random.choice(reports.index[fits])
        reports.loc[row, blunder.column] = round(reports.loc[row, blunder.column] + blunder.error, 1)
        planted.append(blunder._replace(station=reports.loc[row, "station"]))
    return reports, planted


def rows_of(blunder: Blunder, feedback: pd.DataFrame) -> pd.Series:
    """A mask of the feedback's rows that hold the wrong value."""
    rows = (feedback["station"] == blunder.station) & feedback["variable"].isin(blunder.variables)
    return rows & (feedback["pressure"] == blunder.pressure) if blunder.pressure else rows


def outcome_of(blunder: Blunder, feedback: pd.DataFrame) -> str:
    """Whether it was "rejected", "corrected" to within a tenth of its size, or "missed"."""
    rows = feedback[rows_of(blunder, feedback)]
    used = rows[rows["status"].isin(("used", "merged"))]
    if used.empty:
        return "rejected" if (rows["status"] == "rejected").any() else "missed"
    left = blunder.error + used["used_value"] - used["value"]
    return "corrected" if (left.abs() < abs(blunder.error) / 10).all() else "missed"
