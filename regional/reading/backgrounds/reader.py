"""Reading backgrounds, terrain and climatologies."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from grids import Grid
from grids.arrays import Array
from grids.boxes import Box
from regional.core.errors import InputError
from regional.core.notices import notify, recording
from regional.core.variables import VARIABLES
from regional.reading.backgrounds.assemble import assemble, main_grid, usable, valid_times, why_unusable
from regional.reading.backgrounds.humidity_fields import STAND_INS
from regional.reading.backgrounds.names import Legend, only_for_models
from regional.reading.backgrounds.records import (
    INVARIANT,
    Record,
    Unknown,
    UpperAir,
    file_version,
    spell_time,
    spell_times,
)
from regional.reading.backgrounds.sources import Sources, catalogue, expand, joined, label
from regional.settings.loading import load_settings
from regional.settings.reading import ReadingSettings

_REMEDY = "To say what a variable is, use such as --set 'reading.fields.NAME=u10 [m/s]'."
Given = ReadingSettings | Mapping[str, Any] | None


def read_background(
    path: Sources, *, time: Any = None, over_water: bool = False, settings: Given = None
) -> xr.Dataset:
    """Read gridded fields, and give them the names and units of an analysis.

    Parameters
    ----------
    path
        Files of netCDF, GRIB, Zarr, WPS or WRF, or xarray data sets.
    time
        Read only this time. Fields with no time fit any.
    over_water
        ECMWF and GFS give relative humidity over ice in the cold. True converts it to what sondes report.
    settings
        Changes by dotted key. They may say what variables are: {"reading.fields": {"WIND_X": "u10 [kt]"}}.

    Returns
    -------
    xarray.Dataset
        In m, K, m/s, % and hPa. Winds are east and north, levels fall from the highest pressure, and missing
        values are NaN.

    Examples
    --------
    >>> import regional
    >>> regional.example()[1].to_netcdf("forecast.nc")
    >>> regional.read_background("forecast.nc")["t"].attrs["units"]
    'K'
    """
    return read_fields(path, time, over_water=over_water, settings=settings, as_first_guess=True)


def read_fields(
    sources: Sources,
    time: Any = None,
    *,
    for_models: bool = False,
    over_water: bool = False,
    settings: Given = None,
    as_first_guess: bool = False,
    box: Box | None = None,
) -> xr.Dataset:
    """`for_models` adds skin and sea temperature, ice, snow and soil. Of a global grid, `box` keeps a part.

    `as_first_guess` refuses files whose upper air is not understood, and names what may be a missing field.
    """
    inputs = expand(sources)
    legend = legend_of(settings)
    wanted = None if time is None else _as_time(time)
    with ExitStack() as files:
        needed = _needed(inputs, wanted, for_models, legend)
        records, remarks = joined([catalogue(source, files, legend) for source in needed])
        known = [record for record in records if for_models or not only_for_models(record.name)]
        records = usable(known)
        if known and not records:
            remarks.insert(0, f"{label(needed)}: {why_unusable(known)}")
        _tell_what_is_left_out(label(needed), records, remarks, as_first_guess)
        times = valid_times(records)
        if wanted is not None and len(times):
            if wanted not in times:
                raise _no_such_time(inputs, wanted, times)
            times = np.array([wanted])
        fields = assemble(records, times, over_water, box)
    if wanted is not None:
        names = {record.name for record in records}
        names.update(*(_summary(source, for_models, legend).names for source in inputs if len(inputs) > 1))
        if absent := [name for name in VARIABLES if name in names and name not in {*fields, "q"}]:
            notify(
                f"{label(inputs)} has {', '.join(absent)} for other times, and not for {spell_time(wanted)}."
            )
    return fields


def read_climatology(sources: Sources, time: Any = None) -> xr.Dataset:
    """The only time, or the time of year nearest to `time`, with no time dimension."""
    times = background_times(sources)
    if len(times) > 1:
        if time is None:
            raise InputError(
                f"{label(expand(sources))}: the climatology has {len(times)} times, and the analysis has "
                "none to choose by. Give the analysis time."
            )
        times = times[[_nearest_in_year(times, _as_time(time))]]
    fields = read_fields(sources, times[0] if len(times) else None)
    return fields.isel(time=0, drop=True) if "time" in fields.dims else fields


def background_times(sources: Sources, settings: Given = None) -> Array:
    """The valid times, sorted; none for fields that fit any time. No field is decoded."""
    legend = legend_of(settings)
    return np.unique(np.concatenate([_summary(source, False, legend).times for source in expand(sources)]))


def background_grid(sources: Sources, time: Any = None, settings: Given = None) -> Grid | None:
    """The grid that the fields of a time come on; None if there are none. No field is decoded."""
    wanted = None if time is None else _as_time(time)
    legend = legend_of(settings)
    with ExitStack() as files, recording(mute=True):
        needed = _needed(expand(sources), wanted, False, legend)
        records = joined([catalogue(source, files, legend) for source in needed])[0]
        records = usable([record for record in records if not only_for_models(record.name)])
        return main_grid(records) if records else None


def legend_of(settings: Given) -> Legend:
    reading = load_settings("auto", settings).reading if isinstance(settings, Mapping) else settings
    return tuple(reading.fields.items()) if reading else ()


def _tell_what_is_left_out(source: str, records: list[Record], remarks: list[str], is_guess: bool) -> None:
    skipped = [text for text in remarks if not isinstance(text, Unknown)]
    lost = [text for text in skipped if isinstance(text, UpperAir) and is_guess]
    if not records or (lost and not any(record.levels for record in records)):
        cause = [*lost, *skipped, f"{source}: no known field is in it"][0]
        # The setting names netCDF variables and their units. It mends no grid, no axis and no GRIB file.
        can_be_named = "unknown unit" in cause or (not skipped and bool(remarks))
        raise InputError(
            f"{cause}. A background needs height, temperature, wind or humidity on pressure, sigma or hybrid "
            "levels, or surface fields, under CF standard names or those of ERA5, NCEP or THREDDS."
            + f" {_REMEDY}"
            * can_be_named
        )
    if skipped:
        more = f" {len(skipped) - 1} more are; `regional inspect` lists them." if skipped[1:] else ""
        notify(f"{skipped[0]}. It is left out.{more}")
    have = {record.name for record in records}
    have |= {ours for ours, stand_ins in STAND_INS.items() if have.intersection(stand_ins)}
    alike = {name: set(name.like) - have for name in remarks if isinstance(name, Unknown) and is_guess}
    if lacking := ", ".join(sorted(set().union(*alike.values()))):
        unknown = ", ".join([name for name in alike if alike[name]][:12])
        notify(f"{source} gives no {lacking}. Left out, as of unknown meaning: {unknown}. {_REMEDY}")


class _Summary(NamedTuple):
    times: Array
    names: frozenset[str]
    timeless: frozenset[str]  # the fields that fit any time


def _summary(source: Path | xr.Dataset, for_models: bool, legend: Legend) -> _Summary:
    if isinstance(source, Path) and source.is_file():
        return _file_summary(source, for_models, legend, file_version(source))
    return _summarise(source, for_models, legend)


@lru_cache(maxsize=20_000)
def _file_summary(path: Path, for_models: bool, legend: Legend, version: object) -> _Summary:
    """Remembered, so that a campaign doesn't open every file of a series at every time."""
    return _summarise(path, for_models, legend)


