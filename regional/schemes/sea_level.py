"""Sea-level pressure from the analysed 1000 hPa height (NMC, 1979)."""

import numpy as np

from regional.core.atmosphere import SCALE_HEIGHT_PER_KELVIN, standard_temperature
from regional.core.columns import pressure_above
from regional.core.flags import Flag
from regional.core.observations import Observations
from regional.core.state import State
from regional.fitting.prior import for_network
from regional.observations.background_at_data import sample_at
from regional.schemes.steps import Outcome
from regional.settings.model import Settings

LEVEL = 1000.0


def has_height(state: State) -> bool:
    return "z" in state and LEVEL in state.levels


def from_height(outcome: Outcome, data: Observations, settings: Settings) -> Outcome:
    """Add `pmsl`. `data` are the reported pressures, which have counted as heights if at all.

    A background's own pressure differs from that of its height, most of all under mountains. The
    difference stays, so that the background comes back, but for the share that reports have overruled.
    """
    state = outcome.state
    grid = state.grid
    model = for_network(outcome.statistics, settings, "pmsl", ["land"])
    k = int(np.flatnonzero(state.levels == LEVEL)[0])
    first = model.guess.gridded.level(k)
    error = state["z_error"][k]
    temperature = first.get("t", standard_temperature(LEVEL))
    analysed, before = (pressure_above(LEVEL, temperature, -z) for z in (state["z"][k], first["z"]))
    background = model.guess.gridded.fields.get("pmsl", before)
    data = model.with_errors(
        data.replace(background=sample_at(state.with_fields({"pmsl": background}), data))
    )
    data = _as_their_heights(data, outcome.data[outcome.data.of("z") & (outcome.data.pressure == LEVEL)])
    kept = (
        np.minimum(error / model.background_error("z", grid.lat, grid.lon, LEVEL), 1.0) ** 2
        if data.used.any()
        else 1.0
    )
    fields = {
        "pmsl": analysed + kept * (background - before),
        "pmsl_background": background,
        "pmsl_error": error * analysed / (SCALE_HEIGHT_PER_KELVIN * temperature),
    }
    return outcome.plus(fields, data, model)


def _as_their_heights(data: Observations, heights: Observations) -> Observations:
    """Each pressure shares the fate of its report's 1000 hPa height."""
    taken = np.isin(data.report, heights.report[np.isin(heights.status, ("used", "merged"))])
    data = data.flagged(~taken & np.isin(data.report, heights.report[heights.rejected]), Flag.HEIGHT_REJECTED)
    data = data.flagged(~taken, Flag.GAVE_NO_HEIGHT)
    return data.flagged(data.used, Flag.THROUGH_HEIGHT)
