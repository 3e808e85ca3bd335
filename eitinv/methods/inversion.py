"""What a method is given, what it carries from step to step, and the loop that runs it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from eitinv._arrays import Array
from eitinv.operators.linearization import Linearization
from eitinv.operators.misfit import Misfit
from eitinv.operators.model import ForwardModel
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
    least_weight: float = 0.0
    """That principle keeps α above this times χ², so that too small errors give no wild model."""
    tolerance: float = 1.2

    @property
    def aim(self) -> float:
        """The χ² at which there is nothing more to gain."""
        return min(self.tolerance, 1 + (self.tolerance - 1) / 4)

    @property
    def floor(self) -> float:
        """The χ² that a step steers for: that of the noise, unless the tolerance is under it."""
        return 1.0 if self.tolerance > 1 else 0.95 * self.tolerance

    def is_done(self, before: float, chi2: float) -> bool:
        """Whether to stop after a step from ``before`` to ``chi2``.

        The image keeps improving between the tolerance and the noise, so go on while that is cheap.
        """
        return chi2 <= (self.tolerance if is_slow(before, chi2) else self.aim)

    def at(self, parameters: Array) -> Linearization:
        return self.model.at(self.bounds.conductivity(parameters))


@dataclass(frozen=True)
class Certificate:
    """What a stop shows: χ² is at most ``chi2``, with at least this probability."""

    chi2: float
    probability: float = 1.0


@dataclass(frozen=True, eq=False)
class State:
    """All that a method remembers. A checkpoint holds these fields under these names."""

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
    next_samples: int = 0
    """How many the next fit is to use."""
    radius: float = math.inf
    """Of Newton-CG's trust region, in the norm of the prior."""
    products: int = 0
    """How many CG iterations its last step took."""
    first_gradient: float = 0.0
    """The length of its first gradient, by which it judges how near the minimum is."""
    hessian_at: Array | None = None
    """The parameters of an earlier step, if it goes on with that step's Hessian."""
    certificate: Certificate | None = None

    def after(self, before: float, chi2: float) -> "State":
        """The state after an iteration that took χ² from ``before`` to ``chi2``."""
        idle = self.idle + 1 if chi2 > (1 - _PROGRESS) * before else 0
        status: Status = "stalled" if idle >= _PATIENCE else "running"
        return replace(self, chi2=chi2, iteration=self.iteration + 1, idle=idle, status=status)


class Method(Protocol):
    """Frozen settings, with a first state and a step."""

    def init(self, inversion: Inversion) -> State: ...

    def step(self, inversion: Inversion, state: State) -> State: ...


def iterate(method: Method, inversion: Inversion, max_iterations: int) -> Iterator[State]:
    """Every state from the first to the last, whose status says why it is the last."""
    for state in advance(method, inversion, method.init(inversion), max_iterations):
        yield state if _goes_on(state, max_iterations) else concluded(state)


def advance(
    method: Method, inversion: Inversion, state: State, max_iterations: int
) -> Iterator[State]:
    """This state and those after it, as the method leaves them, so that more steps can follow."""
    yield state
    while _goes_on(state, max_iterations):
        state = method.step(inversion, state)
        yield state


def concluded(state: State) -> State:
    """The last state, with the status that it has if no step follows."""
    if state.certificate is not None:
        return replace(state, status="converged")
    return replace(state, status="max_iterations") if state.status == "running" else state


def _goes_on(state: State, max_iterations: int) -> bool:
    return state.status == "running" and state.iteration < max_iterations


def is_slow(before: float, chi2: float) -> bool:
    """Whether a step left more than half of the misfit that was above the noise."""
    return chi2 - 1 > (before - 1) / 2
