"""The symmetric table of potentials between electrodes, in the tiles that readings use."""

from collections.abc import Callable

import numpy as np

from eitinv._support.arrays import Array
from eitinv.operators.ranks import Ranks

_TILE = 64
_SIDE = 2**20


def tiles_of(first: Array, second: Array) -> Array:
    return np.minimum(first, second) // _TILE * _SIDE + np.maximum(first, second) // _TILE


class Table:
    def __init__(self, tiles: Array) -> None:
        self.tiles, self._entries = tiles, np.zeros((len(tiles), _TILE, _TILE))
        self._corners = _TILE * np.array(np.divmod(tiles, _SIDE))

    def add(self, poles: slice, terms: Callable[[slice, slice], Array], ranks: Ranks) -> None:
        """``terms`` gives entries between two runs of ``poles``. Each of the ranks adds some."""
        rows, columns = self._corners
        touched = np.flatnonzero((rows > poles.start - _TILE) & (columns < poles.stop))
        for tile in touched[ranks.rank :: ranks.size].tolist():
            spans = [
                (corner, max(corner, poles.start), min(corner + _TILE, poles.stop))
                for corner in self._corners[:, tile].tolist()
            ]
            runs = (slice(low - poles.start, high - poles.start) for _, low, high in spans)
            inside = tuple(slice(low - corner, high - corner) for corner, low, high in spans)
            self._entries[tile][inside] += terms(*runs)

    def sum_over(self, ranks: Ranks) -> None:
        self._entries = ranks.sum(self._entries)

    def between(self, first: Array, second: Array) -> Array:
        tiles = np.searchsorted(self.tiles, tiles_of(first, second))
        low, high = np.minimum(first, second), np.maximum(first, second)
        return self._entries[tiles, low % _TILE, high % _TILE]
