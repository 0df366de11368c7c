"""Layer humidities from sondes, and from what surface stations see."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from grids.arrays import Array
from regional.core.columns import middles
from regional.core.flags import Flag
from regional.core.observations import Observations, paired
from regional.observations.analyst import apply_edits
from regional.observations.ascents import Ascents
from regional.observations.background_at_data import beside
from regional.observations.reports import column, holding, new_data
from regional.observations.vetting import drop_repeats
from regional.settings.products import CloudSettings, HumiditySettings

# From latitudes and longitudes to the layers' interfaces (layer + 1, place) and first guess (layer, place).
Columns = Callable[[Array, Array], tuple[Array, Array]]
QUANTITY = "rh_sigma"
SKIES = ("clear", "broken", "high_overcast", "low_overcast", "precipitation")
_SLICES = 40  # of a layer, at which a sounding is read
_BEYOND_TABLE = 0.1  # in σ: how far above its last column the cloud table still serves
_FALLING = (50, 99)
_FOG = (42, 49)


def from_sondes(ascents: Ascents, columns: Columns, settings: HumiditySettings) -> Observations:
    """The mean of each sounding over each layer that it reaches."""
    edges, first = columns(ascents.sites.latitude, ascents.sites.longitude)
    shares = (np.arange(_SLICES)[:, None, None] + 0.5) / _SLICES
    values = np.minimum(ascents.at(edges[:-1] + shares * np.diff(edges, axis=0)), 100.0)
    seen = np.isfinite(values).sum(axis=0)
    data = _on_layers(ascents.sites, np.nansum(values, axis=0) / np.maximum(seen, 1), edges, first, seen > 0)
    data = drop_repeats(data.flagged(seen[seen > 0] < settings.least_cover * _SLICES, Flag.PATCHY))
    return data.replace(error=settings.sonde_error_ratio * settings.background_error)


def from_clouds(
    reports: pd.DataFrame,
    edits: pd.DataFrame | None,
    sondes: Observations,
    columns: Columns,
    sigma: Array,
    settings: HumiditySettings,
) -> Observations:
    """Estimates for the layers at `sigma`, by a table of the sky that nearby `sondes` correct."""
    options = settings.clouds
    sky = sky_of(reports)
    sites = new_data(reports, "rh", sky)[sky >= 0]
    sky = sky[sky >= 0]
    served = sigma >= min(options.sigma) - _BEYOND_TABLE
    order = np.argsort(options.sigma)
    table = np.array(
        [
            np.interp(sigma, np.take(options.sigma, order), np.take(getattr(options, name), order))
            for name in SKIES
        ]
    )
    edges, first = columns(sites.latitude, sites.longitude)
    data = _on_layers(sites, table[sky].T, edges, first, np.broadcast_to(served[:, None], first.shape))
    data = drop_repeats(apply_edits(data.replace(quantity="rh"), edits)).replace(quantity=QUANTITY)
    sky = np.tile(sky, served.sum())
    data = data.replace(used_value=data.background + options.share * (data.value - data.background))
    estimate = data.used_value + _correction(
        data, data.layer * len(SKIES) + sky, sondes[sondes.used], options
    )
    data = data.replace(
        used_value=np.clip(estimate, 0, 100), error=options.error_ratio * settings.background_error
    )
    return data.flagged(
        True, Flag.FROM_SKY, sky=np.array([name.replace("_", " ") for name in SKIES], object)[sky]
    )


def sky_of(reports: pd.DataFrame) -> Array:
    """Each report's place in `SKIES`; −1 if it tells nothing. A hidden sky (9 oktas) is a low overcast."""
    total, low, weather = (
        column(reports, name) for name in ("cloud_cover", "low_cloud_cover", "present_weather")
    )
    total, low = (np.where((cover >= 0) & (cover <= 9), cover, np.nan) for cover in (total, low))
    cover = np.fmax(total, low)
    falling, fog = ((weather >= first) & (weather <= last) for first, last in (_FALLING, _FOG))
    signs = [falling, (low > 5.5) | (cover == 9) | fog, cover > 5.5, cover > 2.5, cover >= 0]
    return np.select(signs, [4, 3, 2, 1, 0], -1)


def _on_layers(sites: Observations, values: Array, edges: Array, first: Array, wanted: Array) -> Observations:
    """A datum for each (layer, report) that is `wanted`."""
    layer, report = np.nonzero(wanted)
    data = holding(sites[report], QUANTITY, values[wanted], middles(edges)[wanted])
    return beside(data.replace(layer=layer), paired(first[wanted]))


def _correction(clouds: Observations, group: Array, sondes: Observations, options: CloudSettings) -> Array:
    """What each `group` of estimates misses at the sondes beside it, shrunk toward zero: (datum, 1)."""
    from scipy.spatial import KDTree

    stations = np.flatnonzero(clouds.used)
    if len(stations) == 0 or len(sondes) == 0 or not options.sonde_km:
        return np.zeros((len(clouds), 1))
    stations = stations[np.lexsort([group[stations], clouds.report[stations]])]
    # The fourth coordinate keeps the layers out of each other's reach.
    known, asking = (np.column_stack([x.position, 2 * options.sonde_km * x.layer]) for x in (clouds, sondes))
    distance, nearest = KDTree(known[stations]).query(asking, distance_upper_bound=options.sonde_km)
    near = stations[nearest[np.isfinite(distance)]]
    missed = sondes.departure[np.isfinite(distance), 0] - clouds.departure[near, 0]
    total, count = (np.bincount(group[near], part, group.max() + 1) for part in (missed, None))
    return (total / (count + options.table_weight))[group, None]
