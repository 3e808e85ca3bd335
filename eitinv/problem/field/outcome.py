"""What a finished field inversion has to show: its fields, its fit and its electrodes."""

from typing import Any

import numpy as np

from eitinv._arrays import Array
from eitinv.methods.inversion import Inversion, State
from eitinv.methods.robust import trust
from eitinv.operators.listed import ListedMisfit
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.field.formulation import FieldFormulation
from eitinv.problem.outcome import worst_readings
from eitinv.problem.synthetic import true_conductivity
from eitinv.surveys.field_matching import partners
from eitinv.surveys.quadrupoles import canonical


def model_fields(inversion: Inversion, parameters: Array, base: Array | None) -> dict[str, Array]:
    """``base`` are the parameters of the reference."""
    conductivity = inversion.bounds.conductivity(parameters)
    fields = {"conductivity": conductivity, "resistivity": 1 / conductivity}
    if base is not None:
        fields["conductivity_change"] = conductivity - inversion.bounds.conductivity(base)
    return fields


def side_fields(
    experiment: FieldExperiment, inversion: Inversion, parameters: Array
) -> dict[str, Array]:
    """The coverage: ``Σ |∂ reading / ∂ log σ| / error`` for each m² or m³. And the truth."""
    assert isinstance(inversion.data, ListedMisfit)
    mesh, to_cells = experiment.ground.model, inversion.bounds.to_cells
    density = inversion.data.coverage(inversion.at(parameters), to_cells) / (
        mesh.volumes @ to_cells
    )
    # A vertex on the model's edge also stands for the ground beyond, which would flatter it.
    fields = {"coverage": density[mesh.cells].min(axis=1)}
    if (truth := experiment.problem.settings.truth) is not None:
        fields["true_conductivity"] = true_conductivity(truth, mesh)
    return fields | _places_on_the_map(experiment)


def _places_on_the_map(experiment: FieldExperiment) -> dict[str, Array]:
    """The input's x and y of each cell of a section, unless they are its own x and zero."""
    site, given = experiment.site, experiment.survey.positions
    assert given is not None
    along, plan = site.positions[~site.is_remote, 0], given[experiment.numbers[~site.is_remote], :2]
    along, first = np.unique(along, return_index=True)
    if site.layout != "line" or not plan[:, 1].any() or len(along) < 2:
        return {}
    x, plan = experiment.ground.model.centres[:, 0], plan[first]
    beyond = (x - x.clip(along[0], along[-1])) / np.linalg.norm(plan[-1] - plan[0])
    return {
        f"input_{axis}": np.interp(x, along, known) + beyond * (known[-1] - known[0])
        for axis, known in zip("xy", plan.T, strict=True)
    }


def fit_columns(
    experiment: FieldExperiment,
    formulation: FieldFormulation,
    inversion: Inversion,
    parameters: Array,
) -> dict[str, Array]:
    """One row for each reading in use, in Ω. Electrodes count from 1, and 0 is at infinity."""
    data, frame, here = inversion.data, experiment.frames[0], inversion.at(parameters)
    assert isinstance(data, ListedMisfit)
    columns = dict(zip("abmn", experiment.survey.quadrupoles[experiment.used].T + 1, strict=True))
    scales = canonical(frame.quadrupoles)[1] * frame.corrections
    columns["measured"] = frame.values
    columns["predicted"] = frame.values - (data.values - data.readings(here)) / scales
    columns["error"] = frame.errors
    if (before := experiment.reference) is not None:
        row = partners(frame.quadrupoles, before.quadrupoles)
        signs = canonical(frame.quadrupoles)[1] * canonical(before.quadrupoles)[1][row]
        columns["reference"] = signs * before.values[row]
    if experiment.problem.settings.data.robust:
        columns["trust"] = trust(data.residual(here))
    return columns | {"k": formulation.factors, "reading": np.flatnonzero(experiment.used) + 1}


def electrode_columns(experiment: FieldExperiment) -> dict[str, Array]:
    """Where each electrode is in the model, and where it was in the input."""
    site, given = experiment.site, experiment.survey.positions
    assert given is not None
    return {
        "electrode": experiment.numbers + 1,
        **dict(zip("xyz", experiment.ground.positions.T, strict=False)),
        "depth": site.depths,
        "remote": site.is_remote,
        **dict(zip(("input_x", "input_y", "input_z"), given[experiment.numbers].T, strict=True)),
    }


def fit_facts(
    experiment: FieldExperiment, inversion: Inversion, state: State, fit: dict[str, Array]
) -> dict[str, Any]:
    """The fields of ``summary.json`` that describe the fit."""
    residual = (fit["measured"] - fit["predicted"]) / fit["error"]
    chi2, is_robust = float(np.mean(residual**2)), "trust" in fit
    facts = {
        "chi2": chi2,
        "chi2_robust": state.chi2 if is_robust else None,
        "outliers": int(np.sum(fit["trust"] < 0.5)) if is_robust else None,
        "confidence": None,
        "errors": None if experiment.is_synthetic else experiment.frames[0].error_model,
        "worst_readings": worst_readings(fit),
    }
    method = experiment.problem.settings.method.name
    is_free = inversion.weight is None and method in ("auto", "full", "stochastic")
    is_unbound = inversion.bounds.share_at_bounds(state.parameters) <= 0.05
    if state.status == "stalled" and is_free and is_unbound:
        facts["likely_cause"] = _why_not(fit, residual, is_robust)
    return facts


def _why_not(fit: dict[str, Array], residual: Array, is_robust: bool) -> str:
    best = np.argsort(np.abs(residual))[: int(np.ceil(0.95 * len(residual)))]
    rest, few = np.mean(residual[best] ** 2), len(residual) - len(best)
    if rest < 2 and np.mean(residual**2) > 2 * rest and not is_robust:
        return (
            f"A few readings are far off: without the worst {few}, chi2 is {rest:.2g}. Look at "
            "them in fit.csv, or let the fit ignore them with --set data.robust=true."
        )
    shares = np.minimum(np.abs(fit["predicted"] / fit["measured"] - 1), 0.9)
    relative = np.sqrt(np.mean(shares[best] ** 2))
    return (
        f"The readings scatter by {100 * relative:.2g}% about the best smooth model, which is more "
        "than their errors. Check the electrodes' positions and heights. If the data are this "
        f"noisy, or the ground changes beside a line, --set data.relative_error={relative:.2g}"
        + ("." if is_robust else " and data.robust=true.")
    )
