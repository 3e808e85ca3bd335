"""The count of PDE solves."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass
class Ledger:
    """Solves by purpose, over all ranks.

    ``requested`` counts as the papers do: one for each right-hand side that an algorithm asks
    for. ``performed`` counts those that reached the solver, which leaves out every one that is a
    combination of others.
    """

    requested: Counter[str] = field(default_factory=Counter)
    performed: Counter[str] = field(default_factory=Counter)
    factorizations: Counter[str] = field(default_factory=Counter)
    purpose: str = "other"

    @contextmanager
    def booking(self, purpose: str) -> Iterator[None]:
        """Book the solves of a ``with`` block under ``purpose``."""
        outer, self.purpose = self.purpose, purpose
        try:
            yield
        finally:
            self.purpose = outer

    @contextmanager
    def repeating(self) -> Iterator[None]:
        """For solves that an earlier process was asked for, and this one has to make again."""
        requested = self.requested.copy()
        try:
            yield
        finally:
            self.requested = requested

    def resume(self, saved: "Ledger", replaced: "Ledger") -> None:
        """Go on from a checkpoint, in place of one restored before. No real solve is forgotten."""
        self.requested = saved.requested.copy()
        for name in ("performed", "factorizations"):
            getattr(self, name).subtract(getattr(replaced, name))
            getattr(self, name).update(getattr(saved, name))

    def book(self, *, requested: int = 0, performed: int = 0, factorizations: int = 0) -> None:
        self.requested[self.purpose] += requested
        self.performed[self.purpose] += performed
        self.factorizations[self.purpose] += factorizations
