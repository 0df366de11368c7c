"""Fit the built-in climate, regional/climate/normals.npz, to public data.

    python scripts/fit_climate.py FOLDER

FOLDER holds these files. docs/methods/climate.md describes the fit.

NCEP/NCAR Reanalysis 1 (Kalnay et al. 1996; NOAA PSL; public domain)
    {hgt,uwnd,vwnd}_day_ltm_1991_2020_0to6day.nc   the mean of 1 to 6 January, 1991-2020
    {air,shum}_202201_mon_mean.nc                  the mean of January 2022
    {hgt,air,uwnd,vwnd,shum}_2022_day5.nc          1 to 5 January 2022; all from shenyulu/easyclimate-data
    NCEP_06_climo.nc                               the mean June, from NCAR/geocat-datafiles
ECMWF's forecasts of 3 and 4 June 2024 (CC BY 4.0)
    pl_regular_ll.grib                             from ecmwf/earthkit-data
COADS, the monthly climate of the sea's surface (NOAA; public domain)
    coads_climatology.cdf                          from Debian's ferret-datasets
The mean surface temperature of 1961-1990 (Jones et al. 1999; Climatic Research Unit; Open Government Licence)
    absolute.nc                                    from NCAR/geocat-datafiles
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter, gaussian_filter1d, uniform_filter
from scipy.special import lpmv

from grids import LatLonGrid
from grids.constants import EARTH_RADIUS, EPSILON, GRAVITY, STANDARD_LAPSE_RATE, ZERO_CELSIUS
from grids.filters import fill_holes
from grids.sampling import Sampler
from grids.sphere import coriolis
from regional.climate.harmonics import DAYS_IN_YEAR, LEVELS, STEP, global_grid, season_terms
from regional.core import atmosphere
from regional.core.columns import pressure_above, rise_to
from regional.reading.backgrounds import background_times, read_background
from regional.reading.coast import land_fraction
from regional.reading.topography import world_terrain

GRID = global_grid(73)
MONTHS = (np.arange(12) + 0.5) * DAYS_IN_YEAR / 12
JANUARY, MID_JANUARY, JUNE = 3.0, 15.5, 166.0  # the days that the sources stand for
WAVES, DEGREE = 6, 22  # aloft, the table keeps the spherical harmonics up to this order and degree
SURFACE_WAVES = 36
COARSENESS = {"z": 16, "rh": 32, "u": 8, "v": 8}  # steps to round to, which keeps the file small; else 4
# The day of the seasons' extreme: the troposphere lags the solstice, and 10 hPa hardly does.
EXTREME_DAY = np.interp(-np.log(LEVELS), -np.log([150, 50, 10]), [31.0, 15.0, 0.0])[:, None, None]
LAYER_DEPTH = atmosphere.SCALE_HEIGHT_PER_KELVIN * -np.diff(np.log(LEVELS))[:, None, None]  # m/K
PRESSURE = LEVELS[:, None, None]
HUMID_LEVELS = 8  # the reanalysis has no humidity above 300 hPa
DRY = 4.0  # % at 70 hPa and above
# A daily mean at 2.5° is smoother than the weather at a place and an instant, by about these factors.
UNRESOLVED = {"z": 1.05, "t": 1.1, "wind": 1.2, "rh": 1.2, "pmsl": 1.1}
# Five days lack the differences between years. These are added, at 1000, 200, 50 and 10 hPa.
BETWEEN_YEARS = {"z": [12, 28, 50, 100], "t": [0.5, 1.0, 1.5, 2.0], "wind": [1, 2, 6, 12]}
VORTEX = 1.6  # widens the polar stratosphere, whose vortex breaks down at dates that no harmonic follows
DAILY_CYCLE = 3.5  # K: the standard deviation that the hour and the site add over land
SEA_WIND_SHARE = 0.85  # of the wind at 1000 hPa, at 10 m


def read(folder, file, name):
    """A variable (time, [level], y, x) on GRID. The poles take the nearest row."""
    with xr.open_dataset(folder / file, decode_times=False) as dataset:
        field = dataset[name].load()
    latitude, longitude = (field[axis].to_numpy() for axis in field.dims[-2:])
    return Sampler(LatLonGrid(latitude, longitude), GRID.lat, GRID.lon)(field.to_numpy().astype(float))


def humidity(temperature, specific):
    """Relative humidity over water on all levels, from the specific humidity of the lowest ones."""
    known = np.s_[..., :HUMID_LEVELS, :, :]
    lower = atmosphere.humidity_from_specific(temperature[known], specific, PRESSURE[:HUMID_LEVELS])
    lower = np.clip(lower, 1, 100)
    share = np.clip(np.log(PRESSURE[HUMID_LEVELS:] / 70) / np.log(300 / 70), 0, 1)
    return np.concatenate([lower, DRY + share * (lower[..., -1:, :, :] - DRY)], axis=-3)


def virtual(temperature, relative_humidity):
    return atmosphere.virtual_from_humidity(temperature, relative_humidity, PRESSURE)


def matching_heights(temperature, relative_humidity, height):
    """The temperatures, changed smoothly until each layer has about the thickness that `height` gives it."""
    for _ in range(4):
        warmth = virtual(temperature, relative_humidity)
        miss = np.diff(height, axis=0) / LAYER_DEPTH - (warmth[1:] + warmth[:-1]) / 2
        miss = np.concatenate([miss[:1], miss, miss[-1:]])
        temperature = temperature + (miss[1:] + miss[:-1]) / 2
    return temperature


def under_the_ice(height, temperature):
    """Both fields carried down through Antarctica at the standard lapse rate.

    The reanalysis carries the cold of its surface down, which gives 1,070 hPa at sea level in winter.
    """
    height, temperature = height.copy(), temperature.copy()
    share = np.interp(GRID.lat, [-74, -64], [1, 0])
    for k in (3, 2, 1, 0):
        fall = -rise_to(LEVELS[k], LEVELS[k + 1], temperature[k + 1])
        height[k] += share * (height[k + 1] - fall - height[k])
        temperature[k] += share * (temperature[k + 1] + STANDARD_LAPSE_RATE * fall - temperature[k])
    return height, temperature


def planetary(field):
    """The field with its long waves only."""
    spectrum = np.fft.rfft(field)
    spectrum[..., WAVES + 1 :] = 0
    for order in range(WAVES + 1):
        basis = lpmv(order, np.arange(order, DEGREE + 1), np.sin(np.radians(GRID.y))[:, None])
        basis /= np.linalg.norm(basis, axis=0)
        spectrum[..., order] = spectrum[..., order] @ (basis @ np.linalg.pinv(basis))
    return np.fft.irfft(spectrum)


def through_the_year(january, june, first_day=JANUARY):
    """(month, level, y, x): the yearly mean and annual harmonic that pass through two fields."""

    def season(day):
        return np.cos(2 * np.pi * (day - EXTREME_DAY) / DAYS_IN_YEAR)

    share = (season(MONTHS[:, None, None, None]) - season(first_day)) / (season(JUNE) - season(first_day))
    return january + share * (june - january)


def harmonics(months, count=3):
    """(season term, ...) of monthly values."""
    return np.tensordot(np.linalg.pinv(season_terms(MONTHS, count).T), months, 1)


def on_day(months, day):
    return np.tensordot(season_terms(day, 3), harmonics(months), 1)


def balanced_wind(height, analysed):
    """Geostrophic, but the analysed wind near the equator and near the ground."""
    latitude = np.clip(GRID.lat, -89.99, 89.99)
    spectrum = np.fft.rfft(height)
    eastward = np.fft.irfft(1j * np.arange(spectrum.shape[-1]) * spectrum) / np.cos(np.radians(latitude))
    northward = np.gradient(height, np.radians(GRID.y), axis=-2)
    f = coriolis(np.where(np.abs(latitude) < 1, 1, latitude))
    geostrophic = GRAVITY / (f * EARTH_RADIUS) * np.array([-northward, eastward])
    share = np.interp(np.abs(latitude), [8, 20], [0, 1]) * np.interp(PRESSURE, [850, 1000], [1, 0])
    wind = analysed + share * (geostrophic - analysed)
    # On a pole, the one vector that the next row has: its wave number 1.
    spectrum = np.fft.rfft(wind)
    spectrum[..., [0, -1], :] = spectrum[..., [1, -2], :] * (np.arange(spectrum.shape[-1]) == 1)
    return np.fft.irfft(spectrum)


def sea_level_pressure(height, temperature):
    return pressure_above(1000.0, temperature[..., :1, :, :], -height[..., :1, :, :])


def mean_aloft(folder):
    """Monthly fields by name."""
    long_term = "_day_ltm_1991_2020_0to6day.nc"
    height, u, v = (read(folder, name + long_term, name).mean(axis=0) for name in ("hgt", "uwnd", "vwnd"))
    air = read(folder, "air_202201_mon_mean.nc", "air")[0] + ZERO_CELSIUS
    shum = read(folder, "shum_202201_mon_mean.nc", "shum")[0]
    june = {name: read(folder, "NCEP_06_climo.nc", name)[0] for name in ("Z3", "T", "U", "V", "SHUM")}
    rh, june_rh = humidity(air, shum / 1000), humidity(june["T"], june["SHUM"] / 1000)
    june["Z3"], june["T"] = under_the_ice(june["Z3"], june["T"])
    height, air = under_the_ice(height, air)
    # One January has waves of its own. The heights of thirty take them out of its temperatures.
    temperature = through_the_year(
        planetary(matching_heights(air, rh, height)),
        planetary(matching_heights(june["T"], june_rh, june["Z3"])),
    )
    rh = np.clip(through_the_year(planetary(rh), planetary(june_rh), MID_JANUARY), 2, 97)
    warmth = virtual(temperature, rh)
    lowest = through_the_year(planetary(height), planetary(june["Z3"]))[:, :1]
    thickness = LAYER_DEPTH * (warmth[:, 1:] + warmth[:, :-1]) / 2
    z = np.cumsum(np.concatenate([lowest, thickness], axis=1), axis=1)
    analysed = [
        through_the_year(*gaussian_filter1d([a, b], 1, axis=-2)) for a, b in ((u, june["U"]), (v, june["V"]))
    ]
    wind = balanced_wind(z, np.array(analysed))
    mean = {"z": z, "t": temperature, "u": wind[0], "v": wind[1], "rh": rh}
    surface_wind = {f"{name}10": SEA_WIND_SHARE * mean[name][:, :1] for name in "uv"}
    return mean | surface_wind | {"pmsl": sea_level_pressure(z, temperature)}


def mean_at_surface(folder, aloft):
    """Monthly temperature and dew point at sea level, for land and for sea, each carried over the other."""
    grid, terrain = world_terrain()
    height = Sampler(grid, GRID.lat, GRID.lon)(uniform_filter(terrain.astype(np.float32), 60))
    land = uniform_filter(land_fraction(GRID.lat, GRID.lon), 3, mode=("nearest", "wrap"))
    both = read(folder, "absolute.nc", "tem") + ZERO_CELSIUS + STANDARD_LAPSE_RATE * height
    air = read(folder, "coads_climatology.cdf", "AIRT") + ZERO_CELSIUS
    specific = read(folder, "coads_climatology.cdf", "SPEH") / 1000
    # The few ships among the ice report from open water, on mild days.
    air[:, (GRID.y < -58) | (GRID.y > 76)] = np.nan
    sea = both + filled(np.where((land < 0.01) & np.isnan(air), 0.0, air - both))
    vapour = specific * 1013.0 / EPSILON
    sea_rh = filled(np.clip(100 * vapour / atmosphere.saturation_pressure(air), 50, 92))
    # A box on a coast mixes the two, so the sea's part is taken out of it, as far as that is safe.
    inland = sea + (both - sea) / np.maximum(land, 0.7)
    land_rh = np.clip(aloft["rh"][:, 0], 15, 85)
    fields = {
        "t2m_land": inland,
        "t2m_sea": sea,
        "td2m_land": atmosphere.dewpoint(inland - STANDARD_LAPSE_RATE * height, land_rh) + 0.004 * height,
        "td2m_sea": atmosphere.dewpoint(sea, sea_rh),
    }
    blur = {"sigma": (0, 0.7, 0.7), "mode": ("nearest", "nearest", "wrap")}
    return {name: one_value_at_poles(gaussian_filter(x, **blur))[:, None] for name, x in fields.items()}


def filled(months):
    columns = months.shape[-1]
    return np.array([fill_holes(np.tile(month, 3))[:, columns:-columns] for month in months])


def one_value_at_poles(field):
    field[..., [0, -1], :] = field[..., [0, -1], :].mean(axis=-1, keepdims=True)
    return field


def zonal_rms(departures, weight=1.0):
    """(level, y, 1) from (time, level, y, x), smoothed over the latitudes that a few days leave ragged."""
    weight = np.broadcast_to(weight, departures.shape) * (np.cos(np.radians(GRID.lat)) + 0.05)
    total, count = (
        gaussian_filter1d(part.mean(axis=(0, -1)), 2.5, mode="mirror")
        for part in (weight * departures**2, weight)
    )
    return np.sqrt(total / count)[..., None]


def january_departures(folder, mean):
    days = {
        name: read(folder, f"{name}_2022_day5.nc", name) for name in ("hgt", "air", "uwnd", "vwnd", "shum")
    }
    weather = {"z": days["hgt"], "t": days["air"], "u": days["uwnd"], "v": days["vwnd"]}
    weather["rh"] = humidity(days["air"], days["shum"])
    weather["pmsl"] = sea_level_pressure(days["hgt"], days["air"])
    return {name: field - on_day(mean[name], JANUARY) for name, field in weather.items()}


def june_over_january(folder, mean, january_std):
    """(y, 1): the weather's size in June over its size in January on the other side of the equator."""
    file = folder / "pl_regular_ll.grib"
    ratios = []
    for time in background_times(file):
        weather = read_background(file, time=time).isel(time=0).sortby("lat")
        sample = Sampler(GRID, *np.meshgrid(weather["lat"], weather["lon"], indexing="ij"))
        levels = [list(LEVELS).index(level) for level in weather["level"].to_numpy()]
        for name, quantity in (("z", "z"), ("t", "t"), ("u", "wind"), ("v", "wind")):
            departure = weather[name].to_numpy() - sample(on_day(mean[name], 155.0)[levels])
            mirrored = np.broadcast_to(january_std[quantity][levels, ::-1], (len(levels), *GRID.shape))
            ratios.append(np.mean((departure / sample(mirrored)) ** 2, axis=(0, -1)))
    smooth = np.sqrt(gaussian_filter1d(np.mean(ratios, axis=0), 1.5, mode="mirror"))
    return np.interp(GRID.y, weather["lat"], smooth)[:, None]


