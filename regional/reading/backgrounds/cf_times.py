"""The valid times and forecast lengths of a netCDF variable."""

import re
from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from regional.core.errors import InputError
from regional.reading.backgrounds.records import NOMINAL_YEAR
from regional.reading.backgrounds.stored import Store, Stored

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


class Times(NamedTuple):
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    valid: Array  # flat
    leads: Array  # flat, in hours


def times_of(store: Store, coordinates: list[Stored]) -> Times | None:
    dated = [item for item in coordinates if _is_time(item)]
    if not dated:
        return None
    run = next((item for item in dated if _is_run_time(item)), None)
    others = sorted((item for item in dated if item is not run), key=lambda item: item.name != "valid_time")
    step = next((item for item in coordinates if _is_step(item)), None)
    if not others or (step and step.dims and not set(step.dims) <= set(others[0].dims)):
        run = run or others[0]
        others = []
    parts = [others[0]] if others else [item for item in (run, step) if item]
    sizes = {dim: size for item in parts for dim, size in zip(item.dims, item.shape, strict=True)}

    def broadcast(item: Stored, values: Array) -> Array:
        values = values.transpose([item.dims.index(dim) for dim in sizes if dim in item.dims])
        shape = [size if dim in item.dims else 1 for dim, size in sizes.items()]
        return np.broadcast_to(values.reshape(shape), tuple(sizes.values())).ravel()

    valid = broadcast(parts[0], _dates(store, parts[0]))
    leads = np.zeros(valid.shape)
    if not others and step:
        seconds = broadcast(step, _seconds(step))
        valid = valid + np.round(seconds).astype("timedelta64[s]")
        leads = seconds / 3600
    elif step:
        leads = broadcast(step, _seconds(step)) / 3600
    elif run and set(run.dims) <= set(sizes):
        leads = (valid - broadcast(run, _dates(store, run))) / np.timedelta64(1, "h")
    return Times(tuple(sizes), tuple(sizes.values()), valid, np.nan_to_num(leads))


def _is_time(item: Stored) -> bool:
    if re.search(r" since |^day as ", item.text("units"), re.I):
        return True
    if item.text("units"):
        return False
    values = item.values
    return values.size > 0 and (values.dtype.kind == "M" or hasattr(values.flat[0], "timetuple"))


def _is_run_time(item: Stored) -> bool:
    named = re.match("reftime|forecast_reference_time|init", item.name)
    return bool(named) or item.text("standard_name") == "forecast_reference_time"


def _is_step(item: Stored) -> bool:
    if item.text("standard_name") != "forecast_period" and not re.fullmatch(
        "step|lead_?time|forecast_period|prediction_timedelta", item.name
    ):
        return False
    return item.values.dtype.kind == "m" or item.text("units").lower()[:1] in _SECONDS


def _seconds(step: Stored) -> Array:
    if step.values.dtype.kind == "m":
        return step.values / np.timedelta64(1, "s")
    return step.values * _SECONDS[step.text("units").lower()[0]]


def _dates(store: Store, item: Stored) -> Array:
    values = item.values
    try:
        if values.dtype.kind == "M":
            dates = (values + np.timedelta64(500, "ms")).astype("datetime64[s]")
        elif values.dtype.kind == "O":
            dates = _from_calendar(values)
        else:
            dates = np.full(values.shape, np.datetime64("NaT", "s"))
            known = np.abs(values) < 1e19
            dates[known] = _decode(values[known], item.text("units"), item.text("calendar") or "standard")
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f'{store.where(item)}: the times cannot be read with the unit "{item.text("units")}" ({error}). '
            'Write it like "hours since 2000-01-01 00:00".'
        ) from None
    months = dates.astype("datetime64[M]")
    remote = (dates < np.datetime64("1678-01-01")) | (dates >= np.datetime64("2262-01-01"))
    nominal = np.datetime64(f"{NOMINAL_YEAR}-01") + months.astype(np.int64) % 12 + (dates - months)
    return np.where(remote, nominal, dates).astype("datetime64[ns]")


def _decode(numbers: Array, units: str, calendar: str) -> Array:
    import cftime

    if units.lower().startswith("day as"):  # CDO's absolute times, 20240603.5
        days = [f"{day // 10000:04d}-{day // 100 % 100:02d}-{day % 100:02d}" for day in numbers.astype(int)]
        minutes = np.round(numbers % 1 * 1440).astype("timedelta64[m]")
        return np.array(days, dtype="datetime64[s]") + minutes
    unit, origin = re.split(" since ", units, maxsplit=1, flags=re.I)
    unit = unit.strip().lower()
    calendar = calendar.lower()
    origin = re.sub(r"^0+-", "0001-", origin.strip())
    if unit.startswith("month"):
        start = _from_calendar(cftime.num2date([0], f"days since {origin}", "360_day"))
        return start.astype("datetime64[M]") + np.floor(numbers).astype(int)
    if unit.startswith("nanosecond"):
        unit = "seconds"
        numbers = numbers / 1e9
    dates = _from_calendar(cftime.num2date(numbers, f"{unit} since {origin}", calendar))
    if unit.startswith(("d", "h")):  # fractions of these are seldom stored exactly
        return (dates + np.timedelta64(30, "s")).astype("datetime64[m]")
    return dates


def _from_calendar(dates: Array) -> Array:
    """Dates of any calendar, by their labels."""
    parts = [
        (date.year, date.month, date.day, date.hour, date.minute, round(date.second + date.microsecond / 1e6))
        for date in np.ravel(dates)
    ]
    year, month, day, hour, minute, second = np.array(parts, dtype=np.int64).reshape(-1, 6).T
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    seconds = (((day - 1) * 24 + hour) * 60 + minute) * 60 + second
    return (months + seconds.astype("timedelta64[s]")).reshape(np.shape(dates))
