"""Algorithm 1 of Roosta-Khorasani, Székely and Ascher (2015). Equation numbers are theirs."""

from dataclasses import dataclass, field, replace

import numpy as np

from eitinv._arrays import Array
from eitinv.methods.checks import Check
from eitinv.methods.gauss_newton import GaussNewton, Step
from eitinv.methods.inversion import Certificate, Inversion, State
from eitinv.methods.sampling import draw, modes_worth_fitting
from eitinv.operators.misfit import Misfit
from eitinv.randomized.streams import stream

_CROSS_VALIDATION = Check(0.05, 0.3, strict=True)
_UNCERTAINTY_CHECK = Check(0.1, 0.3, strict=False)
_STOPPING = Check(0.1, 0.1, strict=False)
# A receiver mode costs one solve, and a mode too few can cost an iteration of several hundred.
_SPARE_MODES = 4


@dataclass(frozen=True)
class Stochastic:
    """Fit a small random sample, and enlarge it when an independent one shows too little gain."""

    cross_validation: Check = _CROSS_VALIDATION
    uncertainty_check: Check = _UNCERTAINTY_CHECK
    stopping: Check = _STOPPING
    kappa: float = 1.0
    samples: int = 96
    """The size of the first fitting sample."""
    steps: int = 6
    """The most Gauss-Newton steps on one sample."""
    seed: int = 0
    gauss_newton: GaussNewton = field(default_factory=GaussNewton)

    def init(self, inversion: Inversion) -> State:
        chi2 = self._estimate(inversion, inversion.reference, "start", 0, 4)
        samples = min(self.samples, inversion.data.sources.count)
        return State(inversion.reference, chi2, samples, next_samples=samples)

    def step(self, inversion: Inversion, state: State) -> State:
        model, iteration, samples = inversion.model, state.iteration, state.next_samples
        check = self.cross_validation.at(iteration)
        control = self._draw(inversion, "cross_validation", iteration, check.ratio_samples)
        # This half of the cross validation comes first, while the present model is factorized.
        with model.checking("cross_validation"):
            before = control.chi2(inversion.at(state.parameters))
        with model.ledger.booking("fitting"):
            sample = self._draw(inversion, "fitting", iteration, samples)
            fit = self._fit(inversion, sample, state.parameters)
        with model.checking("cross_validation"):
            after = control.chi2(inversion.at(fit.parameters))
        slack = 1 if control is inversion.data else check.ratio_slack
        validated = after <= self.kappa * slack * before
        if after < before:
            state = replace(state, parameters=fit.parameters, weight=fit.weight)
        chi2, certificate = min(before, after), None
        # Near the noise no step can gain what (25) asks, so a low estimate also earns the checks.
        if validated or chi2 <= inversion.tolerance:
            certificate = self._certify(inversion, state)
        # Several steps get all that there is out of a sample, and another of its size has no more.
        grow = not validated or after >= before or self.steps > 1
        larger = min(samples * (2 if grow else 1), inversion.data.sources.count)
        state = replace(state, samples=samples, next_samples=larger).after(before, chi2)
        return replace(state, status="converged", certificate=certificate) if certificate else state

    def _fit(self, inversion: Inversion, sample: Misfit, parameters: Array) -> Step:
        # A sample is easier to fit than the data, so it has to be fitted further.
        enough = min(inversion.aim, (1 + inversion.aim) / 2)
        for _ in range(self.steps):
            part = self._leading_part(inversion, sample, parameters)
            step = self.gauss_newton.step(inversion, sample, parameters, part)
            parameters = step.parameters
            if step.after <= enough or step.after > 0.97 * step.before:
                break
        return step

    def _leading_part(self, inversion: Inversion, sample: Misfit, parameters: Array) -> Misfit:
        """The sample on the data's leading receiver modes, each of which costs a solve a step."""
        data = inversion.data
        # With fewer sources than receivers, the data's modes would not span the residual.
        if (
            not (sample.can_mix and self.gauss_newton.stored)
            or data.sources.count < data.receivers.count
        ):
            return sample
        modes = data.receiver_modes
        residual = modes.T @ sample.residual(inversion.at(parameters))
        excess = (residual**2 - 1).sum(axis=1) / sample.count
        chance = np.sqrt(2 / sample.count)
        count = modes_worth_fitting(excess, self.gauss_newton.keep * excess.sum() + chance)
        return sample.mix_receivers(modes[:, : count + _SPARE_MODES])

    def _certify(self, inversion: Inversion, state: State) -> Certificate | None:
        """The uncertainty check and then the stopping criterion, each on a fresh sample."""
        data, iteration = inversion.data, state.iteration
        for purpose in ("uncertainty_check", "stopping"):
            check: Check = getattr(self, purpose).at(iteration)
            # The theorems say nothing of subsets, so those end on the exact misfit.
            size = check.samples if data.can_mix or purpose != "stopping" else data.sources.count
            chi2 = self._estimate(inversion, state.parameters, purpose, iteration, size)
            if size >= data.sources.count:
                return Certificate(chi2) if chi2 <= inversion.tolerance else None
            if chi2 > check.slack * inversion.tolerance:
                return None
        return check.certificate(chi2)

    def _estimate(
        self, inversion: Inversion, parameters: Array, purpose: str, iteration: int, size: int
    ) -> float:
        with inversion.model.checking(purpose):
            return self._draw(inversion, purpose, iteration, size).chi2(inversion.at(parameters))

    def _draw(self, inversion: Inversion, purpose: str, iteration: int, size: int) -> Misfit:
        return draw(inversion.data, size, stream(self.seed, purpose, iteration))