def deviations(folder, mean):
    """Monthly standard deviations (month, level, y, 1) by name."""
    departures = january_departures(folder, mean)
    departures["wind"] = np.concatenate([departures.pop("u"), departures.pop("v")])
    january = {name: UNRESOLVED[name] * zonal_rms(field) for name, field in departures.items()}
    january["rh"] = np.maximum(january["rh"], np.interp(PRESSURE, [70, 150], [5, 15]))
    polar = np.interp(np.abs(GRID.y), [30, 55], [0, 1])[:, None] * np.interp(PRESSURE, [50, 200], [1, 0])
    for name, sizes in BETWEEN_YEARS.items():
        slow = np.interp(-np.log(PRESSURE), -np.log([1000, 200, 50, 10]), sizes)
        january[name] = np.hypot(january[name], slow) * (1 + (VORTEX - 1) * polar)
    january["pmsl"] = np.hypot(january["pmsl"], BETWEEN_YEARS["z"][0] / 8)
    land = land_fraction(GRID.lat, GRID.lon)
    # From the month's own mean, since the long waves lack the contrast of land and sea. That misses a little.
    month = read(folder, "air_202201_mon_mean.nc", "air")[0] + ZERO_CELSIUS
    lowest = 1.15 * (read(folder, "air_2022_day5.nc", "air") - month)[:, :1]
    january["t2m_land"] = np.hypot(UNRESOLVED["t"] * zonal_rms(lowest, land + 0.01), DAILY_CYCLE)
    january["t2m_sea"] = UNRESOLVED["t"] * zonal_rms(lowest, 1.01 - land)
    january |= {f"td2m_{side}": 1.2 * january[f"t2m_{side}"] for side in ("land", "sea")}
    january["wind10"] = SEA_WIND_SHARE * january["wind"][:1]
    ratio = june_over_january(folder, mean, january)
    season = np.cos(2 * np.pi * (MONTHS - MID_JANUARY) / DAYS_IN_YEAR)[:, None, None, None]
    months = {}
    for name, std in january.items():
        july = std[:, ::-1] * (1.0 if name == "rh" else ratio)
        months[name] = (std + july) / 2 + season * (std - july) / 2
    return months


