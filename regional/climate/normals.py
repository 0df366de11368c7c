"""The climate's mean and standard deviation at places."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from grids.arrays import Array
from grids.constants import STANDARD_LAPSE_RATE
from grids.sampling import Sampler
from grids.vertical import stencil
from regional.climate.harmonics import LEVELS, day_of_year, season_terms, seasonal_fields
from regional.core.atmosphere import standard_temperature, thickness
from regional.core.errors import unknown
from regional.core.variables import WIND_OF
from regional.reading.coast import land_fraction
from regional.reading.topography import world_terrain

ON_LEVELS = ("z", "t", "u", "v", "rh")
AT_SURFACE = ("pmsl", "t2m", "td2m", "u10", "v10")

LAPSE_RATES = {"t2m": STANDARD_LAPSE_RATE, "td2m": 0.004}  # K/m: the table holds both at sea level
_WIND_OVER_LAND = 0.5  # the 10 m wind there, as a share of that at sea


def climate_mean(
    name: str,
    latitude: ArrayLike,
    longitude: ArrayLike,
    pressure: ArrayLike = np.nan,
    time: ArrayLike | None = None,
    *,
    elevation: ArrayLike | None = None,
    land: ArrayLike | None = None,
) -> Array:
    """The climate's mean of one variable. The arguments broadcast against one another.

    Parameters
    ----------
    name
        "z" (m), "t" (K), "u", "v" (m/s) or "rh" (%); or "pmsl" (hPa), "t2m", "td2m" (K), "u10" or "v10".
    latitude, longitude
        Degrees north and east. NaN gives NaN.
    pressure
        hPa, for the variables on levels. Beyond 1000 and 10 hPa, temperature follows the slope of the
        standard atmosphere, height is hydrostatic, and the others are held.
    time
        `datetime64` values. None or NaT gives the yearly mean.
    elevation, land
        For surface variables: the ground's height (m) and its land fraction. Where they are None or NaN,
        the built-in terrain and land mask give them.

    Returns
    -------
    The mean, in the broadcast shape.

    Examples
    --------
    >>> int(climate_mean("z", 45, -100, 500, np.datetime64("2020-01-15")).round(-2))
    5500
    """
    _check(name, (*ON_LEVELS, *AT_SURFACE))
    if name in ON_LEVELS:
        return _mean_aloft(name, latitude, longitude, np.asarray(pressure, float), day_of_year(time))
    look_up = partial(_look_up, latitude=latitude, longitude=longitude, day=day_of_year(time))
    if name == "pmsl":
        return look_up(name)
    mean = _over_land_and_sea(name, look_up, _given_or(land, land_fraction, latitude, longitude))
    if name in LAPSE_RATES:
        return mean - LAPSE_RATES[name] * _given_or(elevation, _terrain_height, latitude, longitude)
    return mean


def climate_std(
    name: str,
    latitude: ArrayLike,
    longitude: ArrayLike,
    pressure: ArrayLike = np.nan,
    time: ArrayLike | None = None,
    *,
    land: ArrayLike | None = None,
) -> Array:
    """The standard deviation of the weather about `climate_mean`, in that variable's unit.

    Parameters
    ----------
    name
        As for `climate_mean`. "wind" and "wind10" give that of one component, as "u" and "v" do.
    latitude, longitude, pressure, land
        As for `climate_mean`.
    time
        With None or NaT the deviation is from the yearly mean, so it includes the seasons.

    Returns
    -------
    The standard deviation, in the broadcast shape.
    """
    _check(name, (*ON_LEVELS, *AT_SURFACE, "wind", "wind10"))
    quantity = WIND_OF.get(name, name)
    day = day_of_year(time)
    if quantity in ("z", "t", "wind", "rh", "pmsl"):
        return _std_of(quantity, latitude, longitude, day, pressure)
    land = _given_or(land, land_fraction, latitude, longitude)
    return _over_land_and_sea(quantity, lambda table: _std_of(table, latitude, longitude, day), land)


def _check(name: str, known: tuple[str, ...]) -> None:
    if name not in known:
        raise unknown("variable of the climate", name, known)


def _mean_aloft(name: str, latitude: ArrayLike, longitude: ArrayLike, pressure: Array, day: Array) -> Array:
    mean = _look_up(name, latitude, longitude, day, pressure)
    end = np.clip(pressure, LEVELS[-1], LEVELS[0])
    if name == "t":
        return mean + standard_temperature(pressure) - standard_temperature(end)
    if name == "z" and (np.abs(end - pressure) > 0).any():
        temperature = _mean_aloft("t", latitude, longitude, np.sqrt(end * pressure), day)
        return mean + thickness(temperature, end, pressure)
    return np.clip(mean, 1, 100) if name == "rh" else mean


def _std_of(
    table: str, latitude: ArrayLike, longitude: ArrayLike, day: Array, pressure: ArrayLike = np.nan
) -> Array:
    std = _look_up(f"{table}_std", latitude, longitude, day, pressure)
    if np.isnan(day).any():
        std = np.where(
            np.isnan(day), _look_up(f"{table}_yearly_std", latitude, longitude, day, pressure), std
        )
    return std


def _over_land_and_sea(name: str, look_up: Callable[[str], Array], land: Array) -> Array:
    if name in LAPSE_RATES:
        return land * look_up(f"{name}_land") + (1 - land) * look_up(f"{name}_sea")
    return look_up(name) * (1 - land * (1 - _WIND_OVER_LAND))


def _look_up(
    table: str, latitude: ArrayLike, longitude: ArrayLike, day: Array, pressure: ArrayLike = np.nan
) -> Array:
    """One entry of the table: cubic on the map; in ln p, cubic for height and else linear."""
    grid, fields = seasonal_fields(table)
    terms = season_terms(day, len(fields))
    sample = Sampler(grid, latitude, longitude, cubic=True)
    if day.size == 1:  # one date: the seasons are summed before the sampling, which costs more
        fields = np.tensordot(terms.ravel(), fields, 1)[None]
        terms = np.ones((1, *day.shape))
    pressure = np.asarray(pressure if fields.shape[1] > 1 else LEVELS[0], float)
    levels = stencil(LEVELS[: fields.shape[1]], pressure, 4 if table == "z" else 2)
    return np.asarray(
        sum(
            term * weight * sample(field, level)
            for term, field in zip(terms, fields, strict=True)
            for level, weight in levels
        )
    )


def _given_or(
    given: ArrayLike | None, built_in: Callable[..., Array], latitude: ArrayLike, longitude: ArrayLike
) -> Array:
    values = np.asarray(np.nan if given is None else given, float)
    return (
        np.where(np.isnan(values), built_in(latitude, longitude), values)
        if np.isnan(values).any()
        else values
    )


def _terrain_height(latitude: ArrayLike, longitude: ArrayLike) -> Array:
    grid, height = world_terrain()
    return Sampler(grid, latitude, longitude)(height)
