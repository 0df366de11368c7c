"""A smooth, robust fit to scattered values: broad Gaussian bumps about a mean. Our own method.

Far from the data it returns to the mean and a trend with latitude, where a polynomial would run away.
"""

from dataclasses import dataclass

import numpy as np

from grids import Grid
from grids.arrays import Array
from grids.constants import GRAVITY, RADIUS_KM
from grids.sphere import coriolis, position_of, tangent_vectors, unit_vectors
from regional.core.robust import robust_std

_WIDEST_KM = 4000.0  # a closer fit leaves departures that understate its errors, and the analysis suffers
_TREND_SIZE = 2.0  # the prior of the trend with latitude, beside 1 for a bump
_FADE_LATITUDE = 12.0  # geostrophy is halved here, and gone on the equator
_PLANE_KM = 2000.0  # bumps narrower than this are joined by a plane, which a small network mostly sees
_PLANE_SIZE = 4.0  # its prior, for the smallest networks
_PLANE_REACH = 2.0  # widths: beyond this it fades
_ROUNDS = 8
_FEWEST_FOR_MISFIT = 3  # values: fewer cannot show how well they are fitted
_POINTS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Basis:
    centres: Array  # unit vectors
    width: float  # in earth radii
    middle: float  # the data's mean sin² of latitude
    hub: Array  # the unit vector of the network's middle
    plane_size: float  # zero for none

    @classmethod
    def around(cls, latitude: Array, longitude: Array) -> "Basis":
        """Bumps about as wide as the network's radius, on data that lie that far apart."""
        places = unit_vectors(latitude, longitude)
        off = np.linalg.norm(places - places.mean(axis=0), axis=1)
        width = float(np.clip(2 * np.quantile(off, 0.9), 20 / RADIUS_KM, _WIDEST_KM / RADIUS_KM))
        centres, distance = [], np.full(len(places), np.inf)
        pick = int(np.round(off, 9).argmin())
        while distance[pick] > min(0.7 * width, 0.6 * off.max()) + 1e-6:
            centres.append(places[pick])
            distance = np.minimum(distance, np.linalg.norm(places - places[pick], axis=1))
            pick = int(np.round(distance, 9).argmax())
        hub = places.mean(axis=0) / max(float(np.linalg.norm(places.mean(axis=0))), 1e-9)
        # A slope across one tight crowd is noise, and must not be carried over the whole network.
        spread_out = np.median(np.linalg.norm(places - np.median(places, axis=0), axis=1)) > 0.05 * width
        plane_size = _PLANE_SIZE * max(1 - width * RADIUS_KM / _PLANE_KM, 0.0) * float(spread_out)
        return cls(np.array(centres), width, float(np.mean(places[:, 2] ** 2)), hub, plane_size)

    @property
    def size(self) -> int:
        return 2 + len(self.centres) + 3 * bool(self.plane_size)

    def values(self, places: Array) -> Array:
        """(place, term): a constant, the trend, the bumps, and the plane if there is one."""
        terms = [np.ones(len(places)), _TREND_SIZE * (places[:, 2] ** 2 - self.middle), self._bumps(places)]
        return np.column_stack([*terms, self._plane(places)[0]] if self.plane_size else terms)

    def slopes(self, places: Array, direction: Array) -> Array:
        """The derivatives of `values` per metre along unit vectors."""
        bumps = self._bumps(places) * (direction @ self.centres.T) / self.width**2
        terms = [np.zeros(len(places)), 2 * _TREND_SIZE * places[:, 2] * direction[:, 2], bumps]
        if self.plane_size:
            plane, fade = self._plane(places)
            fading = plane * (direction @ self.hub)[:, None] / (_PLANE_REACH * self.width) ** 2
            terms.append(fading + fade * (direction @ self._axes.T))
        return np.column_stack(terms) / (1000 * RADIUS_KM)

    def _bumps(self, places: Array) -> Array:
        return np.exp((places @ self.centres.T - 1) / self.width**2)

    @property
    def _axes(self) -> Array:
        """A place times these is about 1, then its eastward and northward offsets in widths."""
        return np.array([self.hub, *np.array(tangent_vectors(*position_of(self.hub))) / self.width])

    def _plane(self, places: Array) -> tuple[Array, Array]:
        """Its three terms, and the factor that fades them."""
        fade = self.plane_size * np.exp((places @ self.hub - 1) / (_PLANE_REACH * self.width) ** 2)[:, None]
        return fade * (places @ self._axes.T), fade

    def scalar_design(self, latitude: Array, longitude: Array) -> Array:
        return self.values(unit_vectors(latitude, longitude))

    def wind_designs(self, latitude: Array, longitude: Array) -> tuple[Array, Array]:
        """(component, place, term) for the wind that balances the heights' terms, and for a free one.

        The free wind is a smooth vector in space, which has no trouble at a pole. It counts for
        little where geostrophy holds.
        """
        places, (east, north) = unit_vectors(latitude, longitude), tangent_vectors(latitude, longitude)
        f = coriolis(latitude)[:, None]
        share = f**4 / (f**4 + coriolis(_FADE_LATITUDE) ** 4)
        factor = GRAVITY * f**3 / (f**4 + coriolis(_FADE_LATITUDE) ** 4)
        balanced = factor * np.array([-self.slopes(places, north), self.slopes(places, east)])
        terms = self.values(places)[:, 2:] * (1 - 0.7 * share)
        free = np.array(
            [(axis[:, :, None] * terms[:, None]).reshape(len(places), -1) for axis in (east, north)]
        )
        return balanced, free


