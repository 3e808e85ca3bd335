"""Signs for a tank's readings, if its instrument gives only their sizes."""

import logging
from dataclasses import replace

import numpy as np

from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks
from eitinv.problem.experiment import Experiment
from eitinv.problem.physics import discretize
from eitinv.surveys.survey import Survey

logger = logging.getLogger(__name__)

# An object could turn the sign of a reading that is under this share of the median in plain water.
_NEAR_ZERO = 0.1


def with_geometric_signs(experiment: Experiment, ranks: Ranks) -> Experiment:
    """Give each reading its sign in a uniform body. Those near zero there are left out."""
    settings, survey, body = experiment.problem.settings, experiment.survey, experiment.body
    # So low that the contacts, which are not known yet, do not drown the body's share.
    conductivity = 1e-3 * body.mesh.diameter / np.mean(settings.electrodes.contact_impedance or 1.0)
    with discretize(settings, body, ranks).model as model:
        table = model.at(conductivity).predict(Patterns(survey.currents), Patterns(survey.channels))
    uniform = survey.amplitude * table[survey.receiver, survey.source]
    sizes = np.abs(uniform)
    is_unsure = experiment.used & (sizes < _NEAR_ZERO * np.median(sizes[experiment.used]))
    logger.info("The readings are taken as magnitudes, with the signs of a uniform body")
    dropped = dict(experiment.dropped)
    if count := int(is_unsure.sum()):
        logger.info("Left out %d readings: sign unknown", count)
        dropped["sign_unknown"] = count

    def signed(each: Survey) -> Survey:
        return replace(each, values=np.copysign(each.values, uniform))

    return replace(
        experiment,
        survey=signed(survey),
        reference=experiment.reference and signed(experiment.reference),
        frames=[signed(frame) for frame in experiment.frames],
        used=experiment.used & ~is_unsure,
        dropped=dropped,
    )
