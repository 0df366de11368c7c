"""Rejected means unused: the checks are repeated if they reject a value that they have already used.

The checks against the background and the neighbours need data on the levels, a first guess and statistics.
All three are made of the very values that are checked.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from grids.arrays import Array
from regional.core import notices
from regional.core.case import Case
from regional.core.flags import Flag
from regional.core.groups import rows_in
from regional.core.observations import SURFACE_KINDS, Observations
from regional.core.remembering import remembering
from regional.core.variables import SURFACE
from regional.observations.feedback import rejection_reasons
from regional.observations.tracing import as_reported
from regional.observations.verdicts import identities, with_rejections
from regional.settings.checks import CheckSettings

_K_M_PER_HPA = 2500.0  # a temperature's error times the elevation that moves a reduced pressure by 1 hPa
_SLIGHT_HPA = 0.3


class HasData(Protocol):
    @property
    def data(self) -> Observations: ...


Result = TypeVar("Result", bound=HasData)


@remembering()
def with_second_pass(
    stage: Callable[[Case], Result], case: Case, settings: CheckSettings
) -> tuple[Case, Result, Observations]:
    """Run a `stage` of checks on a labelled case; and again without what failed, until nothing more does.

    The case comes back with the rejections that the last pass was given, and last come those data as the
    passes that rejected them left them. Only the last pass gives notices.
    """
    late: list[Observations] = []
    while True:
        with notices.recording(mute=True) as said:
            result = stage(case)
        at_source, derived = _used_before_rejection(result.data, case, settings)
        if len(at_source) + len(derived) == 0 or len(late) + 1 >= settings.most_passes:
            notices.repeat(said)
            return case, result, Observations.joined(late)
        del result
        late.append(Observations.joined([at_source, derived]))
        case = case.with_reports(with_rejections(case.reports, at_source, rejection_reasons(at_source)))
        if len(derived):
            listed = identities(derived).assign(verdict=rejection_reasons(derived))
            case = replace(case, rejected=pd.concat([case.rejected, listed], ignore_index=True))


def with_first_estimates(data: Observations, late: Observations) -> Observations:
    """The data, with the estimates and residuals of those that an earlier pass rejected."""
    if len(late) == 0:
        return data
    rows = np.flatnonzero(data.rejected)
    pairs = identities(data[rows]).assign(row=rows).merge(identities(late).assign(first=np.arange(len(late))))
    first = late[pairs["first"].to_numpy()]
    return data.put(
        pairs["row"].to_numpy(),
        normalised_residual=first.normalised_residual,
        analysis_without=first.analysis_without,
        analysis_without_error=first.analysis_without_error,
    )


def _used_before_rejection(
    data: Observations, case: Case, settings: CheckSettings
) -> tuple[Observations, Observations]:
    """The data whose reported values are to be rejected, and those that are to be rejected alone."""
    # Only the checks of the stage itself give a residual.
    failed = data.rejected & (np.isfinite(data.normalised_residual) | data.has(Flag.TEMPERATURE_REJECTED))
    derived = np.zeros(len(data), bool)
    if not failed.any():
        return data[failed], data[derived]
    at_source = _in_other_levels(data, failed) | _in_reduced_pressures(data, failed)
    if case.background is None or "t" not in case.background:
        at_source |= _in_heights(data, failed)
    if data.used.sum() < settings.second_pass_below:
        at_ground = data.of(*SURFACE)
        if (data.used & ~at_ground).sum() >= settings.second_pass_aloft_below:
            failed = failed & at_ground
        # A report from the ground may be unfit for a pressure level, and right all the same.
        lifted = data.from_(*SURFACE_KINDS) & data.of("z", "wind")
        at_source |= failed & as_reported(data) & ~lifted & ~data.has(Flag.STACKED)
        derived = failed & ~at_source & (lifted | data.has(Flag.LAYER_MEAN)) & ~data.has(Flag.MEAN)
    return data[at_source], data[derived]


def _in_other_levels(data: Observations, failed: Array) -> Array:
    """Which of the `failed` data have a value that has gone into another level of their sounding.

    A level between two samples stands for the nearer one, unless that sample is on a level of its own.
    """
    between = data.has(Flag.INTERPOLATED)
    result = np.zeros(len(data), bool)
    concerned = np.isin(data.report, np.intersect1d(data.report[failed], data.report[between]))
    if not concerned.any():
        return result
    data = data[concerned]
    failed = failed[concerned]
    between = between[concerned]
    made = data[between]
    direct = as_reported(data)

    def samples(of: Observations, pressure: Array) -> list[Array]:
        return [of.report, of.quantity, pressure]

    nearer = np.where(data.reported_pressure**2 > data.below * data.above, data.below, data.above)
    source = samples(data, np.where(between, nearer, data.reported_pressure))
    on_levels = [key[direct] for key in source]
    suspect = failed & (direct | (between & ~rows_in(source, on_levels)))
    wrong = [key[suspect] for key in source]
    below, above = (rows_in(samples(made, end), wrong) for end in (made.below, made.above))
    # A level that failed through one wrong sample, known by a level of its own, can be made anew.
    remade = (below != above) & rows_in(samples(made, np.where(below, made.below, made.above)), on_levels)
    harmed = made[~made.rejected | remade]
    result[concerned] = suspect & (
        rows_in(source, samples(harmed, harmed.below)) | rows_in(source, samples(harmed, harmed.above))
    )
    return result


def _in_reduced_pressures(data: Observations, failed: Array) -> Array:
    """Which of the `failed` data are temperatures that have spoiled a pressure reduced to sea level."""
    reduced = data.row[data.of("pmsl") & data.has(Flag.REDUCED)]
    change = np.abs(data.departure[:, 0] * data.elevation) / _K_M_PER_HPA
    return failed & data.of("t2m") & (change > _SLIGHT_HPA) & np.isin(data.row, reduced)


def _in_heights(data: Observations, failed: Array) -> Array:
    """Which of the `failed` data are temperatures of stations whose pressure has become a level's height."""
    lifted = data.has(Flag.FROM_SEA_LEVEL, Flag.FROM_STATION_PRESSURE) & (data.status != "unused")
    return failed & data.of("t2m") & np.isin(data.row, data.row[lifted])
