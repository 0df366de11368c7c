"""Beside version 0.2.0, in CPU time: the first run, a warm one, and values at many places."""

import compileall
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import real_cases
from benchmarks.measure import ROOT, Result, Run, last_release, run_command

PLACES = 200_000
_AT = """
import sys, time, pandas, regional
analysis, places = regional.open_analysis(sys.argv[1]), pandas.read_csv(sys.argv[2])
analysis.at(places[:10])
start = time.process_time()
analysis.at(places)
print(time.process_time() - start)
"""


def _faster(work: str, ours: float, theirs: float, more: str = "") -> Result:
    return Result(
        work, theirs / ours, "× as fast as version 0.2.0", f"{ours:.2f} s against {theirs:.2f} s{more}"
    )


def _write_places(path: Path) -> None:
    """Half have a pressure, and the others are taken at their elevation."""
    random = np.random.default_rng(0)
    ranges = {"latitude": (25, 55), "longitude": (-125, -65), "elevation": (0, 3000), "pressure": (100, 1000)}
    table = pd.DataFrame({name: random.uniform(*ends, PLACES) for name, ends in ranges.items()})
    table.loc[::2, "pressure"] = np.nan
    table.round({"latitude": 4, "longitude": 4, "elevation": 0, "pressure": 0}).to_csv(path, index=False)


def _seconds_in_at(program: Path, analysis: Path, places: Path) -> float:
    line = [sys.executable, "-W", "ignore", "-c", _AT, analysis, places]
    return float(subprocess.check_output(line, cwd=program, env=os.environ | {"PYTHONPATH": str(program)}))


def _with_each(programs: tuple[Path, Path], *arguments: object) -> list[Run]:
    return [run_command(program, *arguments) for program in programs]


def run() -> Iterator[Result]:
    for case in real_cases()[:1]:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
            programs = ROOT, last_release(folder)
            analysis, places = folder / "analysis.nc", folder / "places.csv"

            both = partial(_with_each, programs)
            compileall.compile_dir(programs[1], quiet=1)  # as an installation does
            inputs = case.reports, "-b", case.background, "--time", case.time
            for name in ("the first run", "the second"):
                ours, theirs = both("analyse", *inputs, "-o", analysis)
                yield _faster(f"{case.name}, {name}", ours.cpu, theirs.cpu)
            _write_places(places)
            ours, theirs = both("sample", analysis, places, "-o", folder / "values.csv")
            memory = f"; {ours.gib:.2f} against {theirs.gib:.2f} GiB"
            yield _faster(f"sample, {PLACES:,} places", ours.cpu, theirs.cpu, memory)
            yield _faster("Analysis.at", *(_seconds_in_at(each, analysis, places) for each in programs))
