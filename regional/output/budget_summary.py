"""What the terminal, the figures and the report say of a budget, in the units that they show."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from balance.columns import BUDGETS
from grids.arrays import Array
from grids.constants import ZERO_CELSIUS
from grids.sphere import position_of, unit_vectors
from regional.diagnostics.budget_means import time_mean


class Shown(NamedTuple):
    label: str
    unit: str
    colours: str = "RdBu_r"
    factor: float = 1.0
    offset: float = 0.0
    centred: bool = True  # on zero


SHOWN = {
    "divergence": Shown("divergence", "10⁻⁵/s", "PuOr_r", 1e5),
    "vorticity": Shown("vorticity", "10⁻⁵/s", "RdBu_r", 1e5),
    "omega": Shown("omega", "Pa/s", "BrBG_r"),
    "q1": Shown("heating, Q1", "K/day"),
    "q2": Shown("drying, Q2", "K/day"),
    "t_advection": Shown("temperature advection", "K/day", "RdBu_r", 86400),
    "q_advection": Shown("humidity advection", "g/kg/day", "BrBG", 86400e3),
    "u": Shown("eastward wind", "m/s"),
    "v": Shown("northward wind", "m/s"),
    "t": Shown("temperature", "°C", "RdYlBu_r", offset=-ZERO_CELSIUS, centred=False),
    "q": Shown("specific humidity", "g/kg", "GnBu", 1e3, centred=False),
    "z": Shown("height", "m", "Spectral_r", centred=False),
}
_HIGHEST_TYPICAL = 200.0  # hPa
_MIDDLE = 500.0  # hPa
_RESIDUAL_UNITS = {"mass": "Pa/s", "heat": "W/m²", "water": "W/m²"}


class Table(NamedTuple):
    title: str
    headers: tuple[str, ...]
    rows: list[tuple[str, ...]]


def each_array(budget: xr.Dataset) -> list[xr.Dataset]:
    """The arrays of a budget, each with only its own times and stations."""
    if "array" not in budget.dims:
        return [budget]
    arrays = [budget.isel(array=k) for k in range(budget.sizes["array"])]
    if "time" not in budget.dims:
        return arrays
    return [
        array.isel(
            time=array["lat"].notnull().to_numpy(), station=array["station_share"].notnull().to_numpy()
        )
        for array in arrays
    ]


def series_axis(budget: xr.Dataset) -> str:
    """The dimension along which a budget runs: "time", or that of a composite."""
    return str(budget.attrs.get("composite", "time"))


def describe_array(budget: xr.Dataset) -> str:
    """Two lines: when and on what levels; and of what, and where."""
    levels = budget["level"].to_numpy()
    heights = (
        f"{len(levels)} levels from {levels[0]:g} to {levels[-1]:g}" if len(levels) > 1 else f"{levels[0]:g}"
    )
    vectors = unit_vectors(np.ravel(budget["lat"]), np.ravel(budget["lon"]))
    north, east = position_of(np.nanmean(vectors, axis=0))
    where = f"{abs(north):.1f}°{'NS'[int(north < 0)]} {abs(east):.1f}°{'EW'[int(east < 0)]}"
    areas = budget["area"].to_numpy()
    least, most = (f"{extreme.reduce(areas):,.0f}" for extreme in (np.fmin, np.fmax))
    extent = f"{most if least == most else f'{least} to {most}'} km² at {where}"
    if "wind_sondes" in budget:
        extent = f"Up to {int(budget['wind_sondes'].max())} sondes over {extent}"
    name = f"Array {budget['array'].item()}: " if "array" in budget.coords else ""
    frame = ", in the frame of the track" * ("storm_u" in budget)
    return f"{name}{_when(budget)} UTC, on {heights} hPa.\n{extent}{frame}."


def _when(budget: xr.Dataset) -> str:
    if (axis := series_axis(budget)) != "time":
        first, last = (
            budget.attrs[f"time_coverage_{end}"][:-1].replace("T", " ") for end in ("start", "end")
        )
        return f"Means by {budget[axis].attrs['long_name']} ({budget.sizes[axis]:,}) from {first} to {last}"
    times = budget["time"].to_numpy()
    first, last = (text.replace("T", " ") for text in np.datetime_as_string(times[[0, -1]], "m"))
    word = "pattern" if "name" in budget.coords else "time"
    if len(times) == 1:
        return f"One {word} at {first}"
    flown = int((budget["wind_sondes"] >= 3).any("level").sum())
    gaps = f" ({flown:,} with winds from three sondes)" if flown < len(times) else ""
    return f"{len(times):,} {word}s{gaps} from {first} to {last}"


def summary_tables(budget: xr.Dataset) -> list[Table]:
    """Those that one array has rows for."""
    tables = size_table(budget), mean_table(budget), closure_table(budget), station_table(budget)
    return [table for table in tables if table.rows]


def in_troposphere(budget: xr.Dataset) -> Array:
    """The levels that set a scale. Above them the air is so stable that omega's error swamps Q1."""
    low = budget["level"].to_numpy() >= _HIGHEST_TYPICAL
    return np.asarray(low | ~low.any())


