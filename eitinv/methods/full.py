"""Gauss-Newton on all the sources: the baseline for every method that mixes them."""

from dataclasses import dataclass, field, replace

from eitinv.methods.gauss_newton import GaussNewton
from eitinv.methods.inversion import Inversion, State


@dataclass(frozen=True)
class Full:
    """Step on the exact misfit, and stop when it is within the tolerance."""

    gauss_newton: GaussNewton = field(default_factory=GaussNewton)

    def init(self, inversion: Inversion) -> State:
        with inversion.model.ledger.booking("fitting"):
            chi2 = inversion.data.chi2(inversion.at(inversion.reference))
        state = State(inversion.reference, chi2, inversion.data.sources.count)
        return replace(state, status="converged") if chi2 <= inversion.tolerance else state

    def step(self, inversion: Inversion, state: State) -> State:
        with inversion.model.ledger.booking("fitting"):
            step = self.gauss_newton.step(inversion, inversion.data, state.parameters)
        if step.parameters is state.parameters:  # the same step would fail again
            return replace(state, status="stalled")
        state = replace(state, parameters=step.parameters, weight=step.weight)
        return state.after(step.before, step.after, converged=step.after <= inversion.tolerance)
