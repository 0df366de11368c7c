"""The increment B Hᵀ α in whole columns, with the horizontal part worked out once for each pair of places."""

from typing import NamedTuple

import numpy as np

from grids.arrays import Array, Values
from grids.constants import RADIUS_KM
from grids.sphere import tangent_vectors, unit_vectors
from regional.core.groups import group_numbers
from regional.covariance.horizontal import GAUSSIAN, Correlation
from regional.covariance.matrices import Covariance, TabledTerm, values_of
from regional.covariance.operators import EASTWARD, SCALAR, Operators
from regional.covariance.term_kernels import ACROSS, ALONG, LOADINGS, MODE


class _Field(NamedTuple):
    """One term's part of the increment."""

    tabled: TabledTerm
    reached: Array  # the numbers of the targets' modes in which it is not zero
    sums: Array  # (coefficient, site, reached): a and the three parts of b; of an ensemble, each member's a


class Spreading:
    """For packed `rows` with the solution α, and targets that have the same `modes`. No term may be timed.

    The field of each term is Σ (a + b·x) exp(−|x − xⱼ|²/2L²) over the sites xⱼ, with one a and one vector b
    for each mode.
    """

    @staticmethod
    def suits(covariance: Covariance, rows: Array) -> bool:
        """Whether all terms are plain Gaussians, and none has both a stream function and a potential."""
        stream, potential = (rows[:, LOADINGS + k :: 3][:, : len(covariance.tables.shapes)] for k in (1, 2))
        plain = all(each.term.function == GAUSSIAN and not each.term.damped for each in covariance.terms)
        return plain and not (stream.any(axis=0) & potential.any(axis=0)).any()

    def __init__(self, covariance: Covariance, rows: Array, solved: Array, modes: Array) -> None:
        _, first, site = np.unique(group_numbers(*rows[:, :ALONG].T), return_index=True, return_inverse=True)
        self._sites = rows[first, :ALONG]
        self._modes = modes
        self._fields = []
        data_modes, mode = np.unique(rows[:, MODE].astype(int), return_inverse=True)
        slot, slots = site * len(data_modes) + mode, len(first) * len(data_modes)
        for each in covariance.terms:
            table = each.table[data_modes[:, None], modes.ravel()]
            coefficients = site_coefficients(each, rows, solved)
            if (reached := np.flatnonzero(table.any(axis=0) & coefficients.any())).size:
                count = coefficients.shape[1]
                sums = np.bincount(
                    (slot[:, None] + np.arange(count) * slots).ravel(), coefficients.ravel(), count * slots
                )
                self._fields.append(
                    _Field(each, reached, sums.reshape(count, len(first), -1) @ table[:, reached])
                )

    def __call__(self, at: Operators) -> Array:
        """(point, *modes.shape). The places of `at` vary along its first axis alone."""
        places = np.ravel(at.latitude), np.ravel(at.longitude)
        x, axes = RADIUS_KM * unit_vectors(*places), tangent_vectors(*places)
        r2 = np.maximum(2 * (RADIUS_KM**2 - x @ self._sites.T), 0)
        powers = np.vstack([np.ones(len(x)), x.T])
        toward = [axis @ self._sites.T for axis in axes]
        component = np.broadcast_to(at.component, self._modes.shape).ravel()
        total = np.zeros((len(x), self._modes.size))

        def flat(loading: Values, reached: Array, *members: int) -> Array | None:
            if not np.any(loading):
                return None
            return np.broadcast_to(loading, (*at.shape, *members)).reshape(*total.shape, *members)[:, reached]

        length = 0.0
        for tabled, reached, sums in self._fields:
            members = (tabled.term.members,) if tabled.term.members else ()
            loadings = tabled.loadings(at)
            value = flat(loadings.value, reached, *members)
            stream, potential = flat(loadings.stream, reached), flat(loadings.potential, reached)
            if (slope := potential if stream is None else stream) is None and value is None:
                continue
            if tabled.term.length_km != length:
                length = tabled.term.length_km
                near = Correlation.named("gaussian", length).at(r2)
            weighted, used_powers = near @ sums, powers[: len(sums)]
            if value is not None and members:
                total[:, reached] += np.einsum("pmk,kpm->pm", value, weighted)
            elif value is not None:
                total[:, reached] += value * np.einsum("kp,kpm->pm", used_powers, weighted)
            if slope is not None:
                wind = component[reached] != SCALAR
                east, north = (
                    np.einsum("kp,kpm->pm", used_powers / length, near * offset @ sums[..., wind])
                    + np.einsum("pk,kpm->pm", length * axis[:, : len(sums) - 1], weighted[1:, :, wind])
                    for axis, offset in zip(axes, toward, strict=True)
                )
                u, v = (east, north) if stream is None else (-north, east)
                total[:, reached[wind]] += slope[:, wind] * np.where(
                    component[reached[wind]] == EASTWARD, u, v
                )
        return total.reshape(at.shape)


def site_coefficients(tabled: TabledTerm, rows: Array, solved: Array) -> Array:
    """Each value's part in a and b, (value, coefficient). Since b·xⱼ is zero, b needs no offset."""
    if tabled.term.members:
        return values_of(rows, tabled.slots) * solved[:, None]
    value, stream, potential = rows[:, LOADINGS + 3 * tabled.slots.start :][:, :3].T * solved
    b = stream[:, None] * rows[:, ACROSS:MODE] + potential[:, None] * rows[:, ALONG:ACROSS]
    return np.column_stack([value, b / tabled.term.length_km]) if b.any() else value[:, None]
