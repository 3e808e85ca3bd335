"""From the [method] table and the data to a method."""

import logging

from eitinv.methods.full import Full
from eitinv.methods.gauss_newton import GaussNewton
from eitinv.methods.inversion import Method
from eitinv.methods.stochastic import Check, Stochastic
from eitinv.operators.misfit import Misfit
from eitinv.problem.layers import Problem
from eitinv.problem.settings import MethodSettings

logger = logging.getLogger(__name__)

# With fewer sources, checking a sample costs as much as the exact misfit.
_MANY_SOURCES = 500


def choose_method(problem: Problem, data: Misfit) -> tuple[Problem, Method]:
    """The method, and the problem with ``auto`` and the sample size filled in."""
    settings, sources = problem.settings.method, data.sources.count
    if settings.name == "auto":
        if sources < _MANY_SOURCES:
            name, reason = "full", f"{sources} sources are too few to be worth sampling"
        elif not data.can_mix:
            name, reason = "full", "missing readings or unequal errors forbid mixing the sources"
        else:
            name, reason = (
                "stochastic",
                f"{sources:,} sources share their receivers and can be mixed",
            )
        logger.info("Method: %s, because %s", name, reason)
        problem = problem.with_values(method=settings.model_copy(update={"name": name}))
    is_papers = settings.step == "pcg"
    gauss_newton = GaussNewton(directions=20, stored=False) if is_papers else GaussNewton()
    if problem.settings.method.name == "full":
        return problem, Full(gauss_newton)
    if not data.can_mix:
        logger.info("Missing readings or unequal errors forbid mixing: sampling subsets of sources")
    problem = problem.with_defaults("method", samples=1 if is_papers else Stochastic.samples)
    return problem, _stochastic(problem.settings.method, gauss_newton)


def _stochastic(settings: MethodSettings, gauss_newton: GaussNewton) -> Stochastic:
    # The paper numbers its variants in binary: each check is strict first, then lenient.
    digits = format(settings.variant - 1, "03b")
    tolerances = (settings.cross_validation, settings.uncertainty_check, settings.stopping)
    cross_validation, uncertainty_check, stopping = (
        Check(each.epsilon, each.delta, strict=digit == "0")
        for each, digit in zip(tolerances, digits, strict=True)
    )
    assert settings.samples is not None
    return Stochastic(
        cross_validation=cross_validation,
        uncertainty_check=uncertainty_check,
        stopping=stopping,
        kappa=settings.kappa,
        samples=settings.samples,
        steps=Stochastic.steps if gauss_newton.stored else 1,
        seed=settings.seed,
        gauss_newton=gauss_newton,
    )
