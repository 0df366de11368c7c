"""What runs along a netCDF file's dimension: soundings, stations' records or a list; and their names."""

import re

import numpy as np
import pandas as pd

from regional.core.observations import ASCENT_KINDS
from regional.reading.reports import kinds, platform_tracks
from regional.reading.reports.cells import categories
from regional.reading.reports.netcdf_values import Variable
from regional.reading.reports.netcdf_variables import NetcdfFile, Points
from regional.settings.reading import ReadingSettings

_NAME_ATTRIBUTES = ("sondeid", "sonde_id", "station_id", "wmo_id", "serial_number", "sonde_serial_number")
_STEADY_HPA = 80.0  # a station's pressure varies by less, and a sonde's by more
_LEVEL_M = 50.0  # in a few hours a ship's altitude varies by less,
_LEVEL_HPA = 6.0  # and so does its pressure
_TRACK_DEGREES = 0.5


def is_list(points: Points, rows: pd.DataFrame, feature: str) -> bool:
    """Whether the run is a list of reports from many places, and not one platform's levels or times."""
    if feature == "point":
        return True
    if len(points.index) > 1:
        return False
    if np.diff(kinds.station_numbers(rows)).any():
        return True
    places = np.array([kinds.column(rows, "latitude"), kinds.column(rows, "longitude")])
    places = np.unwrap(places[:, ~np.isnan(places).any(axis=0)], period=360)
    if places.shape[1] < 2:
        return False
    steps = np.abs(np.diff(places)).max(axis=0)
    extent = np.ptp(places, axis=1).max()
    is_scattered = np.median(steps) > 0.1 * extent and steps.sum() > 3 * extent
    return bool(is_scattered or (steps > _TRACK_DEGREES).sum() > places.shape[1] / 100)


def is_sounding(points: Points, rows: pd.DataFrame, kind: str, settings: ReadingSettings) -> bool:
    """Whether each series is a sounding, and not the record of a station, a ship or an aircraft."""
    if not points.has_levels or (kind or settings.kind) not in ("auto", *ASCENT_KINDS):
        return False
    if "height_above_ground" in rows and rows["height_above_ground"].max() <= settings.evidence.mast_m:
        return False
    time = points.quantities.get("time")
    if kind or time is None or points.run not in time.dimensions or "launch_time" in points.quantities:
        return True
    everywhere = np.ones(len(rows), dtype=bool)
    if platform_tracks.outruns_the_wind(rows, everywhere, settings.evidence).any():
        return False
    ascents = (rows["time"].to_numpy() - np.datetime64(0, "s")) / kinds.LONGEST_ASCENT
    duration, hpa, metres = (
        kinds.spans(values, points.series).max(initial=0)
        for values in (ascents, kinds.column(rows, "pressure"), kinds.any_height(rows))
    )
    if duration > 1:
        return bool(hpa >= _STEADY_HPA or metres >= settings.evidence.climb_m)
    return bool(hpa > _LEVEL_HPA or metres > _LEVEL_M) or settings.kind != "auto"


def identifier(points: Points, file: NetcdfFile) -> Variable | None:
    """The variable that names each point's station or sounding. A station comes before a profile."""
    variables = file.variables.values()
    named = [each for each in variables if each.meaning and each.meaning.quantity == "station"]
    named.sort(key=lambda each: (not each.is_of_the_ascent, each.meaning.rank if each.meaning else 0))
    roles = {each.text("cf_role"): each for each in variables}
    told = [each for each in named if file.key.entry(each.name)]
    for variable in (*told, *map(roles.get, ("timeseries_id", "profile_id", "trajectory_id")), *named):
        if variable is not None and set(variable.along(points.index)) <= points.index.keys():
            distinct = set(variable.texts(points.index).ravel().tolist())
            # A bare count from 0 or 1 would be the same in the next file.
            if any(distinct) and (
                variable in told or not distinct <= set(map(str, range(len(distinct) + 1)))
            ):
                return variable
    return None


def names_from_attributes(points: Points, file: NetcdfFile, stem: str) -> pd.Categorical:
    attributes = {name.lower(): str(value).strip() for name, value in file.attributes.items()}
    # ARM names the site, which lets the nearest of its launches be chosen.
    site = attributes.get("site_id", "") + attributes.get("facility_id", "").partition(":")[0]
    told = file.facts.get("station", ("",))[0] if file.key.provider.facts else ""
    texts = [told, site, *(attributes.get(name, "") for name in _NAME_ATTRIBUTES)]
    name = next((text for text in texts if re.search(r"[1-9A-Za-z]", text)), stem)
    count = int(points.series.max(initial=0)) + 1
    # The profiles of one site differ in time, and those of several sondes may not.
    is_one_site = all(
        points.quantities[axis].size == 1 for axis in ("latitude", "longitude") if axis in points.quantities
    )
    names = (
        [name] * count if count == 1 or is_one_site else [f"{name}-{number + 1}" for number in range(count)]
    )
    return categories(points.series, names)
