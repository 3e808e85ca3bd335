"""The forward model of listed readings, with a coarser one to iterate on where that pays."""

import hashlib
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.ledger import Ledger
from eitinv.operators.patterns import Patterns
from eitinv.operators.poles.dissection import Dissection, Solution
from eitinv.operators.poles.jacobian import LocalJacobian, Neighbourhoods
from eitinv.operators.ranks import Ranks

# The readings of so many conductivities are remembered.
_REMEMBERED = 5


class PoleModel:
    """It stands in for a ``ForwardModel`` where only a ``ListedMisfit`` asks of it."""

    def __init__(
        self,
        fine: Dissection,
        coarse: Dissection | None,
        positions: Array,
        cells: int,
        ranks: Ranks,
    ) -> None:
        self.fine, self.coarse, self.positions, self.cells = fine, coarse or fine, positions, cells
        self.ranks, self.groups, self.ledger = ranks, ranks.grouped(ranks.size), Ledger()
        self._recent: list[Poles] = []
        self._requested: set[tuple[int, bytes]] = set()
        self._near: dict[bytes, Neighbourhoods] = {}
        self._holder: Poles | None = None
        self.baseline: Poles | None = None
        """That of a series, whose Jacobian serves the first step of every frame."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._recent, self._holder, self.baseline = [], None, None
        self.fine.close()
        self.coarse.close()

    @property
    def has_two_levels(self) -> bool:
        return self.coarse is not self.fine

    def at(self, conductivity: Array | float) -> "Poles":
        values = np.broadcast_to(np.array(conductivity, dtype=float), self.cells)
        known = (
            each
            for each in filter(None, [self.baseline, *self._recent])
            if np.array_equal(each.conductivity, values)
        )
        found = next(known, None) or Poles(self, values)
        self._recent = [found, *(each for each in self._recent if each is not found)][:_REMEMBERED]
        return found

    def solved(self, level: Dissection, here: "Poles") -> Solution:
        """Only the latest keeps its fields."""
        count, key = len(self.positions), (id(level), here.digest)
        purpose = self.ledger.purpose
        is_coarse = level is not self.fine and purpose == "fitting"
        with self.ledger.booking("coarse_fitting" if is_coarse else purpose):
            self.ledger.book(
                requested=count * (key not in self._requested), performed=count, factorizations=1
            )
        self._requested.add(key)
        if level is self.coarse:
            if self._holder is not None:
                self._holder.release()
            self._holder = here
            for each in self._recent:
                if each is not self.baseline:
                    each.jacobians = {}
        return Solution(level, here.conductivity, keeps_fields=level is self.coarse)

    def near(self, quadrupoles: Array) -> Neighbourhoods:
        if (key := quadrupoles.tobytes()) not in self._near:
            self._near = {key: Neighbourhoods(self.coarse.elements, self.positions, quadrupoles)}
        return self._near[key]

    def checking(self, purpose: str) -> Any:
        return self.ledger.booking(purpose)

    def has_requested(self, conductivity: Array, patterns: Patterns) -> bool:
        return True

    def end_set_up(self) -> None: ...

    def start_over(self, conductivity: Array, requested: Sequence[Patterns]) -> None:
        """What it remembers changes no result, and a resumed run has asked for this already."""
        self._requested.add((id(self.coarse), self.at(conductivity).digest))


class Poles:
    """The model at one conductivity."""

    def __init__(self, model: PoleModel, conductivity: Array) -> None:
        self.model, self.conductivity = model, conductivity
        self.digest = hashlib.sha1(conductivity.tobytes()).digest()
        self.jacobians: dict[bytes, LocalJacobian] = {}
        self._solutions: dict[int, Solution] = {}
        self._readings: dict[tuple[int, bytes], Array] = {}

    def release(self) -> None:
        self._solutions.pop(id(self.model.coarse), None)

    def listed(self, quadrupoles: Array, is_coarse: bool = False) -> Array:
        level = self.model.coarse if is_coarse else self.model.fine
        if (key := (id(level), quadrupoles.tobytes())) not in self._readings:
            driving, sensing = quadrupoles[:, [0, 0, 1, 1]], quadrupoles[:, [2, 3, 2, 3]]
            is_finite, terms = np.minimum(driving, sensing) >= 0, np.zeros(driving.shape)
            terms[is_finite] = self._solution(level).between(driving[is_finite], sensing[is_finite])
            self._readings = dict(list(self._readings.items())[-3:]) | {key: terms @ [1, -1, -1, 1]}
        return self._readings[key]

    def local_jacobian(self, quadrupoles: Array, chain: Sparse) -> LocalJacobian:
        model, key = self.model, hashlib.sha1(quadrupoles.tobytes() + chain.data.tobytes()).digest()
        if key not in self.jacobians:
            solution, self.jacobians = self._solution(model.coarse), {}
            chain = sparse.csr_matrix(sparse.diags(-self.conductivity) @ chain)
            self.jacobians = {
                key: LocalJacobian(model.coarse.elements, solution, model.near(quadrupoles), chain)
            }
        return self.jacobians[key]

    def _solution(self, level: Dissection) -> Solution:
        if id(level) not in self._solutions:
            solution = self.model.solved(level, self)
            self._solutions[id(level)] = solution
        return self._solutions[id(level)]
