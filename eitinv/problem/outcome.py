"""What a finished inversion has to show: its fields, its fit and its summary."""

from typing import Any

import numpy as np

from eitinv._arrays import Array
from eitinv.methods.inversion import State
from eitinv.operators.ledger import Ledger
from eitinv.problem.experiment import Experiment
from eitinv.problem.formulation import Formulation
from eitinv.problem.readings import Readings
from eitinv.problem.synthetic import true_conductivity
from eitinv.surveys.plain import reading_columns

REPORTING = "reporting"
"""The purpose of the solves made after the method has stopped."""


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


def solve_counts(ledger: Ledger) -> dict[str, Any]:
    requested, performed = (
        {purpose: count for purpose, count in counter.items() if purpose != REPORTING}
        for counter in (ledger.requested, ledger.performed)
    )
    return {
        "requested": sum(requested.values()),
        "performed": sum(performed.values()),
        "by_purpose": requested,
        "performed_by_purpose": performed,
        "reporting": ledger.performed[REPORTING],
    }


def confidence(state: State) -> dict[str, float] | None:
    """What the stop showed."""
    if state.certificate is None:
        return None
    return {"chi2_at_most": state.certificate.chi2, "probability": state.certificate.probability}


def conductivity_unit(experiment: Experiment) -> str:
    """Without its thickness, a 2D body gives only conductivity times thickness."""
    is_known = experiment.body.mesh.dimension == 3 or experiment.problem.settings.mesh.thickness
    return "S/m" if is_known else "S"


def likely_cause(formulation: Formulation, state: State, chi2: float) -> str | None:
    """Why a run ended without fitting the data, and what to try."""
    inversion = formulation.inversion
    if state.status == "converged":
        return None
    if state.status == "max_iterations":
        return "The iterations ran out. Raise method.max_iterations."
    if formulation.problem.settings.method.name == "linear":
        return "No linear step explains the data. Use --method full, or raise the errors."
    if chi2 <= inversion.tolerance:
        return "The misfit is within the tolerance, but too near it for this variant's stop."
    if inversion.weight is not None:
        return "The given regularization.weight may be too large. Lower it, or leave it out."
    if inversion.bounds.share_at_bounds(state.parameters) > 0.05:
        return (
            "Much of the model is at a bound. Widen conductivity.lower and conductivity.upper, or "
            "check the electrodes' positions and order."
        )
    return (
        "The errors are probably smaller than what the model can explain. Check the electrodes' "
        "positions and order, refine the mesh, or raise the errors (data.relative_error)."
    )
