"""The smoother's cost: against a campaign that takes each time alone, and for a series ten times as long.

Whole commands are timed, on simulated soundings every six hours, with no background.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import ROOT, SECOND_RELEASE, Result, Run, run_command, unpacked
from grids.arrays import Array
from regional.climate import climate_mean

STATIONS = 100
MONTH = 30  # days
LEVELS = np.array([850.0, 700, 500, 400, 300, 250, 200])
GRID = "latlon:25,60,-125,-65,1"
# The growth with the length is taken on one level of a smaller network.
FEW_STATIONS = 20
COARSE_GRID = "latlon:25,60,-125,-65,5"
_START = np.datetime64("2020-01-01", "ns")


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = unpacked(SECOND_RELEASE, folder)
        day, month = (simulated(folder / f"{days}.csv", days) for days in (1, MONTH))
        for code in (ROOT, release):
            campaign(day, code=code)  # compiles
        ours = campaign(month)
        theirs = campaign(month, code=release)
        short, long = (
            campaign(simulated(folder / "few.csv", days, FEW_STATIONS, LEVELS[[2]]), COARSE_GRID)
            for days in (MONTH, 10 * MONTH)
        )
    detail = f"({ours.cpu:.0f} s and {theirs.cpu:.0f} s)"
    yield Result(
        f"a month of {STATIONS} stations", ours.cpu / theirs.cpu, "× the CPU time of version 0.2", detail
    )
    yield Result("ten months over one", long.cpu / short.cpu, "× the CPU time", f"({long.cpu:.0f} s)")
    yield Result("ten months over one", long.gib / short.gib, "× the memory", f"({long.gib:.2f} GiB)")


def campaign(reports: Path, grid: str = GRID, code: Path = ROOT) -> Run:
    out = tempfile.mkdtemp(dir=reports.parent)
    return run_command(code, "campaign", reports, "--grid", grid, "--out", out)


def simulated(path: Path, days: int, stations: int = STATIONS, levels: Array = LEVELS) -> Path:
    """The climate and a travelling wave, seen by sondes with noise."""
    random = np.random.default_rng(0)
    latitude, longitude = random.uniform((27, -123), (58, -67), (stations, 2)).T[..., None]
    strength = (500 / levels) ** 0.7
    parts = []
    for hours in range(0, 24 * days, 6):
        time = _START + np.timedelta64(hours, "h")
        z, t, u, v = (climate_mean(name, latitude, longitude, levels, time) for name in "ztuv")
        phase = longitude / 7 - hours / 14
        columns = {
            "station": np.arange(stations)[:, None],
            "latitude": latitude,
            "longitude": longitude,
            "pressure": levels,
            "height": z + 90 * strength * np.sin(phase) + random.normal(0, 5, z.shape),
            "temperature": t + 2.15 * strength * np.sin(phase) + random.normal(0, 0.6, z.shape),
            "u": u + random.normal(0, 2, z.shape),
            "v": v + 15 * strength * np.cos(phase) + random.normal(0, 2, z.shape),
        }
        parts.append(pd.DataFrame({name: np.broadcast_to(x, z.shape).ravel() for name, x in columns.items()}))
        parts[-1]["time"] = time
    pd.concat(parts).to_csv(path, index=False)
    return path
