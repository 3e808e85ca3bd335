"""Simulated data for a known model."""

import logging
from dataclasses import replace

import numpy as np

from eitinv._arrays import Array
from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks
from eitinv.problem import cache
from eitinv.problem.experiment import Experiment
from eitinv.problem.physics import discretize
from eitinv.problem.settings import TruthSettings
from eitinv.randomized.streams import stream

logger = logging.getLogger(__name__)

# Data from a mesh with more cells than this take seconds to make, and are kept.
_SLOW = 200_000


def true_conductivity(truth: TruthSettings, points: Array) -> Array:
    """Where inclusions overlap, the later one counts."""
    conductivity = np.full(len(points), truth.background)
    for inclusion in truth.inclusions:
        inside = np.linalg.norm(points - inclusion.centre, axis=1) < inclusion.radius
        conductivity[inside] = inclusion.conductivity
    return conductivity


def with_simulated_data(experiment: Experiment, ranks: Ranks) -> Experiment:
    """Fill in the readings: those of a finer mesh, plus Gaussian noise."""
    settings, survey, used = (
        experiment.problem.settings.synthetic,
        experiment.survey,
        experiment.used,
    )
    assert settings is not None
    table = _clean_table(experiment, ranks)
    clean = table[survey.receiver, survey.source]
    exponents = stream(settings.seed, "noise levels").uniform(-1, 1, table.shape[1])
    floor = settings.noise * np.sqrt(np.mean(clean[used] ** 2)) * settings.source_spread**exponents
    errors = np.hypot(floor[survey.source], settings.relative_noise * clean)
    noise = stream(settings.seed, "noise").standard_normal(table.shape[::-1])
    if experiment.correlation is not None:
        noise = noise @ experiment.correlation.T
    noisy = clean + errors * noise[survey.source, survey.receiver]
    survey = replace(survey, values=np.where(used, noisy, np.nan), errors=errors)
    return replace(experiment, survey=survey)


def _clean_table(experiment: Experiment, ranks: Ranks) -> Array:
    settings, survey, body = experiment.problem.settings, experiment.survey, experiment.body
    assert settings.synthetic is not None and settings.truth is not None
    refinements, truth = settings.synthetic.refinements, settings.truth

    def simulate() -> Array:
        fine = body
        for _ in range(refinements):
            fine = fine.refined()
        with discretize(settings, fine, ranks)[1] as model:
            linearization = model.at(true_conductivity(truth, fine.mesh.centres))
            return linearization.predict(Patterns(survey.currents), Patterns(survey.channels))

    if len(body.mesh.cells) * 2 ** (body.mesh.dimension * refinements) < _SLOW:
        return simulate()
    physics = settings.model_dump_json(include={"mesh", "electrodes", "survey", "truth"})
    described = np.array([physics, str(refinements)])
    file = cache.cache_file(
        described, body.mesh.points, body.mesh.cells, body.positions, *(body.patches or [])
    )
    if (table := ranks.on_root(lambda: cache.load(file))) is not None:
        return table
    logger.info("Making the synthetic data, which will be kept in %s", file.parent)
    made = simulate()
    ranks.on_root(lambda: cache.store(file, made))
    return made
