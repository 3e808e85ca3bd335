"""The randomized misfit approach of Le, Myers, Bui-Thanh and Nguyen (2017)."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eitinv.methods.method import Certificate, State
from eitinv.methods.newton_cg import NewtonCG
from eitinv.methods.objective import Objective
from eitinv.methods.trust_region import TrustRegion
from eitinv.operators.misfit import Misfit
from eitinv.operators.projected import ProjectedMisfit
from eitinv.randomized.sketches import Sketch
from eitinv.settings.schema import MethodSettings

_FIRST_SAMPLES = 48
# The paper's tolerance for the distortion of the misfit.
_EPSILON = 0.5
# Once a step gains less than this, the true misfit is as low as this projection will take it.
_SETTLED = 2.0


@dataclass(frozen=True, eq=False)
class RandomizedMisfit(NewtonCG):
    """Newton-CG on a fixed random projection of the residual, of n = ``samples`` rows.

    Without ``samples``, n grows until the true χ², which each forward solve gives anyway, is
    within the tolerance.
    """

    name = "randomized-misfit"
    settings = ("accuracy", "samples", "distribution", "unbiased")
    closer_fit = "For a closer fit, raise method.samples or leave it out."

    samples: int | None = None
    distribution: str = "achlioptas"
    seed: int = 0
    unbiased: bool = False
    """True gives the paper's cost, an unbiased estimate of that of all N readings, which trusts
    n numbers as if they were N. Otherwise they get the weight that their noise deserves: n / N."""
    _drawn: dict[int, ProjectedMisfit] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, settings: MethodSettings, objective: Objective) -> "RandomizedMisfit":
        own = settings.samples, settings.distribution, settings.seed, settings.unbiased
        return cls(TrustRegion(settings.accuracy), *own)

    @classmethod
    def fields(cls, settings: MethodSettings, sources: int, receivers: int) -> tuple[int, int]:
        return sources, min(receivers, settings.samples or receivers)

    def init(self, objective: Objective) -> State:
        samples = min(self.samples or _FIRST_SAMPLES, ProjectedMisfit.dimension(objective.data))
        state = super().init(objective)
        return replace(state, samples=samples, next_samples=samples)

    def step(self, objective: Objective, state: State) -> State:
        samples, most = state.next_samples, ProjectedMisfit.dimension(objective.data)
        sample, share = self._draw(objective.data, samples), 1 if self.unbiased else samples / most
        with objective.model.ledger.booking("fitting"):
            state, gain = self.trust_region.step(
                objective, sample, replace(state, samples=samples), share
            )
            projected = sample.chi2(objective.at(state.parameters))
        tolerance = objective.tolerance
        if self.samples is None and samples < most and gain < _SETTLED and state.chi2 > tolerance:
            # The misfit above the noise falls about as 1 / n.
            factor = np.clip(1.3 * (state.chi2 - 1) / max(tolerance - 1, 0.01), 1.5, 4)
            larger = min(int(factor * samples), most)
            return replace(state, next_samples=larger, radius=math.inf, hessian_at=None)
        if gain >= self.trust_region.accuracy:
            return state
        # Morozov's principle on the projection counts only while the true χ² bears it out.
        is_morozov = samples < most and projected <= tolerance >= (1 - _EPSILON) * state.chi2
        if state.chi2 <= tolerance or is_morozov:
            return replace(state, status="converged", certificate=Certificate(state.chi2))
        return replace(state, status="stalled")

    def labels(self, objective: Objective, state: State) -> dict[str, Any]:
        return {"sampling": "projections"}

    def facts(self, objective: Objective, state: State) -> dict[str, Any]:
        return {"projection": self.describe(objective, state)}

    def describe(self, objective: Objective, state: State) -> dict[str, Any]:
        """The true τ and the projected τ′.

        The paper's Theorem 2 gives no interval for τ from τ′, since the model was fitted to the
        projection. None is needed: each forward solve gives τ itself.
        """
        projected = self._draw(objective.data, state.samples).chi2(objective.at(state.parameters))
        return {
            "samples": state.samples,
            "distribution": self.distribution,
            "tau": state.chi2,
            "tau_projected": projected,
            "interval": [state.chi2, state.chi2],
            "probability": 1.0,
        }

    def _draw(self, data: Misfit, samples: int) -> Misfit | ProjectedMisfit:
        dimension = ProjectedMisfit.dimension(data)
        if samples >= dimension:
            return data
        if samples not in self._drawn:
            self._drawn.clear()
            sketch = Sketch(samples, dimension, self.distribution, seed=self.seed)
            self._drawn[samples] = ProjectedMisfit(data, sketch)
        return self._drawn[samples]
