"""The fit's samples of a large network hardly change with one station."""

import numpy as np

from grids.constants import RADIUS_KM
from grids.sphere import unit_vectors
from regional.fitting.stable_samples import compact_samples, thin_sample

RANDOM = np.random.default_rng(0)
POSITION = RADIUS_KM * unit_vectors(RANDOM.uniform(35, 60, 2000).round(2), RANDOM.uniform(-10, 30, 2000))


def test_a_thin_sample_spans_the_network_and_survives_the_loss_of_a_station():
    sample = thin_sample(POSITION, 40)
    np.testing.assert_allclose(POSITION[sample].std(axis=0), POSITION.std(axis=0), rtol=0.25)
    assert len(np.setdiff1d(1 + thin_sample(POSITION[1:], 40), sample)) <= 1


def test_compact_samples_are_neighbours_and_share_no_station():
    groups = compact_samples(POSITION, 45, 10)
    assert len(np.unique(groups)) == 450
    assert max(POSITION[group].std(axis=0).max() for group in groups) < 0.3 * POSITION.std(axis=0).max()
    assert len(np.setdiff1d(1 + np.array(compact_samples(POSITION[1:], 45, 10)), groups)) <= 2
