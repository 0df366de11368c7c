"""The fast path of H B Hᵀ on one surface, for Gaussian terms that fade in time and drift."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.compute import kernel
from regional.covariance.horizontal import decay
from regional.covariance.term_kernels import ACROSS, ALONG, MODE, dots
from regional.covariance.terms import CovarianceTerm


class DriftedOperators(NamedTuple):
    """Operators as the terms of one drift see them."""

    places: Array  # (operator, MODE): the first columns of a packed operator
    loadings: Array  # (operator, term, 3), with the terms' weights
    hours: Array


def add_drifting_terms(
    terms: Sequence[CovarianceTerm],
    first: DriftedOperators,
    second: DriftedOperators,
    lower: bool,
    out: Array,
) -> None:
    """out += H₁ B H₂ᵀ of `terms` that share their drift; or only its `lower` triangle."""
    times, time_number = np.unique(first.hours, return_inverse=True)  # far fewer than the operators
    other_times, other_number = np.unique(second.hours, return_inverse=True)
    fading = np.array([term.time_correlation(times[:, None] - other_times) for term in terms])
    _add_terms(
        np.column_stack([first.places[:, :MODE], time_number]),
        np.ascontiguousarray(first.loadings),
        np.ascontiguousarray(second.places[:, :MODE].T),
        np.ascontiguousarray(second.loadings.transpose(1, 2, 0)),
        np.array([term.length_km for term in terms], float),
        fading,
        other_number,
        lower,
        out,
    )


@kernel(fastmath={"contract"})
def _add_terms(
    first: Array,
    loadings: Array,
    second: Array,
    other_loadings: Array,
    lengths: Array,
    fading: Array,
    other_time: Array,
    lower: bool,
    out: Array,
) -> None:
    """`first` ends with each row's number in `fading`, (term, time, other time). The second are transposed.

    The values of one place and time follow each other, and share all that depends on the distance.
    """
    size = second.shape[1]
    x, y, z = second[0], second[1], second[2]
    new_site = np.ones(size, np.bool_)
    for j in range(1, size):
        moved = x[j] != x[j - 1] or y[j] != y[j - 1] or z[j] != z[j - 1]
        new_site[j] = moved or other_time[j] != other_time[j - 1]
    site = (np.cumsum(new_site) - 1).astype(np.uint32)
    starts = np.flatnonzero(new_site)
    site_x, site_y, site_z, site_time = x[starts], y[starts], z[starts], other_time[starts].astype(np.uint32)
    near, at_sites, work = np.empty((len(lengths), size)), np.empty((3, len(starts))), np.empty((6, size))
    r2, bell, faded = at_sites[0], at_sites[1], at_sites[2]
    across, along, aside, both_across, ahead, both_along = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
    )
    for i in range(len(first)):
        row, total, count = first[i], out[i], i + 1 if lower else size
        if i == 0 or (row[:ALONG] != first[i - 1, :ALONG]).any() or row[MODE] != first[i - 1, MODE]:
            last = size
            if lower and site[i] + 1 < len(starts):
                last = starts[site[i] + 1]
            sites = site[last - 1] + 1 if size else 0
            for s in range(sites):
                r2[s] = (row[0] - site_x[s]) ** 2 + (row[1] - site_y[s]) ** 2 + (row[2] - site_z[s]) ** 2
            dots(row, 0, second, ACROSS, last, across)  # a direction is square to its own place
            dots(row, 0, second, ALONG, last, along)
            for term in range(len(lengths)):
                factor, in_time, of_term = 0.5 / lengths[term] ** 2, fading[term, int(row[MODE])], near[term]
                if term == 0 or lengths[term] != lengths[term - 1]:
                    for s in range(sites):
                        bell[s] = decay(factor * r2[s])
                for s in range(sites):
                    faded[s] = bell[s] * in_time[site_time[s]]
                for j in range(last):
                    of_term[j] = faded[site[j]]
        if loadings[i, :, 1].any():
            dots(row, ACROSS, second, 0, count, aside)
            dots(row, ACROSS, second, ACROSS, count, both_across)
        if loadings[i, :, 2].any():
            dots(row, ALONG, second, 0, count, ahead)
            dots(row, ALONG, second, ALONG, count, both_along)
        for term in range(len(lengths)):
            scale, correlation = 1 / lengths[term], near[term]
            value, stream, potential = loadings[i, term, 0], loadings[i, term, 1], loadings[i, term, 2]
            values, streams, potentials = (
                other_loadings[term, 0],
                other_loadings[term, 1],
                other_loadings[term, 2],
            )
            if stream:
                for j in range(count):
                    product = (value + stream * scale * aside[j]) * (
                        values[j] + streams[j] * scale * across[j]
                    )
                    total[j] += correlation[j] * (product + stream * streams[j] * both_across[j])
            elif value:
                for j in range(count):
                    total[j] += correlation[j] * value * (values[j] + streams[j] * scale * across[j])
            for j in range(count if potential else 0):
                slopes = both_along[j] + scale * scale * ahead[j] * along[j]
                total[j] += correlation[j] * potential * potentials[j] * slopes
