"""A field survey designed from the [survey] table, and its readings for a known ground."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv.operators.ranks import Ranks
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.field.formulation import field_network, listed_misfit
from eitinv.problem.layers import Problem
from eitinv.problem.settings import TruthSettings
from eitinv.problem.solvers import model_of
from eitinv.problem.synthetic import true_conductivity
from eitinv.randomized.streams import stream
from eitinv.surveys.arrays import standard_array
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.quadrupoles import geometric_factors
from eitinv.surveys.reading import read_positions


def design_field_survey(problem: Problem) -> FieldSurvey:
    """An array along the electrodes, or along each row and column of a grid of them."""
    settings, electrodes = problem.settings.survey, problem.settings.electrodes
    assert settings is not None and settings.array is not None
    if electrodes.count:
        rows, columns = electrodes.lines or 1, electrodes.count
        y, x = (electrodes.spacing or 1.0) * np.array(np.divmod(np.arange(rows * columns), columns))
        positions = np.column_stack([x, y, 0 * x])
        grid = np.arange(rows * columns).reshape(rows, columns)
        lines = [*grid, *grid.T]
    else:
        problem.refuse("electrodes", ["spacing", "lines"], "without electrodes.count")
        positions = _listed_positions(problem)
        lines = [np.arange(len(positions))]
    quadrupoles = np.vstack(
        [standard_array(settings.array, line, settings.levels) for line in lines]
    )
    if not len(quadrupoles):
        cause = f"there are too few for a {settings.array} array"
        raise InputError(problem.where("electrodes"), cause, "Give at least four on a line.")
    # Uniform ground stands in for the readings until they are simulated.
    values = 1 / geometric_factors(quadrupoles, positions)
    return FieldSurvey(
        format="synthetic", quadrupoles=quadrupoles, values=values, positions=positions
    )


def _listed_positions(problem: Problem) -> Array:
    electrodes = problem.settings.electrodes
    listed = (
        read_positions(Path(electrodes.file)).tolist() if electrodes.file else electrodes.positions
    )
    if not listed or {len(point) for point in listed} not in ({2}, {3}):
        remedy = "Give count and spacing, or positions that are all [x, z] or all [x, y, z]."
        raise InputError(problem.where("electrodes"), "they are not placed", remedy)
    positions = np.array(listed)
    return positions if positions.shape[1] == 3 else np.insert(positions, 1, 0.0, axis=1)


def with_simulated_readings(experiment: FieldExperiment, ranks: Ranks) -> FieldExperiment:
    """Those of a finer mesh, plus Gaussian noise in proportion to each."""
    settings, truth = experiment.problem.settings.synthetic, experiment.problem.settings.truth
    assert settings is not None and truth is not None
    clean = clean_readings(experiment, truth, settings.refinements, ranks)
    errors = np.hypot(settings.noise, settings.relative_noise) * np.abs(clean)
    noisy = clean + errors * stream(settings.seed, "noise").standard_normal(len(clean))
    survey = replace(
        experiment.survey,
        quadrupoles=experiment.survey.quadrupoles[experiment.used],
        values=noisy,
        errors=errors,
    )
    used = np.ones(len(clean), dtype=bool)
    frame = replace(experiment.frames[0], survey=survey, used=used, values=noisy, errors=errors)
    return replace(experiment, frames=[frame])


def clean_readings(
    experiment: FieldExperiment, truth: TruthSettings, refinements: int, ranks: Ranks
) -> Array:
    ground = experiment.ground
    for _ in range(refinements):
        ground = ground.refined()
    for layer in truth.layers:
        ground = ground.cut(ground.forward.points[:, -1] - layer.top)
    data, scales = listed_misfit(experiment, experiment.frames[0])
    network, mesh = field_network(experiment, ground, ranks), ground.forward
    model = model_of(
        network, mesh, experiment.problem.settings.parallel, ranks, mesh.dimension == 2
    )
    with model, model.checking("simulating"):
        return data.readings(model.at(true_conductivity(truth, ground.forward))) / scales
