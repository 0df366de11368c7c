"""Settings of the grid that is laid round the reports."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from regional.settings.section import Section

_Points = Annotated[int, Field(ge=4, le=5000)]


class DefaultGridSettings(Section):
    points_per_station: PositiveFloat
    points_across: tuple[_Points, _Points]
    stray_share: Annotated[float, Field(ge=0, le=0.25)]
    fewest_for_strays: Annotated[int, Field(ge=4)]
    stray_radii: Annotated[float, Field(ge=1)]
    least_stray_km: NonNegativeFloat
