"""From the [method] table and the data to a method."""

import logging

from eitinv._errors import InputError
from eitinv.methods.checks import Check
from eitinv.methods.deflated import Deflated
from eitinv.methods.full import Full
from eitinv.methods.gauss_newton import GaussNewton
from eitinv.methods.inversion import Inversion, Method
from eitinv.methods.linear import Linear, LinearImager
from eitinv.methods.newton_cg import NewtonCG
from eitinv.methods.randomized_misfit import RandomizedMisfit
from eitinv.methods.stochastic import Stochastic
from eitinv.methods.trust_region import TrustRegion
from eitinv.operators.misfit import Misfit
from eitinv.operators.modes import Modes, can_complete
from eitinv.problem.experiment import Experiment
from eitinv.problem.layers import Problem
from eitinv.problem.relevance import check_method
from eitinv.problem.settings import MethodSettings

logger = logging.getLogger(__name__)

# Up to this many independent sources, the modes that a fit needs are most of them.
_FEW_SOURCES = 20

SAMPLING = {
    "all": "every source",
    "mixes": "Gaussian mixes of the sources",
    "subsets": "random subsets of the sources, as missing readings or unequal errors forbid mixing",
    "modes": "the leading modes of the data",
    "completed": "the leading modes of the data, completed by least squares since missing readings "
    "or unequal errors forbid mixing them as they are",
}


def choose_method(experiment: Experiment, data: Misfit) -> Problem:
    """Fill in ``auto`` and the sample size, or refuse a method that does not suit the data."""
    problem, settings = experiment.problem, experiment.problem.settings.method
    if settings.name == "auto":
        name, reason = _best_method(settings, data)
        if experiment.needs_calibration:
            name, reason = "full", "a tank needs few solves, and its errors are correlated"
        if experiment.survey.positions is not None and name == "full":
            name, reason = (
                "newton-cg",
                "with few loads and many sensors, it solves for the loads only",
            )
        if settings.asks_for_stochastic:
            name, reason = "stochastic", "the settings are for it"
        logger.info("Method: %s, because %s", name, reason)
        problem = problem.with_values(method=settings.model_copy(update={"name": name}))
        check_method(problem)
    elif settings.name == "deflated" and settings.step == "pcg":
        cause = "the deflated method needs the receivers' fields"
        raise InputError(problem.where("method.step"), cause, "Remove it, or use another method.")
    elif settings.name == "deflated" and not can_complete(data):
        cause = (
            "deflated needs every source read by the same receivers, and too many readings are "
            "missing to complete the data"
        )
        raise InputError(problem.where("method.name"), cause, "Use full or stochastic.")
    elif settings.name == "linear" and problem.settings.regularization.kind == "total_variation":
        place, remedy = problem.where("regularization.kind"), 'Use "smoothness", or another method.'
        raise InputError(place, "one linear step cannot minimize total variation", remedy)
    name = problem.settings.method.name
    if name not in ("stochastic", "deflated"):
        return problem
    logger.info("Fitting %s", SAMPLING[sampling(name, data)])
    first = (
        1 if settings.step == "pcg" else (Deflated if name == "deflated" else Stochastic).samples
    )
    return problem.with_defaults("method", samples=first)


def sampling(name: str, data: Misfit) -> str:
    """What the method fits: a key of ``SAMPLING``."""
    kinds = {"stochastic": ("subsets", "mixes"), "deflated": ("completed", "modes")}
    if name == "randomized-misfit":
        return "projections"
    return kinds[name][data.can_mix] if name in kinds else "all"


def _best_method(settings: MethodSettings, data: Misfit) -> tuple[str, str]:
    sources, rank = data.sources.count, data.sources.basis.shape[1]
    if min(rank, data.receivers.count) <= _FEW_SOURCES:
        few = f"{rank} independent sources" if rank <= _FEW_SOURCES else "the receivers"
        return "full", f"{few} are too few to be worth sampling"
    if settings.step == "pcg":
        return "stochastic", "the settings are for it"
    if data.can_mix:
        return "deflated", f"all {sources:,} sources share their receivers"
    if sources >= 2 * rank and can_complete(data):
        return "deflated", f"the {sources:,} sources are redundant enough to complete the data"
    return "full", "missing readings or unequal errors forbid mixing the sources"


def build_method(
    settings: MethodSettings, inversion: Inversion, gauss_newton: GaussNewton | None = None
) -> Method:
    if settings.name == "linear":
        return LinearImager(Linear(settings.solver, settings.rule, settings.seed), inversion)
    if settings.name == "newton-cg":
        return NewtonCG(TrustRegion(settings.accuracy))
    if settings.name == "randomized-misfit":
        return RandomizedMisfit(
            TrustRegion(settings.accuracy),
            settings.samples,
            settings.distribution,
            settings.seed,
            settings.unbiased,
        )
    is_papers = settings.step == "pcg"
    if is_papers or gauss_newton is None:
        gauss_newton = GaussNewton(directions=20, stored=False) if is_papers else GaussNewton()
    if settings.name == "full":
        return Full(gauss_newton)
    assert settings.samples is not None
    if settings.name == "deflated":
        return Deflated(Modes.of(inversion.data), settings.samples, settings.seed, gauss_newton)
    # The paper numbers its variants in binary: each check is strict first, then lenient.
    digits = format(settings.variant - 1, "03b")
    tolerances = (settings.cross_validation, settings.uncertainty_check, settings.stopping)
    cross_validation, uncertainty_check, stopping = (
        Check(each.epsilon, each.delta, digit == "0", each.tightening)
        for each, digit in zip(tolerances, digits, strict=True)
    )
    return Stochastic(
        cross_validation=cross_validation,
        uncertainty_check=uncertainty_check,
        stopping=stopping,
        kappa=settings.kappa,
        samples=settings.samples,
        steps=1 if is_papers else Stochastic.steps,
        seed=settings.seed,
        gauss_newton=gauss_newton,
    )
