"""Aircraft that report an exact calm where the wind is strong. It is a common code for a missing wind.

Such reports come in numbers and agree with one another, so the checks by neighbours let them pass.
"""

import numpy as np
import pandas as pd

from regional.climate import climate_mean
from regional.core.state import State
from regional.observations.background_at_data import sample_at
from regional.observations.reports import column
from regional.observations.upper_air import samples, with_pressures
from regional.observations.verdicts import with_rejections
from regional.settings.model import Settings


def check_calm_aircraft(
    reports: pd.DataFrame, background: State | None, edits: pd.DataFrame | None, settings: Settings
) -> pd.DataFrame:
    """Labelled `reports`, without the calms that the background, or else the climate, makes unlikely."""
    calm = (column(reports, "u") == 0) & (column(reports, "v") == 0)
    calm[calm] = reports["kind"].to_numpy()[calm] == "aircraft"
    if not calm.any():
        return reports
    data = samples(with_pressures(reports[calm], background), "wind", edits, settings)
    data = data[data.used & ~data.forced]
    if len(data) == 0:
        return reports
    where = data.latitude, data.longitude, data.pressure, data.time
    speed = np.hypot(climate_mean("u", *where), climate_mean("v", *where))
    if background is not None:
        forecast = np.hypot(*sample_at(background, data).T)
        speed = np.where(np.isnan(forecast), speed, forecast)
    reason = "climate check: an aircraft's exact calm stands for a missing wind"
    return with_rejections(reports, data[speed > settings.checks.climate.calm_aircraft], reason)
