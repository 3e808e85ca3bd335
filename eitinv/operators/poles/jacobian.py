"""The Jacobian of listed readings, in the cells near each. Ranks share its blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.poles.elements import Block, Elements, Elimination, Solution
from eitinv.operators.ranks import Ranks

# A reading counts in the cells within so many of its own lengths of its electrodes, if none, one or
# two of those are at infinity.
_REACH = np.array([1.25, 3.0, np.inf])
# So many numbers of a product stay in the processor's cache.
_IN_CACHE = 240_000
_FEWEST_CELLS = 64
# So many pairs of electrodes cost as much as one row of one reading.
_PAIRS = 1.0
# Blocks overlap at their rims. With this many times the entries of one matrix, they become one.
_CROWDED = 1.5


@dataclass(frozen=True, eq=False)
class _Near:
    """The readings that count in a block."""

    readings: Array
    poles: Array
    dipoles: Array
    """Two rows of places among ``poles``. One past the last is at infinity."""
    pairs: Array
    """Two rows: each reading's dipoles."""


def _boxes(positions: Array, quadrupoles: Array) -> tuple[Array, Array, Array]:
    """Two corners round each reading's electrodes, and how far from those it counts."""
    points = positions[quadrupoles]
    points[quadrupoles < 0] = np.nan
    low, high = np.nanmin(points, axis=1), np.nanmax(points, axis=1)
    return low, high, _REACH[np.sum(quadrupoles < 0, axis=1)] * np.linalg.norm(high - low, axis=1)


def near_entries(positions: Array, quadrupoles: Array, vertices: Array) -> float:
    """About how many entries the Jacobian has for parameters at these ``vertices``."""
    low, high, reach = _boxes(positions, quadrupoles)
    counts = np.full(len(reach), float(len(vertices)))
    for axis, along in enumerate(np.sort(vertices[:, :-1], axis=0).T):
        first, last = np.searchsorted(along, [low[:, axis] - reach, high[:, axis] + reach])
        counts *= (last - first) / len(along)
    return float(counts.sum())


class Neighbourhoods:
    def __init__(self, level: Elimination, positions: Array, quadrupoles: Array) -> None:
        self.count, (low, high, reach) = len(quadrupoles), _boxes(positions, quadrupoles)
        starts, ends = low[:, 0] - reach, high[:, 0] + reach
        self.blocks = []
        for block in level.blocks:
            centres = level.elements.centres[block.cells]
            least, most = centres.min(axis=0), centres.max(axis=0)
            some = np.flatnonzero((starts <= most[0]) & (ends >= least[0]))
            gaps = np.maximum(np.maximum(least - high[some], low[some] - most), 0)
            readings = some[np.linalg.norm(gaps, axis=1) <= reach[some]]
            own = quadrupoles[readings]
            poles = np.unique(own[own >= 0])
            own = np.where(own < 0, len(poles), np.searchsorted(poles, own))
            keys, pairs = np.unique(
                (len(poles) + 1) * own[:, ::2] + own[:, 1::2], return_inverse=True
            )
            dipoles = np.array(np.divmod(keys, len(poles) + 1))
            self.blocks.append(
                _Near(readings, poles, dipoles, pairs.reshape(-1, 2).T.astype(np.int32))
            )


