"""The forward model at one conductivity."""

from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv.operators.engine import Engine
from eitinv.operators.jacobian import FieldJacobian, Jacobian, Solved, SolvingJacobian, Transposed
from eitinv.operators.patterns import Patterns
from eitinv.operators.span import Span


class Linearization:
    """Predictions and Jacobians at one conductivity.

    It keeps the fields of the currents that it has solved for, shared out among the groups.
    """

    def __init__(self, model: Engine, conductivity: Array) -> None:
        self.model = model
        self.conductivity = conductivity
        unknowns, terminals = model.network.terminals.shape
        self._kept = Span(terminals, model.ranks)
        self._checked: Span | None = None
        """Also the currents whose fields were too many to keep."""
        self._own_fields = np.zeros((unknowns, 0))
        self._own_directions = np.zeros(0, dtype=int)

    def predict(self, sources: Patterns, receivers: Patterns) -> Array:
        """The readings, receivers by sources. Solves for whichever side needs fewer."""
        self.model.request(self, sources)
        span = self._kept
        if not self.model.keeps(min(sources.count, receivers.count)):
            span = self._checked = self._checked or span.copy()
        if span.is_cheaper(sources, receivers):
            return self._solve_for(sources, span).table(sources, receivers)
        return self._solve_for(receivers, span).table(receivers, sources).T

    def jacobian(self, sources: Patterns, receivers: Patterns, *, stored: bool = True) -> Jacobian:
        """The derivative of ``predict`` with respect to the cells' log conductivity.

        A ``stored`` one solves once for each source and each receiver, and its products are then
        free. Otherwise no receiver is solved for, and each product costs a solve per source.
        """
        self.model.request(self, sources)
        if not stored:
            whole = Solved(
                self.model, self.conductivity, self.basis_fields(sources), sources.coefficients
            )
            return SolvingJacobian(whole, receivers)
        self.model.request(self, receivers)
        if receivers.basis.shape[1] < sources.basis.shape[1]:
            return Transposed(FieldJacobian(self._solved(receivers), self._solved(sources)))
        return FieldJacobian(self._solved(sources), self._solved(receivers))

    def cell_sensitivities(self, sources: Patterns, receivers: Patterns, cells: Array) -> Array:
        """Some columns of the Jacobian, as receivers by sources by those cells."""
        core = self.basis_sensitivities(sources, receivers, cells)
        return np.einsum(
            "ar,abc,bs->rsc", receivers.coefficients, core, sources.coefficients, optimize=True
        )

    def basis_sensitivities(
        self, sources: Patterns, receivers: Patterns, cells: Any = slice(None)
    ) -> Array:
        """The Jacobian as an array, for the patterns' bases: receivers by sources by cells."""
        self.model.request(self, sources)
        self.model.request(self, receivers)
        network = self.model.network
        conductance = network.by_cell[cells]
        # Each cell's links, padded with links of no conductance to the same number.
        counts = np.diff(conductance.indptr)
        is_link = np.arange(counts.max()) < counts[:, None]
        links, weights = np.zeros(is_link.shape, dtype=int), np.zeros(is_link.shape)
        links[is_link], weights[is_link] = conductance.indices, conductance.data
        driven, sensed = (
            (network.incidence @ self.basis_fields(p))[links] for p in (sources, receivers)
        )
        driven *= -(self.conductivity[cells, None] * weights)[:, :, None]
        return self.model.groups.within.sum(sensed.transpose(0, 2, 1) @ driven).transpose(1, 2, 0)

    def potentials(self, patterns: Patterns) -> Array:
        """The potential at every terminal, terminals by patterns."""
        return self._solve_for(patterns, self._kept).potentials(patterns)

    def basis_fields(self, patterns: Patterns) -> Array:
        """The solution for each column of ``patterns.basis``, in every group."""
        return self._fields(patterns, patterns.basis)

    def fields(self, patterns: Patterns) -> Array:
        """The solution for each pattern, in every group."""
        self.model.request(self, patterns)
        return self._fields(patterns, patterns.dense())

    def _solved(self, patterns: Patterns) -> Solved:
        """On this group's slab. Every group sends each the rows there of the fields it made."""
        directions = self._solve_for(patterns, self._kept).directions
        (slabs, _), across = self.model.slabs(), self.model.groups.across
        makers, parts = across.gather(self._own_directions), [self._own_fields]
        if slabs:
            shapes = [(len(each), len(slabs[across.rank])) for each in makers]
            parts = [
                each.T for each in across.exchange([parts[0].T[:, rows] for rows in slabs], shapes)
            ]
        weights = directions[:, np.concatenate(makers)].T @ patterns.basis
        fields = (np.hstack(parts) if slabs else parts[0]) @ weights
        return Solved(self.model, self.conductivity, fields, patterns.coefficients)

    def _fields(self, patterns: Patterns, columns: Array) -> Array:
        directions = self._solve_for(patterns, self._kept).directions
        weights = directions[:, self._own_directions].T @ columns
        return self.model.groups.across.sum(self._own_fields @ weights)

    def _solve_for(self, patterns: Patterns, span: Span) -> Span:
        new, groups = span.missing(patterns), self.model.groups.across
        potentials, count = np.empty_like(new), new.shape[1]
        if span is not self._kept:
            width = self.model.block * groups.size
            for block in (slice(first, first + width) for first in range(0, count, width)):
                potentials[:, block] = self._solve(new[:, block])[1]
        elif count:
            fields, potentials = self._solve(new)
            own = span.directions.shape[1] + np.arange(count)[groups.share(count)]
            self._own_directions = np.concatenate([self._own_directions, own])
            self._own_fields = (
                np.hstack([self._own_fields, fields]) if self._own_fields.size else fields
            )
        span.cover(patterns, new, potentials)
        return span

    def _solve(self, currents: Array) -> tuple[Array, Array]:
        """The fields of this group's share of the currents, and the potentials of them all."""
        groups, terminals, count = (
            self.model.groups,
            self.model.network.terminals,
            currents.shape[1],
        )
        share = currents[:, groups.across.share(count)]
        fields = self.model.solve(self.conductivity, share, count, through=terminals)
        touched = np.flatnonzero(terminals.getnnz(axis=1))  # spares a transposed copy of the fields
        potentials = groups.within.sum(terminals[touched].T @ fields[touched])
        return fields, groups.across.join(potentials, count)
