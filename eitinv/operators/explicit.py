"""The Jacobian of a list of readings as an array, from the electrodes' own fields."""

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.linearization import Linearization
from eitinv.operators.patterns import Patterns


class ExplicitJacobian:
    """For cell c the table changes by ``-σ Zᵀ (∂A/∂σ) U``, and each reading picks from that.

    ``∂A/∂σ`` touches few unknowns, so this is one small dense product for each cell. The ranks
    share out the cells. Single precision is plenty for a step, and twice as fast.
    """

    def __init__(
        self,
        linearization: Linearization,
        sources: Patterns,
        receivers: Patterns,
        picks: Sparse,
        chain: Sparse,
    ) -> None:
        """``picks`` is readings by the flattened table; ``chain`` takes parameters to log σ."""
        model = linearization.model
        pieces, groups = model.network.pieces, model.groups.across
        driven = linearization.fields(sources)
        sensed = (driven if receivers is sources else linearization.fields(receivers)).astype("f4")
        picks = sparse.csr_matrix(picks, dtype="f4")
        chain = sparse.csr_matrix(sparse.diags(-linearization.conductivity) @ chain, dtype="f4")
        columns = np.zeros((chain.shape[1], picks.shape[0]), dtype="f4")
        for piece in pieces[groups.rank :: groups.size]:
            # In double precision, as the loads are small differences of the potentials.
            loads, fields = (piece.matrices @ driven).astype("f4"), sensed[piece.unknowns]
            by_cell = [picks @ (fields[rows].T @ loads[rows]).ravel() for rows in piece.rows]
            weights = chain[piece.cells]
            touched = np.unique(weights.indices)
            columns[touched] += weights[:, touched].T @ np.array(by_cell)
        self._columns = model.ranks.sum(columns)

    def apply(self, change: Array) -> Array:
        return (change.astype("f4") @ self._columns).astype(float)

    def adjoint(self, table: Array) -> Array:
        return (self._columns @ table.astype("f4")).astype(float)

    def coverage(self, weights: Array) -> Array:
        """``Σ weight |J|`` over the readings, for each parameter."""
        return np.array([np.abs(column) @ weights for column in self._columns])
