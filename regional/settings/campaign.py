"""Settings of a series of analyses."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from regional.settings.section import Section, Share

Interval = Annotated[float, Field(ge=1 / 60, le=24 * 366)]  # hours; a file's name has no seconds


class CampaignSettings(Section):
    interval_hours: Interval | Literal["auto"]
    intervals: Annotated[tuple[Interval, ...], Field(min_length=1)]
    most_skipped: Share
    memory_hours: PositiveFloat
    offset_hours: Annotated[float, Field(ge=-24 * 366, le=24 * 366)]
    without_background: Literal["series", "previous", "none"]
    smoother: bool | Literal["auto"]
    past_only: bool
    refit: bool
    array_km: Annotated[float, Field(ge=0)]
    connect_seconds: PositiveFloat
