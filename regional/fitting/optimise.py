"""The most probable statistics of one quantity."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from grids.arrays import Array
from grids.compute import in_threads
from regional.core.remembering import remembered
from regional.fitting.likelihood import BlockCorrelation, Sample, Shape, likelihood
from regional.fitting.parameters import SHAPE, Parameters, bounded, shifted

_STEP = 1e-5  # of the differences that give the correlations' derivatives
_TOLERANCE = 0.1  # of the scaled gradient: about that share of a standard error


class Problem(NamedTuple):
    samples: list[Sample]
    correlation: BlockCorrelation
    parameters: Parameters
    shape: Shape  # typical where it is a parameter, else as given
    background_std: Array  # σb and σo of each datum when the offsets are zero
    observation_std: Array
    background_design: Array  # from offsets to their logarithms
    observation_design: Array
    effective_share: float  # the effective sample size over the number of data


def shape_at(problem: Problem, offsets: Array) -> dict[str, float]:
    slices = problem.parameters.slices
    return {
        name: shifted(name, value, offsets[slices[name].start]) if name in slices else value
        for name, value in problem.shape.items()
    }


def most_probable(problem: Problem, start: Array, quantity: str = "") -> Array:
    """The offsets that maximise likelihood times prior. A second pass reuses those of the same `quantity`."""
    problem = _sampled(problem)
    blocks = sorted({sample.block for sample in problem.samples})
    correlations = [problem.correlation(block, problem.shape) for block in blocks]
    arrays: list[Any] = [*correlations, start, problem.parameters.precision(), *problem[4:]]
    arrays += [part for sample in problem.samples for part in sample if part is not None]
    return remembered(("fit", quantity), partial(_minimised, problem, start), arrays).copy()


def _minimised(problem: Problem, start: Array) -> Array:
    precision = problem.parameters.precision()
    # In coordinates where a rough Fisher information is the identity, few steps are needed.
    factor = np.linalg.cholesky(problem.effective_share * _rough_information(problem) + precision)
    to_offsets = solve_triangular(factor, np.eye(len(factor)), lower=True).T

    def cost(scaled: Array) -> tuple[float, Array]:
        free = start + to_offsets @ scaled
        offsets, slope = bounded(free)
        value, gradient = _cost(problem, offsets)
        return value + 0.5 * free @ precision @ free, to_offsets.T @ (gradient * slope + precision @ free)

    options = {"gtol": _TOLERANCE, "maxiter": 60}
    best = minimize(cost, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options).x
    return bounded(start + to_offsets @ best)[0]


def _sampled(problem: Problem) -> Problem:
    """The problem without the data that are in no sample, as most of a large network's are."""
    rows = np.unique(np.concatenate([sample.rows for sample in problem.samples]))
    columns = ("background_std", "observation_std", "background_design", "observation_design")
    return problem._replace(
        samples=[sample._replace(rows=np.searchsorted(rows, sample.rows)) for sample in problem.samples],
        **{name: getattr(problem, name)[rows] for name in columns},
    )


def _cost(problem: Problem, offsets: Array) -> tuple[float, Array]:
    shape = shape_at(problem, offsets)
    blocks = sorted({sample.block for sample in problem.samples})
    matrices = dict(
        zip(blocks, in_threads(lambda block: problem.correlation(block, shape), blocks), strict=True)
    )
    background_std = problem.background_std * np.exp(problem.background_design @ offsets)
    observation_std = problem.observation_std * np.exp(problem.observation_design @ offsets)
    result = likelihood(
        problem.samples, matrices, background_std, observation_std, shape.get("coupling", 0.0)
    )
    gradient = result.background @ problem.background_design + result.observation @ problem.observation_design

    def slope(name: str) -> float:
        moved = {**shape, name: shifted(name, shape[name], _STEP)}
        change = sum(
            result.matrices[block] @ (problem.correlation(block, moved) - matrix).ravel()
            for block, matrix in matrices.items()
        )
        if name == "coupling":
            change += result.coupling * (moved[name] - shape[name])
        return float(change / _STEP)

    names = [name for name in problem.parameters.slices if name in SHAPE]
    for name, each in zip(names, in_threads(slope, names), strict=True):
        gradient[problem.parameters.slices[name]] += each
    return problem.effective_share * result.cost, problem.effective_share * gradient


def _rough_information(problem: Problem) -> Array:
    counts = np.zeros(len(problem.background_std))
    for sample in problem.samples:
        np.add.at(counts, sample.rows, sample.values.shape[1])
    together = 0.3 * problem.background_design + 0.7 * problem.observation_design
    apart = problem.background_design - problem.observation_design
    information = 2 * (together.T * counts) @ together + 0.04 * (apart.T * counts) @ apart
    for name, part in problem.parameters.slices.items():
        if name in SHAPE:
            information[part, part] += counts.sum() * (0.02 if name == "length_km" else 0.004)
    return information
