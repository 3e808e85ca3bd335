"""Settings that a method, or a kind of problem, has no use for."""

import logging
from collections.abc import Iterable
from operator import attrgetter

from eitinv.problem.layers import Problem
from eitinv.problem.settings import (
    MAP_METHODS,
    CheckSettings,
    Settings,
    SurveySettings,
    SyntheticSettings,
)

logger = logging.getLogger(__name__)

_PENALIZED = ("full", "stochastic", "deflated", "linear")
_CHECKS = [
    f"{check}.{key}"
    for check in ("cross_validation", "uncertainty_check", "stopping")
    for key in CheckSettings.model_fields
]
# The methods that each setting acts on. The rest act on all.
_METHODS: dict[str, tuple[str, ...]] = {
    "method.samples": ("stochastic", "deflated", "randomized-misfit"),
    "method.step": ("full", "stochastic"),
    "method.accuracy": MAP_METHODS,
    **{f"method.{key}": ("stochastic",) for key in ("variant", "kappa", *_CHECKS)},
    **{f"method.{key}": ("randomized-misfit",) for key in ("distribution", "unbiased")},
    **{f"method.{key}": ("linear",) for key in ("solver", "rule")},
    **{f"regularization.{key}": _PENALIZED for key in ("kind", "weight", "length")},
    **{f"prior.{key}": MAP_METHODS for key in ("deviation", "length")},
}
# A result's problem.toml has these whether or not anyone set them.
_FILLED_IN = (
    "prior.length",
    "regularization.length",
    "electrodes.first_angle",
    "electrodes.clockwise",
)
_TYPED = ("--set", "settings")
_DEFAULTS = Settings(survey=SurveySettings(), synthetic=SyntheticSettings())


def check_idle(problem: Problem, keys: Iterable[str], because: str) -> None:
    """Warn of those that somebody set. They are no error, as one script may try every method."""
    for key in keys:
        origin = problem.origin(key)
        if origin in (None, problem.settings.data.file) or _is_default(problem.settings, key):
            continue
        if origin in _TYPED or key not in _FILLED_IN:
            logger.warning("%s: this has no effect %s.", problem.where(key), because)


def check_method(problem: Problem) -> None:
    settings = problem.settings
    name, has_posterior = settings.method.name, settings.posterior.enabled
    for key, methods in _METHODS.items():
        if name not in methods and not (has_posterior and key.startswith("prior.")):
            check_idle(problem, [key], f"on the {name} method, only on {' or '.join(methods)}")
    if not has_posterior:
        check_idle(problem, ["posterior.samples"], "without posterior.enabled")
    if name == "linear" and settings.regularization.weight:
        check_idle(problem, ["method.rule"], "with regularization.weight")
    if name == "linear" and settings.regularization.kind == "dynamical":
        check_idle(problem, ["regularization.kind"], "on a single step, where it is smoothness")
    if name == "linear" and settings.method.solver == "kaczmarz":
        check_idle(problem, ["regularization.length"], "with the kaczmarz solver")


def _is_default(settings: Settings, key: str) -> bool:
    return bool(attrgetter(key)(settings) == attrgetter(key)(_DEFAULTS))
