"""`regional.composite`: a budget's means over groups of its times, with their errors."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from balance.columns import SOURCES
from balance.time_means import gappy_mean, variance_of_mean
from grids.sphere import position_of, unit_vectors
from regional.budgets.groupings import Grouping, Groups, groups_of
from regional.core.errors import InputError
from regional.diagnostics.budget_means import time_mean
from regional.reading.budgets import read_budget
from regional.reading.sources import PathLike

# These have no error of their own, and get that of their mean.
_MEASURED = (
    "ps",
    "area",
    "rain",
    "latent_heat",
    "sensible_heat",
    "net_radiation_surface",
    "net_radiation_top",
)


def composite(budget: xr.Dataset | PathLike, by: Grouping, *, local_time: bool = False) -> xr.Dataset:
    """Average a budget by hour of the day, by day, by period or by your own labels.

    The errors do not simply shrink with the square root of the count. They allow for errors that are alike
    from one time to the next, and for the stations' biases, which never average out.

    Parameters
    ----------
    budget
        What `regional.budget` returned, or some of its times and levels; or the file of `regional budget`.
    by
        "hour", "day" or "all"; a period like "5d" or "12h", counted from the first midnight; a label for each
        time, as a list, Series or DataArray, with None for those to leave out; or labelled spells, as
        ``{"wet": (start, end)}`` or a table of `label`, `start` and `end`.
    local_time
        Take hours, days and periods in the array's local mean solar time, and not in UTC.

    Returns
    -------
    The budget's variables, in their units, with `hour`, `day`, `period` or `label` in the place of `time`.
    `X_error` is one standard deviation of the mean `X` as a measure of those times. `X_sampling_error` is
    from their scatter, so it holds the weather too: use it to speak of other times like them. The
    coordinate `count` is the number of times in each mean.

    Examples
    --------
    >>> import numpy as np
    >>> import regional
    >>> from regional.simulation.arrays import Campaign, simulate_array
    >>> sondes = simulate_array(Campaign(days=2, interval_hours=6, step_hpa=100), np.random.default_rng(0))
    >>> cycle = regional.composite(regional.budget(sondes.reports), "hour")
    >>> cycle["hour"].values.tolist(), cycle["omega_error"].dims
    ([0, 6, 12, 18], ('hour', 'level'))
    """
    budget = budget.to_dataset(name="values") if isinstance(budget, xr.DataArray) else budget
    series = budget if isinstance(budget, xr.Dataset) else read_budget(budget)
    _check_series(series, local_time)
    if "level" not in series.dims:
        return composite(series.expand_dims("level"), by, local_time=local_time).isel(level=0)
    series = series.transpose("time", ...)
    times = pd.DatetimeIndex(series["time"].to_numpy())
    ahead = pd.Timedelta(hours=_centre(series)[1] / 15).round("min") if local_time else None
    groups = groups_of(times, by, ahead)
    if "array" in series.dims:
        parts = [_of_one_array(series.isel(array=k), groups) for k in range(series.sizes["array"])]
        means = xr.concat(parts, "array", "all", "all", "equals", join="exact")
    else:
        means = _of_one_array(series, groups)
    means = means.isel({groups.dimension: (means["count"] > 0).any(set(means["count"].dims) & {"array"})})
    first, last = (f"{time:%Y-%m-%dT%H:%M}Z" for time in (times.min(), times.max()))
    return means.assign_attrs(
        series.attrs,
        title=f"Composite by {groups.dimension} over a sounding array",
        composite=groups.dimension,
        time_coverage_start=first,
        time_coverage_end=last,
    )


def _check_series(series: xr.Dataset, local_time: bool) -> None:
    """A user may pass any part of a budget, and that part must hold what the errors are made of."""
    if not (series.sizes.get("time", 0) and any(f"{name}_error" in series for name in series.data_vars)):
        raise InputError("a composite needs the series that `regional budget` gives, with times and errors.")
    if not series.indexes["time"].is_monotonic_increasing:
        raise InputError('a composite needs rising times. Sort the budget with sortby("time").')
    for source, (field, _) in SOURCES.items():
        if f"{source}_error" in series and f"{field}_error" not in series:
            raise InputError(f"the error of a mean {source} needs {field}_error. Keep that in the budget.")
    if local_time and "lon" not in series.coords:
        raise InputError("local time needs the array's longitude. Keep the coordinates lat and lon.")


def _of_one_array(series: xr.Dataset, groups: Groups) -> xr.Dataset:
    variables: dict[str, Any] = {}
    has_array = np.zeros(series.sizes["time"], bool)
    for name in map(str, series.data_vars):
        variable = series[name]
        is_series = "time" in variable.dims and "station" not in variable.dims
        if not (is_series and (f"{name}_error" in series or name in _MEASURED)):
            continue
        values = variable.to_numpy().astype(float)
        sampling = np.sqrt([variance_of_mean(values[chosen]) for chosen in groups.members])
        if f"{name}_error" in series:
            mean, error = np.swapaxes([time_mean(series, name, chosen) for chosen in groups.members], 0, 1)
            has_array |= np.isfinite(values).reshape(len(values), -1).any(axis=1)
        else:
            mean = np.array([gappy_mean(values[chosen]) for chosen in groups.members])
            error = sampling
        dimensions = groups.dimension, *variable.dims[1:]
        subject = f"the mean {variable.attrs.get('long_name', name)}"
        units = {"units": variable.attrs.get("units", "1")}
        variables[name] = dimensions, mean, variable.attrs | {"ancillary_variables": f"{name}_error"}
        for suffix, part, meaning in (
            ("error", error, f"standard deviation of the error of {subject}"),
            ("sampling_error", sampling, f"standard error of {subject}, from the scatter of its times"),
        ):
            part = np.where(np.isnan(mean), np.nan, part)
            variables[f"{name}_{suffix}"] = dimensions, part, {"long_name": meaning} | units

    count = (groups.members & has_array).sum(axis=1).astype(np.int32)
    coordinates: dict[Any, Any] = {
        name: series[name].variable for name in ("level", "array") if name in series.coords
    }
    coordinates[groups.dimension] = groups.dimension, groups.labels, groups.attributes
    coordinates["count"] = groups.dimension, count, {"long_name": "number of times", "units": "1"}
    if "lat" in series.coords:
        for name, degrees in zip(("lat", "lon"), _centre(series), strict=True):
            coordinates[name] = (), degrees, series[name].attrs
    return xr.Dataset(variables, coordinates)


def _centre(series: xr.Dataset) -> tuple[float, float]:
    vectors = unit_vectors(series["lat"].to_numpy().ravel(), series["lon"].to_numpy().ravel())
    latitude, longitude = position_of(gappy_mean(vectors))
    return float(latitude), float(longitude)
