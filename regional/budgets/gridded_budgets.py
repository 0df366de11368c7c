"""Divergence, omega, Q1 and Q2 on the grid of a campaign's analyses (Yanai, Esbensen and Chu 1973)."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from balance.columns import SOURCES
from grids import Grid
from grids.arrays import Array
from grids.constants import KAPPA
from grids.derivatives import divergence, gradient
from regional.budgets.dataset import described, provenance
from regional.budgets.launch_schedule import HOUR
from regional.budgets.missed_divergence import missed_divergence
from regional.core import atmosphere, progress
from regional.core.datasets import build_dataset, grid_of
from regional.core.errors import InputError
from regional.core.levels import ON_LEVEL
from regional.core.notices import notify
from regional.diagnostics.kinematics import usual_tropopause, vertical_motion
from regional.output.files import PathLike, check_outputs
from regional.output.growing_series import write_series
from regional.reading.analyses import read_analysis
from regional.settings.model import Settings

_DAY = 86400.0
_HIGHEST_FOOT = 850.0  # hPa: the levels must begin this low, for omega to start from the ground


class _Snapshot(NamedTuple):
    time: np.datetime64
    fields: dict[str, Array]  # u, v, t and q as (level, y, x), NaN where unknown; and ps as (y, x)
    missed_divergence: Array


def check_destination(path: PathLike, folder: Path, inputs: Sequence[Path]) -> None:
    """Refuse, before any work, a path that cannot be written, is an input, or lies among the analyses."""
    if Path(path).resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{path}: the budgets cannot lie among the analyses. Name a file outside {folder}.")
    check_outputs([path], inputs)


def write_gridded_budgets(files: Sequence[Path], path: PathLike, settings: Settings) -> None:
    """From a campaign's analysis `files`, in order of time. Three are in memory at once."""
    if len(files) < 2:
        raise InputError(f"{path}: not written, since budgets need analyses at two times or more.")
    # The fields are read as they are needed, but the axes must be known first.
    axes = []
    for file in files:
        with xr.open_dataset(file, engine="netcdf4") as fields:
            axes.append(
                (fields["time"].to_numpy()[0], np.asarray(fields["level"] if "level" in fields.dims else []))
            )
            grid = grid_of(fields)
    times = np.array([time for time, _ in axes])
    levels = np.unique(np.concatenate([levels for _, levels in axes]))[::-1]
    if len(levels) < 3 or levels[0] < _HIGHEST_FOOT or min(grid.shape) < 2:
        raise InputError(
            f"{path}: not written, since budgets need three levels or more, from {_HIGHEST_FOOT:g} hPa or "
            "lower. Choose them with --level, such as 1000:100:50."
        )
    lid = _lid(levels, grid, settings)
    steps = np.diff(times) / np.timedelta64(1, "s")
    linked = steps <= max(settings.budget.longest_step_hours * HOUR, 1.5 * np.median(steps))
    attributes = provenance([f"{files[0].name} to {files[-1].name}"], settings, []) | {
        "title": "Gridded budgets of a campaign",
        "product": "gridded budgets",
        "constraints": "none" if lid is None else f"mass, at {levels[lid]:g} hPa",
    }

    def each_time() -> Iterator[xr.Dataset]:
        snapshots = (_snapshot(file, levels, settings) for file in files)
        before = now = next(snapshots)
        for k in progress.track(range(len(files)), "Finding the budgets"):
            following = next(snapshots, now)
            after = following if k < len(linked) and linked[k] else now
            terms = _terms(grid, levels, lid, before if k and linked[k - 1] else now, now, after)
            yield _labelled(terms, grid, levels, now.time).assign_attrs(attributes)
            before, now = now, following

    write_series(each_time(), path)


def _lid(levels: Array, grid: Grid, settings: Settings) -> int | None:
    """The index of the level on which omega is made to vanish, if the levels reach the tropopause."""
    tropopause = usual_tropopause(grid.lat, settings.diagnostics)
    lid = int(np.flatnonzero(levels >= settings.budget.constraints.top_hpa)[-1])
    if levels[lid] <= tropopause + settings.budget.finest_hpa:
        return lid
    notify(f"The budgets are not mass-balanced: the levels end at {levels[lid]:g} hPa, under the tropopause.")
    return None


