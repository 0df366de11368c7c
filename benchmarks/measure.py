"""What every benchmark shares."""

import os
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
FIRST_RELEASE = "89879ba"
SECOND_RELEASE = "d428534"


class Result(NamedTuple):
    work: str
    value: float  # a ratio to a peer in the same run, or a score
    unit: str  # such as "× faster than gridpp"
    detail: str = ""  # the raw times or sizes behind it


def best_time(work: Callable[[], object], repeats: int = 3, warm: bool = True) -> float:
    """The shortest wall time in seconds, after one run to compile and fill caches if `warm`."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


class Run(NamedTuple):
    output: str
    wall: float  # seconds
    cpu: float
    gib: float  # at the peak


def first_release(folder: Path) -> Path:
    return unpacked(FIRST_RELEASE, folder)


def last_release(folder: Path) -> Path:
    return unpacked(SECOND_RELEASE, folder)


def unpacked(revision: str, folder: Path) -> Path:
    """The source tree of a revision, taken from the history into `folder`."""
    subprocess.run(["git", "archive", "-o", folder / "release.tar", revision], cwd=ROOT, check=True)
    with tarfile.open(folder / "release.tar") as archive:
        archive.extractall(folder / "release", filter="data")
    return folder / "release"


def run_command(program: Path, *arguments: object) -> Run:
    """`regional` of the source tree at `program`, in a process of its own."""
    line = [sys.executable, "-m", "regional", *map(str, arguments)]
    start = time.perf_counter()
    options = {"cwd": program, "env": os.environ | {"PYTHONPATH": str(program)}, "text": True}
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, **options) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"this failed in {program}: {' '.join(line)}")
    gib = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    return Run(output, time.perf_counter() - start, usage.ru_utime + usage.ru_stime, gib)
