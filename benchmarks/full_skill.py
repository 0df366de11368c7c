"""Where `full` should gain: on a poor background, from surface reports, and in a misplaced storm."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import regional
from benchmarks.cases import UPPER_AIR_ALONE, RealCase, real_cases
from benchmarks.measure import ROOT, Result, first_release, run_command
from benchmarks.skill import Trial, sample
from tests.storm_cases import misplaced_storm, storm_errors

# No case has an older forecast, so Bob's stands in for one at the wrong hour.
_WRONG_HOURS = {"12 h early": 0, "6 h late": 3}


def poor_backgrounds(case: RealCase, release: Path, folder: Path) -> Iterator[Result]:
    forecast = xr.load_dataset(case.background)
    path = folder / "poor.nc"
    quick = [x for key in UPPER_AIR_ALONE for x in ("--set", f"{key}=false")]
    for name, step in _WRONG_HOURS.items():
        forecast.isel(time=[step]).assign_coords(time=[np.datetime64(case.time[:-1], "ns")]).to_netcdf(path)
        arguments = "verify", case.reports, "-b", path, "--time", case.time, "--json", *quick
        theirs = json.loads(run_command(release, *arguments).output)
        ours = json.loads(run_command(ROOT, *arguments, "-c", "full").output)
        for variable in ("z", "wind", "t", "rh"):
            a = ours["score"][variable]
            b = theirs["score"][variable]
            honesty = ours["robust_spread_ratio"]
            detail = f"{a:.3f} against {b:.3f}; real over stated error {honesty[variable]:.2f}"
            yield Result(
                f"forecast {name}, {variable}", 100 * (1 - a / b), "% under the release's auto", detail
            )


def with_surface_reports(case: RealCase) -> Iterator[Result]:
    trial = Trial(case)
    surface = regional.read_observations(case.reports.with_name("surface.csv"))

    def method(more, kept, rows):
        others = [table[~table["station"].isin(rows["station"])] for table in more]
        options = {"config": "full", "settings": UPPER_AIR_ALONE, "time": case.time}
        return sample(regional.analyse([kept, *others], trial.background, **options).fields, rows)

    alone, added = (trial.rms_residuals(partial(method, more)) for more in ([], [surface]))
    for level in (850, 700, 500):
        for name in alone:
            detail = f"{added[name][level]:.2f} against {alone[name][level]:.2f}"
            ratio = added[name][level] / alone[name][level]
            yield Result(
                f"with surface reports, {name} at {level} hPa", ratio, "of the sondes' misfit", detail
            )


def storms() -> Iterator[Result]:
    errors = {
        preset: np.mean([storm_errors(misplaced_storm(preset, seed)) for seed in range(5)], axis=0)
        for preset in ("auto", "full")
    }
    for name, auto, full in zip(("height", "wind"), errors["auto"], errors["full"], strict=True):
        yield Result(
            f"misplaced storm, {name}", full / auto, "of auto's error", f"{full:.2f} against {auto:.2f}"
        )


def run() -> Iterator[Result]:
    yield from storms()
    for case in real_cases()[:1]:
        yield from with_surface_reports(case)
        with tempfile.TemporaryDirectory() as scratch:
            yield from poor_backgrounds(case, first_release(Path(scratch)), Path(scratch))
