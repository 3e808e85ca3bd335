"""Simulated data for a known model."""

import json
import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv.meshing.electrodes import Body
from eitinv.operators.model import ForwardModel
from eitinv.operators.patterns import Patterns
from eitinv.operators.ranks import Ranks
from eitinv.physics.body import cache
from eitinv.physics.body.readings import BodyFrame, level_of
from eitinv.physics.experiment import Experiment
from eitinv.physics.truth import true_conductivity
from eitinv.randomized.streams import stream
from eitinv.settings.schema import TruthSettings

logger = logging.getLogger(__name__)

# Data from a mesh with more cells than this take seconds to make, and are kept.
_SLOW = 200_000


def with_simulated_readings(
    experiment: Experiment[BodyFrame, Any],
    correlation: Array | None,
    model: Callable[[Body], ForwardModel],
    ranks: Ranks,
) -> BodyFrame:
    """Those of a finer mesh, plus Gaussian noise."""
    settings, truth, frame = (
        experiment.synthetic,
        experiment.problem.settings.truth,
        experiment.frames[0],
    )
    assert settings is not None and truth is not None
    survey, used, level = frame.survey, frame.used, level_of(experiment.problem)
    table = _clean_table(experiment, truth, model, ranks)
    clean = table[survey.receiver, survey.source]
    exponents = stream(settings.seed, "noise levels").uniform(-1, 1, table.shape[1])
    floor = settings.noise * np.sqrt(np.mean(clean[used] ** 2)) * settings.source_spread**exponents
    errors = np.hypot(floor[survey.source], settings.relative_noise * clean)
    noise = stream(settings.seed, "noise").standard_normal(table.shape[::-1])
    if correlation is not None:
        noise = noise @ correlation.T
    noisy = level + clean + errors * noise[survey.source, survey.receiver]
    if settings.reference:
        empty = _clean_table(experiment, TruthSettings(background=truth.background), model, ranks)
        before = replace(survey, values=level + empty[survey.receiver, survey.source])
        frame = replace(frame, before=before)
    return replace(
        frame, survey=replace(survey, values=np.where(used, noisy, np.nan), errors=errors)
    )


def _clean_table(
    experiment: Experiment[BodyFrame, Any],
    truth: TruthSettings,
    model_on: Callable[[Body], ForwardModel],
    ranks: Ranks,
) -> Array:
    assert experiment.synthetic is not None
    survey, body = experiment.frames[0].survey, experiment.body
    refinements = experiment.synthetic.refinements

    def simulate() -> Array:
        fine = body
        for _ in range(refinements):
            fine = fine.refined()
        with model_on(fine) as model, model.checking("simulating"):
            linearization = model.at(true_conductivity(truth, fine.mesh))
            return linearization.predict(Patterns(survey.currents), Patterns(survey.channels))

    if len(body.mesh.cells) * 2 ** (body.mesh.dimension * refinements) < _SLOW:
        return simulate()
    settings = experiment.problem.effective(experiment.chosen)
    physics = json.dumps([settings.get(name) for name in ("mesh", "electrodes", "survey", "heat")])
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
