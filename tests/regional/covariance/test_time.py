"""Terms that have a time scale and a drift, against their formula."""

from dataclasses import replace

import numpy as np
import pytest

from grids.sphere import unit_vectors
from regional.covariance.matrices import Covariance
from regional.covariance.operators import SCALAR, Operators
from regional.covariance.terms import CovarianceTerm, Loadings
from regional.solvers.drifting_fields import DriftingFields

KM_PER_DEGREE = 6371.2 * np.pi / 180
SCALES = [(900.0, 40.0, 0.0, 2.0), (300.0, 12.0, 1.0, 0.5), (300.0, 12.0, 0.5, 0.3)]
TERMS = [
    CovarianceTerm(k, lambda at: Loadings(1.0), length, weight=weight, time_scale_hours=hours, drift=drift)
    for k, (length, hours, drift, weight) in enumerate(SCALES)
]


def scattered(seed, count=40):
    random = np.random.default_rng(seed)
    latitude, longitude = random.uniform((35, -10), (60, 20), (count, 2)).T
    hours = random.choice([-12.0, -6.0, 0.0, 0.7, 6.0], count)
    return Operators(latitude, longitude, SCALAR, hours=hours, steering=np.array([15.0, -4.0]))


@pytest.mark.parametrize("seed", range(3))
def test_the_covariance_is_that_of_a_field_that_travels_and_fades(seed):
    at, expected = scattered(seed), 0.0
    for length, time_scale, drift, weight in SCALES:
        east, north = drift * 3.6 * at.hours * at.steering[:, None] / KM_PER_DEGREE
        start = 6371.2 * unit_vectors(
            at.latitude - north, at.longitude - east / np.cos(np.radians(at.latitude))
        )
        a = np.sqrt(3) * np.abs(at.hours[:, None] - at.hours) / time_scale
        r2 = np.square(start[:, None] - start).sum(axis=-1)
        expected = expected + weight * np.exp(-0.5 * r2 / length**2) * (1 + a) * np.exp(-a)
    covariance = Covariance(TERMS)
    rows = covariance.pack(at)
    np.testing.assert_allclose(covariance.between(rows, rows), expected, atol=1e-9)
    np.testing.assert_allclose(np.tril(covariance.system(rows)), np.tril(expected), atol=1e-8)
    np.testing.assert_allclose(covariance.between(rows[None, :5], rows[None])[0], expected[:5], atol=1e-9)


WINDS = [
    lambda at: Loadings(np.where(at.is_wind, 0.1, 1.0), stream=0.7 * at.is_wind),
    lambda at: Loadings(potential=1.0 * at.is_wind),
]
WITH_WINDS = [*TERMS, *(replace(term, loadings=wind) for term, wind in zip(TERMS, WINDS, strict=False))]


@pytest.mark.parametrize("seed", range(3))
def test_the_fast_matrices_are_the_plain_ones_where_values_share_their_places(seed):
    at = scattered(seed).take(np.sort(np.random.default_rng(seed).integers(0, 40, 90)))
    # Some places have values at two times.
    at = replace(at, component=np.arange(90) % 3, hours=at.hours + 6.0 * (np.arange(90) % 7 == 0))
    covariance = Covariance(WITH_WINDS)
    rows = covariance.pack(at)
    plain = covariance.between(rows[None], rows[None])[0]
    np.testing.assert_allclose(covariance.between(rows[20:], rows), plain[20:], atol=1e-9)
    np.testing.assert_allclose(np.tril(covariance.system(rows)), np.tril(plain), atol=1e-8)


def test_the_fast_increment_is_the_plain_product():
    covariance, solved = Covariance(WITH_WINDS), np.random.default_rng(1).normal(size=40)
    rows, places = covariance.pack(replace(scattered(0), component=np.arange(40) % 3)), scattered(5, 300)
    targets = Operators(places.latitude[:, None, None], places.longitude[:, None, None], np.arange(3))
    assert DriftingFields.suits(covariance, rows)
    plain = covariance.between(covariance.pack(targets).reshape(900, -1), rows) @ solved
    np.testing.assert_allclose(DriftingFields(covariance, rows, solved)(targets).ravel(), plain, atol=1e-8)
