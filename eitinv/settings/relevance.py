"""Settings that a run has no use for."""

import logging
from collections.abc import Iterable
from operator import attrgetter

from eitinv.settings.layers import Problem
from eitinv.settings.schema import Settings, SurveySettings, SyntheticSettings

logger = logging.getLogger(__name__)

# A result's problem.toml has these whether or not anyone set them.
_FILLED_IN = (
    "prior.length",
    "regularization.length",
    "electrodes.first_angle",
    "electrodes.clockwise",
)
_DEFAULTS = Settings(survey=SurveySettings(), synthetic=SyntheticSettings())


def check_idle(problem: Problem, keys: Iterable[str], because: str) -> None:
    """Warn of those that somebody set. They are no error, as one script may try every method."""
    for key in keys:
        layer, value = problem.setter(key), attrgetter(key)
        if layer is None or layer.is_data or value(problem.settings) == value(_DEFAULTS):
            continue
        if layer.origin in ("--set", "settings") or layer.arguments or key not in _FILLED_IN:
            logger.warning("%s: this has no effect %s.", problem.where(key), because)
