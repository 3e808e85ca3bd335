"""What makes every solve: a network, its solver, and the count of its solves."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.ledger import Ledger
from eitinv.operators.network import Network, Solver
from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks
from eitinv.operators.subdomain import Subdomain

# Past this width a block is no faster per column, and its work arrays only grow.
_BLOCK = 128
# Right-hand sides with a smaller share of entries, such as single electrodes', are kept sparse.
_SPARSE = 0.01
BLOCK_BYTES = 150e6
"""The most for a block of right-hand sides, and on each rank for the fields that a check keeps."""

Requests = WeakKeyDictionary[Any, WeakSet[Patterns]]
"""By linearization."""


class Engine:
    """Solves ``A(σ) u = q``, and books it."""

    def __init__(
        self,
        network: Network,
        solver: Solver,
        ranks: Ranks | None = None,
        subdomain: Subdomain | None = None,
    ) -> None:
        """With a ``subdomain``, ``self.network`` and all fields are this rank's part alone."""
        self.ranks = ranks or Ranks()
        self.groups = subdomain.groups if subdomain else self.ranks.grouped(self.ranks.size)
        self.ledger = Ledger()
        self._solver, self._subdomain = solver, subdomain
        self._is_checking = False
        self._factorized: Array | None = None
        self._recent: list[Any] = []
        self._requested: Requests = WeakKeyDictionary()
        self._of_set_up: Requests = WeakKeyDictionary()
        self.use(network)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        """Free the factor and the fields."""
        self._factorized, self._recent = None, []
        # A group frees its factor together, and after an error the others may never come.
        if error is None or self._subdomain is None:
            self._solver.close()

    @property
    def cells(self) -> int:
        return self.network.conductance.shape[1]

    def use(self, network: Network) -> None:
        """Go on with another network, such as one with other contact impedances."""
        self.network = network
        self._slabs: tuple[list[Array], Network] | None = None
        self.unknowns: int = self._subdomain.size if self._subdomain else network.fixed.shape[0]
        self.is_proportional = not any(self.groups.within.gather(network.fixed.nnz))
        """Whether the readings are proportional to a uniform resistivity."""
        self._factorized, self._recent = None, []

    def slabs(self) -> tuple[list[Array], Network]:
        """For products, each group takes a run of the links: all groups' unknowns, and its own."""
        if self.groups.across.size == 1:
            return [], self.network
        if self._slabs is None:
            across, network = self.groups.across, self.network
            unknowns, slab = network.slab(across.share(network.incidence.shape[0]))
            self._slabs = across.gather(unknowns), slab
        return self._slabs

    @contextmanager
    def checking(self, purpose: str) -> Iterator[None]:
        """Book a ``with`` block's solves, which want readings only: many fields are not kept."""
        outer, self._is_checking = self._is_checking, True
        try:
            with self.ledger.booking(purpose):
                yield
        finally:
            self._is_checking = outer

    def keeps(self, fields: int) -> bool:
        return not self._is_checking or 8 * self.unknowns * fields <= BLOCK_BYTES * self.ranks.size

    def request(self, linearization: object, patterns: Patterns) -> None:
        """Book the patterns as the papers would, unless they were asked for at that model."""
        known = self._requested.setdefault(linearization, WeakSet())
        if patterns not in known:
            known.add(patterns)
            self.ledger.book(requested=patterns.count)

    @property
    def block(self) -> int:
        """How many right-hand sides a group solves for at once."""
        return int(np.clip(BLOCK_BYTES / (8 * self.unknowns), 8, _BLOCK))

    def solve(self, conductivity: Array, loads: Array, total: int, through: Sparse = None) -> Array:
        """``A(σ)⁻¹ loads``, where ``loads`` is this group's share of ``total`` right-hand sides.

        With ``through``, the right-hand sides are ``through @ loads``, made a block at a time.
        Every solve passes through here and is booked. One factor is held at a time.
        """
        scale = self._factorize(conductivity)
        self.ledger.book(performed=total)

        def solved(block: Array) -> Array:
            return self._solver.solve(block if through is None else _spread(through, block))

        if 0 < loads.shape[1] <= self.block:
            fields = solved(loads)
        else:
            fields = np.empty((self.network.terminals.shape[0], loads.shape[1]), order="F")
            for first in range(0, loads.shape[1], self.block):
                block = slice(first, first + self.block)
                fields[:, block] = solved(loads[:, block])
        return fields if scale == 1 else np.multiply(fields, scale, out=fields)

    def _factorize(self, conductivity: Array) -> float:
        """And give the factor on the solutions: one uniform body's are a multiple of another's."""
        held = self._factorized
        if held is conductivity:
            return 1.0
        if self.is_proportional and held is not None and np.ptp(held) == np.ptp(conductivity) == 0:
            return held[0] / conductivity[0]
        self._solver.factorize(self.network.matrix(conductivity))
        self._factorized = conductivity
        self.ledger.book(factorizations=1)
        return 1.0


def _spread(through: Sparse, loads: Array) -> Array | Sparse:
    """``through @ loads``, mostly zero rows: sparse, or column by column as the solver wants it."""
    if np.count_nonzero(loads) / loads.size * through.nnz < _SPARSE * through.shape[0]:
        return through @ sparse.csr_matrix(loads)
    touched = np.flatnonzero(through.getnnz(axis=1))
    product = np.zeros((through.shape[0], loads.shape[1]), order="F")
    product[touched] = through[touched] @ loads
    return product
