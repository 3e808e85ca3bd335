"""A section eliminated piece by piece, so that a field is found only where it is wanted.

The cells are halved again and again. Going up that tree, each piece eliminates the unknowns that no
cell outside it has, and hands on its Schur complement and its own electrodes' loads. That gives the
potentials between electrodes. Going down, a piece gets the potentials on its rim, of just the
electrodes that are wanted in it. All of it is exact, and the cost goes with the length of the line.
Ranks share the wavenumbers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from eitinv._support.arrays import Array
from eitinv._support.errors import SolverError
from eitinv.operators.poles.elements import Block, Elements, halves
from eitinv.operators.ranks import Ranks

_LEAF_CELLS, _BLOCK_CELLS = 64, 400
# The table between electrodes is kept in square tiles of this side, where readings use them.
_TILE = 64


@dataclass(eq=False)
class _Piece:
    """Its front is the unknowns that it eliminates, followed by those on its rim."""

    front: Array
    inner: int
    """How many it eliminates."""
    poles: slice
    """Its electrodes, in the order of the tree."""
    parts: list[tuple["_Piece", Array]]
    """Each half, with the places of its rim in the front."""
    cells: Array | None = None
    corners: Array | None = None
    loads: Array | None = None
    blocks: slice = field(default_factory=lambda: slice(0))
    is_block: bool = False


class Dissection:
    is_partial = True

    def __init__(self, elements: Elements, places: Array, pairs: Array, ranks: Ranks) -> None:
        """``pairs`` are the electrodes between which potentials will be asked for."""
        self.elements, self.ranks, self.blocks = elements.sharing(ranks), ranks, list[Block]()
        self._places, self._poles = places, sparse.csc_matrix(elements.poles)
        self._uses = np.bincount(elements.unknowns.ravel())
        self._is_host = np.bincount(elements.hosts, minlength=len(places)) > 0
        self._by_host = np.argsort(elements.hosts, kind="stable")
        self._hosts, self._order = elements.hosts[self._by_host], list[int]()
        self.root = self._piece(np.arange(len(places)), is_inside=False)[0]
        self.numbers = np.argsort(self._order)
        """Each electrode's place in the order of the tree."""
        self._side = len(self.numbers) // _TILE + 1
        self.tiles = np.unique(self.tile_of(*pairs.T)[0])

    def tile_of(self, first: Array, second: Array) -> tuple[Array, Array, Array]:
        one, other = self.numbers[first], self.numbers[second]
        (row, column), (i, j) = np.divmod([np.minimum(one, other), np.maximum(one, other)], _TILE)
        return row * self._side + column, i, j

    def _piece(self, cells: Array, is_inside: bool) -> tuple[_Piece, Array]:
        """Also gives how many of its cells have each unknown on its rim."""
        first, block, is_block = (
            len(self._order),
            len(self.blocks),
            len(cells) <= _BLOCK_CELLS and not is_inside,
        )
        if is_block:
            self.blocks.append(Block.of(self.elements, cells))
        if is_leaf := len(cells) <= _LEAF_CELLS:
            given = [self.elements.unknowns[cells].ravel()]
            uses = np.ones(len(given[0]))
        else:
            made = [
                self._piece(half, is_inside or is_block) for half in halves(cells, self._places)
            ]
            given = [piece.front[piece.inner :] for piece, _ in made]
            uses = np.concatenate([each for _, each in made])
        unknowns, places = np.unique(np.concatenate(given), return_inverse=True)
        uses = np.bincount(places, uses)
        is_rim = uses < self._uses[unknowns]
        order = np.argsort(is_rim, kind="stable")
        ranks = np.argsort(order)
        piece = _Piece(unknowns[order], int(np.sum(~is_rim)), slice(0), [], is_block=is_block)
        if is_leaf:
            piece.cells, piece.corners = cells, ranks[places].reshape(len(cells), -1)
            piece.loads = self._loads(cells[self._is_host[cells]], unknowns)[order]
        else:
            piece.parts = list(
                zip(
                    (each for each, _ in made),
                    np.split(ranks[places], [len(given[0])]),
                    strict=True,
                )
            )
        piece.poles, piece.blocks = slice(first, len(self._order)), slice(block, len(self.blocks))
        return piece, uses[is_rim]

    def _loads(self, hosts: Array, unknowns: Array) -> Array:
        spans = zip(
            *(np.searchsorted(self._hosts, hosts, side) for side in ("left", "right")), strict=True
        )  # type: ignore[call-overload]
        own = [pole for low, high in spans for pole in self._by_host[low:high].tolist()]
        loads = np.zeros((len(unknowns), len(own)))
        for column, pole in enumerate(own):
            span = slice(*self._poles.indptr[pole : pole + 2])
            loads[np.searchsorted(unknowns, self._poles.indices[span]), column] = self._poles.data[
                span
            ]
        self._order += own
        return loads

    def solve(self, conductivity: Array, keeps_fields: bool) -> "_Solution":
        return _Solution(self, conductivity, keeps_fields)

    def close(self) -> None: ...


