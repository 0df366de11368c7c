"""Every solver against a plain solve of all the data, through their one interface."""

import numpy as np
import pytest

from grids import LatLonGrid
from grids.mesh import thinned
from grids.sphere import unit_vectors
from regional.covariance import separable
from regional.covariance.innovation_scales import modes_of_data
from regional.schemes.boxes import box_solver
from regional.solvers.blockwise import BlockSolver
from regional.solvers.boxes.box_layout import Layout
from regional.solvers.interface import Estimate, Targets
from regional.solvers.local import LocalSolver
from regional.solvers.mesh_choice import filled
from regional.solvers.patches import Patches
from regional.solvers.quadrants import Selection
from regional.solvers.ranked import RankedRules, RankedSolver
from regional.solvers.scalar import ScalarRules
from regional.solvers.tiles import Tiling
from tests.solver_cases import LEVELS, SETTINGS, make_data, unit_model

SIZE, MODEL = 14, unit_model()


def one_box(data, limit=np.inf):
    return box_solver(data, ["z"], MODEL, Layout(20000), np.full(SIZE, limit), SETTINGS)[0]


def in_blocks(data, partition):
    return BlockSolver(data, separable.in_columns(MODEL).assemble(data, ["z"]), partition)


SOLVERS = {
    "local": lambda data: LocalSolver(data, MODEL, Selection(True, SIZE), ScalarRules()),
    "ranked": lambda data: RankedSolver(data, MODEL, RankedRules(190.5, [40], [2.0], 3, 1.75, {}, 0, SIZE)),
    "box": one_box,
    "patch": lambda data: in_blocks(
        data, Patches(np.arange(SIZE), data.position, modes_of_data(data), LEVELS[:1], SIZE, 600.0)
    ),
    "tile": lambda data: in_blocks(data, Tiling(data.position, SIZE)),
}
every_solver = pytest.mark.parametrize("make", SOLVERS.values(), ids=SOLVERS)


def heights(seed):
    random = np.random.default_rng(seed)
    return make_data(*random.uniform(0, 9, (2, SIZE)), random.normal(0, 0.5, (SIZE, 1)))


def correlation(first, second):
    return np.exp(-0.5 * ((first[:, None] - second) ** 2).sum(axis=-1) / 500**2)


def plainly(data, weight, places):
    """The increments at places in km, and their error covariance."""
    data, weight = data[weight > 0], weight[weight > 0]
    toward = correlation(places, data.position)
    gain = toward @ np.linalg.inv(correlation(data.position, data.position) + np.diag(0.25 / weight))
    return gain @ data.departure[:, 0], correlation(places, places) - gain @ toward.T


@every_solver
def test_estimates(make):
    data, place = heights(0), np.random.default_rng(9).uniform(0, 9, (2, 5))
    increment, error = make(data).estimate(Targets.scattered(*place), ["z"])["z"]
    expected, covariance = plainly(data, np.ones(SIZE), 6371.2 * unit_vectors(*place))
    np.testing.assert_allclose(
        [increment.ravel(), error.ravel() ** 2], [expected, covariance.diagonal()], atol=1e-7
    )


@every_solver
@pytest.mark.parametrize("group", [None, np.arange(SIZE) // 3], ids=["each datum", "platforms"])
@pytest.mark.parametrize("seed", range(3))
def test_leaving_one_out_equals_an_analysis_without_it(make, group, seed):
    data, weight = heights(seed), np.random.default_rng(seed).choice([0, 0.3, 1, 1], SIZE)
    estimate, variance = make(data).leave_one_out(np.arange(SIZE), weight, group)
    for k in range(SIZE):
        others = np.arange(SIZE) != k if group is None else group != group[k]
        expected, covariance = plainly(data, weight * others, data.position[[k]])
        assert (estimate[k, 0], variance[k, 0]) == pytest.approx(
            (expected[0], covariance[0, 0] + 0.25), abs=1e-6
        )


def test_a_box_drops_its_worst_data_from_the_estimates_of_the_others():
    data, wild = heights(2), np.isin(np.arange(SIZE), [3, 8])
    data = data.replace(used_value=data.used_value + 9 * wild[:, None])
    found = one_box(data, 4.0).leave_one_out(np.arange(SIZE), np.ones(SIZE))
    np.testing.assert_allclose(found, one_box(data).leave_one_out(np.arange(SIZE), 1.0 - wild), atol=1e-8)


@pytest.mark.parametrize("shape", [(9, 7), (8, 10)])
def test_every_second_point_is_filled_in_exactly_for_a_biquadratic(shape):
    grid = LatLonGrid(*map(np.arange, shape))
    mesh = thinned(grid, stride=2)
    coarse, fine = ((1 + x.lat - 0.3 * x.lat**2) * (2 - x.lon + 0.2 * x.lon**2) for x in (mesh, grid))
    assert mesh.shape == (shape[0] // 2 + 1, shape[1] // 2 + 1)
    np.testing.assert_allclose(
        filled(Estimate(coarse[None], 1 + 0 * coarse), mesh, grid, 2).increment[0], fine, atol=1e-10
    )
