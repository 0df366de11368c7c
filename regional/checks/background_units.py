"""The background held against the climate. An impossible field is converted, or else refused."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.constants import GRAVITY, ZERO_CELSIUS
from regional.checks.geostrophy import LEAST_LATITUDE, USUAL_RATIO, ratios_on_level
from regional.checks.unit_doubts import SPEEDS, WIND_UNIT, nearest_speed_unit
from regional.climate import climate_mean
from regional.core.atmosphere import standard_height, standard_pressure
from regional.core.errors import InputError
from regional.core.notices import Rank, notify
from regional.core.state import State
from regional.core.variables import VARIABLES
from regional.settings.checks import BackgroundLimits

_POINTS_ACROSS = 12
_POINTS_FOR_SLOPES = 20
_FEWEST_PAIRS = 40
_FREE_AIR_HPA = 400.0
_DEPTH_M = 5000.0  # a height may stray by its limit, and by as much again for each of these that it lies high
_HIGHEST_HPA = 10.0  # the climate's top
_REMEDY = "Mend the field or its unit, or use it as it is with --set checks.background.enabled=false."
_MUCH_BETTER = 0.6  # a unit is plain if its distance is under this share of any other's


class _Reading(NamedTuple):
    """What a field may really be in: the true value is `scale` times that read, plus `offset`."""

    unit: str
    scale: float
    offset: float = 0.0


_FAHRENHEIT_ZERO = ZERO_CELSIUS - 32 * 5 / 9
_TEMPERATURES = (
    _Reading("Celsius", 1.0, ZERO_CELSIUS),
    _Reading("Fahrenheit", 5 / 9, _FAHRENHEIT_ZERO),
    _Reading("kelvin, not Celsius", 1.0, -ZERO_CELSIUS),
    _Reading("Fahrenheit, not Celsius", 5 / 9, _FAHRENHEIT_ZERO - ZERO_CELSIUS * 5 / 9),
)
_PRESSURES = (
    _Reading("Pa, not hPa", 0.01),
    _Reading("hPa, not Pa", 100.0),
    _Reading("kPa", 10.0),
    _Reading("tenths of a hPa", 0.1),
)
_HEIGHTS = (
    _Reading("decametres", 10.0),
    _Reading("geopotential (m²/s²)", 1 / GRAVITY),
    _Reading("metres, not geopotential", GRAVITY),
    _Reading("feet", 0.3048),
    _Reading("kilometres", 1000.0),
)
_READINGS = {"z": _HEIGHTS, "pmsl": _PRESSURES, "ps": _PRESSURES} | dict.fromkeys(
    ("t", "t2m", "td2m"), _TEMPERATURES
)
_WINDS = ("u", "v", "u10", "v10")


def possible_background(background: State, time: np.datetime64, settings: BackgroundLimits) -> State:
    """The background, with each field that is impossible as read converted from the unit that fits.

    A field is judged by its median, level by level. Raises `InputError` if no unit fits.
    """
    if not settings.enabled:
        return background
    for name in (name for name in _READINGS if name in background):
        background = _in_right_unit(background, name, time, settings)
    background = _with_geostrophic_winds(background, settings)
    for name in (name for name in (*_READINGS, *_WINDS) if name in background):
        _refuse_wild_points(background, name, settings)
    return background


def _with_geostrophic_winds(background: State, settings: BackgroundLimits) -> State:
    """Warn of winds that are far faster than the heights allow. Convert them if they are impossible too."""
    if "z" not in background or "wind" not in background:
        return background
    rows, columns = (slice(None, None, points // _POINTS_FOR_SLOPES + 1) for points in background.grid.shape)
    wanted = np.abs(background.grid.lat[rows, columns]) > LEAST_LATITUDE
    latitude, longitude = (each[rows, columns][wanted] for each in (background.grid.lat, background.grid.lon))
    level = int(np.abs(background.levels - _FREE_AIR_HPA).argmin())
    height, *wind = (background[name][level, rows, columns][wanted] for name in "zuv")
    ratios, _ = ratios_on_level(latitude, longitude, height, np.array(wind))
    if len(ratios) < _FEWEST_PAIRS or np.quantile(ratios, 0.25) < settings.geostrophic_ratio:
        return background
    ratio = float(np.median(ratios))
    unit, spelt = nearest_speed_unit(ratio / USUAL_RATIO, among=("kt", "km/h"))
    said = f"The background's winds are {ratio:.2f} times the geostrophic wind of its heights."
    if np.hypot(background["u"], background["v"]).max() < settings.fastest_wind:
        advice = f"If they are in {spelt}, mend their unit in the file, or say so with reading.fields."
        notify(f"{said} {advice}", Rank.DOUBT, WIND_UNIT)
        return background
    notify(f"{said} They are taken to be in {spelt}, and converted.", Rank.DOUBT)
    return background.with_fields(
        {name: background[name] / SPEEDS[unit] for name in _WINDS if name in background}
    )


def _in_right_unit(background: State, name: str, time: np.datetime64, settings: BackgroundLimits) -> State:
    values, normal, allowed = _beside_climate(background, name, time, settings)

    def distance(reading: _Reading) -> Array:
        """Of each level, as a share of what is possible."""
        return np.median(np.abs(reading.scale * values + reading.offset - normal), axis=1) / allowed

    as_read = distance(_Reading("", 1.0))
    if not (as_read > 1).any():
        return background
    worst = int(np.argmax(as_read))
    variable = VARIABLES[name]
    level = f" at {background.levels[worst]:g} hPa" if variable.vertical else ""
    said = (
        f"background's {variable.long_name} ({name}){level} is about {np.median(values[worst]):,.6g} "
        f"{variable.units}, where the climate has {np.median(normal[worst]):,.0f}"
    )
    best, second = sorted(_READINGS[name], key=lambda reading: distance(reading).mean())[:2]
    if distance(best).max() > 1:
        raise InputError(f"the {said}. No known unit makes that possible. {_REMEDY}")
    if distance(best).mean() > _MUCH_BETTER * distance(second).mean():
        raise InputError(f"the {said}. It may be in {best.unit}, or in {second.unit}. {_REMEDY}")
    notify(f"The {said}. It is taken to be in {best.unit}, and converted.", Rank.DOUBT)
    return background.with_fields({name: best.scale * background[name] + best.offset})


def _beside_climate(
    background: State, name: str, time: np.datetime64, settings: BackgroundLimits
) -> tuple[Array, Array, Array]:
    """A field and its normal at some points, (level, point), and how far each level's median may stray."""
    rows, columns = (slice(None, None, points // _POINTS_ACROSS + 1) for points in background.grid.shape)
    some = (..., rows, columns)
    latitude, longitude = background.grid.lat[some].ravel(), background.grid.lon[some].ravel()
    values = background[name][some].reshape(-1, len(latitude)).astype(float)
    ground = background["orog"][some].ravel() if "orog" in background else None
    if name == "ps":
        # With no terrain, the middle between the sea's pressure and that of the highest plateau
        normal = np.full(len(latitude), 800.0) if ground is None else standard_pressure(ground)
        return values, normal[None], np.array([settings.ps])
    if not background.on_levels(name):
        normal = climate_mean(name, latitude, longitude, time=time, elevation=ground)
        return values, normal[None], np.array([getattr(settings, name)])
    levels = background.levels
    allowed = getattr(settings, name) * (1 + (name == "z") * standard_height(levels) / _DEPTH_M)
    normal = climate_mean(name, latitude, longitude, levels[:, None], time)
    return values, normal, np.where(levels < _HIGHEST_HPA, np.inf, allowed)


def _refuse_wild_points(background: State, name: str, settings: BackgroundLimits) -> None:
    """An undeclared code for "missing" leaves the median as it was."""
    low, high = getattr(settings.extremes, "wind" if name in _WINDS else name)
    field = background[name]
    if field.min() < low or field.max() > high:
        variable = VARIABLES[name]
        wild = field[(field < low) | (field > high)]
        raise InputError(
            f"the background's {variable.long_name} ({name}) is impossible at {wild.size:,} of "
            f"{field.size:,} points, with values such as {wild[0]:,.6g} {variable.units}. If that means "
            f"missing, declare it as the field's _FillValue. {_REMEDY}"
        )
