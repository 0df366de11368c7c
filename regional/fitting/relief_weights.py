"""The weights of a sum of terms by maximum likelihood, in blocks of stations, with a prior on each."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from regional.core.groups import firsts
from regional.core.robust import robust_std
from regional.fitting.likelihood import inverse_and_log_determinant
from regional.fitting.stable_samples import compact_samples, thin_sample
from regional.settings.statistics import FitSettings
from regional.solvers.tiles import Tiling

_ITERATIONS = 14


class ReliefBlock(NamedTuple):
    matrices: Array  # (term, pair): the Kₖ of the first terms
    diagonals: Array  # (term, datum): those of the remaining ones
    innovations: Array


def sample_blocks(position: Array, height: Array, size: int, most: int) -> list[Array]:
    """The rows of some compact blocks, and of one thin sample of the whole network."""
    # One station under two names would show the fit that reports have no error.
    rows = firsts(*np.round(position * 2).T, np.round(height / 20))
    if len(rows) > most * size * 3 // 4:
        cores = compact_samples(position[rows], size * 3 // 4, most)
    else:
        cores = Tiling(position[rows], size).cores
    return [
        rows[core] for core in (cores if len(cores) == 1 else [*cores, thin_sample(position[rows], size)])
    ]


def fit_weights(
    blocks: list[ReliefBlock],
    typical: Array,
    free: Array,
    strength: float,
    settings: FitSettings,
) -> Array:
    """The weights θ ≥ 0 of K = Σ θₖKₖ. Those that are not `free` stay `typical`.

    With the innovations d and α = K⁻¹d, each step is θ ← θ · αᵀKₖα / tr(K⁻¹Kₖ), with a prior that is worth
    `strength` data added to both. An innovation far from what the others say of it is clipped.
    """
    weights = typical.copy()
    limit = settings.clip * robust_std(np.concatenate([block.innovations for block in blocks]))
    clipped = [np.clip(block.innovations, -limit, limit) for block in blocks]
    for _ in range(_ITERATIONS):
        seen, expected = np.zeros((2, len(weights)))
        for (matrices, diagonals, innovations), clean in zip(blocks, clipped, strict=True):
            matrix = (weights[: len(matrices)] @ matrices).reshape(len(clean), -1)
            noise = np.maximum(weights[len(matrices) :] @ diagonals, 1e-6 * matrix.diagonal())
            inverse = inverse_and_log_determinant(matrix + np.diag(noise))[0]
            precision = inverse.diagonal()
            estimate = clean - inverse @ clean / precision
            leeway = settings.clip / np.sqrt(precision)
            clean[:] = np.clip(innovations, estimate - leeway, estimate + leeway)
            alpha = inverse @ clean
            seen += np.concatenate([matrices @ np.outer(alpha, alpha).ravel(), diagonals @ alpha**2])
            expected += np.concatenate([matrices @ inverse.ravel(), diagonals @ precision])
        excess = weights / (weights + typical + 1e-300)
        step = (weights * seen + strength * (1 - excess)) / (weights * expected + strength * excess + 1e-300)
        weights = np.where(free, weights * step, typical)
    return weights
