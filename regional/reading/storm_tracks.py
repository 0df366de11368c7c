"""A storm's track: a table of times and positions."""

import numpy as np
import pandas as pd

from grids.constants import EARTH_RADIUS
from grids.sphere import unit_vectors
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.reading.budget_tables import read_columns
from regional.reading.reports.column_names import interpret
from regional.reading.reports.table_times import TIME_COLUMNS, table_times
from regional.reading.sources import PathLike
from regional.settings.reading import ReadingSettings

_FASTEST = 100.0  # m/s: no storm moves faster


def read_track(source: PathLike | pd.DataFrame, settings: ReadingSettings) -> pd.DataFrame:
    """Two rows or more of `time`, rising, `latitude` and `longitude`."""
    cells, columns, units = read_columns(source, _track_name, settings, "time, latitude, longitude")
    times = table_times(columns, units, cells, settings)
    if times is None or not {"latitude", "longitude"} <= set(columns):
        raise InputError(f"{cells.name}: a track needs the columns time, latitude and longitude.")
    track = pd.DataFrame({name: cells.numbers(columns[name], name)[0] for name in ("latitude", "longitude")})
    cells.refuse_unreadable()
    for name, limit in (("latitude", 90), ("longitude", 360)):
        for row in np.flatnonzero(track[name].abs() > limit):
            raise InputError(f"{cells.place(columns[name], int(row))}: no such {name}. Give degrees.")
    track.insert(0, "time", np.asarray(times))
    if lacking := track.isna().any(axis=1).sum():
        notify(f"{cells.name}: {lacking:,} rows of the track are not used: they lack a time or a position.")
    track = track.dropna().drop_duplicates().sort_values("time", ignore_index=True)
    if len(track) < 2:
        raise InputError(f"{cells.name}: a track needs the storm's position at two times or more.")

    distance = EARTH_RADIUS * np.linalg.norm(
        np.diff(unit_vectors(track["latitude"], track["longitude"]), axis=0), axis=1
    )
    seconds = track["time"].diff().dt.total_seconds().to_numpy()[1:]
    for step in np.flatnonzero((distance > _FASTEST * seconds) | (seconds == 0)):
        raise InputError(
            f"{cells.name}: the track jumps {distance[step] / 1000:,.0f} km in {seconds[step] / 3600:g} h at "
            f"{track['time'][step + 1]:%Y-%m-%d %H:%M}Z. Check that row, and give only one storm."
        )
    return track


def _track_name(header: str) -> str | None:
    if header.lower() == "iso_time":  # as in IBTrACS
        return "time"
    meaning = interpret(header)
    return (
        meaning.quantity if meaning and meaning.quantity in (*TIME_COLUMNS, "latitude", "longitude") else None
    )