class _Solution:
    def __init__(self, tree: Dissection, conductivity: Array, keeps_fields: bool) -> None:
        self._tree, self._conductivity, self._keeps = tree, conductivity, keeps_fields
        self._kept: dict[_Piece, tuple[Array, Array]] = {}
        """``inner = own - spread @ rim``: spread, and own for the piece's electrodes."""
        self._eliminate()

    def _eliminate(self) -> None:
        tree = self._tree
        self._tiles = np.zeros((len(tree.tiles), _TILE, _TILE))
        self._corners = _TILE * np.array(np.divmod(tree.tiles, tree._side))
        if len(tree.elements.wavenumbers):
            self._up(tree.root)
        self._tiles = tree.ranks.sum(self._tiles)

    def between(self, first: Array, second: Array) -> Array:
        tiles, rows, columns = self._tree.tile_of(first, second)
        if not np.isin(tiles, self._tree.tiles).all():  # a later frame has new pairs
            self._tree.tiles = np.union1d(self._tree.tiles, tiles)
        if len(self._tiles) < len(self._tree.tiles):
            self._eliminate()
        return self._tiles[np.searchsorted(self._tree.tiles, tiles), rows, columns]

    def _up(self, piece: _Piece) -> Array:
        """Wavenumbers by its rim, by that rim and then its electrodes."""
        system, inner, size = self._assembled(piece), piece.inner, len(piece.front)
        if not inner:
            self._kept[piece] = system[:, :0, :size].astype("f4"), system[:, :0, size:].copy()
            return system
        halves = np.empty((len(system), inner, system.shape[2] - inner))
        solved = np.empty(halves.shape, "f4")
        for k, each in enumerate(system):
            factor, failed = lapack.dpotrf(each[:inner, :inner], lower=True, clean=False)
            if failed:
                raise SolverError("The ground's matrix is not positive. Use narrower bounds.")
            half = blas.dtrsm(1.0, factor, each[:inner, inner:].T, side=1, lower=1, trans_a=1)
            halves[k] = half.T
            if self._keeps:
                solved[k] = blas.dtrsm(1.0, factor, half, side=1, lower=1, overwrite_b=1).T
        rim = size - inner
        if self._keeps:
            self._kept[piece] = solved[:, :, :rim], solved[:, :, rim:]
        self._add_to_table(piece.poles, halves[:, :, rim:])
        left = halves[:, :, :rim].transpose(0, 2, 1) @ halves
        return np.subtract(system[:, inner:, inner:], left, out=left)

    def _assembled(self, piece: _Piece) -> Array:
        """Wavenumbers by its front, by that front and then its electrodes."""
        elements, size = self._tree.elements, len(piece.front)
        width, copies = size + piece.poles.stop - piece.poles.start, len(elements.wavenumbers)
        if piece.cells is not None and piece.corners is not None:
            terms = elements.matrices(piece.cells)
            terms *= self._conductivity[elements.owners[piece.cells], None, None]
            places = (width * piece.corners[:, :, None] + piece.corners[:, None]).ravel()
            places = places + size * width * np.arange(copies)[:, None]
            system = np.bincount(places.ravel(), terms.ravel(), copies * size * width).reshape(
                copies, size, width
            )
            system[:, :, size:] = piece.loads
            return system
        rests = [self._up(part) for part, _ in piece.parts]
        # With the wavenumbers last, each scattered entry is a whole line of the cache.
        system = np.zeros((size * width, copies))
        for number, ((part, rows), rest) in enumerate(zip(piece.parts, rests, strict=True)):
            own = np.arange(part.poles.start, part.poles.stop) + (size - piece.poles.start)
            places = (width * rows[:, None] + np.concatenate([rows, own])).ravel()
            terms = rest.reshape(copies, -1).T
            system[places] = system.take(places, axis=0) + terms if number else terms
        return np.ascontiguousarray(system.T).reshape(copies, size, width)

    def _add_to_table(self, poles: slice, halves: Array) -> None:
        if poles.start == poles.stop:
            return
        halves = (halves * np.sqrt(self._tree.elements.weights)[:, None, None]).reshape(
            -1, halves.shape[2]
        )
        rows, columns = self._corners
        for tile in np.flatnonzero((rows > poles.start - _TILE) & (columns < poles.stop)).tolist():
            spans = [
                (corner, max(corner, poles.start), min(corner + _TILE, poles.stop))
                for corner in (rows[tile], columns[tile])
            ]
            one, other = (
                halves[:, low - poles.start : high - poles.start] for _, low, high in spans
            )
            inside = tuple(slice(low - corner, high - corner) for corner, low, high in spans)
            self._tiles[tile][inside] += one.T @ other

    def fields(self, wanted: Sequence[Array]) -> Iterator[tuple[int, Array]]:
        tree, poles = self._tree, np.arange(len(self._tree.numbers))
        rim = np.zeros((len(tree.elements.wavenumbers), 0, len(poles)), "f4")
        return self._visit(tree.root, poles, rim, [tree.numbers[each] for each in wanted])

    def _visit(
        self, piece: _Piece, poles: Array, rim: Array, wanted: list[Array]
    ) -> Iterator[tuple[int, Array]]:
        """``rim`` holds the potentials there of these ``poles``."""
        if piece.is_block:
            number, block = piece.blocks.start, self._tree.blocks[piece.blocks.start]
            fields = np.empty((len(rim), len(block.unknowns), len(wanted[number])), "f4")
            rim = rim.take(np.searchsorted(poles, wanted[number]), axis=2)
            self._fill(piece, wanted[number], rim, block, fields)
            yield number, fields
            return
        front = self._down(piece, poles, rim)
        for part, rows in piece.parts:
            own = np.unique(np.concatenate(wanted[part.blocks]))
            rim = front.take(np.searchsorted(poles, own), axis=2).take(rows, axis=1)
            yield from self._visit(part, own, rim, wanted)

    def _fill(self, piece: _Piece, poles: Array, rim: Array, block: Block, fields: Array) -> None:
        front = self._down(piece, poles, rim)
        for part, rows in piece.parts:
            self._fill(part, poles, front.take(rows, axis=1), block, fields)
        if not piece.parts:
            fields[:, np.searchsorted(block.unknowns, piece.front)] = front

    def _down(self, piece: _Piece, poles: Array, rim: Array) -> Array:
        """The potentials on its front."""
        front = np.empty((len(rim), len(piece.front), len(poles)), "f4")
        if not len(rim):  # more ranks than wavenumbers
            return front
        (spread, own), inner = self._kept[piece], front[:, : piece.inner]
        front[:, piece.inner :] = rim
        np.negative(np.matmul(spread, rim, out=inner), out=inner)
        is_own = (poles >= piece.poles.start) & (poles < piece.poles.stop)
        inner[:, :, is_own] += own[:, :, poles[is_own] - piece.poles.start]
        return front
