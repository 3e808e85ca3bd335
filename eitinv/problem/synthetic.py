"""Simulated data for a known model."""

from dataclasses import replace

import numpy as np

from eitinv._arrays import Array
from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks
from eitinv.problem.experiment import Experiment
from eitinv.problem.physics import discretize
from eitinv.problem.settings import TruthSettings
from eitinv.randomized.streams import stream


def true_conductivity(truth: TruthSettings, points: Array) -> Array:
    """Where inclusions overlap, the later one counts."""
    conductivity = np.full(len(points), truth.background)
    for inclusion in truth.inclusions:
        inside = np.linalg.norm(points - inclusion.centre, axis=1) < inclusion.radius
        conductivity[inside] = inclusion.conductivity
    return conductivity


def with_simulated_data(experiment: Experiment, ranks: Ranks) -> Experiment:
    """Fill in the readings: those of a finer mesh, plus Gaussian noise.

    The noise's standard deviation is a share of the readings' root mean square.
    """
    settings, survey, used = experiment.problem.settings, experiment.survey, experiment.used
    assert settings.synthetic is not None
    clean = _clean_table(experiment, ranks)[survey.receiver, survey.source]
    deviation = settings.synthetic.noise * np.sqrt(np.mean(clean[used] ** 2))
    errors = np.full(survey.readings, deviation)
    noisy = clean + errors * stream(settings.synthetic.seed, "noise").standard_normal(len(clean))
    survey = replace(survey, values=np.where(used, noisy, np.nan), errors=errors)
    return replace(experiment, survey=survey)


def _clean_table(experiment: Experiment, ranks: Ranks) -> Array:
    settings, survey, body = experiment.problem.settings, experiment.survey, experiment.body
    assert settings.synthetic is not None and settings.truth is not None
    for _ in range(settings.synthetic.refinements):
        body = body.refined()
    with discretize(settings, body, ranks)[1] as model:
        linearization = model.at(true_conductivity(settings.truth, body.mesh.centres))
        return linearization.predict(Patterns(survey.currents), Patterns(survey.channels))
