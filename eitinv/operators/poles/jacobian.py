"""The Jacobian of listed readings, in the cells near each. Ranks share its blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eitinv._support.arrays import Array, Sparse
from eitinv._support.native import kernel
from eitinv.operators.poles.dissection import Solution
from eitinv.operators.poles.elements import Block, Elements

# A reading counts in the cells within so many of its own lengths of its electrodes, if none, one or
# two of those are at infinity.
_REACH = np.array([1.25, 3.0, np.inf])
_LOOPS = Path(__file__).with_suffix(".c")
_LANES = 16  # as in that file


@dataclass(frozen=True, eq=False)
class _Near:
    """The readings that count in a block."""

    readings: Array
    poles: Array
    quadrupoles: Array
    """Their electrodes by their places among ``poles``. One past the last is at infinity."""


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
    def __init__(self, elements: Elements, positions: Array, quadrupoles: Array) -> None:
        self.count, (low, high, reach) = len(quadrupoles), _boxes(positions, quadrupoles)
        starts, ends = low[:, 0] - reach, high[:, 0] + reach
        self.blocks = []
        for block in elements.blocks:
            centres = elements.centres[block.cells]
            least, most = centres.min(axis=0), centres.max(axis=0)
            some = np.flatnonzero((starts <= most[0]) & (ends >= least[0]))
            gaps = np.maximum(np.maximum(least - high[some], low[some] - most), 0)
            readings = some[np.linalg.norm(gaps, axis=1) <= reach[some]]
            own = quadrupoles[readings]
            poles = np.unique(own[own >= 0])
            own = np.where(own < 0, len(poles), np.searchsorted(poles, own))
            self.blocks.append(_Near(readings.astype("i4"), poles, own.astype("i4")))


class LocalJacobian:
    """Its products wait on memory, so a block's entries have 16 bits, in a unit for each reading.

    That is plenty for a step.
    """

    def __init__(
        self,
        elements: Elements,
        solution: Solution,
        near: Neighbourhoods,
        chain: Sparse,
    ) -> None:
        """``chain`` takes parameters to minus the change of conductivity in the model's cells."""
        self._ranks, self._shape = elements.share.ranks, (near.count, chain.shape[1])
        weights = [_narrowed(chain[elements.owners[block.cells]]) for block in elements.blocks]
        columns, readings = [each for each, _ in weights], [each.readings for each in near.blocks]
        self._shapes = np.array([[*map(len, columns)], [*map(len, readings)]], "i8").T.copy()
        self._columns, self._readings = np.concatenate(columns), np.concatenate(readings)
        self._units = np.empty(len(self._readings), "f4")
        self._packed = np.empty(self._shapes.prod(axis=1).sum(), "i2")
        stores = list(self._blocks())
        for number, fields in solution.fields([each.poles for each in near.blocks]):
            block = elements.blocks[number]
            matrix = _sensitivities(
                elements, block, fields, near.blocks[number], weights[number][1]
            )
            kernel(_LOOPS, "pack", "nn ffh")(*matrix.shape, matrix, *stores[number][2:])

    def apply(self, change: Array) -> Array:
        return self._product("apply", change, self._shape[0])

    def adjoint(self, table: Array) -> Array:
        return self._product("adjoint", table, self._shape[1])

    def coverage(self, weights: Array) -> Array:
        """``Σ weight |J|`` over the readings, for each parameter. Within a block, signs cancel."""
        sums = np.zeros(self._shape[1])
        for columns, readings, units, packed in self._blocks():
            sums[columns] += np.abs(packed) @ (weights[readings].astype("f4") * units)
        return self._ranks.sum(sums)

    def _product(self, name: str, operand: Array, size: int) -> Array:
        product, work = np.zeros(size), np.empty(self._shape[0], "f4")
        stored = self._shapes, self._columns, self._readings, self._units, self._packed
        multiply = kernel(_LOOPS, name, "n liifh ffd")
        multiply(len(self._shapes), *stored, operand.astype("f4"), work, product)
        return self._ranks.sum(product)

    def _blocks(self) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Each one's columns, readings, units and entries."""
        column = row = entry = 0
        for width, height in self._shapes.tolist():
            rows, packed = slice(row, row + height), self._packed[entry : entry + width * height]
            columns = self._columns[column : column + width]
            yield columns, self._readings[rows], self._units[rows], packed.reshape(width, height)
            column, row, entry = column + width, row + height, entry + packed.size


def _narrowed(matrix: Sparse) -> tuple[Array, tuple[Array, Array, Array]]:
    """The columns that it uses, and its three arrays for those alone."""
    columns, places = np.unique(matrix.indices, return_inverse=True)
    parts = matrix.indptr.astype("i4"), places.astype("i4"), matrix.data.astype("f4")
    return columns.astype("i4"), parts


def _sensitivities(
    elements: Elements, block: Block, fields: Array, near: _Near, weights: tuple[Array, ...]
) -> Array:
    """Parameters by readings: ``uᵀ (∂A/∂σ) v`` for the fields of each one's two dipoles."""
    matrix = np.zeros((weights[1].max(initial=-1) + 1, len(near.readings)), "f4")
    if matrix.size:
        roots = np.ascontiguousarray(elements.roots(block.cells), "f4")
        work = np.zeros(
            _LANES * (len(near.poles) + 3) * roots[0, ..., 0].size + len(near.poles), "f4"
        )
        sizes = *roots.shape, *fields.shape[1:], len(near.readings)
        given = roots, block.corners, np.ascontiguousarray(fields), near.quadrupoles, *weights
        kernel(_LOOPS, "sensitivities", "nnnnnnn flfi iif ff")(*sizes, *given, work, matrix)
    return matrix
