"""Stations whose winds are wrong throughout: in another unit, turned, or nothing like the others'."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from regional.budgets.planes import FEWEST_TO_BLAME, Fit, Samples
from regional.budgets.witnesses import Witnesses
from regional.core.notices import notify
from regional.core.robust import median_along
from regional.settings.budget import BudgetSettings

_KNOWN_FACTORS = {"in knots": 3600 / 1852, "in km/h": 3.6, "reversed": -1.0}
_NEAR = 0.12  # a factor within this share of a known one is taken for it
_NEARLY_ALL = 0.8
_CLEARED = 0.05  # a station is, if its squared distance from the median is under this share of its winds'


class WrongWinds(NamedTuple):
    station: int
    fault: str  # completes "the winds are ..."
    factor: float | None  # the reported over the true, if that is known


def without_wrong_winds(witnesses: Witnesses) -> tuple[Samples, dict[int, str]]:
    """The winds with such stations mended or left out, and a verdict by the column of each."""
    wind = witnesses.samples["wind"]
    settings = witnesses.settings
    verdicts: dict[int, str] = {}
    judged = wind.known.any(axis=2).sum(axis=0) >= settings.stations.fewest_launches
    while judged.any() and (
        wrong := _scaled(wind, judged, witnesses)
        or _scattered(wind, judged, witnesses.priors["wind"], settings)
    ):
        judged[wrong.station] = False
        column = (np.arange(len(judged)) == wrong.station)[:, None]
        if settings.stations.wrong_winds == "keep":
            outcome = "kept"
        elif wrong.factor and settings.stations.wrong_winds == "mend":
            wind = wind.holding(wind.values / np.where(column, wrong.factor, 1.0))
            outcome = "mended"
        else:
            wind = wind.without(wind.known & column)
            outcome = "left out"
        verdicts[wrong.station] = f"winds {wrong.fault}: {outcome}"
        notify(
            f"The winds of {witnesses.arrays.stations[wrong.station]} are {wrong.fault} throughout, judged "
            f"by the other stations. They are {outcome} (budget.stations.wrong_winds)."
        )
        if outcome == "kept":  # they would make the others look wrong
            break
    return wind, verdicts


def _scaled(wind: Samples, judged: Array, witnesses: Witnesses) -> WrongWinds | None:
    """The station whose winds are most surely a fixed multiple of the others', as complex numbers."""
    limits = witnesses.settings.stations
    prior = witnesses.priors["wind"]
    # A test against the median of all is cheap, and clears nearly every station.
    gappy = wind.gappy
    median = median_along(gappy, 2)[:, :, None]
    apart = np.nansum((gappy - median) ** 2, axis=(0, 1, 3)) / (np.nansum(gappy**2, axis=(0, 1, 3)) + 1e-9)
    for station in np.argsort(-apart)[:3]:
        if not judged[station] or apart[station] < _CLEARED:
            continue
        others = median_along(np.delete(gappy, station, axis=2), 2)
        usable = wind.known[:, station] & (wind.count >= 3) & (np.hypot(*others) > 2 * prior)
        if np.count_nonzero(usable.any(axis=1)) < limits.fewest_launches:
            continue
        reported, expected = ((u + 1j * v)[usable] for u, v in (wind.values[:, :, station], others))
        ratio = np.sqrt(np.sum(np.abs(reported) ** 2) / np.sum(np.abs(expected) ** 2))
        turn = np.angle(np.vdot(expected, reported))
        if (
            1 / limits.wrong_factor < ratio < limits.wrong_factor
            and abs(np.degrees(turn)) < limits.wrong_turn
        ):
            continue
        factor = complex(ratio * np.exp(1j * turn))
        before = np.abs(reported - expected)
        after = np.abs(reported - factor * expected) / np.sqrt((1 + ratio**2) / 2)  # the noise is scaled too
        if np.mean(after < before) < _NEARLY_ALL or np.sum(after**2) > np.sum(before**2) / 2:
            continue
        time, level = np.nonzero(usable)
        where = time, np.full(len(time), station), level
        departure = wind.values[:, *where] - others[:, usable]
        if witnesses.in_balance("wind", where, departure).mean() > 0.5:
            continue
        if not _mends_the_plane(wind, station, factor, prior, witnesses.settings):
            continue
        for fault, known in _KNOWN_FACTORS.items():
            if abs(factor / known - 1) < _NEAR:
                return WrongWinds(int(station), fault, known)
        if (wind.count > 3).any():  # of three stations, the odd one may just have other weather
            fault = f"{ratio:.1f} times the others' and turned by {-np.degrees(turn):.0f}°"
            return WrongWinds(int(station), fault, None)
    return None


def _mends_the_plane(
    wind: Samples, station: int, factor: complex, prior: Array, settings: BudgetSettings
) -> bool:
    """Whether undoing the factor takes away much of the residuals. A real gradient leaves none to take."""
    fit = Fit.of(wind, settings.narrowest)
    if not fit.freedom[:, station].any():
        return True
    values = wind.values.copy()
    mended = (values[0, :, station] + 1j * values[1, :, station]) / (factor or 1.0)
    values[:, :, station] = mended.real, mended.imag
    before, after = (((fit.residuals(each) / prior) ** 2).sum() for each in (wind, wind.holding(values)))
    return bool(after < 0.7 * before and before > fit.freedom.sum())


def _scattered(wind: Samples, judged: Array, prior: Array, settings: BudgetSettings) -> WrongWinds | None:
    """The station that is far from the plane of the others on most levels of most launches."""
    fit = Fit.of(wind, settings.narrowest)
    squares = ((fit.residuals(wind) / prior) ** 2).mean(axis=0)
    telling = (fit.freedom > 0.05) & (wind.count >= FEWEST_TO_BLAME)[:, None]
    standardised = squares / np.where(telling, fit.freedom, np.nan)
    of_the_rest = (squares.sum(axis=1, keepdims=True) - standardised) / np.maximum(wind.count - 4, 1)[:, None]
    by_station = (np.moveaxis(part, 1, 0).reshape(len(judged), -1) for part in (standardised, of_the_rest))
    variance, others_variance = (median_along(part, 1) for part in by_station)
    judged = judged & (telling.any(axis=2).sum(axis=0) >= settings.stations.fewest_launches)
    excess = np.nan_to_num(np.sqrt(variance / np.maximum(others_variance, 1))) * judged
    if excess.max() <= settings.stations.wrong_scatter:
        return None
    return WrongWinds(int(excess.argmax()), "far from the plane of the others", None)
