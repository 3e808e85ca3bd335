"""Signs for a tank's readings, if its instrument gives only their sizes."""

import logging
from dataclasses import replace

import numpy as np

from eitinv.operators.linearization import Linearization
from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks
from eitinv.problem.experiment import Experiment
from eitinv.problem.physics import discretize
from eitinv.surveys.screen import Screen
from eitinv.surveys.survey import Survey

logger = logging.getLogger(__name__)

# An object could turn the sign of a reading that is under this share of the median in plain water.
_NEAR_ZERO = 0.1


def with_geometric_signs(experiment: Experiment, ranks: Ranks) -> Experiment:
    """Give each reading its sign in a uniform body. Those near zero there are left out."""
    settings, body = experiment.problem.settings, experiment.body
    # So low that the contacts, which are not known yet, do not drown the body's share.
    conductivity = 1e-3 * body.mesh.diameter / np.mean(settings.electrodes.contact_impedance or 1.0)
    with discretize(settings, body, ranks).model as model:
        first, *later = (
            _signed(frame, model.at(conductivity)) for frame in (experiment, *experiment.frames)
        )
    logger.info("The readings are taken as magnitudes, with the signs of a uniform body")
    if count := first.dropped.get("sign_unknown"):
        logger.info("Left out %d readings: sign unknown", count)
    return replace(first, frames=later)


def _signed(frame: Experiment, body: Linearization) -> Experiment:
    survey = frame.survey
    table = body.predict(Patterns(survey.currents), Patterns(survey.channels))
    uniform = survey.amplitude * table[survey.receiver, survey.source]
    sizes, screen = np.abs(uniform), Screen(frame.used, str(frame.source), dict(frame.dropped))
    screen.drop("sign_unknown", sizes < _NEAR_ZERO * np.median(sizes[frame.used]))

    def signed(each: Survey) -> Survey:
        return replace(each, values=np.copysign(each.values, uniform))

    return replace(
        frame,
        survey=signed(survey),
        reference=frame.reference and signed(frame.reference),
        used=screen.used,
        dropped=screen.dropped,
    )
