"""Quality control from outside one analysis: a user's own checks, and the checks with no analysis."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from regional.checks.user_checks import Check, rejected_by
from regional.core import notices
from regional.core.case import Case
from regional.observations.feedback import rejection_reasons
from regional.observations.tracing import reject_at_source
from regional.observations.verdicts import MEASUREMENT_OF, identities, passed_values
from regional.pipeline import labelled, run, screened
from regional.schemes.steps import Outcome
from regional.settings.loading import for_checks_alone
from regional.settings.model import Settings


def run_with_checks(case: Case, settings: Settings, checks: Sequence[Check]) -> Outcome:
    """Analyse a case without the data that the user's `checks` reject.

    They see the feedback of a first analysis. If they reject anything, the analysis is made again from the
    start, so that the first guess and the fitted statistics are free of it too.
    """
    if not checks:
        return run(case, settings)
    with notices.recording(mute=True) as said:
        first = run(case, settings)
        plain = labelled(case, settings).reports
    rejected = rejected_by(checks, first.data)
    if len(rejected):
        reports = _with_verdicts(case, reject_at_source(plain, first.data, rejected))
        del first
        listed = identities(rejected).assign(verdict=rejected.verdict)
        return run(replace(case, reports=reports, rejected=listed), settings)
    notices.repeat(said)
    return first


def checked_reports(case: Case, settings: Settings) -> pd.DataFrame:
    """The reports of a case after all the checks of an analysis, for those who need no fields.

    Every report in the time window is checked, and not only a station's nearest in time. The case's grid
    only bounds the area, so a coarse one saves time. Soundings meet their neighbours on the case's levels.

    Returns
    -------
    `case.reports`, row for row and with its index. A rejected value is NaN, and the reason is in
    `rejected_height` (at the ground: the pressures), `rejected_thickness`, `rejected_temperature`,
    `rejected_wind` or `rejected_humidity`; these are "" elsewhere. A corrected height is in place.
    The analyst's rejections are among them, but not the analyst's corrections.
    """
    settings = for_checks_alone(settings)
    case = replace(case, every_report=True)
    with notices.recording(mute=True):
        data = run(case, settings).data
        marked = screened(case, settings).reports
    rejected = data[data.rejected]
    reports = _with_verdicts(
        case, reject_at_source(marked, data, rejected.replace(verdict=rejection_reasons(rejected)))
    )
    blank = {f"rejected_{name}": "" for name in MEASUREMENT_OF.values() if f"rejected_{name}" not in reports}
    return passed_values(reports).assign(**blank).set_axis(case.reports.index)


def _with_verdicts(case: Case, marked: pd.DataFrame) -> pd.DataFrame:
    """The case's reports, with the verdicts that were written to `marked`, their labelled copy."""
    reports = case.reports.reset_index(drop=True)
    # Bogus reports come last, and are added again.
    return reports.assign(
        **marked.filter(regex="^rejected_|^height_correction$").iloc[np.arange(len(reports))]
    )
