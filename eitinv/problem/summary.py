"""The content of ``summary.json``. docs/outputs.md explains each field."""

import logging
import os
from typing import Any

from eitinv.methods.inversion import Certificate, Inversion, Method, State
from eitinv.methods.randomized_misfit import RandomizedMisfit
from eitinv.operators.correlated import CorrelatedMisfit
from eitinv.operators.ledger import Ledger
from eitinv.problem.choice import sampling
from eitinv.problem.layers import Problem
from eitinv.problem.settings import MAP_METHODS
from eitinv.problem.versions import versions
from eitinv.surveys.screen import Source

logger = logging.getLogger(__name__)

REPORTING = "reporting"
"""The purpose of the solves made after the method has stopped."""


def summarize(
    problem: Problem, inversion: Inversion, state: State, *, chi2: float, **more: Any
) -> dict[str, Any]:
    """``more`` adds fields or replaces them. Those that are None do not apply, and are left out."""
    method, ledger = problem.settings.method, inversion.model.ledger
    is_correlated = isinstance(inversion.data, CorrelatedMisfit)
    sure = None if is_correlated else state.certificate
    summary = {
        "title": problem.settings.title or problem.name,
        "status": state.status,
        "likely_cause": _likely_cause(method.name, inversion, state, chi2),
        "method": method.name,
        "variant": method.variant if method.name == "stochastic" else None,
        "sampling": sampling(method.name, inversion.data),
        "seed": method.seed,
        "ranks": inversion.model.ranks.size,
        "groups": inversion.model.groups.across.size,
        "solver": problem.settings.parallel.solver,
        "petsc_options": os.environ.get("PETSC_OPTIONS") or None,
        "iterations": state.iteration,
        "factorizations": ledger.factorizations.total() - ledger.factorizations[REPORTING],
        "pde_solves": _solve_counts(ledger),
        "chi2": chi2,
        "chi2_linear": state.chi2 if method.name == "linear" else None,
        "chi2_correlated": state.chi2 if is_correlated else None,
        "tolerance": inversion.tolerance,
        "confidence": sure and _confidence(sure, chi2),
        "regularization_weight": state.weight or None,
        **more,
        "versions": versions(),
    }
    return {key: value for key, value in summary.items() if value is not None}


def summarize_interrupted(problem: Problem, inversion: Inversion, state: State) -> dict[str, Any]:
    """There is no time for the exact χ², so it is the one that the method knew."""
    cause = "The run was cut short. Repeat its command with --resume."
    return summarize(
        problem, inversion, state, chi2=state.chi2, status="interrupted", likely_cause=cause
    )


def method_facts(method: Method, inversion: Inversion, state: State) -> dict[str, Any]:
    if isinstance(method, RandomizedMisfit):
        return {"projection": method.describe(inversion, state)}
    return {}


def frame_entry(
    source: Source,
    state: State,
    readings: int,
    dropped: dict[str, int],
    objects: list[dict[str, Any]] | None,
) -> dict[str, Any]:
    entry = {"file": source.file, "label": source.label, "status": state.status, "chi2": state.chi2}
    entry |= {"readings": readings, "dropped": dropped, "objects": objects}  # type: ignore[dict-item]
    return {key: value for key, value in entry.items() if value is not None}


def log_frame(source: Source, state: State, dropped: dict[str, int]) -> None:
    left_out = "".join(f", {n} left out as {why.replace('_', ' ')}" for why, n in dropped.items())
    logger.info("%s: %s, chi2 %.3g%s", source.name, state.status, state.chi2, left_out)


def _confidence(sure: Certificate, chi2: float) -> dict[str, float]:
    """The exact χ² replaces a certain bound, which may be of another misfit, and a refuted one."""
    if sure.probability == 1 or sure.chi2 < chi2:
        sure = Certificate(chi2)
    return {"chi2_at_most": sure.chi2, "probability": sure.probability}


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


def _likely_cause(method: str, inversion: Inversion, state: State, chi2: float) -> str | None:
    """Why a run ended without fitting the data, and what to try."""
    if state.status == "converged":
        return None
    is_map = method in MAP_METHODS
    if state.status == "max_iterations" and not (is_map and chi2 > 100):
        return "The iterations ran out. Raise method.max_iterations."
    if method == "linear":
        return "No linear step explains the data. Use --method full, or raise the errors."
    if is_map:
        return (
            "The most probable model does not fit. Widen the prior (prior.deviation), raise the "
            "errors or, if it is set, method.samples; and check the boundary conditions."
        )
    if chi2 <= inversion.tolerance:
        return "The misfit is within the tolerance, but too near it for this variant's stop."
    if inversion.weight is not None:
        penalty = inversion.weight * inversion.penalty.value(state.parameters - inversion.reference)
        if penalty < 1e-3 * chi2:
            return "The given regularization.weight is too small to steady the steps. Leave it out."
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
