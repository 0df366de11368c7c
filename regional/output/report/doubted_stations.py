"""The part of a campaign's report that shows its `stations.csv`, with a picture of each doubted station."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from regional.core.atmosphere import STANDARD_LEVELS
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.variables import describe, spelled_unit
from regional.evaluation.station_residuals import reported_residuals
from regional.evaluation.station_watch import OK, UNKNOWN
from regional.output.maps.plot import render
from regional.output.maps.scales import COLD, INK, REJECTED
from regional.reading.delimited import read_strings
from regional.reading.numbers import evident_mark, is_missing, tidy, to_number

STATIONS_FILE = "stations.csv"
_TEXTS = ["station", "variable", "layer", "jump_time", "verdict"]
_NUMBERS = ["count", "rejected", "mean", "std", "bias", "bias_error", "day_minus_night", "jump"]
_MOST_PICTURES = 24
_MOST_ROWS = 3000


class StationPicture(NamedTuple):
    caption: str
    png: str  # in base 64


class StationWatch:
    """Reads the verdicts in some folders, then gathers the doubted stations' residuals time by time."""

    def __init__(self, folders: Sequence[Path]) -> None:
        tables = [table for folder in folders if (table := _read(folder / STATIONS_FILE)) is not None]
        table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_TEXTS + _NUMBERS)
        table["doubted"] = ~table["verdict"].isin((OK, UNKNOWN))
        self._table = table.sort_values("doubted", ascending=False, kind="stable")
        doubts = self._table[self._table["doubted"]].drop_duplicates(["station", "variable"])
        self._pictured = doubts.head(_MOST_PICTURES)
        self._unpictured = len(doubts) - len(self._pictured)
        self._residuals: list[pd.DataFrame] = []

    def add(self, feedback: pd.DataFrame) -> None:
        """Takes from one time's feedback what the pictures need."""
        if "analysis_without" not in feedback or self._pictured.empty:
            return
        rows = reported_residuals(feedback[feedback["station"].isin(self._pictured["station"])])
        self._residuals.append(rows[["station", "variable", "time", "pressure", "residual", "rejected"]])

    def section(self) -> dict[str, Any] | None:
        """What the template shows; None if no folder has the table."""
        table = self._table
        if table.empty:
            return None
        doubted = set(table.loc[table["doubted"], "station"])
        sound = set(table.loc[table["verdict"] == OK, "station"]) - doubted
        return {
            "doubted": len(doubted),
            "sound": len(sound),
            "unknown": table["station"].nunique() - len(doubted) - len(sound),
            "rows": table.head(_MOST_ROWS)
            .assign(unit=table["variable"].map(spelled_unit))
            .to_dict("records"),
            "unlisted": max(len(table) - _MOST_ROWS, 0),
            "pictures": self._pictures(),
            "unpictured": self._unpictured,
        }

    def _pictures(self) -> list[StationPicture]:
        if not self._residuals:
            return []
        residuals = pd.concat(self._residuals).dropna(subset=["time", "residual"]).sort_values("time")
        pictures = []
        for doubt in self._pictured.itertuples():
            rows = residuals[
                (residuals["station"] == doubt.station) & (residuals["variable"] == doubt.variable)
            ]
            if len(rows):
                png = io.BytesIO()
                render(residual_figure(rows, doubt.variable), png, "png")
                caption = f"{doubt.station}, {doubt.variable}: {doubt.verdict}"
                pictures.append(StationPicture(caption, base64.b64encode(png.getvalue()).decode()))
        return pictures


def _read(path: Path) -> pd.DataFrame | None:
    if not path.is_file():
        return None
    try:
        table = read_strings(path, _TEXTS + _NUMBERS)
        numbers = table[_NUMBERS].map(tidy)
        mark = evident_mark(numbers.to_numpy().ravel()) or "."
        texts = table[_TEXTS].assign(**{name: table[name].str.lower() for name in ("variable", "verdict")})
        values = numbers.map(lambda cell: to_number(cell, mark)).astype(float)
        if unread := int((values.isna() & ~numbers.map(is_missing).astype(bool)).to_numpy().sum()):
            notify(f"{path}: {unread:,} of its numbers cannot be read, and are shown as blanks.")
        return texts.assign(station=texts["station"].str.normalize("NFC")).join(values)
    except (InputError, KeyError):
        notify(f"{path} is left out: it is not the table of stations that `regional campaign` writes.")
        return None


def residual_figure(rows: pd.DataFrame, variable: str) -> Figure:
    """A station's reports minus the analysis without it: by time, and aloft by pressure too."""
    figure = Figure(figsize=(5.6, 2.7), layout="constrained")
    axes = figure.add_subplot()
    label = f"report − analysis without it ({spelled_unit(variable)})"
    known = describe(variable)
    aloft = known is not None and known.vertical == "level"
    height = rows["pressure" if aloft else "residual"]
    if aloft:
        # One wild value must not pale all the others.
        reach = float(np.quantile(rows["residual"].abs(), 0.95)) or 1.0
        side = np.clip(280 / rows["time"].nunique(), 2, 12)
        style = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "edgecolors": "#b9c1c9", "linewidths": 0.3}
        marks = axes.scatter(rows["time"], height, side**2, rows["residual"], marker="s", **style)  # type: ignore[arg-type]
        figure.colorbar(marks, extend="both").set_label(label, size=7.5)
        ticks = [level for level in STANDARD_LEVELS[::2] if height.min() <= level <= height.max()]
        axes.set(yscale="log", ylim=(1.1 * height.max(), height.min() / 1.1), ylabel="hPa")
        axes.set_yticks(ticks := ticks or [height.max()], [f"{level:g}" for level in ticks])
        axes.minorticks_off()
    else:
        axes.axhline(0, color=INK, linewidth=0.6)
        axes.plot(rows["time"], height, "o-", color=COLD, markersize=3, linewidth=0.8)
        axes.set_ylabel(label, size=7.5)
    rejected = rows["rejected"]
    axes.plot(
        rows["time"][rejected], height[rejected], "X", color=REJECTED, markeredgecolor="white", markersize=6
    )
    axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    for each in figure.axes:
        each.tick_params(labelsize=8)
    axes.xaxis.get_offset_text().set_fontsize(8)
    return figure
