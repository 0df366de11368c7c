"""What an upper-air scheme declares of itself. The stages ask it this, and never its name."""

from collections.abc import Callable
from dataclasses import dataclass

from regional.core.case import FirstGuess
from regional.core.observations import Observations
from regional.covariance.error_statistics import ErrorStatistics
from regional.schemes.steps import Checked
from regional.settings.model import Settings


@dataclass(frozen=True)
class Scheme:
    # The keys and tables of the settings that it reads.
    reads: Callable[[Settings], list[str]]
    # The data where it wants them, with those that it has no use for flagged.
    prepare: Callable[[Observations, FirstGuess, Settings], Observations]
    # From the data and the prior statistics: fit and check. What it gives back goes on to solve and balance.
    check: Callable[[Observations, ErrorStatistics, Settings], Checked]
    # The quantities that it interpolates each on its own, level by level.
    analysed_alone: Callable[[Settings], list[str]]
    # How far apart its errors are taken where they weigh a later step, in km: more than 0 if they have seams.
    error_step_km: Callable[[Settings], float] = lambda settings: 0.0
    # Whether surface reports become data on the background's levels too, and inform the analysis from there.
    uses_background_levels: bool = False
    # Why `tune` cannot fit its statistics aloft; empty if it can.
    untunable: str = ""
