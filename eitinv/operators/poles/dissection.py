"""A mesh eliminated piece by piece, so that a field is found only where it is wanted.

Going up the tree, each piece eliminates the unknowns that no cell outside it has, and hands on its
Schur complement and its own electrodes' loads. That gives the potentials between electrodes. Going
down, a piece gets the potentials on its rim, of just the electrodes that are wanted in it. All of
it is exact, and along a line the cost goes with the length.

Ranks meet only in the pieces that join their shares, and only on the way up.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.linalg import blas, lapack

from eitinv._support.arrays import Array
from eitinv._support.errors import SolverError
from eitinv._support.native import kernel
from eitinv.operators.poles.elements import Block, Elements
from eitinv.operators.poles.table import Table, tiles_of
from eitinv.operators.poles.tree import Piece, Tree
from eitinv.operators.poles.whole import Condenser, Whole

_LOOP = Path(__file__).with_suffix(".c")


class Dissection:
    def __init__(self, elements: Elements, pairs: Array, solver: Condenser | None) -> None:
        """``pairs`` are the electrodes between which potentials will be asked for.

        With a ``solver``, this rank's share is a single piece.
        """
        self.elements, self.ranks = elements, elements.share.ranks
        self.tree = Tree(elements, is_whole=solver is not None)
        self.whole = None if solver is None else Whole(elements, self.tree.own.rim, solver)
        self.tiles = np.unique(tiles_of(*self.tree.numbers[pairs.T]))

    def close(self) -> None:
        if self.whole:
            self.whole.close()


class Solution:
    """The potentials of single electrodes at one conductivity. Only the latest has fields."""

    def __init__(self, level: Dissection, conductivity: Array, keeps_fields: bool) -> None:
        self._level, self._conductivity, self._keeps = level, conductivity, keeps_fields
        self._kept: dict[Piece, tuple[Array, Array]] = {}
        """``inner = own - spread @ rim``: spread, and own for the piece's electrodes."""
        self._eliminate()

    def between(self, first: Array, second: Array) -> Array:
        """At each of the ``second`` electrodes, for a unit current at the ``first``."""
        level = self._level
        pairs = level.tree.numbers[first], level.tree.numbers[second]
        if not np.isin(tiles := tiles_of(*pairs), self._table.tiles).all():  # of a later frame
            level.tiles = np.union1d(level.tiles, tiles)
            self._eliminate()
        return self._table.between(*pairs)

    def fields(self, wanted: Sequence[Array]) -> Iterator[tuple[int, Array]]:
        """For the electrodes wanted in each block: its number, and its ``fields`` of ``Block``."""
        tree = self._level.tree
        wanted = [tree.numbers[each] for each in wanted]
        poles = np.unique(np.concatenate(wanted))
        rim = np.zeros((len(self._level.elements.wavenumbers), 0, len(poles)), "f4")
        return self._visit(tree.root, poles, rim, wanted)

    def _eliminate(self) -> None:
        self._table = Table(self._level.tiles)
        self._up(self._level.tree.root)
        self._table.sum_over(self._level.ranks)

    def _up(self, piece: Piece) -> Array:
        """Wavenumbers by its rim, by that rim and then its electrodes."""
        if self._level.whole and piece is self._level.tree.own:
            rest, table = self._level.whole.condense(self._conductivity)
            self._table.add(piece.poles, lambda one, other: table[one, other], piece.ranks)
            return rest
        system, inner, size = self._assembled(piece), piece.inner, len(piece.front)
        if not inner:
            self._kept[piece] = system[:, :0, :size].astype("f4"), system[:, :0, size:].copy()
            return system
        # The ranks that the piece joins share out its columns.
        columns, rim = system[:, :, inner:], size - inner
        own = np.s_[:, :, piece.ranks.share(columns.shape[2])]
        halves = np.empty(columns[own][:, :inner].shape)
        solved = np.empty(halves.shape if self._keeps else 0, "f4")
        for k, (each, loads) in enumerate(zip(system, columns[own], strict=True)):
            factor, failed = lapack.dpotrf(each[:inner, :inner], lower=True, clean=False)
            if failed:
                raise SolverError("The ground's matrix is not positive. Use narrower bounds.")
            half = blas.dtrsm(1.0, factor, loads[:inner].T, side=1, lower=1, trans_a=1)
            halves[k] = half.T
            if self._keeps:
                solved[k] = blas.dtrsm(1.0, factor, half, side=1, lower=1, overwrite_b=1).T

        def joined(part: Array) -> Array:
            return np.ascontiguousarray(piece.ranks.join(part, columns.shape[2]))

        if self._keeps:
            solved = joined(solved)
            self._kept[piece] = solved[:, :, :rim], solved[:, :, rim:]
        all_halves = joined(halves)
        if all_halves.shape[2] > rim:
            self._add_to_table(piece, all_halves[:, :, rim:])
        left = all_halves[:, :, :rim].transpose(0, 2, 1) @ halves
        return joined(np.subtract(columns[own][:, inner:], left, out=left))

    def _assembled(self, piece: Piece) -> Array:
        """Wavenumbers by its front, by that front and then its electrodes."""
        elements, size = self._level.elements, len(piece.front)
        width, copies = size + piece.poles.stop - piece.poles.start, len(elements.wavenumbers)
        if piece.cells is not None and piece.corners is not None:
            terms = elements.matrices(piece.cells)
            terms *= self._conductivity[elements.owners[piece.cells], None, None]
            places = (width * piece.corners[:, :, None] + piece.corners[:, None]).ravel()
            places = places + size * width * np.arange(copies)[:, None]
            sums = np.bincount(places.ravel(), terms.ravel(), copies * size * width)
            system = sums.reshape(copies, size, width)
            system[:, :, size:] = piece.loads
            return system
        rests = self._rests(piece)
        system, scatter = np.zeros((copies, size, width)), kernel(_LOOP, "scatter", "nnnnn ldd")
        for (part, rows), rest in zip(piece.parts, rests, strict=True):
            own = np.arange(part.poles.start, part.poles.stop) + (size - piece.poles.start)
            scatter(*rest.shape, size, width, np.concatenate([rows, own]), rest, system)
        return system

    def _rests(self, piece: Piece) -> list[Array]:
        """Of its two parts. If one is other ranks', the first of those sends it."""
        copies, rests = len(self._level.elements.wavenumbers), list[Array]()
        for part, rows in piece.parts:
            shape = copies, len(rows), len(rows) + part.poles.stop - part.poles.start
            rests.append(self._up(part) if part.blocks else np.empty(shape))
        for sender, rest in zip((0, piece.ranks.size // 2), rests, strict=True):
            piece.ranks.spread(rest, sender)
        return rests

    def _add_to_table(self, piece: Piece, halves: Array) -> None:
        roots = np.sqrt(self._level.elements.weights)[:, None, None]
        rows = (halves * roots).reshape(-1, halves.shape[2])
        self._table.add(
            piece.poles, lambda one, other: rows[:, one].T @ rows[:, other], piece.ranks
        )

    def _visit(
        self, piece: Piece, poles: Array, rim: Array, wanted: list[Array]
    ) -> Iterator[tuple[int, Array]]:
        """``rim`` holds the potentials there of these ``poles``."""
        level, blocks = self._level, self._level.elements.blocks
        if level.whole and piece is level.tree.own:
            fields = level.whole.fields(poles - piece.poles.start, rim)
            for number, (block, own) in enumerate(zip(blocks, wanted, strict=True)):
                yield number, fields[:, block.unknowns].take(np.searchsorted(poles, own), axis=2)
        elif len(piece.blocks) == piece.ranks.size == 1:
            block, own = blocks[piece.blocks[0]], wanted[piece.blocks[0]]
            fields = np.empty((len(rim), len(block.unknowns), len(own)), "f4")
            self._fill(piece, own, rim.take(np.searchsorted(poles, own), axis=2), block, fields)
            yield piece.blocks[0], fields
        else:
            front = self._down(piece, poles, rim)
            for part, rows in (each for each in piece.parts if each[0].blocks):
                own = np.unique(np.concatenate([wanted[number] for number in part.blocks]))
                rim = front.take(np.searchsorted(poles, own), axis=2).take(rows, axis=1)
                yield from self._visit(part, own, rim, wanted)

    def _fill(self, piece: Piece, poles: Array, rim: Array, block: Block, fields: Array) -> None:
        front = self._down(piece, poles, rim)
        for part, rows in piece.parts:
            self._fill(part, poles, front.take(rows, axis=1), block, fields)
        if not piece.parts:
            fields[:, np.searchsorted(block.unknowns, piece.front)] = front

    def _down(self, piece: Piece, poles: Array, rim: Array) -> Array:
        """The potentials on its front."""
        front = np.empty((len(rim), len(piece.front), len(poles)), "f4")
        (spread, own), inner = self._kept[piece], front[:, : piece.inner]
        front[:, piece.inner :] = rim
        np.negative(np.matmul(spread, rim, out=inner), out=inner)
        is_own = (poles >= piece.poles.start) & (poles < piece.poles.stop)
        inner[:, :, is_own] += own[:, :, poles[is_own] - piece.poles.start]
        return front
