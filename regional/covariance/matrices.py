"""The matrices H B Hᵀ and H B Hᵀ + R of a sum of terms. Every scheme's are formed here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from grids.arrays import Array
from grids.constants import RADIUS_KM
from grids.sphere import tangent_vectors, unit_vectors
from regional.covariance import term_kernels as kernels
from regional.covariance.horizontal import GAUSSIAN, Correlation
from regional.covariance.operators import EASTWARD, Modes, Operators
from regional.covariance.term_kernels import ACROSS, ALONG, LOADINGS, MODE, REPORT, Tables
from regional.covariance.terms import CovarianceTerm, Loadings
from regional.covariance.timed_kernels import DriftedOperators, add_drifting_terms

CorrelationReader = Callable[[slice, Array], None]
_ONE_MODE = np.ones((1, 1))
_DAMPING = slice(-2, None)  # the last columns of a packed operator, if any term is damped


class TabledTerm(NamedTuple):
    """A term with its vertical table worked out. Its weight is in that table, or in the `amplitude`."""

    term: CovarianceTerm
    table: Array
    amplitude: float  # multiplies its loadings
    slots: slice  # its numbers among the kernels' terms: one, or one for each member

    def loadings(self, at: Operators) -> Loadings:
        loadings = self.term.loadings(at)
        return loadings if self.amplitude == 1 else Loadings(*(self.amplitude * each for each in loadings))


class _Group(NamedTuple):
    """Neighbouring terms whose covariances are formed in one go."""

    first: TabledTerm
    slots: slice


class Covariance:
    """B as a sum of `terms` between `modes`, or on one surface; and R's correlations within a report.

    Operators are first packed by `pack`. Matrices are then formed between lists of those, (operator, column),
    or for a whole stack of small systems at once, (system, operator, column).
    """

    def __init__(
        self, terms: Sequence[CovarianceTerm], modes: Modes | None = None, error_table: Array = _ONE_MODE
    ) -> None:
        self.terms = _tabled(terms, modes)
        slots = [each for each in self.terms for _ in range(each.slots.start, each.slots.stop)]
        shapes = np.array([(each.term.function, each.term.length_km) for each in slots], float)
        vertical = np.array([each.table for each in slots])
        self.tables = Tables(shapes, vertical, np.ascontiguousarray(error_table))
        # After the loadings, a packed operator has its places at each rate of drift, its hours, and features.
        self._damped = any(term.damped for term in terms)
        drifts = sorted({term.drift for term in terms} - {0.0})
        self._drift_columns = {share: LOADINGS + 3 * len(slots) + MODE * k for k, share in enumerate(drifts)}
        self._hours_column = LOADINGS + 3 * len(slots) + MODE * len(drifts)
        self.timed = bool(drifts) or any(term.time_scale_hours < np.inf for term in terms)
        self.plain_on_one_surface = vertical.shape[1] == 1 and all(
            term.function == GAUSSIAN and not (term.members or term.damped) for term in terms
        )
        # Then the vertical part is a factor of the whole, and no loading depends on the level.
        self.separable = (
            all(
                term.vertical == terms[0].vertical and term.weight == 1 and not term.members for term in terms
            )
            and not self.timed
        )

    def pack(self, at: Operators) -> Array:
        """The operators as rows (..., column), with no observation error."""
        rows = packed_places(at, self._hours_column + self.timed + 2 * self._damped)
        for share, column in self._drift_columns.items():
            rows[..., column : column + MODE] = packed_places(at.drifted(share))[..., :MODE]
        if self.timed:
            rows[..., self._hours_column] = at.hours
        for each in self.terms:
            loadings = each.loadings(at)
            if each.term.members:
                values_of(rows, each.slots)[...] = loadings.value
            else:
                for column, loading in enumerate(loadings, LOADINGS + 3 * each.slots.start):
                    rows[..., column] = loading
        if self._damped:
            rows[..., _DAMPING] = at.features
        return rows

    def hours(self, rows: Array) -> Array:
        """Of packed operators, after the time of the analysis; zero if no term asks."""
        return rows[..., self._hours_column] if self.timed else np.zeros(rows.shape[:-1])

    def drifted(self, rows: Array, share: float) -> Array:
        """Packed operators at the places where the terms with this drift see them."""
        if not share:
            return rows
        column = self._drift_columns[share]
        return np.concatenate([rows[..., column : column + MODE], rows[..., MODE:]], axis=-1)

    def between(self, first: Array, second: Array, see: CorrelationReader | None = None) -> Array:
        """H₁ B H₂ᵀ. On the way, `see` is shown the slots and correlations of each run of like ensembles."""
        return self._background(first, second, False, see)

    def system(self, rows: Array) -> Array:
        """H B Hᵀ + R, the covariance of the innovations. Only its lower triangle is to be read."""
        rows = np.ascontiguousarray(rows)
        matrix = self._background(rows, rows, lower=True)
        if rows.ndim == 2:
            kernels.add_observation_errors(rows, len(rows), self.tables, matrix)
        else:
            kernels.add_errors_to_each(rows, self.tables, matrix)
        return matrix

    def variances(self, at: Operators) -> Array:
        """The diagonal of H B Hᵀ, in the shape of the operators."""
        total = np.zeros(at.shape)
        for each in self.terms:
            loadings = each.loadings(at)
            if each.term.members:
                squares = np.square(loadings.value).sum(axis=-1)
            else:
                squares = sum(np.square(loading) for loading in loadings)
            total += squares * each.table.diagonal()[at.mode]
        return total

    def _background(
        self, first: Array, second: Array, lower: bool, see: CorrelationReader | None = None
    ) -> Array:
        if self.timed and self.plain_on_one_surface and first.ndim == 2:
            return self._by_drifts(first, second, lower)
        total = None
        for group in self._groups:
            term = group.first.term
            one = self.drifted(first, term.drift)
            other = one if lower else self.drifted(second, term.drift)
            if term.members and first.ndim == 2:
                part = self._ensemble_correlation(group.first, one, other)
                if see:
                    see(group.slots, part)
                part *= _member_products(one, other, group.slots)
            else:
                part = self._by_kernel(group.slots, one, other, lower)
                if term.damped:
                    part *= _damping(one, other)
            if term.time_scale_hours < np.inf:
                part *= term.time_correlation(self.hours(first)[..., None] - self.hours(second)[..., None, :])
            total = part if total is None else np.add(total, part, out=total)
        assert total is not None
        return total

    def _by_drifts(self, first: Array, second: Array, lower: bool) -> Array:
        def seen_by(terms: list[TabledTerm], rows: Array) -> DriftedOperators:
            columns = LOADINGS + 3 * np.array([[each.slots.start] for each in terms]) + np.arange(3)
            loadings = rows[:, columns] * np.sqrt([each.table[0] for each in terms])
            return DriftedOperators(self.drifted(rows, terms[0].term.drift), loadings, self.hours(rows))

        total = np.zeros((len(first), len(second)))
        for drift in sorted({each.term.drift for each in self.terms}):
            terms = [each for each in self.terms if each.term.drift == drift]
            terms.sort(key=lambda each: each.term.length_km)
            add_drifting_terms(
                [each.term for each in terms], seen_by(terms, first), seen_by(terms, second), lower, total
            )
        return total

    def _by_kernel(self, slots: slice, first: Array, second: Array, lower: bool) -> Array:
        tables = self.tables._replace(shapes=self.tables.shapes[slots], vertical=self.tables.vertical[slots])
        first = _with_slots_first(first, slots)
        second = first if lower else _with_slots_first(second, slots)
        matrix = (np.zeros if lower else np.empty)((*first.shape[:-1], second.shape[-2]))
        if first.ndim == 3:
            kernels.fill_matrices(first, second, tables, lower, matrix)
        elif (tables.shapes[:, 0] == GAUSSIAN).all():
            kernels.fill_gaussian(first, second.T.copy(), tables, lower, matrix)
        else:
            kernels.fill_matrix(first, second, tables, lower, matrix)
        return matrix

    def _ensemble_correlation(self, each: TabledTerm, first: Array, second: Array) -> Array:
        from scipy.spatial.distance import cdist

        horizontal = Correlation(each.term.function, each.term.length_km, each.term.length_km, 0.0)
        correlation = horizontal.at(cdist(first[:, :ALONG], second[:, :ALONG], "sqeuclidean"))
        if each.table is not _ONE_MODE:
            correlation *= each.table[np.ix_(first[:, MODE].astype(int), second[:, MODE].astype(int))]
        return correlation * _damping(first, second) if each.term.damped else correlation

    @cached_property
    def _groups(self) -> list[_Group]:
        groups: list[_Group] = []
        for each in self.terms:
            if groups and _formed_together(groups[-1].first, each):
                groups[-1] = groups[-1]._replace(slots=slice(groups[-1].slots.start, each.slots.stop))
            else:
                groups.append(_Group(each, each.slots))
        return groups


def packed_places(at: Operators, columns: int = LOADINGS) -> Array:
    """Packed operators (..., column) that have their places, directions and modes, but no loadings yet."""
    rows = np.zeros((*at.shape, columns))
    east, north = tangent_vectors(at.latitude, at.longitude)
    eastward = np.equal(at.component, EASTWARD)[..., None]
    rows[..., :ALONG] = unit_vectors(at.latitude, at.longitude) * RADIUS_KM
    rows[..., ALONG:ACROSS] = np.where(eastward, east, north)
    rows[..., ACROSS:MODE] = np.where(eastward, -north, east)
    rows[..., MODE] = at.mode
    rows[..., REPORT] = -1
    return rows


def values_of(rows: Array, slots: slice) -> Array:
    """A view of the loadings on the values of some slots, (..., slot)."""
    return rows[..., LOADINGS + 3 * slots.start : LOADINGS + 3 * slots.stop : 3]


def symmetric(lower: Array) -> Array:
    """Whole matrices from their lower triangles."""
    return np.tril(lower) + np.tril(lower, -1).swapaxes(-1, -2)


def _tabled(terms: Sequence[CovarianceTerm], modes: Modes | None) -> list[TabledTerm]:
    """Terms that differ only in their tables become one, and those that reach no mode are dropped."""

    @cache
    def table_of(vertical: Callable[[Modes], Array]) -> Array:
        return _ONE_MODE if modes is None else vertical(modes)

    merged: dict[object, TabledTerm] = {}
    for number, term in enumerate(terms):
        table = table_of(term.vertical)
        if modes is None or term.members:
            merged[number] = TabledTerm(term, table, float(np.sqrt(term.weight)), slice(0))
            continue
        key = replace(term, name=None, vertical=terms[0].vertical, weight=1.0, fitted=False)
        earlier = merged[key].table if key in merged else 0.0
        merged[key] = TabledTerm(term, earlier + term.weight * table, 1.0, slice(0))
    kept = [each for each in merged.values() if each.amplitude and each.table.any()] or [*merged.values()][:1]
    stops = np.cumsum([each.term.members or 1 for each in kept]).tolist()
    return [
        each._replace(slots=slice(start, stop))
        for each, start, stop in zip(kept, [0, *stops], stops, strict=False)
    ]


def _formed_together(first: TabledTerm, second: TabledTerm) -> bool:
    one, other = first.term, second.term
    if (one.time_scale_hours, one.drift) != (other.time_scale_hours, other.drift):
        return False
    if one.damped != other.damped or bool(one.members) != bool(other.members):
        return False
    same_shape = (one.function, one.length_km) == (other.function, other.length_km)
    return not one.members or (same_shape and first.table is second.table)


def _with_slots_first(rows: Array, slots: slice) -> Array:
    if slots.start == 0:
        return np.ascontiguousarray(rows)
    loadings = rows[..., LOADINGS + 3 * slots.start : LOADINGS + 3 * slots.stop]
    return np.concatenate([rows[..., :LOADINGS], loadings], axis=-1)


def _member_products(first: Array, second: Array, slots: slice) -> Array:
    return np.ascontiguousarray(values_of(first, slots)) @ np.ascontiguousarray(values_of(second, slots)).T


def _damping(first: Array, second: Array) -> Array:
    apart = first[..., :, None, _DAMPING] - second[..., None, :, _DAMPING]
    return np.exp(-0.5 * np.square(apart).sum(axis=-1))
