"""The forward model, and its state at one conductivity."""

from typing import Any
from weakref import WeakSet

import numpy as np

from eitinv._arrays import Array, Sparse
from eitinv._errors import InputError
from eitinv.operators.jacobian import FieldJacobian, Jacobian, SolvingJacobian, Transposed
from eitinv.operators.ledger import Ledger
from eitinv.operators.network import Network, Solver
from eitinv.operators.patterns import Patterns, independent_directions
from eitinv.operators.ranks import Ranks

# Past this width a block is no faster per column, and its work arrays only grow.
_BLOCK = 128


class ForwardModel:
    """``D(σ) = Pᵀ A(σ)⁻¹ Q`` for any sources Q and receivers P on the network's terminals."""

    def __init__(self, network: Network, solver: Solver, ranks: Ranks | None = None) -> None:
        self.network = network
        self.ranks = ranks or Ranks()
        self.ledger = Ledger()
        self._solver = solver
        self._factorized: Array | None = None
        self._recent: list[Linearization] = []

    def __enter__(self) -> "ForwardModel":
        return self

    def __exit__(self, *_: object) -> None:
        """Free the factor and the fields."""
        self.use(self.network)
        self._solver.close()

    @property
    def cells(self) -> int:
        return self.network.conductance.shape[1]

    def at(self, conductivity: Array | float) -> "Linearization":
        """The model at a conductivity in S/m: one value a cell, or one for all.

        The last two are kept with their fields, because a step goes back and forth between the
        present model and a trial.
        """
        values = np.array(conductivity, dtype=float)
        if values.shape not in ((), (self.cells,)) or not np.all((values > 0) & (values < np.inf)):
            remedy = f"Give {self.cells} positive values, one for each cell."
            raise InputError("conductivity", "it is not positive, or has the wrong size", remedy)
        values = np.broadcast_to(values, self.cells)
        known = [each for each in self._recent if np.array_equal(each.conductivity, values)]
        found = known[0] if known else Linearization(self, values)
        self._recent = [found, *(each for each in self._recent if each is not found)][:2]
        return found

    def use(self, network: Network) -> None:
        """Go on with another network, such as one with other contact impedances."""
        self.network, self._factorized, self._recent = network, None, []

    def solve(self, conductivity: Array, loads: Array, total: int, through: Sparse = None) -> Array:
        """``A(σ)⁻¹ loads``, where ``loads`` is this rank's share of ``total`` right-hand sides.

        With ``through``, the right-hand sides are ``through @ loads``, made a block at a time.
        Every solve passes through here and is booked. One factor is held at a time.
        """
        if self._factorized is not conductivity:
            self._solver.factorize(self.network.matrix(conductivity))
            self._factorized = conductivity
            self.ledger.book(factorizations=1)
        self.ledger.book(performed=total)
        fields = np.empty((self.network.terminals.shape[0], loads.shape[1]), order="F")
        for first in range(0, loads.shape[1], _BLOCK):
            block = slice(first, first + _BLOCK)
            right = loads[:, block] if through is None else _spread(through, loads[:, block])
            fields[:, block] = self._solver.solve(right)
        return fields


def _spread(through: Sparse, loads: Array) -> Array:
    """``through @ loads``, column by column as the solver wants it. Most of its rows are zero."""
    touched = np.flatnonzero(through.getnnz(axis=1))
    product = np.zeros((through.shape[0], loads.shape[1]), order="F")
    product[touched] = through[touched] @ loads
    return product