def robust_ridge(parts: list[tuple[Array, Array, float]], prior: Array) -> Array:
    """Coefficients with standard deviations `prior`, from parts (design, values, least residual).

    Each part's residual is estimated as the fit goes, and values far from the fit lose their weight.
    """
    coefficients: Array = np.zeros(len(prior))
    for _ in range(_ROUNDS):
        normal, right = np.diag(prior**-2.0), np.zeros(len(prior))
        for design, values, floor in parts:
            residual = values - design @ coefficients
            if len(values) < _FEWEST_FOR_MISFIT:
                residual = np.zeros(len(values))
            residual_std = robust_std(residual, floor)
            weighted = design.T / (
                residual_std**2 + (residual / 2.5) ** 2 * (1 + (residual / residual_std / 5) ** 2)
            )
            normal, right = normal + weighted @ design, right + weighted @ values
        coefficients = np.linalg.solve(normal, right)
    return coefficients


def fit_scalar(basis: Basis, latitude: Array, longitude: Array, values: Array, floor: float) -> Array:
    """Coefficients of `scalar_design`. `floor` is the least residual to expect."""
    mean = float(np.median(values))
    design = basis.scalar_design(latitude, longitude)
    prior_std = robust_std(values - mean, floor)
    coefficients = robust_ridge([(design, values - mean, floor)], np.full(design.shape[1], prior_std))
    coefficients[0] += mean
    return coefficients


def evaluate(basis: Basis, grid: Grid, scalars: Array, winds: Array | None = None) -> tuple[Array, Array]:
    """Fields (field, y, x) of coefficients (field, term); and winds (2, field, y, x) of theirs."""
    latitude, longitude = grid.lat.ravel(), grid.lon.ravel()
    values = np.empty((len(scalars), latitude.size))
    vectors = np.empty((2, 0 if winds is None else len(winds), latitude.size))
    for start in range(0, latitude.size, _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        values[:, part] = scalars @ basis.scalar_design(latitude[part], longitude[part]).T
        if winds is not None:
            design = np.concatenate(basis.wind_designs(latitude[part], longitude[part]), axis=-1)
            vectors[..., part] = winds @ design.transpose(0, 2, 1)
    return values.reshape(-1, *grid.shape), vectors.reshape(2, -1, *grid.shape)
