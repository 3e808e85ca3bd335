"""What a finished inversion has to show: its fields and its fit."""

import numpy as np

from eitinv._arrays import Array
from eitinv.methods.inversion import State
from eitinv.problem.experiment import Experiment
from eitinv.problem.formulation import Formulation
from eitinv.problem.readings import Readings
from eitinv.problem.synthetic import true_conductivity
from eitinv.surveys.plain import reading_columns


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
    return columns


def model_error(experiment: Experiment, fields: dict[str, Array]) -> float | None:
    """``‖log(σ / σ_true)‖ / ‖log(σ_true / σ_background)‖`` in L², if the truth has any contrast."""
    if (truth := experiment.problem.settings.truth) is None:
        return None
    volumes, true = experiment.body.mesh.volumes, fields["true_conductivity"]
    contrast = volumes @ np.log(true / truth.background) ** 2
    error = volumes @ np.log(fields["conductivity"] / true) ** 2
    return float(np.sqrt(error / contrast)) if contrast else None
