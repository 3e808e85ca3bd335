"""The terminal currents that have been solved for, and what follows from them by linearity."""

from copy import copy
from weakref import WeakSet

import numpy as np

from eitinv._support.arrays import Array
from eitinv.operators.directions import independent_directions
from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks


class Span:
    """Orthonormal currents, and the potentials that they give: both terminals by directions.

    A pattern costs a solve only for the part of it that lies outside them.
    """

    def __init__(self, terminals: int, ranks: Ranks) -> None:
        self._product = ranks.product
        self.directions = np.zeros((terminals, 0))
        self._potentials = np.zeros((terminals, 0))
        self._covered: WeakSet[Patterns] = WeakSet()

    def copy(self) -> "Span":
        other = copy(self)
        other._covered = self._covered.copy()
        return other

    def missing(self, patterns: Patterns) -> Array:
        """The further directions that the patterns need."""
        if patterns in self._covered:
            return self.directions[:, :0]
        if not self.directions.size:
            return patterns.basis
        new = independent_directions(self._outside(patterns.basis))
        # A direction that was nearly known comes out short of orthogonal to the known ones.
        return independent_directions(self._outside(new))

    def cover(self, patterns: Patterns, missing: Array, potentials: Array) -> None:
        self._covered.add(patterns)
        if missing.size:
            self.directions = np.hstack([self.directions, missing])
            self._potentials = np.hstack([self._potentials, potentials])

    def potentials(self, patterns: Patterns) -> Array:
        """Terminals by patterns, once they are covered."""
        return self._product(self._potentials, patterns.read(self.directions).T)

    def table(self, driven: Patterns, sensed: Patterns) -> Array:
        """``sensed`` by ``driven``, once those are covered."""
        return self._product(sensed.read(self._potentials), driven.read(self.directions).T)

    def is_cheaper(self, sources: Patterns, receivers: Patterns) -> bool:
        """Whether the sources need no more solves than the receivers."""
        if sources in self._covered or receivers in self._covered:
            return sources in self._covered
        if sources.count > receivers.count:  # their basis is dear, so try a bound first
            least = sources.least_rank - np.sum(self.directions[sources.touched] ** 2)
            if receivers.count < least or self._unsolved(receivers) + 1 < least:
                return False
        # Far more receivers than sources will not be fewer, and their basis would be huge.
        is_clear = receivers.count > 8 * sources.basis.shape[1]
        return is_clear or self._unsolved(sources) <= self._unsolved(receivers)

    def _unsolved(self, patterns: Patterns) -> int:
        """About how many solves the patterns still need."""
        inside = np.sum(self._product(self.directions.T, patterns.basis) ** 2)
        return round(patterns.basis.shape[1] - float(inside))

    def _outside(self, columns: Array) -> Array:
        return columns - self._product(self.directions, self._product(self.directions.T, columns))
