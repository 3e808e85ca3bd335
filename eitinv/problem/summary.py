"""The content of ``summary.json``. docs/commands.md explains each field."""

from typing import Any

from eitinv.methods.inversion import State
from eitinv.operators.correlated import CorrelatedMisfit
from eitinv.operators.ledger import Ledger
from eitinv.problem.choice import sampling
from eitinv.problem.experiment import Experiment
from eitinv.problem.formulation import Formulation
from eitinv.problem.settings import MAP_METHODS
from eitinv.problem.versions import versions

REPORTING = "reporting"
"""The purpose of the solves made after the method has stopped."""


def summarize(
    experiment: Experiment, formulation: Formulation, state: State, chi2: float, **more: Any
) -> dict[str, Any]:
    """Fields that do not apply are left out."""
    problem, inversion = formulation.problem, formulation.inversion
    method, ledger = problem.settings.method, inversion.model.ledger
    is_correlated = isinstance(inversion.data, CorrelatedMisfit)
    sure = None if is_correlated else state.certificate
    summary = {
        "title": problem.settings.title or problem.name,
        "status": state.status,
        "likely_cause": _likely_cause(formulation, state, chi2),
        "method": method.name,
        "variant": method.variant if method.name == "stochastic" else None,
        "sampling": sampling(method.name, inversion.data),
        "seed": method.seed,
        "ranks": inversion.model.ranks.size,
        "iterations": state.iteration,
        "factorizations": ledger.factorizations.total() - ledger.factorizations[REPORTING],
        "pde_solves": _solve_counts(ledger),
        "chi2": chi2,
        "chi2_linear": state.chi2 if method.name == "linear" else None,
        "chi2_correlated": state.chi2 if is_correlated else None,
        "tolerance": inversion.tolerance,
        "confidence": sure and {"chi2_at_most": sure.chi2, "probability": sure.probability},
        "readings": {"used": int(experiment.used.sum()), "dropped": experiment.dropped},
        "conductivity_unit": conductivity_unit(experiment),
        "background": formulation.background,
        "contact_impedance": formulation.contact_impedance,
        "regularization_weight": state.weight or None,
        **more,
        "versions": versions(),
    }
    return {key: value for key, value in summary.items() if value is not None}


def _solve_counts(ledger: Ledger) -> dict[str, Any]:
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


def conductivity_unit(experiment: Experiment) -> str:
    """Without its thickness, a 2D body gives only conductivity times thickness."""
    if experiment.survey.positions is not None:
        return "W/(m K)" if experiment.network is None else ""
    is_known = experiment.body.mesh.dimension == 3 or experiment.problem.settings.mesh.thickness
    return "S/m" if is_known else "S"


def _likely_cause(formulation: Formulation, state: State, chi2: float) -> str | None:
    """Why a run ended without fitting the data, and what to try."""
    inversion = formulation.inversion
    if state.status == "converged":
        return None
    is_map = formulation.problem.settings.method.name in MAP_METHODS
    if state.status == "max_iterations" and not (is_map and chi2 > 100):
        return "The iterations ran out. Raise method.max_iterations."
    if formulation.problem.settings.method.name == "linear":
        return "No linear step explains the data. Use --method full, or raise the errors."
    if is_map:
        return (
            "The most probable model does not fit. Widen the prior (prior.deviation), raise the "
            "errors or, if it is set, method.samples; and check the boundary conditions."
        )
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
