"""What a method is given, what it carries from step to step, and the loop that runs it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from eitinv._arrays import Array
from eitinv.operators.misfit import Misfit
from eitinv.operators.model import ForwardModel, Linearization
from eitinv.regularization.bounds import BoundedConductivity
from eitinv.regularization.penalties import Penalty

Status = Literal["running", "converged", "stalled", "max_iterations"]

# A run has stalled after this many iterations in a row that each gain less than this share of χ².
_PATIENCE = 3
_PROGRESS = 0.01


@dataclass(frozen=True, eq=False)
class Inversion:
    """Find parameters m with ``χ²(m) ≤ tolerance`` and a small penalty ``R(m - reference)``."""

    model: ForwardModel
    data: Misfit
    bounds: BoundedConductivity
    reference: Array
    """The parameters of the background, where the iteration starts."""
    penalty: Penalty
    dynamical: bool = True
    """Whether the penalty only shapes each step, rather than being part of the objective."""
    weight: float | None = None
    """α in the objective χ² + α R. None leaves it to the discrepancy principle."""
    tolerance: float = 1.2

    def at(self, parameters: Array) -> Linearization:
        return self.model.at(self.bounds.conductivity(parameters))


@dataclass(frozen=True, eq=False)
class State:
    """All that a method remembers."""

    parameters: Array
    chi2: float
    """As far as the method knows it: an estimate, unless it has looked at all the data."""
    samples: int
    """How many sources, or mixes of them, the last fit used."""
    iteration: int = 0
    status: Status = "running"
    weight: float = 0.0
    """The α of the last step."""
    idle: int = 0
    """Iterations in a row without progress."""
    grow: bool = False
    """Whether the next fit needs a larger sample."""

    def after(self, before: float, chi2: float, converged: bool) -> "State":
        """The state after an iteration that took χ² from ``before`` to ``chi2``."""
        idle = self.idle + 1 if chi2 > (1 - _PROGRESS) * before else 0
        status: Status = "converged" if converged else "stalled" if idle >= _PATIENCE else "running"
        return replace(self, chi2=chi2, iteration=self.iteration + 1, idle=idle, status=status)


class Method(Protocol):
    """Frozen settings, with a first state and a step."""

    def init(self, inversion: Inversion) -> State: ...

    def step(self, inversion: Inversion, state: State) -> State: ...


def iterate(method: Method, inversion: Inversion, max_iterations: int) -> Iterator[State]:
    """Every state from the first to the last, whose status says why it is the last."""
    state = method.init(inversion)
    while state.status == "running" and state.iteration < max_iterations:
        yield state
        state = method.step(inversion, state)
    yield replace(state, status="max_iterations") if state.status == "running" else state
