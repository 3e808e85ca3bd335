"""What a finished inversion has to show: its fields and its fit."""

from typing import Any

import numpy as np

from eitinv._arrays import Array
from eitinv.meshing.electrodes import Body
from eitinv.meshing.mesh import Mesh
from eitinv.methods.inversion import Inversion, State
from eitinv.operators.linearization import Linearization
from eitinv.problem.experiment import Experiment
from eitinv.problem.formulation import Formulation
from eitinv.problem.layers import Problem
from eitinv.problem.readings import Readings
from eitinv.problem.segmentation import segment
from eitinv.problem.synthetic import true_conductivity
from eitinv.randomized.rows import chunks
from eitinv.surveys.plain import reading_columns

_WORST = 5
_NAMING = ("reading", "a", "b", "source", "m", "n", "receiver", "load")


def model_fields(
    experiment: Experiment, formulation: Formulation, state: State
) -> dict[str, Array]:
    conductivity = formulation.inversion.bounds.conductivity(state.parameters)
    fields = {"conductivity": conductivity, "resistivity": 1 / conductivity}
    if experiment.reference is not None:
        fields["conductivity_change"] = conductivity - formulation.background
    return fields


def cell_fields(experiment: Experiment, formulation: Formulation, state: State) -> dict[str, Array]:
    fields = model_fields(experiment, formulation, state)
    if (truth := experiment.problem.settings.truth) is not None:
        fields["true_conductivity"] = true_conductivity(truth, experiment.body.mesh)
    return fields


def shown_body(experiment: Experiment) -> Body:
    """Fitted outlines are finer than the cells, so a built-in 2D mesh is refined to show them."""
    settings, body = experiment.problem.settings, experiment.body
    cells = (
        settings.mesh.cells if settings.segmentation.enabled and body.mesh.dimension == 2 else None
    )
    while cells and cells < 128:
        body, cells = body.refined(), 2 * cells
    return body


def on_shown(
    experiment: Experiment,
    inversion: Inversion,
    state: State,
    fields: dict[str, Array],
    shown: Mesh,
) -> tuple[dict[str, Array], list[dict[str, Any]] | None]:
    """The fields on the mesh that is written, with the segmentation and its objects if wanted."""
    if not experiment.problem.settings.segmentation.enabled:
        return fields, None
    found = segment(experiment, inversion, state.parameters, shown)
    children = len(shown.cells) // len(experiment.body.mesh.cells)
    fields = {name: np.repeat(values, children) for name, values in fields.items()}
    return fields | {"segment": found.labels}, found.objects


def fit_columns(experiment: Experiment, readings: Readings, residual: Array) -> dict[str, Array]:
    """One row for each reading in use. ``residual`` is the table of misfits in units of error."""
    survey, used = experiment.survey, experiment.used
    columns = {name: column[used] for name, column in reading_columns(survey).items()}
    errors = readings.errors[readings.cells] * survey.amplitude[used]
    columns["measured"] = survey.values[used]
    columns["predicted"] = survey.values[used] - errors * readings.in_errors(residual)
    columns["error"] = np.abs(errors)
    if experiment.reference is not None:
        columns["reference"] = experiment.reference.values[used]
    return columns | {"reading": np.flatnonzero(used) + 1}


def worst_readings(fit: dict[str, Array]) -> list[dict[str, Any]]:
    """The rows of the fit that are furthest off: how each was taken, and by how many errors."""
    residual = (fit["measured"] - fit["predicted"]) / fit["error"]
    return [
        {name: int(fit[name][row]) for name in _NAMING if name in fit}
        | {"errors_off": float(residual[row])}
        for row in np.argsort(-np.abs(residual), kind="stable")[:_WORST]
    ]


def coverage(experiment: Experiment, readings: Readings, here: Linearization) -> dict[str, Array]:
    """``Σ |∂ reading / ∂ log σ| / error`` for each m² or m³, if that costs few solves."""
    sources, receivers, volumes = readings.sources, readings.receivers, experiment.body.mesh.volumes
    if experiment.is_synthetic or not experiment.has_few_readings:
        return {}
    weights = np.zeros(readings.errors.shape)
    weights[readings.cells] = 1 / readings.errors[readings.cells]
    cells = np.arange(len(volumes))
    sums = [
        np.tensordot(weights, np.abs(here.cell_sensitivities(sources, receivers, cells[part])))
        for part in chunks(len(cells), weights.size)
    ]
    return {"coverage": np.concatenate(sums) / volumes}


def electrode_columns(body: Body) -> dict[str, Array]:
    places = dict(zip("xyz", body.positions.T, strict=False))
    return {"electrode": np.arange(len(body.positions)) + 1, **places}


def model_error(problem: Problem, mesh: Mesh, fields: dict[str, Array]) -> float | None:
    """``‖log(σ / σ_true)‖ / ‖log(σ_true / σ_background)‖`` in L², if the truth has any contrast."""
    if (truth := problem.settings.truth) is None:
        return None
    volumes, true = mesh.volumes, fields["true_conductivity"]
    contrast = volumes @ np.log(true / truth.background) ** 2
    error = volumes @ np.log(fields["conductivity"] / true) ** 2
    return float(np.sqrt(error / contrast)) if contrast else None
