"""The checks that come before the first guess and the statistics, and so need neither."""

import pandas as pd

from regional.checks.calm_aircraft import check_calm_aircraft
from regional.checks.climate_limits import check_climate
from regional.checks.hydrostatic import check_hydrostatic
from regional.core.state import State
from regional.settings.model import Settings


def screened_reports(
    reports: pd.DataFrame, background: State | None, edits: pd.DataFrame | None, settings: Settings
) -> pd.DataFrame:
    """Labelled `reports` of one time or of a whole series, with the verdicts of those checks.

    `observations.verdicts` reads them. The `background` and the analyst's `edits` hold for every row.
    """
    # The hydrostatic check comes first: it can correct a height that the climate would reject.
    if settings.checks.enabled and settings.checks.hydrostatic.enabled:
        reports = check_hydrostatic(reports, background, edits, settings)
    if settings.checks.enabled and settings.checks.climate.enabled:
        reports = check_climate(reports, background, edits, settings)
        reports = check_calm_aircraft(reports, background, edits, settings)
    return reports