def size_table(budget: xr.Dataset) -> Table:
    rows: list[tuple[str, ...]] = []
    budget = budget.isel(level=in_troposphere(budget))
    for name, shown in list(SHOWN.items())[:7]:
        values, errors = (budget[key].to_numpy() * shown.factor for key in (name, f"{name}_error"))
        if (known := np.isfinite(values)).any():
            rows.append(
                (
                    name,
                    shown.unit,
                    _round(rms(values)),
                    _round(np.median(errors[known])),
                    f"{known.mean():.0%}",
                )
            )
    return Table(
        f"Over all {series_axis(budget)}s, up to {float(budget['level'][-1]):g} hPa",
        ("", "unit", "RMS", "median error", "known"),
        rows,
    )


def mean_table(budget: xr.Dataset) -> Table:
    rows: list[tuple[str, ...]] = []
    middle = _middle_level(budget)
    for name, label, unit, digits in _results(budget) if budget.sizes.get("time", 0) > 1 else ():
        mean, error = (
            part[middle] if part.ndim else part for part in map(np.asarray, time_mean(budget, name))
        )
        if np.isfinite(mean):
            rows.append((label, unit, f"{mean:z.{digits}f}", f"{error:.{digits}f}"))
    return Table("Means over time", ("", "unit", "mean", "its error"), rows)


def station_table(budget: xr.Dataset) -> Table:
    """What leaving out each station does to the means. An array of one time has no means."""
    results = [result for result in _results(budget) if f"station_{result[0]}_change" in budget]
    rows: list[tuple[str, ...]] = []
    for k in range(budget.sizes.get("station", 0) if budget.sizes.get("time", 0) > 1 else 0):
        station = budget.isel(station=k, level=_middle_level(budget))
        changes = (_signed(station[f"station_{name}_change"].item(), digits) for name, *_, digits in results)
        share = f"{station['station_share'].item():.0%}"
        rows.append((station["station"].item(), station["station_verdict"].item(), share, *changes))
    headers = "station", "verdict", "times", *(label for _, label, *_ in results)
    return Table("The stations, and the change of those means without each", headers, rows)


def departure_table(budget: xr.Dataset) -> Table:
    """Each station against the plane of the others, in the troposphere."""
    rows: list[tuple[str, ...]] = []
    units = {"u": ("m/s", 1.0), "v": ("m/s", 1.0), "t": ("K", 1.0), "q": ("g/kg", 1e3), "z": ("m", 1.0)}
    for k in range(budget.sizes.get("station", 0)):
        station = budget.isel(station=k, level=in_troposphere(budget))
        cells = [
            f"{_signed(factor * float(station[f'station_{name}_bias'].mean()), 2)} "
            f"({_round(factor * rms(station[f'station_{name}_departure'].to_numpy()))})"
            for name, (_, factor) in units.items()
        ]
        rows.append((station["station"].item(), *cells))
    headers = "station", *(f"{name}, {unit}" for name, (unit, _) in units.items())
    return Table("Departures from the plane of the other stations: mean (RMS)", headers, rows)


def _middle_level(budget: xr.Dataset) -> int:
    return int(np.abs(budget["level"].to_numpy() - _MIDDLE).argmin())


def _results(budget: xr.Dataset) -> list[tuple[str, str, str, int]]:
    """The variable, label, unit and decimals of the three numbers that sum up a budget."""
    level = budget["level"].to_numpy()[_middle_level(budget)]
    columns = [(f"q{k}_column", f"column Q{k}", "W/m²", 0) for k in (1, 2)]
    return [("omega", f"omega, {level:g} hPa", "Pa/s", 3), *columns]


def _signed(value: float, digits: int) -> str:
    return "-" if np.isnan(value) else f"{value:+z.{digits}f}"


def closure_table(budget: xr.Dataset) -> Table:
    rows: list[tuple[str, ...]] = []
    for name in (name for name in BUDGETS if f"{name}_constrained" in budget):
        closed = int(budget[f"{name}_constrained"].sum())
        residuals = (
            rms(budget[f"{name}_residual_{end}"].to_numpy()) for end in ("before", "before_error", "after")
        )
        rows.append((name, _RESIDUAL_UNITS[name], f"{closed:,}", *map(_round, residuals)))
    return Table(
        "RMS residuals of the budgets", ("", "unit", "times closed", "before", "its error", "after"), rows
    )


def adjustment_table(budget: xr.Dataset) -> Table:
    adjustments = {name: budget[f"{name}_adjustment"] for name in "uvtq" if f"{name}_adjustment" in budget}
    rows: list[tuple[str, ...]] = [
        (SHOWN[name].label, _round(rms(values.to_numpy())), _round(float(values.max())))
        for name, values in adjustments.items()
    ]
    return Table("Adjustments of the sondes, in units of their errors", ("", "RMS", "largest"), rows)


def rms(values: Array) -> float:
    known = values[np.isfinite(values)].astype(float)
    return float(np.sqrt(np.mean(known**2))) if known.size else np.nan


def _round(value: float) -> str:
    """Two digits, or a whole number; never an exponent."""
    if np.isnan(value):
        return "-"
    if value >= 10:
        return f"{value:.0f}"
    return f"{value:.2g}" if value >= 1e-3 else "0"
