"""Two large commands, files to file, beside the last release, and their growth. Reports are simulated."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import regional
from benchmarks.cases import FOLDER
from benchmarks.measure import ROOT, Result, Run, last_release, run_command
from regional.first_guess.completing import state_of

BACKGROUND = FOLDER / "gfs-2011.grib2"
SCORED = [850, 700, 500, 400, 300, 250, 200]
TEN_LEVELS = ["--level", "1000,850,700,500,400,300,250,200,150,100"]


def simulate(path: Path, box: tuple[float, ...], aircraft: int, stations: int = 0, warm: bool = True) -> Path:
    """Departures are a few waves and noise."""
    random = np.random.default_rng(0)
    truth = state_of(regional.read_background(BACKGROUND))

    def reports(count: int, kind: str, columns: dict[str, tuple[str, float]], **more) -> pd.DataFrame:
        latitude, longitude = random.uniform(*box[:2], count), random.uniform(*box[2:], count)
        table = {
            "station": [f"{kind}{k}" for k in range(count)],
            "latitude": latitude,
            "longitude": longitude,
        }
        for k, (column, (name, amplitude)) in enumerate(columns.items()):
            waves = sum(np.sin(latitude / n + k + n) * np.cos(longitude / n - k) for n in (0.9, 2.1, 4.3))
            value = truth.sample(name, latitude, longitude, more.get("pressure", np.nan))[0]
            table[column] = np.round(value + amplitude * (waves + random.normal(0, 0.6, count)), 2)
        if kind == "land":
            more["elevation"] = truth.sample("orog", latitude, longitude)[0].round()
        return pd.DataFrame(table).assign(kind=kind, **more)

    aloft = {"u": ("u", 3.0), "v": ("v", 3.0)} | ({"temperature": ("t", 1.0)} if warm else {})
    ground = {
        "temperature": ("t2m", 1.5),
        "u": ("u10", 1.5),
        "v": ("v10", 1.5),
        "sea_level_pressure": ("pmsl", 1.0),
    }
    parts = [reports(aircraft, "aircraft", aloft, pressure=random.choice(SCORED, aircraft).astype(float))]
    pd.concat(parts + [reports(stations, "land", ground)] * bool(stations)).to_csv(path, index=False)
    return path


def command(program: Path, reports: Path, *options: str) -> Run:
    return run_command(
        program, "analyse", reports, "-b", BACKGROUND, "-o", reports.with_suffix(".nc"), *options
    )


def run() -> Iterator[Result]:
    if not BACKGROUND.is_file():
        print("  skipped: set REGIONAL_TEST_DATA to the folder of real cases")
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        release = last_release(folder)
        wide = (25, 55, -125, -70)
        square = (20, 60, -120, -80)
        large = (
            simulate(folder / "large.csv", square, 200_000, 20_000, warm=False),
            "--grid",
            f"latlon:20,60,-120,-80,{40 / 629}",
            *TEN_LEVELS,
        )
        works = {
            "30,000 aircraft onto 376 × 688 points": (
                simulate(folder / "aircraft.csv", wide, 30_000),
                "--grid",
                "latlon:25,55,-125,-70,0.08",
            ),
            "20,000 stations and 200,000 winds onto 630 × 630 × 10": large,
        }
        for name, arguments in works.items():
            # The first turn compiles whatever the work needs.
            turns = [[command(program, *arguments) for program in (ROOT, release)] for _ in range(3)]
            ours, theirs = (min(runs, key=lambda run: run.wall) for runs in zip(*turns, strict=True))
            detail = (
                f"{ours.wall:.1f} s against {theirs.wall:.1f} s; {theirs.cpu / ours.cpu:.1f} × in CPU time"
            )
            yield Result(name, theirs.wall / ours.wall, "× faster than the release", detail)
        yield Result("its peak memory", ours.gib / theirs.gib, "of the release's", f"{ours.gib:.2f} GiB")
        tenth = (
            simulate(folder / "tenth.csv", square, 20_000, 2_000, warm=False),
            "--grid",
            f"latlon:20,60,-120,-80,{40 / 198}",
            *TEN_LEVELS,
        )
        for preset in ("auto", "full"):
            command(ROOT, *tenth, "-c", preset)
            less = command(ROOT, *tenth, "-c", preset)
            more = command(ROOT, *large, "-c", preset)
            yield Result(
                f"{preset}, ten times the points and reports",
                more.wall / less.wall,
                "× the time",
                f"{more.wall:.1f} s; {more.gib / less.gib:.1f} × the memory, {more.gib:.2f} GiB",
            )
