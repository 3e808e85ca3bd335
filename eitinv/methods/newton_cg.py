"""The most probable model under a Gaussian prior, from all the data."""

from dataclasses import dataclass, replace

from eitinv.methods.inversion import Certificate, Inversion, State
from eitinv.methods.trust_region import TrustRegion


@dataclass(frozen=True)
class NewtonCG:
    """Trust-region steps until the cost stops falling. The data are fitted if χ² then agrees."""

    trust_region: TrustRegion

    def init(self, inversion: Inversion) -> State:
        with inversion.model.ledger.booking("fitting"):
            chi2 = inversion.data.chi2(inversion.at(inversion.reference))
        return State(inversion.reference, chi2, inversion.data.sources.count)

    def step(self, inversion: Inversion, state: State) -> State:
        with inversion.model.ledger.booking("fitting"):
            state, gain = self.trust_region.step(inversion, inversion.data, state)
        if gain >= self.trust_region.accuracy:
            return state
        if state.chi2 > inversion.tolerance:
            return replace(state, status="stalled")
        return replace(state, status="converged", certificate=Certificate(state.chi2))
