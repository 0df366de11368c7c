"""The gross check: each datum against the background."""

import numpy as np

from grids.arrays import Array
from regional.checks.buddies import has_buddies
from regional.core.flags import Flag
from regional.core.observations import Observations
from regional.settings.checks import CheckSettings


def open_to_checks(data: Observations, settings: CheckSettings) -> Array:
    """The data that a gross check or a check by analysis may reject."""
    return data.used & ~data.forced & ~data.of(*settings.range_only) & settings.enabled


def check_gross(data: Observations, settings: CheckSettings) -> Observations:
    """Reject departures far beyond their standard deviation, unless they pass the buddy check."""
    innovation_std = data.innovation_std if settings.gross_spread == "departure" else data.background_error
    excess = np.fmax(*np.abs(data.departure.T)) / (innovation_std * np.sqrt(data.tolerance))
    limit = np.where(
        data.from_("sonde") & ~data.has(Flag.DOUBTFUL), settings.sonde_gross_limit, settings.gross_limit
    )
    failed = open_to_checks(data, settings) & (excess > limit)
    return data.flagged(
        failed & ~has_buddies(data, failed, settings.buddies), Flag.GROSS, normalised_residual=excess
    )
