"""Gauss-Newton on all the sources: the baseline for every method that mixes them."""

from dataclasses import dataclass, field, replace

import numpy as np

from eitinv.methods.gauss_newton import GaussNewton
from eitinv.methods.inversion import Certificate, Inversion, State


@dataclass(frozen=True)
class Full:
    """Step on the exact misfit until it is within the tolerance and no longer falls quickly."""

    gauss_newton: GaussNewton = field(default_factory=GaussNewton)

    def init(self, inversion: Inversion) -> State:
        with inversion.model.ledger.booking("fitting"):
            chi2 = inversion.data.chi2(inversion.at(inversion.reference))
        state = State(inversion.reference, chi2, inversion.data.sources.count)
        return _judge(inversion, state, np.inf)

    def step(self, inversion: Inversion, state: State) -> State:
        with inversion.model.ledger.booking("fitting"):
            step = self.gauss_newton.step(inversion, inversion.data, state.parameters)
        if step.parameters is state.parameters:  # the same step would fail again
            state = replace(state, chi2=step.after, status="stalled")
        else:
            state = replace(state, parameters=step.parameters, weight=step.weight)
            state = state.after(step.before, step.after)
        return _judge(inversion, state, step.before)


def _judge(inversion: Inversion, state: State, before: float) -> State:
    fits = state.chi2 <= inversion.tolerance
    state = replace(state, certificate=Certificate(state.chi2) if fits else None)
    return replace(state, status="converged") if inversion.is_done(before, state.chi2) else state
