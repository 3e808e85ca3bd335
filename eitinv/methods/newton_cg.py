"""The most probable model under a Gaussian prior, from all the data."""

from dataclasses import dataclass, replace
from typing import ClassVar

from eitinv.methods.method import Certificate, Method, State
from eitinv.methods.objective import Objective
from eitinv.methods.trust_region import TrustRegion
from eitinv.settings.schema import MethodSettings


@dataclass(frozen=True, eq=False)
class NewtonCG(Method):
    """Trust-region steps until the cost stops falling. The data are fitted if χ² then agrees."""

    name = "newton-cg"
    settings: ClassVar[tuple[str, ...]] = ("accuracy",)
    has_prior = True

    trust_region: TrustRegion

    @classmethod
    def of(cls, settings: MethodSettings, objective: Objective) -> "NewtonCG":
        return cls(TrustRegion(settings.accuracy))

    def why_not(self, state: State, chi2: float) -> str | None:
        return (super().why_not(state, chi2) if chi2 <= 100 else None) or (
            "The most probable model does not fit. Widen the prior (prior.deviation), raise the "
            "errors or, if it is set, method.samples; and check the boundary conditions."
        )

    def init(self, objective: Objective) -> State:
        with objective.model.ledger.booking("fitting"):
            chi2 = objective.data.chi2(objective.at(objective.reference))
        return State(objective.reference, chi2, objective.data.sources.count)

    def step(self, objective: Objective, state: State) -> State:
        with objective.model.ledger.booking("fitting"):
            state, gain = self.trust_region.step(objective, objective.data, state)
        if gain >= self.trust_region.accuracy:
            return state
        if state.chi2 > objective.tolerance:
            return replace(state, status="stalled")
        return replace(state, status="converged", certificate=Certificate(state.chi2))
