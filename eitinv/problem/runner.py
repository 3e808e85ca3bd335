"""Running an experiment from its data to its result folder."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from eitinv.methods.inversion import State, iterate
from eitinv.methods.randomized_misfit import RandomizedMisfit
from eitinv.operators.ledger import Ledger
from eitinv.operators.ranks import Ranks
from eitinv.problem import outcome
from eitinv.problem.choice import build_method, choose_method
from eitinv.problem.experiment import Experiment
from eitinv.problem.formulation import Formulation, formulate
from eitinv.problem.readings import tabulate
from eitinv.problem.series import later_frames
from eitinv.problem.summary import REPORTING, conductivity_unit, summarize
from eitinv.problem.synthetic import with_simulated_data
from eitinv.problem.uncertainty import quantify
from eitinv.results.folder import ResultFolder
from eitinv.results.result import Result

logger = logging.getLogger(__name__)

Callback = Callable[[Mapping[str, float]], None]
"""Called on rank 0 with each row of ``history.csv``."""


def execute(
    experiment: Experiment, folder: ResultFolder, ranks: Ranks, callback: Callback | None
) -> Result:
    began = time.perf_counter()
    if experiment.is_synthetic:
        experiment = with_simulated_data(experiment, ranks)
    simulated = time.perf_counter()
    readings = tabulate(experiment)
    data = readings.misfit(readings.values)
    is_at_sensors = experiment.survey.positions is not None
    experiment = replace(experiment, problem=choose_method(experiment.problem, data, is_at_sensors))
    with formulate(experiment, readings, data, ranks) as formulation:
        inversion, ledger = formulation.inversion, formulation.inversion.model.ledger
        problem, unit = formulation.problem, conductivity_unit(experiment)
        settings = problem.settings.method
        method = build_method(settings, inversion)
        logger.info("Background: %.4g %s", formulation.background, unit)
        ranks.on_root(partial(folder.begin, experiment.body, problem.to_toml()))
        for state in iterate(method, inversion, settings.max_iterations):
            row = _history_row(state, ledger, time.perf_counter() - simulated)
            conductivity = inversion.bounds.conductivity(state.parameters)
            ranks.on_root(partial(folder.add_iterate, row, conductivity))
            if callback is not None and ranks.is_root:
                callback(row)
        more: dict[str, Any] = {}
        with ledger.booking(REPORTING):
            residual = inversion.data.residual(inversion.at(state.parameters))
            fields = outcome.cell_fields(experiment, formulation, state)
            if isinstance(method, RandomizedMisfit):
                more["projection"] = method.describe(inversion, state)
            if problem.settings.posterior.enabled:
                found = quantify(formulation, experiment.body.mesh, state.parameters)
                fields["posterior_std"], more["informed_modes"] = (
                    found.deviation,
                    found.informed_modes,
                )
                ranks.on_root(partial(folder.add_posterior, found.eigenvalues, found.samples))
        if experiment.frames:
            states = chain([state], later_frames(experiment, readings, formulation, method))
            more["frames"] = _write_frames(experiment, formulation, states, folder)
    summary = summarize(
        experiment,
        formulation,
        state,
        inversion.data.mean_square(residual),
        model_error=outcome.model_error(experiment, fields),
        seconds=time.perf_counter() - simulated,
        seconds_simulating=simulated - began,
        **more,
    )
    fit = None if experiment.is_synthetic else outcome.fit_columns(experiment, readings, residual)
    return ranks.on_root(partial(folder.finish, fields, fit, summary))


def _write_frames(
    experiment: Experiment, formulation: Formulation, states: Iterable[State], folder: ResultFolder
) -> list[dict[str, Any]]:
    data, frames = experiment.problem.settings.data, []
    for file, state in zip([data.file, *(data.frames or [])], states, strict=True):
        fields = outcome.model_fields(experiment, formulation, state)
        formulation.inversion.model.ranks.on_root(partial(folder.add_frame, fields))
        frames.append({"file": file, "status": state.status, "chi2": state.chi2})
        logger.info("Frame %d: %s, chi2 %.3g", len(frames), state.status, state.chi2)
    return frames


def _history_row(state: State, ledger: Ledger, seconds: float) -> dict[str, float]:
    return {
        "iteration": state.iteration,
        "chi2": state.chi2,
        "samples": state.samples,
        "weight": state.weight,
        "requested": ledger.requested.total(),
        "performed": ledger.performed.total(),
        "seconds": round(seconds, 3),
    }
