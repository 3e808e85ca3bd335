"""Algorithm 1 of Roosta-Khorasani, Székely and Ascher (2015). Equation numbers are theirs."""

from dataclasses import dataclass, field, replace

import numpy as np

from eitinv._arrays import Array
from eitinv.methods.gauss_newton import GaussNewton, Step
from eitinv.methods.inversion import Inversion, State
from eitinv.methods.sampling import draw, modes_worth_fitting
from eitinv.operators.misfit import Misfit
from eitinv.randomized.streams import stream
from eitinv.randomized.trace import sample_size


@dataclass(frozen=True)
class Check:
    """A test on estimates that are within ``epsilon`` with probability at least ``1 - delta``.

    To pass a ``strict`` check shows that the exact test would pass. To fail a lenient one shows
    that it would fail.
    """

    epsilon: float
    delta: float
    strict: bool

    @property
    def slack(self) -> float:
        """The factor on the threshold in (30) or (32), and in (33a) or (33b)."""
        return 1 - self.epsilon if self.strict else 1 + self.epsilon

    @property
    def samples(self) -> int:
        return sample_size(self.epsilon, self.delta, "lower" if self.strict else "upper")

    @property
    def ratio_slack(self) -> float:
        """The factor in (25) or (27), which compare two estimates."""
        return self.slack / (2 - self.slack)

    @property
    def ratio_samples(self) -> int:
        return max(self.samples, replace(self, strict=not self.strict).samples)


@dataclass(frozen=True)
class Stochastic:
    """Fit a small random sample, and enlarge it when an independent one shows too little gain."""

    cross_validation: Check = Check(0.05, 0.3, strict=True)
    uncertainty_check: Check = Check(0.1, 0.3, strict=False)
    stopping: Check = Check(0.1, 0.1, strict=False)
    kappa: float = 1.0
    samples: int = 32
    """The size of the first fitting sample."""
    steps: int = 6
    """The most Gauss-Newton steps on one sample."""
    seed: int = 0
    gauss_newton: GaussNewton = field(default_factory=GaussNewton)

    def init(self, inversion: Inversion) -> State:
        chi2 = self._estimate(inversion, inversion.reference, "start", 0, 4)
        return State(inversion.reference, chi2, min(self.samples, inversion.data.sources.count))

    def step(self, inversion: Inversion, state: State) -> State:
        ledger, iteration = inversion.model.ledger, state.iteration
        samples = min(state.samples * (2 if state.grow else 1), inversion.data.sources.count)
        control = self._draw(
            inversion, "cross_validation", iteration, self.cross_validation.ratio_samples
        )
        # This half of the cross validation comes first, while the present model is factorized.
        with ledger.booking("cross_validation"):
            before = control.chi2(inversion.at(state.parameters))
        with ledger.booking("fitting"):
            sample = self._draw(inversion, "fitting", iteration, samples)
            fit = self._fit(inversion, sample, state.parameters)
        with ledger.booking("cross_validation"):
            after = control.chi2(inversion.at(fit.parameters))
        validated = after <= self.kappa * self.cross_validation.ratio_slack * before
        state = replace(state, samples=samples, grow=not validated or after >= before)
        if after < before:
            state = replace(state, parameters=fit.parameters, weight=fit.weight)
        chi2, converged = min(before, after), False
        # Near the noise no step can gain what (25) asks, so a low estimate also earns the checks.
        if validated or chi2 <= inversion.tolerance:
            converged = self._fits(inversion, state)
        return state.after(before, chi2, converged)

    def _fit(self, inversion: Inversion, sample: Misfit, parameters: Array) -> Step:
        enough = 1 + (inversion.tolerance - 1) / 4
        for _ in range(self.steps):
            part = self._leading_part(inversion, sample, parameters)
            step = self.gauss_newton.step(inversion, sample, parameters, part)
            parameters = step.parameters
            if step.after <= enough or step.after > 0.95 * step.before:
                break
        return step

    def _leading_part(self, inversion: Inversion, sample: Misfit, parameters: Array) -> Misfit:
        """The sample on the data's leading receiver modes, each of which costs a solve a step."""
        if not (sample.can_mix and self.gauss_newton.stored):
            return sample
        modes = inversion.data.receiver_modes
        residual = modes.T @ sample.residual(inversion.at(parameters))
        excess = (residual**2 - 1).sum(axis=1) / sample.count
        chance = np.sqrt(2 / sample.count)
        count = modes_worth_fitting(excess, self.gauss_newton.keep * excess.sum() + chance)
        return sample.mix_receivers(modes[:, : count + 4])

    def _fits(self, inversion: Inversion, state: State) -> bool:
        """The uncertainty check and then the stopping criterion, each on a fresh sample."""
        for purpose in ("uncertainty_check", "stopping"):
            check: Check = getattr(self, purpose)
            exact = check.samples >= inversion.data.sources.count
            chi2 = self._estimate(
                inversion, state.parameters, purpose, state.iteration, check.samples
            )
            if chi2 > (1 if exact else check.slack) * inversion.tolerance:
                return False
        return True

    def _estimate(
        self, inversion: Inversion, parameters: Array, purpose: str, iteration: int, size: int
    ) -> float:
        with inversion.model.ledger.booking(purpose):
            return self._draw(inversion, purpose, iteration, size).chi2(inversion.at(parameters))

    def _draw(self, inversion: Inversion, purpose: str, iteration: int, size: int) -> Misfit:
        return draw(inversion.data, size, stream(self.seed, purpose, iteration))
