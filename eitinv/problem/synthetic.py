"""Simulated data for a known model."""

import logging
from dataclasses import replace

import numpy as np

from eitinv._arrays import Array
from eitinv.meshing.mesh import Mesh
from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks
from eitinv.problem import cache
from eitinv.problem.experiment import Experiment
from eitinv.problem.physics import discretize
from eitinv.problem.settings import TruthSettings
from eitinv.randomized.fields import KarhunenLoeve
from eitinv.randomized.streams import stream

logger = logging.getLogger(__name__)

# Data from a mesh with more cells than this take seconds to make, and are kept.
_SLOW = 200_000


def true_conductivity(truth: TruthSettings, mesh: Mesh) -> Array:
    """In each cell. Inclusions lie over the layers and the field, and later ones over earlier."""
    points = mesh.centres
    conductivity = np.full(len(points), truth.background)
    for layer in sorted(truth.layers, key=lambda layer: -layer.top):
        conductivity[points[:, -1] < layer.top] = layer.conductivity
    if (field := truth.field) is not None:
        expansion = KarhunenLoeve(mesh.points, field.length, field.covariance)
        conductivity *= np.exp(field.deviation * expansion.sample(points, field.seed))
    if (wave := truth.wave) is not None:
        conductivity *= np.exp(wave.amplitude * np.sin(2 * np.pi * points[:, 0] / wave.length))
    for inclusion in truth.inclusions:
        distance = np.linalg.norm(points - inclusion.centre, axis=1) / inclusion.radius
        share = np.exp(-(distance**2) / 2) if inclusion.profile == "gaussian" else distance < 1
        conductivity = conductivity ** (1.0 - share) * inclusion.conductivity ** (1.0 * share)
    return conductivity


def with_simulated_data(experiment: Experiment, ranks: Ranks) -> Experiment:
    """Fill in the readings: those of a finer mesh, plus Gaussian noise."""
    settings, survey, used = (
        experiment.problem.settings.synthetic,
        experiment.survey,
        experiment.used,
    )
    assert settings is not None
    truth = experiment.problem.settings.truth
    assert truth is not None
    table = _clean_table(experiment, truth, ranks)
    clean = table[survey.receiver, survey.source]
    exponents = stream(settings.seed, "noise levels").uniform(-1, 1, table.shape[1])
    floor = settings.noise * np.sqrt(np.mean(clean[used] ** 2)) * settings.source_spread**exponents
    errors = np.hypot(floor[survey.source], settings.relative_noise * clean)
    noise = stream(settings.seed, "noise").standard_normal(table.shape[::-1])
    if experiment.correlation is not None:
        noise = noise @ experiment.correlation.T
    noisy = experiment.ambient + clean + errors * noise[survey.source, survey.receiver]
    if settings.reference:
        empty = _clean_table(experiment, TruthSettings(background=truth.background), ranks)
        reference = replace(
            survey, values=experiment.ambient + empty[survey.receiver, survey.source]
        )
        experiment = replace(experiment, reference=reference)
    survey = replace(survey, values=np.where(used, noisy, np.nan), errors=errors)
    return replace(experiment, survey=survey)


def _clean_table(experiment: Experiment, truth: TruthSettings, ranks: Ranks) -> Array:
    settings, survey, body = experiment.problem.settings, experiment.survey, experiment.body
    assert settings.synthetic is not None
    refinements = settings.synthetic.refinements

    def simulate() -> Array:
        fine = body
        for _ in range(refinements):
            fine = fine.refined()
        with discretize(settings, fine, ranks).model as model, model.checking("simulating"):
            linearization = model.at(true_conductivity(truth, fine.mesh))
            return linearization.predict(Patterns(survey.currents), Patterns(survey.channels))

    if len(body.mesh.cells) * 2 ** (body.mesh.dimension * refinements) < _SLOW:
        return simulate()
    physics = settings.model_dump_json(include={"mesh", "electrodes", "survey", "heat"})
    described = np.array([physics, truth.model_dump_json(), str(refinements)])
    file = cache.cache_file(
        described, body.mesh.points, body.mesh.cells, body.positions, *(body.patches or [])
    )
    if (table := ranks.on_root(lambda: cache.load(file))) is not None:
        return table
    logger.info("Making the synthetic data, which will be kept in %s", file.parent)
    made = simulate()
    ranks.on_root(lambda: cache.store(file, made))
    return made
