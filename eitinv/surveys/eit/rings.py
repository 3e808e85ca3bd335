"""The patterns of one ring of electrodes, and what each reads on a uniform disc."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from eitinv._support.arrays import Array

ORDERS = ("fixed", "rotating")
FEWEST, MOST = 6, 256
"""Electrodes in a ring."""


@dataclass(frozen=True)
class Ring:
    """Drive i is from i to i + 1 + ``drive``, and pair j from j to j + 1 + ``measure``."""

    electrodes: int
    drive: int = 0
    measure: int = 0
    order: str = "fixed"
    """Each drive lists its pairs from the first electrode, or if ``rotating`` from its own."""
    gap: int | None = 0
    """Pairs within so many electrodes of a driven one have no slot. With None, all have one."""
    is_halved: bool = False
    """Whether only the first of two reciprocals has a slot."""

    def quadrupoles(self) -> Array:
        """A, B, M and N of each slot of a frame, counted from 0."""
        count = self.electrodes
        a, m = np.divmod(np.arange(count**2), count)
        m = (a + m) % count if self.order == "rotating" else m
        rows = np.column_stack([a, a + 1 + self.drive, m, m + 1 + self.measure]) % count
        has_slot = np.isin((m - a) % count, list(self._without_slot()), invert=True)
        return rows[has_slot & ((m > a) | (not self.is_halved))]

    @property
    def slots(self) -> int:
        each = self.electrodes - len(self._without_slot())
        return self.electrodes * each // (2 if self.is_halved else 1)

    def _without_slot(self) -> set[int]:
        """The pairs, counted from the drive."""
        near = () if self.gap is None else range(-self.gap, self.gap + 1)
        ends = product((0, 1 + self.drive), (0, 1 + self.measure), near)
        return {(driven - end + step) % self.electrodes for driven, end, step in ends}

    def __str__(self) -> str:
        drive, measure = (self._named(skip) for skip in (self.drive, self.measure))
        pairs = drive if drive == measure else f"{drive} drive, {measure} measurement"
        left_out = ", without the driven electrodes' neighbours" if self.gap else ""
        left_out += ", without reciprocals" if self.is_halved else ""
        return f"{self.electrodes} electrodes, {pairs}, {self.order} order{left_out}"

    def _named(self, skip: int) -> str:
        opposite = " (opposite)" if 2 * (skip + 1) == self.electrodes else ""
        return f"skip {skip}{opposite}" if skip else "adjacent"


@lru_cache(maxsize=64)
def rings_with(
    slots: int, electrodes: int | None = None, skip: tuple[int, int] | None = None
) -> tuple[Ring, ...]:
    """All patterns whose frame has that length."""
    counts = range(FEWEST, MOST + 1) if electrodes is None else [electrodes]
    # No pattern leaves out more than 20 pairs of a drive.
    possible = (n for n in counts if 2 * slots % n == 0 and n * (n - 20) / 2 <= slots <= n * n)
    return tuple(
        Ring(count, drive, measure, order, gap, is_halved)
        for count in possible
        for drive, measure in ([skip] if skip else _skips(count))
        if max(drive, measure) < count - 1
        for gap, is_halved in _omissions(count, drive == measure)
        if Ring(count, drive, measure, "fixed", gap, is_halved).slots == slots
        for order in ORDERS
    )


def _skips(count: int) -> Iterator[tuple[int, int]]:
    for drive, measure in product(range(count // 2), repeat=2):
        is_usual = measure in (0, drive) and (count <= 64 or drive in (*range(8), count // 2 - 1))
        if count <= 32 or is_usual:
            yield drive, measure


def _omissions(count: int, has_reciprocals: bool) -> Iterator[tuple[int | None, bool]]:
    yield None, False
    for gap in range(1 + min(count // 12, 2)):
        yield gap, False
        if has_reciprocals:
            yield gap, True


def is_undriven(quadrupoles: Array) -> Array:
    a, b, m, n = quadrupoles.T
    return (m != a) & (m != b) & (n != a) & (n != b)


def on_uniform_disc(quadrupoles: Array, electrodes: int) -> Array:
    """V_M - V_N between undriven points on the rim, for a unit current and sheet conductance."""
    a, b, m, n = quadrupoles.T
    potential = np.zeros(electrodes)
    potential[1:] = -np.log(np.sin(np.pi * np.arange(1, electrodes) / electrodes)) / np.pi
    return potential[m - a] - potential[m - b] - potential[n - a] + potential[n - b]


def has_sure_sign(uniform: Array) -> Array:
    """Whether each reading is too far from zero for an object to turn its sign."""
    return np.abs(uniform) > 0.3 * np.median(np.abs(uniform))