def _summarise(source: Path | xr.Dataset, for_models: bool, legend: Legend) -> _Summary:
    with ExitStack() as files:
        records = catalogue(source, files, legend)[0]
    records = [r for r in records if for_models or not only_for_models(r.name)]
    timeless = (r.name for r in records if r.times is None or r.name in INVARIANT)
    return _Summary(valid_times(records), frozenset(r.name for r in records), frozenset(timeless))


def _needed(
    inputs: list[Path | xr.Dataset], time: np.datetime64 | None, for_models: bool, legend: Legend
) -> list[Path | xr.Dataset]:
    """Leave out the sources that are of other times and add nothing."""
    if time is None or len(inputs) == 1:
        return inputs
    summaries = [_summary(source, for_models, legend) for source in inputs]
    if not any(time in summary.times for summary in summaries):
        times = np.unique(np.concatenate([summary.times for summary in summaries]))
        if len(times):
            raise _no_such_time(inputs, time, times)
    fitting = [not len(summary.times) or time in summary.times for summary in summaries]
    covered = {name for s, fits in zip(summaries, fitting, strict=True) if fits for name in s.timeless}
    needed = []
    for source, summary, fits in zip(inputs, summaries, fitting, strict=True):
        if fits or summary.timeless - covered:
            needed.append(source)
            covered |= summary.timeless
    return needed


def _no_such_time(inputs: Sequence[Path | xr.Dataset], time: np.datetime64, times: Array) -> InputError:
    return InputError(
        f"{label(inputs)}: there are no fields for {spell_time(time)}. Choose one of: {spell_times(times)}."
    )


def _as_time(time: Any) -> np.datetime64:
    try:
        stamp = pd.Timestamp(time)
        return np.datetime64(stamp.round("s").as_unit("ns").value, "ns")
    except (ValueError, TypeError, AttributeError):
        raise InputError(f'"{time}" is not a time. Write it like 1991-08-19T12:00Z.') from None


def _nearest_in_year(times: Array, time: np.datetime64) -> int:
    months = times.astype("datetime64[M]")
    if (times == months).all():  # a monthly mean is dated to its first day, and stands for the whole month
        times = months + np.timedelta64(14, "D")
        time = time.astype("datetime64[M]") + np.timedelta64(14, "D")

    def day_of_year(dates: Any) -> Array:
        month = dates.astype("datetime64[M]")
        in_leap_year = np.datetime64("2000-01") + month.astype(np.int64) % 12 + (dates - month)
        return np.asarray((in_leap_year - np.datetime64("2000-01-01")) / np.timedelta64(1, "D"))

    gap = np.abs(day_of_year(times) - day_of_year(time))
    return int(np.argmin(np.minimum(gap, 366 - gap)))
