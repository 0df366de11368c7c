"""The unit of a column that states none, or states one that its values belie."""

import numpy as np
import pandas as pd

from regional.core import atmosphere
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.observations import SURFACE_KINDS
from regional.reading.reports import kinds
from regional.reading.reports.column_names import QUANTITIES
from regional.reading.reports.kind_conflicts import OF_THE_SURFACE
from regional.reading.units import Unit, named_unit, standard_unit, unit_by_size


def believed_unit(name: str, values: np.ndarray, stated: Unit, place: str) -> Unit:
    """The stated unit, unless most values are impossible in it and leave no doubt of another."""
    sample = values[:: len(values) // 1000 + 1]
    sample = sample[~np.isnan(sample)]
    if name == "relative_humidity" and stated.name == "fraction":
        # "1" is written over percentages as often as over fractions.
        return Unit("%") if (sample > 2).sum() > (sample <= 2).sum() else stated
    is_pressure = QUANTITIES[name][0] == "pressure"
    if is_pressure and stated.name == "hPa":
        likely = "Pa"
        fitting = (sample > 11_000) & (sample < 110_000) & (np.floor(sample) != 99_999)
        if not fitting.any():
            likely = "0.1 hPa"
            fitting = (sample > 5000) & (sample < 11_000) & (np.floor(sample) != 9999)
    elif name in OF_THE_SURFACE and stated.name == "Pa":
        likely = "hPa"
        fitting = (sample > 500) & (sample < 1100) & (sample != 999.9)
    else:
        return stated
    if fitting.sum() <= len(sample) / 2:
        return stated
    notify(f"{place}: it is labelled {stated.name}, but its values can only be {likely}, and were read so.")
    return named_unit("pressure", likely, place)


def unstated_unit(name: str, values: np.ndarray, rows: pd.DataFrame, presumed_kind: str, place: str) -> Unit:
    """The unit of a column that states none, from its values and the columns before it."""
    dimension = str(QUANTITIES[name][0])
    if dimension in ("latitude", "longitude", "direction", "speed"):
        return standard_unit(dimension)
    is_known = ~np.isnan(values)
    known = values if is_known.all() else values[is_known]
    pressure = values if name == "pressure" else kinds.column(rows, "pressure")
    guess = None
    if name == "flight_level":
        if len(known) and np.median(known) > 700:
            raise InputError(
                f'{place}: these are not hundreds of feet. Add the unit: "{name} [ft]" or "[m]".'
            )
        return named_unit(dimension, "hft", place)
    if name == "height" and (aloft := (pressure > 1) & (pressure <= 850) & ~np.isnan(values)).sum() >= 3:
        ratio = values[aloft][:1000] / atmosphere.standard_height(pressure[aloft][:1000])
        for spelling in ("m2/s2", "dam", "ft", "km"):
            if np.mean(np.abs(ratio * named_unit(dimension, spelling, place).scale - 1) < 0.15) > 0.8:
                guess = spelling
    elif name == "relative_humidity" and len(known) >= 3 and not (pressure < 300).all():
        fractions = np.mean((known > 0) & (known < 1)) > 0.5 and (known > 1.1).sum() <= len(known) // 50
        guess = "fraction" if fractions and np.median(known) > 0.1 else None
    if guess:
        notify(
            f"{place}: by their size the values were read as {guess}. A unit in the header would settle it."
        )
        return named_unit(dimension, guess, place)
    at_surface = name in OF_THE_SURFACE
    if name == "pressure" and len(known):
        at_surface = presumed_kind in SURFACE_KINDS or bool(
            kinds.is_kind(rows, *SURFACE_KINDS)[is_known].all()
        )
        if not at_surface and np.mean((known > 15) & (known < 33)) > 0.5 and kinds.is_kind(rows, "").all():
            at_surface = kinds.one_row_each(rows.assign(pressure=values))
    return unit_by_size(dimension, values, place, at_surface)


def is_something_else(name: str, values: np.ndarray) -> bool:
    """Whether most values belie a short name: P may be the rain, and Q the radiation."""
    sample = values[:: len(values) // 1000 + 1]
    sample = sample[~np.isnan(sample)]
    if name == "pressure":
        return bool(np.count_nonzero(sample <= 0) > len(sample) / 2)
    return QUANTITIES[name][0] == "moisture" and bool(np.count_nonzero(sample > 0.1) > len(sample) / 2)