class Linearization:
    """Predictions and Jacobians at one conductivity.

    It keeps the fields of an orthonormal set of terminal currents, shared out among the ranks.
    A pattern costs a solve only for the part of it that lies outside that set.
    """

    def __init__(self, model: ForwardModel, conductivity: Array) -> None:
        self.model = model
        self.conductivity = conductivity
        unknowns, terminals = model.network.terminals.shape
        self._directions = np.zeros((terminals, 0))
        self._potentials = np.zeros((terminals, 0))
        self._own_fields = np.zeros((unknowns, 0))
        self._own_directions = np.zeros(0, dtype=int)
        self._requested: WeakSet[Patterns] = WeakSet()
        self._solved: WeakSet[Patterns] = WeakSet()

    def predict(self, sources: Patterns, receivers: Patterns) -> Array:
        """The readings, receivers by sources. Solves for whichever side needs fewer."""
        self._request(sources)
        if self._is_cheaper(sources, receivers):
            return receivers.matrix.T @ self.potentials(sources)
        return (sources.matrix.T @ self.potentials(receivers)).T

    def jacobian(self, sources: Patterns, receivers: Patterns, *, stored: bool = True) -> Jacobian:
        """The derivative of ``predict`` with respect to the cells' log conductivity.

        A ``stored`` one solves once for each source and each receiver, and its products are then
        free. Otherwise no receiver is solved for, and each product costs a solve per source.
        """
        self._request(sources)
        if not stored:
            return SolvingJacobian(self, sources, receivers)
        self._request(receivers)
        if receivers.basis.shape[1] < sources.basis.shape[1]:
            return Transposed(FieldJacobian(self, receivers, sources))
        return FieldJacobian(self, sources, receivers)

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
        self._request(sources)
        self._request(receivers)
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
        return (sensed.transpose(0, 2, 1) @ driven).transpose(1, 2, 0)

    def potentials(self, patterns: Patterns) -> Array:
        """The potential at every terminal, terminals by patterns."""
        self._solve_for(patterns)
        return self._potentials @ (patterns.matrix.T @ self._directions).T

    def basis_fields(self, patterns: Patterns) -> Array:
        """The solution for each column of ``patterns.basis``, on every rank."""
        return self._fields(patterns, patterns.basis)

    def fields(self, patterns: Patterns) -> Array:
        """The solution for each pattern, on every rank."""
        self._request(patterns)
        return self._fields(patterns, patterns.dense())

    def _fields(self, patterns: Patterns, columns: Array) -> Array:
        self._solve_for(patterns)
        weights = self._directions[:, self._own_directions].T @ columns
        return self.model.ranks.sum(self._own_fields @ weights)

    def _request(self, patterns: Patterns) -> None:
        if patterns not in self._requested:
            self._requested.add(patterns)
            self.model.ledger.book(requested=patterns.count)

    def _outside(self, columns: Array) -> Array:
        return columns - self._directions @ (self._directions.T @ columns)

    def _is_cheaper(self, sources: Patterns, receivers: Patterns) -> bool:
        if sources in self._solved or receivers in self._solved:
            return sources in self._solved
        # Far more receivers than sources will not be fewer, and their basis would be huge.
        is_clear = receivers.count > 8 * sources.basis.shape[1]
        return is_clear or self._unsolved(sources) <= self._unsolved(receivers)

    def _unsolved(self, patterns: Patterns) -> int:
        """About how many solves the patterns still need."""
        return round(float(np.sum(self._outside(patterns.basis) ** 2)))

    def _solve_for(self, patterns: Patterns) -> None:
        if patterns in self._solved:
            return
        self._solved.add(patterns)
        new = patterns.basis
        if self._directions.size:
            new = independent_directions(self._outside(new))
            # A direction that was nearly known comes out short of orthogonal to the known ones.
            new = np.linalg.qr(self._outside(new))[0] if new.size else new
        count = new.shape[1]
        if count == 0:
            return
        ranks, terminals = self.model.ranks, self.model.network.terminals
        share = ranks.share(count)
        fields = self.model.solve(self.conductivity, new[:, share], count, through=terminals)
        touched = np.flatnonzero(terminals.getnnz(axis=1))  # spares a transposed copy of the fields
        potentials = terminals[touched].T @ fields[touched]
        own = self._directions.shape[1] + np.arange(count)[share]
        self._own_directions = np.concatenate([self._own_directions, own])
        self._own_fields = (
            np.hstack([self._own_fields, fields]) if self._own_fields.size else fields
        )
        self._potentials = np.hstack([self._potentials, ranks.join(potentials, count)])
        self._directions = np.hstack([self._directions, new])
