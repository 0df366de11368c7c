"""The cost of `full` beside the last release's, files to file: Bob, and 200,000 simulated data."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import real_cases
from benchmarks.measure import ROOT, Result, last_release, run_command
from tests.small_cases import at_rest, on_axes

_LEVELS = (1000, 850, 700, 500, 400, 300, 250, 200, 150, 100)
_COLUMNS = {
    "z": ("height", 15.0),
    "t": ("temperature", 1.2),
    "u": ("u", 3.0),
    "v": ("v", 3.0),
    "rh": ("relative_humidity", 12.0),
}


def simulated_reports(sondes: int, aircraft: int) -> pd.DataFrame:
    """Waves and noise on an atmosphere at rest. A sonde gives 40 data and an aircraft 2, a wind being one."""
    random = np.random.default_rng(0)
    count = sondes + aircraft
    places = pd.DataFrame(
        {"latitude": random.uniform(10, 70, count), "longitude": random.uniform(-60, 60, count)}
    )
    places["station"] = [f"S{k}" for k in range(count)]
    ascents = places[:sondes].merge(pd.DataFrame({"pressure": np.array(_LEVELS, float)}), how="cross")
    flights = places[sondes:].assign(pressure=random.uniform(180, 900, aircraft))
    table = pd.concat([ascents.assign(kind="sonde"), flights.assign(kind="aircraft")], ignore_index=True)
    for k, (name, (column, amplitude)) in enumerate(_COLUMNS.items()):
        wave = np.sin(table["latitude"] / 4 + k) * np.cos(table["longitude"] / 6 + np.log(table["pressure"]))
        table[column] = at_rest(name, table["pressure"]) + amplitude * (
            wave + random.normal(0, 0.5, len(table))
        )
    table.loc[table["kind"] == "aircraft", ["height", "relative_humidity"]] = np.nan
    return table


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        release = last_release(folder)
        first = folder / "first.nc"
        reports = folder / "reports.csv"

        def compared(work: str, *arguments: Any) -> tuple[Result, float]:
            arguments = "analyse", *arguments, "-o", folder / "analysis.nc", "-c", "full"
            theirs = run_command(release, *arguments)
            ours = run_command(ROOT, *arguments)
            detail = (
                f"{ours.wall:.1f} s against {theirs.wall:.1f} s; {ours.cpu / theirs.cpu:.1f} × in CPU time"
            )
            return Result(work, ours.wall / theirs.wall, "× the release's time", detail), ours.gib

        on_axes(np.arange(10, 70.1), np.arange(-60, 60.1), "z t u v rh", _LEVELS).to_netcdf(first)
        simulated_reports(30, 30).to_csv(reports, index=False)
        compared("compiling", reports, "-b", first, "--grid", "latlon:30,50,0,20,2")
        for case in real_cases()[:1]:
            inputs = case.reports, case.reports.with_name("surface.csv"), "-b", case.background
            for _ in range(2):  # the first compiles the surface's kernels
                result, _ = compared(f"all of {case.name}", *inputs, "--time", case.time)
            yield result
        simulated_reports(2500, 50_000).to_csv(reports, index=False)
        result, memory = compared("200,000 data", reports, "-b", first, "--grid", "background")
        yield result
        yield Result("its peak memory", memory, "GiB (under 4 wanted)")