class LocalJacobian:
    """In single precision, which is plenty for a step."""

    def __init__(
        self,
        level: Elimination,
        solution: Solution,
        near: Neighbourhoods,
        chain: Sparse,
        ranks: Ranks,
    ) -> None:
        """``chain`` takes parameters to minus the change of conductivity in the model's cells."""
        self._ranks, self._shape = ranks, (near.count, chain.shape[1])
        self._blocks: list[tuple[Any, Any, Array]] = []
        for number, fields in solution.fields([each.poles for each in near.blocks]):
            block, own = level.blocks[number], near.blocks[number]
            if not len(own.readings):
                continue
            weights = chain[level.elements.owners[block.cells]]
            columns, places = np.unique(weights.indices, return_inverse=True)
            weights = sparse.csr_matrix((weights.data.astype("f4"), places, weights.indptr))
            matrix = _sensitivities(level.elements, block, fields, own, weights)
            matrix = ranks.sum(matrix) if level.is_partial else matrix
            if number % ranks.size == ranks.rank:
                self._blocks.append((own.readings, columns, matrix))
        if sum(each.size for *_, each in self._blocks) > _CROWDED * np.prod(self._shape):
            self._blocks = [(slice(None), slice(None), self._merged())]

    def apply(self, change: Array) -> Array:
        product, change = np.zeros(self._shape[0], "f4"), change.astype("f4")
        for rows, columns, matrix in self._blocks:
            product[rows] += matrix @ change[columns]
        return self._ranks.sum(product.astype(float))

    def adjoint(self, table: Array) -> Array:
        product, table = np.zeros(self._shape[1], "f4"), table.astype("f4")
        for rows, columns, matrix in self._blocks:
            product[columns] += table[rows] @ matrix
        return self._ranks.sum(product.astype(float))

    def coverage(self, weights: Array) -> Array:
        """``Σ weight |J|`` over the readings, for each parameter. Within a block, signs cancel."""
        sums = np.zeros(self._shape[1])
        for rows, columns, matrix in self._blocks:
            sums[columns] += weights[rows].astype("f4") @ np.abs(matrix)
        return self._ranks.sum(sums)

    def _merged(self) -> Array:
        whole = np.zeros(self._shape[::-1], "f4")
        while self._blocks:
            rows, columns, matrix = self._blocks.pop()
            wide = np.zeros((self._shape[0], len(columns)), "f4")
            wide[rows] = matrix
            whole[columns] += wide.T
        return whole.T


def _sensitivities(
    elements: Elements, block: Block, fields: Array, near: _Near, weights: Sparse
) -> Array:
    """Readings by parameters: ``uᵀ (∂A/∂σ) v`` for the fields of each one's two dipoles."""
    if not len(fields):
        return np.zeros((len(near.readings), weights.shape[1]), "f4")
    roots = elements.roots(block.cells).astype("f4").swapaxes(0, 1)
    if len(near.poles) ** 2 < _PAIRS * len(roots) * roots.shape[2] * len(near.readings):
        return _by_all_pairs(roots @ fields.take(block.corners, axis=1), near, weights)
    return _by_dipoles(roots, block, fields, near) @ weights.toarray()


def _by_all_pairs(rooted: Array, near: _Near, weights: Sparse) -> Array:
    """For few electrodes. ``rooted`` is wavenumbers by cells by rows by electrodes."""
    copies, cells, rows, poles = rooted.shape
    by_pole = np.zeros((cells, copies * rows, poles + 1), "f4")
    by_pole.reshape(cells, copies, rows, -1)[..., :-1] = rooted.swapaxes(0, 1)
    tables = np.ascontiguousarray(by_pole.swapaxes(1, 2)) @ by_pole
    tables = weights.T.tocsr() @ tables.reshape(cells, -1)
    (a, m), (b, n) = near.dipoles[:, near.pairs]
    am, an, bm, bn = (tables.take((poles + 1) * i + j, axis=1) for i in (a, b) for j in (m, n))
    return ((am - an) - (bm - bn)).T


def _by_dipoles(roots: Array, block: Block, fields: Array, near: _Near) -> Array:
    """For many electrodes, of whose pairs the readings use few. Readings by cells."""
    cells, readings = len(block.cells), len(near.readings)
    product, rows = np.empty((readings, cells), "f4"), len(roots) * roots.shape[2]
    width = max(_FEWEST_CELLS, _IN_CACHE // (rows * near.dipoles.shape[1]))
    step = max(1, _IN_CACHE // (4 * rows * width))
    for some in (slice(first, first + width) for first in range(0, cells, width)):
        rooted = (roots[:, some] @ fields.take(block.corners[some], axis=1)).transpose(3, 0, 2, 1)
        by_pole = np.zeros((len(near.poles) + 1, rows, rooted.shape[3]), "f4")
        by_pole[:-1].reshape(rooted.shape)[...] = rooted
        by_dipole = by_pole.take(near.dipoles[0], axis=0)
        by_dipole -= by_pole.take(near.dipoles[1], axis=0)
        for first in range(0, readings, step):
            driven, sensed = by_dipole.take(near.pairs[:, first : first + step], axis=0)
            np.einsum("rkc,rkc->rc", driven, sensed, out=product[first : first + step, some])
    return product
