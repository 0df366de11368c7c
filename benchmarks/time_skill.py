"""What the smoother gains at withheld sondes: between the main hours, at them, and on a background."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import regional
from benchmarks.cases import FOLDER, UPPER_AIR_ALONE
from benchmarks.measure import Result

LEVELS = (850, 500, 250)
BOXES = {"North America": (24, 60, -128, -60), "Europe": (38, 66, -10, 32)}
WITH_BACKGROUND = {"nordic-2019": "reports.csv", "bob-1991": "soundings.csv"}
_VARIABLES = {"z": ["height"], "wind": ["u", "v"], "t": ["temperature"]}
_UNITS = {"z": "m", "wind": "m/s", "t": "K"}


def sondes_in(box: tuple[int, int, int, int]) -> pd.DataFrame:
    sondes = regional.read_observations(FOLDER / "sondes-2019" / "sondes.csv.gz")
    return sondes[sondes["latitude"].between(*box[:2]) & sondes["longitude"].between(*box[2:])]


def grid_of(box: tuple[int, int, int, int]) -> str:
    return "latlon:{},{},{},{},1".format(*box)


def series(
    reports: pd.DataFrame, grid: str, background: Path | None = None, settings: dict[str, Any] | None = None
) -> dict[Any, regional.Analysis]:
    with tempfile.TemporaryDirectory() as folder:
        table = regional.campaign(
            reports,
            background,
            out=folder,
            grid=grid,
            levels=LEVELS,
            settings=UPPER_AIR_ALONE | (settings or {}),
        )
        return {row.time: regional.open_analysis(Path(folder, row.file)) for row in table.itertuples()}


def misses(analyses: dict[Any, regional.Analysis], withheld: pd.DataFrame) -> pd.DataFrame:
    """At each withheld row on a scored level: the size of each variable's miss, and its stated error."""
    parts = []
    for time, rows in withheld[withheld["pressure"].isin(LEVELS)].groupby("time"):
        at = analyses[time].at(rows[["latitude", "longitude", "pressure"]])
        part = {"pressure": rows["pressure"].to_numpy()}
        for name, columns in _VARIABLES.items():
            apart = at[["u", "v"] if name == "wind" else [name]].to_numpy() - rows[columns].to_numpy()
            part[name] = np.linalg.norm(apart, axis=1)
            part[f"{name}_error"] = at[f"{name}_error"].to_numpy() * np.sqrt(len(columns))
        parts.append(pd.DataFrame(part))
    return pd.concat(parts)


def capped_rms(table: pd.DataFrame, name: str) -> float:
    """Averaged over the levels, with each miss capped at four robust standard deviations."""

    def of_level(miss: pd.Series) -> float:
        return float(np.sqrt(np.mean(np.minimum(miss, 4 * 1.4826 * miss.median()) ** 2)))

    return float(table.dropna(subset=name).groupby("pressure")[name].apply(of_level).mean())


def real_over_stated(table: pd.DataFrame, name: str) -> float:
    """The real error includes the withheld report's own, which the stated one does not."""
    return capped_rms(table, name) / capped_rms(table.dropna(subset=name), f"{name}_error")


def off_hours() -> pd.DataFrame:
    sondes = sondes_in(BOXES["Europe"])
    off = sondes["time"].dt.hour % 12 != 0
    kept = ~off | (sondes["station"] == sondes.groupby("time")["station"].transform("min"))
    analyses = series(sondes[kept], grid_of(BOXES["Europe"]), settings={"campaign.interval_hours": 6})
    return misses(analyses, sondes[~kept & (sondes["time"] < sondes["time"][~off].max())])


def half_network(box: tuple[int, int, int, int]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The misses of the series, and of each time alone."""
    sondes = sondes_in(box)
    sondes = sondes[sondes["time"].dt.hour % 12 == 0]
    kept = sondes["station"].isin(sorted(set(sondes["station"]))[::2])
    alone = {
        time: regional.analyse(rows, grid=grid_of(box), levels=LEVELS, settings=UPPER_AIR_ALONE)
        for time, rows in sondes[kept].groupby("time")
    }
    return misses(series(sondes[kept], grid_of(box)), sondes[~kept]), misses(alone, sondes[~kept])


def on_background(case: str, smoother: bool) -> pd.DataFrame:
    """The misses at each third of the stations, withheld in turn, at the times that have a background."""
    reports = regional.read_observations(FOLDER / case / WITH_BACKGROUND[case])
    background = FOLDER / case / "background.nc"
    hour = reports["time"].dt.round("6h")
    with xr.open_dataset(background) as fields:
        if "time" in fields.coords:
            reports = reports[hour.isin(fields["time"].to_numpy())]
    stations, parts = sorted(set(reports["station"])), []
    for third in range(3):
        withheld = reports["station"].isin(stations[third::3])
        analyses = series(reports[~withheld], "background", background, {"campaign.smoother": smoother})
        rows = reports[withheld].assign(time=hour)
        parts.append(misses(analyses, rows[rows["time"].isin(list(analyses))]))
    return pd.concat(parts)


def warm_station(box: tuple[int, int, int, int]) -> tuple[bool, float]:
    """Whether the middle station is named once it is 2.5 K too warm, and the share of the others that are."""
    sondes = sondes_in(box)
    stations = sorted(set(sondes["station"]))
    warm = stations[len(stations) // 2]
    sondes = sondes.assign(temperature=sondes["temperature"] + 2.5 * (sondes["station"] == warm))
    with tempfile.TemporaryDirectory() as folder:
        regional.campaign(sondes, out=folder, grid=grid_of(box), settings=UPPER_AIR_ALONE)
        table = pd.read_csv(Path(folder, "stations.csv"), dtype={"station": str})
    doubted = table[~table["verdict"].isin(("ok", "unknown"))]
    named = doubted["verdict"][doubted["station"] == warm].str.contains("too warm").any()
    return bool(named), len(set(doubted["station"]) - {warm}) / (len(stations) - 1)


def compared(label: str, together: pd.DataFrame, alone: pd.DataFrame) -> Iterator[Result]:
    for name, unit in _UNITS.items():
        error = capped_rms(together, name)
        detail = f"{error:.2f} {unit}; real over stated {real_over_stated(together, name):.2f}"
        yield Result(f"{label}, {name}", error / capped_rms(alone, name), "of single times", detail)


def run() -> Iterator[Result]:
    if not (FOLDER / "sondes-2019").is_dir():
        return
    table = off_hours()
    for name, unit in _UNITS.items():
        detail = f"real over stated {real_over_stated(table, name):.2f}"
        yield Result(f"Europe at 06 and 18 UTC, {name}", capped_rms(table, name), unit, detail)
    for place, box in BOXES.items():
        yield from compared(f"half of {place}", *half_network(box))
    for case in WITH_BACKGROUND:
        yield from compared(
            f"{case} on its background", on_background(case, True), on_background(case, False)
        )
    named, others = warm_station(BOXES["Europe"])
    yield Result("a warm station in Europe", 100 * others, "% of the others named", f"itself named: {named}")
