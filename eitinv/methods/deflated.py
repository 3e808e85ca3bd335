"""Gauss-Newton on the leading source and receiver modes of the data."""

from dataclasses import dataclass, field, replace

import numpy as np

from eitinv.methods.full import Full
from eitinv.methods.gauss_newton import GaussNewton
from eitinv.methods.inversion import Certificate, Inversion, State, is_slow
from eitinv.methods.sampling import modes_worth_fitting
from eitinv.operators.misfit import Misfit
from eitinv.operators.modes import Modes
from eitinv.randomized.streams import stream

_PROBES = 3
# A step takes enough modes to leave at most this share of the misfit above the noise unseen. Most
# of that goes with the rest anyway, so the number grows by half at most.
_UNSEEN = 0.3
_GROWTH = 1.5


@dataclass(frozen=True)
class Deflated:
    """With k modes on each side, a step costs 2k solves and sees k² numbers.

    The misfit of those modes alone would flatter the fit, so a few random probes estimate the
    rest. They show how many modes the next step needs, and when the exact misfit, on which the
    method stops, is worth its solves.
    """

    modes: Modes
    samples: int = 8
    """The number of modes to start with."""
    seed: int = 0
    gauss_newton: GaussNewton = field(default_factory=GaussNewton)

    def init(self, inversion: Inversion) -> State:
        if self.samples >= self.modes.rank:
            return replace(Full().init(inversion), next_samples=self.modes.rank)
        state = State(inversion.reference, np.inf, self.samples)
        state = self._look(inversion, state, self.modes.leading(self.samples))
        return self._check(inversion, state)

    def step(self, inversion: Inversion, state: State) -> State:
        count, before = state.next_samples, state.chi2
        if count >= self.modes.rank:
            state = replace(state, samples=inversion.data.sources.count)
            return Full(self.gauss_newton).step(inversion, state)
        sample = self.modes.leading(count)
        part = sample.mix_receivers(self.modes.receiver_modes[:, :count])
        with inversion.model.ledger.booking("fitting"):
            step = self.gauss_newton.step(inversion, sample, state.parameters, part)
        state = replace(state, parameters=step.parameters, weight=step.weight, samples=count)
        state = self._look(inversion, replace(state, iteration=state.iteration + 1), sample)
        if is_slow(before, state.chi2):
            state = replace(state, next_samples=int(np.ceil(_GROWTH * count)))
        state = self._check(inversion, state, before)
        if state.status == "running" and state.chi2 > 0.99 * before:
            # Before giving up, look at many more modes, and in the end at the data themselves.
            state = replace(state, next_samples=max(state.next_samples, 2 * count))
        return state

    def _look(self, inversion: Inversion, state: State, sample: Misfit) -> State:
        """Estimate χ², and choose the modes for the next step from where the residual lies."""
        modes, count, here = self.modes, sample.sources.count, inversion.at(state.parameters)
        # The same probes every time, so that a change in the estimate is a change in the fit.
        probes = modes.probe_rest(count, _PROBES, stream(self.seed, "probing"))
        with inversion.model.ledger.booking("fitting"):
            residual = sample.residual(here)
        with inversion.model.ledger.booking("probing"):
            residual = np.hstack([residual, probes.residual(here)])
        squares = np.sum((modes.receiver_modes.T @ residual) ** 2, axis=1)
        excess = (squares - modes.rank) / sample.count
        wanted = modes_worth_fitting(excess, max(_UNSEEN * excess.sum(), inversion.aim - 1))
        wanted = int(np.clip(wanted + 2, count, np.ceil(_GROWTH * count)))
        chi2 = modes.outside + sample.mean_square(residual)
        return replace(state, chi2=chi2, next_samples=wanted)

    def _check(self, inversion: Inversion, state: State, before: float = np.inf) -> State:
        """If the estimate says that it is time, solve for the remaining modes."""
        if not inversion.is_done(before, state.chi2):
            return state
        modes, data, here = self.modes, inversion.data, inversion.at(state.parameters)
        with inversion.model.checking("stopping"):
            chi2 = modes.outside + modes.core.chi2(here) if data.can_mix else data.chi2(here)
        if chi2 <= inversion.tolerance:
            return replace(state, chi2=chi2, status="converged", certificate=Certificate(chi2))
        if data.can_mix:
            return replace(state, chi2=chi2)
        # Completed data have fitted where the real ones have not, and can tell no more.
        return replace(state, chi2=chi2, next_samples=modes.rank)
