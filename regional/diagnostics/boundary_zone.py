"""The rows round a limited-area model in which its boundary values hold."""

import numpy as np

from balance.geostrophic import geostrophic_wind
from grids import Grid
from grids.arrays import Array
from regional.core.state import State
from regional.settings.model_start import FadingSettings

_FADED = ("z", "t", "u", "v", "rh", "pmsl", "t2m", "td2m", "u10", "v10")


def interior_weight(domain: Grid, rows: float, points: Grid | None = None) -> Array:
    """0 on the domain's edge and beyond it, rising as sin² to 1 at `rows` grid lengths inside.

    It is given on the domain's own points (y, x), or on those of another grid. With no rows it is 1 inside.
    """
    if points is None or points.same_as(domain):
        places = list(np.indices(domain.shape))
    else:
        places = list(domain.locate(points.lat, points.lon))
    weight = np.where(np.isnan(places[0] + places[1]), 0.0, 1.0)
    edged = (True, not domain.periodic)
    for index, count, has_edges in zip(places, domain.shape, edged, strict=True):
        width = min(rows, (count - 1) / 2)  # the middle of a tiny domain still counts
        if has_edges and width > 0:
            depth = np.nan_to_num(np.minimum(index, count - 1 - index))
            weight *= np.sin(np.pi / 2 * np.minimum(depth / width, 1.0)) ** 2
    return weight


def faded_at_edge(state: State, weight: Array) -> State:
    """The state with its increments times `weight`, (y, x).

    Faded heights have a new slope, z ∇w. It gets its geostrophic wind, which leads the increments' flow along
    the edge that it can no longer cross. Without that, air would pile up there.
    """
    fields = {
        name: state[f"{name}_background"] + weight * state.increment(name)
        for name in _FADED
        if f"{name}_background" in state
    }
    if all(name in fields for name in "zuv"):
        height = state.increment("z") * (weight > 0)
        for name, per_metre in zip("uv", geostrophic_wind(state.grid, weight), strict=True):
            fields[name] = fields[name] + per_metre * height
    return state.with_fields(fields)


def fading_harms(
    faded: State, whole: State, weight: Array, zone_width: float, settings: FadingSettings
) -> bool:
    """Whether a state whose increments were faded by `weight` is worse than the one with them whole.

    Increments as wide as the domain cannot end at its edge. Their flow must turn back, as a jet that is the
    stronger the narrower the zone, in metres, or else through the interior, where it undoes them.
    """
    if "wind" not in whole:
        return False

    wind, faded_wind = (state.increment("u") + 1j * state.increment("v") for state in (whole, faded))
    jet = np.abs(faded_wind - weight * wind).max()
    if jet > settings.most_shear * zone_width:
        return True

    def is_lost(before: Array, after: Array, least: float) -> bool:
        inside = weight == weight.max()
        change, original = (np.sqrt(np.mean(np.abs(x[:, inside]) ** 2)) for x in (after - before, before))
        return bool(change > max(least, settings.most_loss * original))

    least_height, least_wind = settings.least_loss
    return is_lost(wind, faded_wind, least_wind) or (
        "z" in whole and is_lost(whole.increment("z"), faded.increment("z"), least_height)
    )
