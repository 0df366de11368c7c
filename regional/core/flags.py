"""What can happen to a datum. Code reads these flags; the feedback's `reason` is only rendered from them."""

from enum import Enum, unique


@unique
class Flag(Enum):
    """The status that a flag gives a datum, and its text, whose fields are columns of `Observations`.

    Reasons are listed in this order.
    """

    def __init__(self, status: str, text: str) -> None:
        self.status, self.text, self.bit = status, text, 1 << len(type(self).__members__)

    FLAGGED_BAD = "rejected", "flagged as bad by its source"
    ANALYST_REJECTED = "rejected", "rejected by the analyst{note}"
    IMPOSSIBLE = "rejected", "range check: physically impossible"
    VERDICT = "rejected", "{verdict}"  # of a check that has written to the table of reports
    GROSS = "rejected", "gross check: {normalised_residual:.1f} standard deviations from the background"
    INCONSISTENT = (
        "rejected",
        "check by analysis: {normalised_residual:.1f} standard deviations from its estimate",
    )
    ASCENT_BIASED = "rejected", "the ascent's bias is {bias:+.0f} m at {bias_level:g} hPa"
    HEIGHT_REJECTED = "rejected", "its 1000 hPa height was rejected"
    TEMPERATURE_REJECTED = "rejected", "the temperature that it was worked out from was rejected"

    NO_POSITION = "unused", "no position"
    NEARER_IN_TIME = "unused", "this station has a report nearer in time"
    NO_PRESSURE = "unused", "no usable pressure or height"
    NO_BOTTOM = "unused", "no pressure_bottom under it"
    BELOW_GROUND = "unused", "below ground"
    NO_LEVELS = "unused", "no level is analysed"
    REACHES_NO_LEVEL = "unused", "reaches no analysis level"
    BEYOND_LEVELS = "unused", "beyond the background's levels"
    OUTSIDE_BACKGROUND = "unused", "outside the background"
    FAR_FROM_LEVEL = "unused", "too far from a level"
    LEVEL_NOT_ANALYSED = "unused", "its level is not analysed"
    SONDE_GIVES_HEIGHT = "unused", "the station's sonde gives this height"
    LAND_WIND = "unused", "land winds stay out of the upper air"
    STATION_TOO_HIGH = "unused", "the station is too high for 1000 hPa"
    HEIGHT_ONLY_LEVEL = "unused", "this level takes its wind from those beside it"
    SATELLITE_HEIGHT = "unused", "of satellite soundings only temperatures are used"
    REDUNDANT_THICKNESS = "unused", "its report's heights or temperatures are used instead"
    REDUNDANT_TEMPERATURE = "unused", "its sounding's heights or thicknesses already hold it"
    BEYOND_MOAT = "unused", "beyond the moat round the grid"
    BOX_FULL = "unused", "its box is full of better data"
    IN_NO_BOX = "unused", "no box that reaches the grid takes it"
    PATCHY = "unused", "the sounding spans too little of the layer"
    GAVE_NO_HEIGHT = "unused", "it gave no 1000 hPa height, from which sea-level pressure follows"

    REPEAT = "merged", "repeats another report"
    AVERAGED = "merged", "averaged into {superob_station}"

    UNDER_TERRAIN = "used", "below ground on the grid's terrain"
    DOWNWEIGHTED = (
        "used",
        "check by analysis: {normalised_residual:.1f} standard deviations from its estimate",
    )
    BUDDY_CHECKED = "used", "far from its estimate, but neighbours agree"
    NOT_CHECKED = "used", "not checked by neighbours"
    MEAN = "used", "mean of {members} close data"
    THROUGH_HEIGHT = "used", "through the 1000 hPa height"
    BIAS_CORRECTED = "used", "corrected for a bias of {bias:+.0f} m at {bias_level:g} hPa"
    STATION_BIAS = "used", "corrected for the station's lasting bias of {bias:+.3g}"
    BETWEEN_REPORTS = "used", "made up from the station's reports at other times"
    HEIGHT_CORRECTED = "used", "{verdict}"
    MOVED = "used", "moved from {reported_pressure:.0f} hPa"
    MOVED_TO_TERRAIN = "used", "moved {lift:+.0f} m to the terrain"
    STACKED = "used", "a thickness, stacked on {pressure_bottom:g} hPa"
    SATELLITE_BIAS = "used", "satellite bias removed"
    TURNED = "used", "turned and strengthened toward geostrophic"
    LAYER_MEAN = "used", "mean of its layer"
    INTERPOLATED = "used", "interpolated in ln p"
    EXTRAPOLATED = "used", "below ground, as the station extrapolated it"
    FROM_SKY = "used", "estimated from the sky: {sky}"
    ACCEPTED = "used", "accepted by the analyst{note}"
    CORRECTED = "used", "corrected by the analyst{note}"
    FROM_SEA_LEVEL = "used", "from sea-level pressure"
    FROM_STATION_PRESSURE = "used", "from station pressure"
    REDUCED = "used", "reduced from the station's pressure"
    FROM_HUMIDITY = "used", "from the reported humidity"
    # Those in brackets are not shown.
    DOUBTFUL = "used", "(flagged as doubtful by its source)"
    FROM_TEMPERATURE = "used", "(worked out with the reported temperature)"


def bits_of(status: str) -> int:
    """The bits of all the flags that give this status."""
    return sum(flag.bit for flag in Flag if flag.status == status)
