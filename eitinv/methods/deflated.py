"""Gauss-Newton on the leading source and receiver modes of the data."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eitinv._support.errors import InputError
from eitinv.methods.full import Full
from eitinv.methods.gauss_newton import GaussNewton
from eitinv.methods.method import Certificate, Method, State
from eitinv.methods.objective import Objective, is_slow
from eitinv.methods.sampling import modes_worth_fitting
from eitinv.operators.misfit import Misfit
from eitinv.operators.modes import Modes, can_complete
from eitinv.randomized.streams import stream
from eitinv.settings.layers import Problem
from eitinv.settings.schema import MethodSettings

logger = logging.getLogger(__name__)

_PROBES = 3
# A step takes enough modes to leave at most this share of the misfit above the noise unseen. Most
# of that goes with the rest anyway, so the number grows by half at most.
_UNSEEN = 0.3
_GROWTH = 1.5


@dataclass(frozen=True)
class Deflated(Method):
    """With k modes on each side, a step costs 2k solves and sees k² numbers.

    The misfit of those modes alone would flatter the fit, so a few random probes estimate the
    rest. They show how many modes the next step needs, and when the exact misfit, on which the
    method stops, is worth its solves.
    """

    name = "deflated"
    settings = ("samples",)
    needs_table = True

    modes: Modes
    samples: int = 8
    """The number of modes to start with."""
    seed: int = 0
    gauss_newton: GaussNewton = field(default_factory=GaussNewton)

    @classmethod
    def of(cls, settings: MethodSettings, objective: Objective) -> "Deflated":
        return cls(Modes.of(objective.data), settings.samples or cls.samples, settings.seed)

    @classmethod
    def suited(cls, problem: Problem, data: Misfit) -> int:
        if problem.settings.method.step == "pcg":
            cause, remedy = "the deflated method needs the receivers' fields", "Remove it"
            raise InputError(
                problem.where("method.step"), cause, f"{remedy}, or use another method."
            )
        if not can_complete(data):
            cause = (
                "deflated needs every source read by the same receivers, and too many readings "
                "are missing to complete the data"
            )
            raise InputError(problem.where("method.name"), cause, "Use full or stochastic.")
        completed = ", completed by least squares since missing readings or unequal errors forbid "
        completed += "mixing them as they are"
        logger.info("Fitting the leading modes of the data%s", "" if data.can_mix else completed)
        return cls.samples

    @classmethod
    def fields(cls, settings: MethodSettings, sources: int, receivers: int) -> tuple[int, int]:
        return min(sources, settings.samples or 24), min(receivers, max(settings.samples or 0, 24))

    def labels(self, objective: Objective, state: State) -> dict[str, Any]:
        return {"sampling": "modes" if objective.data.can_mix else "completed"}

    def init(self, objective: Objective) -> State:
        if self.samples >= self.modes.rank:
            return replace(Full().init(objective), next_samples=self.modes.rank)
        state = State(objective.reference, np.inf, self.samples)
        state = self._look(objective, state, self.modes.leading(self.samples))
        return self._check(objective, state)

    def step(self, objective: Objective, state: State) -> State:
        count, before = state.next_samples, state.chi2
        if count >= self.modes.rank:
            state = replace(state, samples=objective.data.sources.count)
            return Full(self.gauss_newton).step(objective, state)
        sample = self.modes.leading(count)
        part = sample.mix_receivers(self.modes.receiver_modes[:, :count])
        with objective.model.ledger.booking("fitting"):
            step = self.gauss_newton.step(objective, sample, state.parameters, part)
        state = replace(state, parameters=step.parameters, weight=step.weight, samples=count)
        state = self._look(objective, replace(state, iteration=state.iteration + 1), sample)
        if is_slow(before, state.chi2):
            state = replace(state, next_samples=int(np.ceil(_GROWTH * count)))
        state = self._check(objective, state, before)
        if state.status == "running" and state.chi2 > 0.99 * before:
            # Before giving up, look at many more modes, and in the end at the data themselves.
            state = replace(state, next_samples=max(state.next_samples, 2 * count))
        return state

    def _look(self, objective: Objective, state: State, sample: Misfit) -> State:
        """Estimate χ², and choose the modes for the next step from where the residual lies."""
        modes, count, here = self.modes, sample.sources.count, objective.at(state.parameters)
        # The same probes every time, so that a change in the estimate is a change in the fit.
        probes = modes.probe_rest(count, _PROBES, stream(self.seed, "probing"))
        with objective.model.ledger.booking("fitting"):
            residual = sample.residual(here)
        with objective.model.ledger.booking("probing"):
            residual = np.hstack([residual, probes.residual(here)])
        squares = np.sum((modes.receiver_modes.T @ residual) ** 2, axis=1)
        excess = (squares - modes.rank) / sample.count
        wanted = modes_worth_fitting(excess, max(_UNSEEN * excess.sum(), objective.aim - 1))
        wanted = int(np.clip(wanted + 2, count, np.ceil(_GROWTH * count)))
        chi2 = modes.outside + sample.mean_square(residual)
        return replace(state, chi2=chi2, next_samples=wanted)

    def _check(self, objective: Objective, state: State, before: float = np.inf) -> State:
        """If the estimate says that it is time, solve for the remaining modes."""
        if not objective.is_done(before, state.chi2):
            return state
        modes, data, here = self.modes, objective.data, objective.at(state.parameters)
        with objective.model.checking("stopping"):
            chi2 = modes.outside + modes.core.chi2(here) if data.can_mix else data.chi2(here)
        if chi2 <= objective.tolerance:
            return replace(state, chi2=chi2, status="converged", certificate=Certificate(chi2))
        if data.can_mix:
            return replace(state, chi2=chi2)
        # Completed data have fitted where the real ones have not, and can tell no more.
        return replace(state, chi2=chi2, next_samples=modes.rank)