def with_the_seasons(std, mean, name):
    """The standard deviation about the yearly mean, (1, level, y, 1)."""
    parts = {"wind": ("u", "v"), "wind10": ("u10", "v10")}.get(name, (name,))
    seasons = np.mean([mean[part].var(axis=0) for part in parts], axis=0).mean(axis=-1, keepdims=True)
    return np.sqrt(np.mean(std**2, axis=0) + seasons)[None]


def packed(fields, waves, every, coarseness=1):
    """(cosine or sine, season term, level, y, wave) in steps, on `every` row."""
    spectrum = np.fft.rfft(fields[..., ::every, :], norm="forward")[..., : waves + 1]
    spectrum[..., 1:] *= 2
    steps = np.array([spectrum.real, -spectrum.imag]) / STEP
    return coarseness * np.round(steps / coarseness).astype(np.int32)


def main(folder):
    aloft = mean_aloft(folder)
    surface = mean_at_surface(folder, aloft)
    table = {
        name: packed(harmonics(months), WAVES, 2, COARSENESS.get(name, 4)) for name, months in aloft.items()
    }
    table |= {name: packed(harmonics(months, 5), SURFACE_WAVES, 1, 4) for name, months in surface.items()}
    for name, std in deviations(folder, aloft).items():
        table[f"{name}_std"] = packed(harmonics(std), 0, 2)
        table[f"{name}_yearly_std"] = packed(with_the_seasons(std, aloft | surface, name), 0, 2)
    np.savez_compressed(Path(__file__).parents[1] / "regional" / "climate" / "normals.npz", **table)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
