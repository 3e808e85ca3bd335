"""The Jacobian of a list of readings as an array, from the electrodes' own fields."""

import numpy as np
from scipy import sparse

from eitinv._arrays import Array, Sparse
from eitinv.operators.model import Linearization
from eitinv.operators.patterns import Patterns

# Up to this many unknowns, the part of the matrix that one parameter changes is handled as dense.
_DENSE = 250


class ExplicitJacobian:
    """For parameter p the table changes by ``-Zᵀ (∂A/∂p) U``, and each reading picks from that.

    ``∂A/∂p`` touches few unknowns, so this is one small dense product for each parameter. Each
    rank holds its share of them, in single precision: plenty for a step, and twice as fast.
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
        network, self._ranks = linearization.model.network, linearization.model.ranks
        self._count = chain.shape[1]
        self._share = self._ranks.share(self._count)
        own = sparse.diags(linearization.conductivity) @ sparse.csc_matrix(chain)[:, self._share]
        links = sparse.csr_matrix(own.T) @ network.by_cell
        driven = _with_ground(linearization.fields(sources))
        sensed = driven if receivers is sources else _with_ground(linearization.fields(receivers))
        picks, slots = sparse.csr_matrix(-picks, dtype=np.float32), np.zeros(len(driven), dtype=int)
        self._columns = np.empty((links.shape[0], picks.shape[0]), dtype=np.float32)
        for column, first, last in zip(self._columns, links.indptr, links.indptr[1:], strict=False):
            unknowns, ends = _renumber(network.ends[links.indices[first:last]].ravel(), slots)
            own_fields = driven[unknowns]
            loads = _loads(ends[::2], ends[1::2], links.data[first:last], own_fields)
            own_fields = own_fields if sensed is driven else sensed[unknowns]
            column[:] = picks @ (own_fields.astype(np.float32).T @ loads.astype(np.float32)).ravel()

    def apply(self, change: Array) -> Array:
        return self._ranks.sum(
            (change[self._share].astype(np.float32) @ self._columns).astype(float)
        )

    def adjoint(self, table: Array) -> Array:
        return self._whole(self._columns @ table.astype(np.float32))

    def coverage(self, weights: Array) -> Array:
        """``Σ weight |J|`` over the readings, for each parameter."""
        weights = weights.astype(np.float32)
        return self._whole(np.array([np.abs(column) @ weights for column in self._columns]))

    def _whole(self, own: Array) -> Array:
        return self._ranks.join(own.astype(float)[None], self._count)[0]


def _with_ground(fields: Array) -> Array:
    return np.vstack([fields, np.zeros(fields.shape[1])])


def _renumber(numbers: Array, slots: Array) -> tuple[Array, Array]:
    """As ``np.unique`` with its inverse, but unsorted, and so several times faster."""
    places = np.arange(len(numbers))
    slots[numbers] = places
    distinct = numbers[slots[numbers] == places]
    slots[distinct] = places[: len(distinct)]
    return distinct, slots[numbers]


def _loads(one: Array, other: Array, conductances: Array, fields: Array) -> Array:
    """The net currents that these potentials drive through some links."""
    size = len(fields)
    if size > _DENSE:
        ends = np.concatenate([one, other]), np.concatenate([other, one])
        matrix = sparse.coo_matrix((np.tile(conductances, 2), ends), (size, size))
        return (matrix @ np.ones(size))[:, None] * fields - matrix @ fields
    matrix = np.zeros((size, size))
    matrix[one, other] = matrix[other, one] = -conductances
    matrix.flat[:: size + 1] = -matrix.sum(axis=1)
    return matrix @ fields
