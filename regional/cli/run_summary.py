"""The lines that end an analysis: what was used, what was rejected and why, and how good the result is."""

import re
import shutil
import textwrap
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from regional.cli.terminal import print_table
from regional.core.datasets import grid_of, time_of
from regional.evaluation.summary import summarise

_STATUSES = ("used", "merged", "rejected", "unused")
_QUANTITIES = {
    "z": "height",
    "wind": "wind",
    "t": "temperature",
    "rh": "humidity",
    "pmsl": "sea-level pressure",
    "t2m": "2 m temperature",
    "wind10": "10 m wind",
    "td2m": "dew point",
}
_MOST_LISTED = 3
_MOST_QUANTITIES = 2  # aloft, and again at the surface
_TYPICAL_LEVEL = 500.0


def print_summary(fields: xr.Dataset, feedback: pd.DataFrame, verbose: bool) -> None:
    levels = fields["level"].values if "level" in fields.dims else np.empty(0)
    fit = summarise(feedback, levels)
    if verbose:
        rows = [
            (
                row.level,
                row.variable,
                row.used,
                row.rejected,
                _number(row.before),
                _number(row.after),
                row.unit,
            )
            for row in fit.itertuples()
        ]
        print_table(("level", "variable", "used", "rejected", "RMS O-B", "RMS O-A", "unit"), rows, words=2)
        print()
    width = max(shutil.get_terminal_size((120, 24)).columns, 60)
    for line in (
        _domain(fields, levels),
        f"First guess: {fields.attrs['first_guess']}.",
        _use(feedback),
        _rejections(feedback),
    ):
        if line:
            print(textwrap.fill(line, width, subsequent_indent="  ", break_on_hyphens=False))
    quality = [
        (f"  {row.name}, {row.unit}", f"{row.before:.1f}", f"{row.after:.1f}", _error_range(fields, row))
        for row in _typical_rows(fit).itertuples()
    ]
    if quality:
        print_table(("RMS of reports minus", "first guess", "analysis", "estimated error"), quality)


def _number(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.2f}"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _domain(fields: xr.Dataset, levels: np.ndarray) -> str:
    grid = grid_of(fields)
    when = f" of {time}" if (time := time_of(fields)) else ""
    upright = _counted(len(levels), "level") if len(levels) else "at the surface"
    return (
        f"Analysis{when}: {grid.shape[1]} × {grid.shape[0]} points {grid.spacing / 1000:.3g} km apart, "
        f"{upright}."
    )


def _use(feedback: pd.DataFrame) -> str:
    counts = feedback["status"].value_counts()
    fates = ", ".join(f"{counts.get(status, 0):,} {status}" for status in _STATUSES)
    taken = feedback.loc[feedback["status"].isin(("used", "merged")), ["kind", "station"]].drop_duplicates()
    kinds = [f"{count:,} {kind.replace('_', ' ')}" for kind, count in taken["kind"].value_counts().items()]
    stations = f" Stations: {', '.join(kinds)}." if kinds else ""
    line = f"{_counted(len(feedback), 'value')}: {fates}.{stations}"
    if 2 * counts.get("unused", 0) > len(feedback):
        line += f" Unused: {_commonest(_causes(feedback, 'unused'))}."
    return line


def _rejections(feedback: pd.DataFrame) -> str:
    stations = feedback.loc[feedback["status"] == "rejected", "station"]
    if stations.empty:
        return ""
    named = stations[stations != ""]
    where = f" Most at {_commonest(named, rest=False)}." if len(named) else ""
    return f"Rejected: {_commonest(_causes(feedback, 'rejected'))}.{where}"


def _causes(feedback: pd.DataFrame, status: str) -> pd.Series:
    """The first reason of each value of that status, without the figures that follow it."""
    reasons = feedback.loc[feedback["status"] == status, "reason"]
    details = re.compile(r"[:;].*|( is| of| by)? [-+]\d.*", re.DOTALL)
    return reasons.map({reason: details.sub("", reason) for reason in reasons.unique()})


def _commonest(words: pd.Series, rest: bool = True) -> str:
    counts = words.value_counts()
    listed = [f"{word} ({count:,})" for word, count in counts.iloc[:_MOST_LISTED].items()]
    if rest and len(counts) > _MOST_LISTED:
        listed.append(f"others ({counts.iloc[_MOST_LISTED:].sum():,})")
    return ", ".join(listed)


def _typical_rows(fit: pd.DataFrame) -> pd.DataFrame:
    """Of the main quantities on the level nearest to 500 hPa, and at the surface, each with its `name`."""
    rows = fit[fit["after"].notna() & fit["variable"].isin(_QUANTITIES)]
    rows = rows.sort_values("variable", key=lambda names: names.map(list(_QUANTITIES).index))
    rows = rows.assign(name=rows["variable"].map(_QUANTITIES))
    surface = rows[rows["level"] == "-"].head(_MOST_QUANTITIES)
    levels = set(rows["level"]) - {"-"}
    if not levels:
        return surface
    level = min(sorted(levels), key=lambda each: abs(np.log(float(each) / _TYPICAL_LEVEL)))
    aloft = rows[rows["level"] == level].head(_MOST_QUANTITIES)
    return pd.concat([aloft.assign(name=f"{level} hPa " + aloft["name"]), surface])


def _error_range(fields: xr.Dataset, row: Any) -> str:
    """The least and the greatest analysis error on the grid."""
    if f"{row.variable}_error" not in fields:
        return "-"
    error = fields[f"{row.variable}_error"].values
    if row.level != "-":
        error = error[..., np.abs(fields["level"].values - float(row.level)).argmin(), :, :]
    return f"{np.nanmin(error):.1f} to {np.nanmax(error):.1f}"
