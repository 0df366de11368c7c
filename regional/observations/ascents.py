"""Whole soundings of one quantity, for the analyses that need more than the levels."""

from dataclasses import dataclass

import numpy as np

from grids.arrays import Array
from regional.core.case import Case
from regional.core.flags import Flag
from regional.core.groups import ranks
from regional.core.observations import SOUNDING_KINDS, Observations
from regional.observations.analyst import edits_in_force
from regional.observations.reports import in_order
from regional.observations.soundings import REPORT_STRIDE
from regional.observations.upper_air import samples
from regional.observations.vetting import reject_with_temperatures
from regional.settings.model import Settings


@dataclass(frozen=True)
class Ascents:
    """Soundings laid end to end on one axis of −ln p."""

    sites: Observations  # one sample of each, which gives it its place
    axis: Array
    values: Array
    widest_gap: float

    def at(self, pressure: Array) -> Array:
        """Values at pressures (..., ascent), linear in ln p; NaN beyond the ends and in wide gaps."""
        wanted = self.sites.report * REPORT_STRIDE - np.log(pressure)
        if len(self.axis) < 2:
            return np.full(wanted.shape, np.nan)
        after = np.clip(np.searchsorted(self.axis, wanted), 1, len(self.axis) - 1)
        start, end = self.axis[after - 1], self.axis[after]
        spanned = (start <= wanted) & (wanted <= end) & (end - start <= np.log(self.widest_gap))
        return np.where(spanned, np.interp(wanted, self.axis, self.values), np.nan)


def ascents_of(
    case: Case, checked: Observations, quantity: str, placed_at: float, settings: Settings
) -> Ascents:
    """Every sounding, standing where it passed nearest to `placed_at` hPa.

    Samples are left out if they went into a datum that the upper-air analysis, `checked`, has rejected.
    """
    soundings = case.reports[case.reports["kind"].isin(SOUNDING_KINDS)]
    data = reject_with_temperatures(
        samples(soundings, quantity, edits_in_force(case, settings), settings), checked
    )
    data = in_order(data[data.used & (data.forced | ~_rejected(data, checked[checked.of(quantity)]))])
    log = np.log(data.pressure)
    axis, sample = np.unique(data.report * REPORT_STRIDE - log, return_inverse=True)
    values = np.bincount(sample, data.used_value[:, 0]) / np.bincount(sample)
    sites = data[ranks(data.report, np.abs(log - np.log(placed_at))) == 0]
    return Ascents(
        sites.replace(flags=sites.flags & Flag.DOUBTFUL.bit), axis, values, settings.data.widest_gap
    )


def _rejected(samples: Observations, checked: Observations) -> Array:
    """Which samples went into a rejected datum, or lie between two of them."""
    failed = checked.has(Flag.GROSS, Flag.INCONSISTENT, Flag.TEMPERATURE_REJECTED)
    failed |= checked.has(Flag.VERDICT) & np.isfinite(checked.normalised_residual)
    failed |= checked.has(Flag.ANALYST_REJECTED, Flag.VERDICT) & np.isfinite(checked.below)
    order = np.lexsort([checked.reported_pressure, checked.report])
    data = checked[order]
    failed = failed[order]
    top, foot = np.fmin(data.above, data.reported_pressure), np.fmax(data.below, data.reported_pressure)
    goes_on = np.append(failed[1:] & (np.diff(data.report) == 0), False)[: len(data)]
    foot = np.where(goes_on, np.fmax(foot, np.roll(top, -1)), foot)
    starts, ends = (np.sort((data.report * REPORT_STRIDE + np.log(end))[failed]) for end in (top, foot))
    where = samples.report * REPORT_STRIDE + np.log(samples.pressure)
    return np.searchsorted(starts, where, side="right") > np.searchsorted(ends, where)