def _snapshot(file: Path, levels: Array, settings: Settings) -> _Snapshot:
    analysis, feedback = read_analysis(file)
    analysis = analysis.isel(time=0)
    blank = np.full((len(levels), *grid_of(analysis).shape), np.nan)

    def aloft(name: str) -> Array:
        if name not in analysis:
            return blank
        values = (
            analysis[name].where(analysis["above_data"] == 0) if "above_data" in analysis else analysis[name]
        )
        if not np.array_equal(values["level"], levels):  # this time's reports allowed fewer levels
            values = values.reindex(level=levels).interpolate_na("level", use_coordinate=False)
        return np.asarray(values, float)

    fields = {name: aloft(name) for name in "uvt"}
    fields["q"] = atmosphere.specific_humidity(fields["t"], aloft("rh"), levels[:, None, None])
    height = np.asarray(analysis["orog"], float) if "orog" in analysis else np.zeros(blank.shape[1:])
    fields["ps"] = (
        np.asarray(analysis["ps"], float) if "ps" in analysis else atmosphere.standard_pressure(height)
    )
    missed = missed_divergence(feedback, grid_of(analysis), levels, settings.campaign.array_km)
    return _Snapshot(analysis["time"].to_numpy().ravel()[0], fields, missed)


def _terms(
    grid: Grid, levels: Array, lid: int | None, before: _Snapshot, now: _Snapshot, after: _Snapshot
) -> dict[str, Array]:
    """In SI units, NaN under the ground. With no neighbour in time, Q1 and Q2 are NaN too."""
    seconds = (after.time - before.time) / np.timedelta64(1, "s") or np.nan
    tendency = {name: (after.fields[name] - before.fields[name]) / seconds for name in ("t", "q", "ps")}
    u, v, ground = (now.fields[name] for name in ("u", "v", "ps"))
    pressure = levels[:, None, None]
    in_air = pressure <= ground + ON_LEVEL

    def along_the_wind(field: Array, east: Array, north: Array) -> Array:
        to_east, to_north = gradient(grid, field)
        return np.asarray(east * to_east + north * to_north)

    lowest_wind = (np.take_along_axis(part, in_air.argmax(axis=0)[None], 0)[0] for part in (u, v))
    at_ground = 100 * (np.nan_to_num(tendency["ps"]) + along_the_wind(ground, *lowest_wind))
    spreading = divergence(grid, u, v) + now.missed_divergence
    omega = at_ground + vertical_motion(levels, spreading, ground, None)
    correction = np.zeros(ground.shape)
    if lid is not None:
        # An even change of the divergence under the lid; a column whose winds end lower stays open.
        correction = -np.nan_to_num(omega[lid]) / (100 * (ground - levels[lid]))
        spreading = spreading + correction * (pressure >= levels[lid])
        omega = omega + 100 * correction * (ground - pressure)
        omega[lid + 1 :] *= 0

    terms = {"divergence": spreading, "omega": omega}
    for source, (name, factor) in SOURCES.items():
        field = now.fields[name]
        exner = pressure**KAPPA if name == "t" else 1.0
        in_pressure = exner * np.gradient(field / exner, 100 * levels, axis=0)
        terms[f"{name}_advection"] = -along_the_wind(field, u, v)
        terms[source] = factor * (tendency[name] - terms[f"{name}_advection"] + omega * in_pressure)
    terms = {name: np.where(in_air, values, np.nan) for name, values in terms.items()}
    return terms | {"divergence_correction": correction, "ps": ground}


def _labelled(terms: dict[str, Array], grid: Grid, levels: Array, time: np.datetime64) -> xr.Dataset:
    fields = {name: values[None] * (_DAY if name in SOURCES else 1) for name, values in terms.items()}
    dataset = build_dataset(grid, fields, levels, [time])
    for name in terms:
        dataset[name].attrs |= {"long_name": described(name).long_name, "units": described(name).units}
    return dataset
