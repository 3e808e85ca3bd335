"""The forward model."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.operators.engine import Engine, Requests
from eitinv.operators.linearization import Linearization
from eitinv.operators.patterns import Patterns


class ForwardModel(Engine):
    """``D(σ) = Pᵀ A(σ)⁻¹ Q`` for any sources Q and receivers P on the network's terminals."""

    def at(self, conductivity: Array | float) -> Linearization:
        """The model at a conductivity in S/m: one value a cell, or one for all.

        The last two are kept with their fields, because a step goes back and forth between the
        present model and a trial.
        """
        values = np.array(conductivity, dtype=float)
        if values.shape not in ((), (self.cells,)) or not np.all((values > 0) & (values < np.inf)):
            remedy = f"Give {self.cells} positive values, one for each cell."
            raise InputError("conductivity", "it is not positive, or has the wrong size", remedy)
        values = np.broadcast_to(values, self.cells)
        known = [each for each in self._recent if np.array_equal(each.conductivity, values)]
        found = known[0] if known else Linearization(self, values)
        self._recent = [found, *(each for each in self._recent if each is not found)][:2]
        return found

    def alone(self) -> "ForwardModel":
        """The same, for this rank to use by itself. It takes over the solver of a whole mesh."""
        self._factorized = None
        return ForwardModel(self.network, self._solver)

    def has_requested(self, conductivity: Array, patterns: Patterns) -> bool:
        return patterns in self._requested.get(self.at(conductivity), ())

    def end_set_up(self) -> None:
        """A resumed run makes the requests until now again, so they need never be forgotten."""
        self._of_set_up = _copy(self._requested)

    def start_over(self, conductivity: Array, requested: Sequence[Patterns]) -> None:
        """Forget every other model, and all requests since the set-up but these."""
        here = self.at(conductivity)
        self._recent, self._requested = [here], _copy(self._of_set_up)
        self._requested.setdefault(here, WeakSet()).update(requested)


def _copy(requests: Requests) -> Requests:
    return WeakKeyDictionary({here: known.copy() for here, known in requests.items()})
