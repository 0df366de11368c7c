"""A sounding's winds held against its own track: a balloon goes with the wind.

That shows a heading taken for a direction, swapped components and a wrong unit, from one sounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from grids.arrays import Array
from grids.constants import RADIUS_KM
from grids.sphere import wrap_longitude
from regional.core.atmosphere import wind_components
from regional.core.groups import group_numbers, ranks
from regional.core.notices import Rank, first_names, notify
from regional.core.observations import ASCENT_KINDS
from regional.reading.reports import kinds
from regional.reading.reports.parsed import Parsed, counted
from regional.reading.reports.providers import remedy

_MOST_ROWS = 200_000  # of a larger file, the first soundings speak for the rest
_WIND_COLUMNS = ("u", "v", "wind_direction", "wind_to_direction", "wind_speed")
_PIECES = 6  # of a track, each long enough for positions that are rounded to 0.01°
_LONGEST_STEP_S = 1200.0
_LEAST_DRIFT_M = 500.0
_LEAST_SPEED = 2.0  # m/s
_GOOD_FIT = 0.25  # the misfit, as a share of the drift, under which a reading fits,
_POOR_FIT = 0.45  # and over which it does not
_RISE = (3.0, 7.0)  # m/s: a balloon's. A dropsonde falls twice as fast


class _Fault(NamedTuple):
    mended: Callable[[Array], Array]  # from the wind as read to the true one, both as u + iv
    finding: str
    unit: str = ""


class _Fixes(NamedTuple):
    """The rows of soundings that have both a position and a wind."""

    row: Array
    flight: Array
    seconds: Array
    height: Array
    place: Array  # longitude + i latitude
    wind: Array  # u + iv


_REVERSED = _Fault(np.negative, "blow against")
_FAULTS = (
    _REVERSED,
    _Fault(lambda wind: wind * 1852 / 3600, "are 1.9 times", "kt"),
    _Fault(lambda wind: wind * 0.44704, "are 2.2 times", "mph"),
    _Fault(lambda wind: wind / 3.6, "are 3.6 times", "km/h"),
    _Fault(lambda wind: wind * 3600 / 1852, "are only half", "m/s"),
    _Fault(lambda wind: wind * 3.6, "are only 0.28 times", "m/s"),
    _Fault(lambda wind: 1j * np.conj(wind), "have u and v swapped against"),
    _Fault(lambda wind: -wind * 1852 / 3600, "blow against, and are 1.9 times,", "kt"),
    _Fault(lambda wind: -wind / 3.6, "blow against, and are 3.6 times,", "km/h"),
)


def question_drift(parsed: Parsed, name: str) -> None:
    """Warn of soundings whose winds fit their track only when read otherwise.

    The rows must still have their own times, if the file gives them.
    """
    start = int(np.argmax(kinds.is_kind(parsed.rows, *ASCENT_KINDS))) if len(parsed.rows) > _MOST_ROWS else 0
    rows = parsed.rows.iloc[start : start + _MOST_ROWS] if len(parsed.rows) > _MOST_ROWS else parsed.rows
    if (fixes := _drifting(rows)) is None:
        return
    first, is_timed, drift, carried = _pieces(fixes)

    def misfit(expected: Array) -> Array:
        return np.sqrt((np.abs(drift - expected) ** 2).sum(axis=1) / (np.abs(drift) ** 2).sum(axis=1))

    misfits = np.array([misfit(fault.mended(carried)) for fault in _FAULTS])
    # With no times, the wind was summed over height, and the track gives the rate of rise.
    along = (drift * np.conj(carried)).real.sum(axis=1) / (np.abs(carried) ** 2).sum(axis=1)
    rises = (along < -1 / _RISE[1]) & (along > -1 / _RISE[0])
    misfits[:, ~is_timed] = np.inf
    misfits[0, ~is_timed] = np.where(rises, misfit(along[:, None] * carried), np.inf)[~is_timed]
    faulty = (misfits.min(axis=0) < _GOOD_FIT) & ((misfit(carried) > _POOR_FIT) | ~is_timed)
    if faulty.any():
        number = np.bincount(misfits.round(2).argmin(axis=0)[faulty]).argmax()
        stations = rows["station"].to_numpy()[first[faulty & (misfits[number] < _GOOD_FIT)]]
        fault = _FAULTS[number]
        notify(
            f"{name}: the winds of {counted(len(stations), 'sounding')} ({first_names(stations)}) "
            f"{fault.finding} the balloon's drift. {_advice(fault, parsed)}",
            Rank.DOUBT,
            "unit of wind",
        )


def _drifting(rows: pd.DataFrame) -> _Fixes | None:
    """The rows with a wind of the stations that move. Most tables give all levels one position."""
    place = kinds.column(rows, "longitude") + 1j * kinds.column(rows, "latitude")
    at = np.flatnonzero(kinds.is_kind(rows, *ASCENT_KINDS) & np.isfinite(place))
    station = kinds.station_numbers(rows)
    at = at[np.argsort(station[at], kind="stable")]
    moves = (np.diff(station[at]) == 0) & (np.diff(place[at]) != 0)
    at = at[(np.bincount(station[at[1:][moves]], minlength=station.max(initial=0) + 1) >= 2)[station[at]]]
    if not len(at):
        return None
    u, v, direction, heading, speed = (kinds.column(rows, name)[at] for name in _WIND_COLUMNS)
    wind = u + 1j * v
    if (gaps := np.isnan(wind)).any():
        east, north = wind_components(
            np.where(np.isnan(direction), heading + 180, direction)[gaps], speed[gaps]
        )
        wind[gaps] = east + 1j * north
    at = at[np.isfinite(wind)]
    if len(at) < 3:
        return None
    return _Fixes(
        row=at,
        flight=group_numbers(station[at], kinds.column(rows, "report")[at]),
        seconds=(rows["time"].to_numpy()[at] - np.datetime64("2000-01-01")) / np.timedelta64(1, "s"),
        height=kinds.level(rows, at),
        place=place[at],
        wind=wind[np.isfinite(wind)],
    )


def _pieces(fixes: _Fixes) -> tuple[Array, Array, Array, Array]:
    """For each sounding that moves: a row of it, whether it is timed, and two arrays (sounding, piece).

    They are how far each piece drifted, and the wind summed over its seconds, or else its metres of height.
    """
    moment = group_numbers(fixes.flight, fixes.seconds)
    depth = kinds.spans(fixes.height, moment)[moment]
    timed = (depth <= kinds.SHALLOWEST_ASCENT_M) & np.isfinite(fixes.seconds)
    flight = group_numbers(fixes.flight, np.where(timed, -1, moment))
    clock = np.where(timed, fixes.seconds, fixes.height)
    order = np.lexsort([clock, flight])
    flight, clock, timed, wind, place = (
        each[order] for each in (flight, clock, timed, fixes.wind, fixes.place)
    )
    latitude = place.imag
    longitude = place.real
    step = np.diff(clock)
    goes_on = (np.diff(flight) == 0) & np.where(timed[1:], step < _LONGEST_STEP_S, np.isfinite(step))
    sounding = np.cumsum(~goes_on)[goes_on]
    _, first, sounding = np.unique(sounding, return_index=True, return_inverse=True)
    first = np.flatnonzero(goes_on)[first]
    east = wrap_longitude(np.diff(longitude)) * np.cos(np.radians(latitude[1:]))
    moved = 1000 * RADIUS_KM * (np.radians(east) + 1j * np.radians(np.diff(latitude)))
    piece = _PIECES * ranks(sounding) // np.bincount(sounding)[sounding]
    drift, carried, length = np.zeros((3, len(first), _PIECES), complex)
    for total, part in ((drift, moved), (carried, step * (wind[1:] + wind[:-1]) / 2), (length, step)):
        np.add.at(total, (sounding, piece), part[goes_on])
    carried[drift == 0] = 0  # a position that is held says nothing
    moves = (np.abs(drift).sum(axis=1) > _LEAST_DRIFT_M) & ((drift != 0).sum(axis=1) >= 2)
    moves &= np.abs(carried).sum(axis=1) > _LEAST_SPEED * length.real.sum(axis=1)
    return fixes.row[order][first][moves], timed[first][moves], drift[moves], carried[moves]


def _advice(fault: _Fault, parsed: Parsed) -> str:
    def flag(quantity: str, entry: str) -> str:
        return remedy(parsed.origins[quantity][0] if quantity in parsed.origins else "NAME", entry)

    has_components = "u" in parsed.rows and "wind_speed" not in parsed.rows
    advice = []
    if "blow against" in fault.finding:
        heading = "A tracker gives the heading, not where the wind is from. If this file does, say so: "
        signs = "Change the sign of u and v, which must point where the air goes"
        advice.append(signs if has_components else heading + flag("wind_direction", "wind_to_direction"))
    if fault.unit:
        flags = [
            flag(each, f"{each} [{fault.unit}]")
            for each in (("u", "v") if has_components else ["wind_speed"])
        ]
        advice.append(f"If the speeds are in {fault.unit.replace('kt', 'knots')}, say so: {' '.join(flags)}")
    if not advice:
        angle = "The direction may be counted anticlockwise from east; it must be clockwise from north"
        advice.append(f"Exchange them: {flag('u', 'v')} {flag('v', 'u')}" if has_components else angle)
    return ". ".join(advice) + "."
