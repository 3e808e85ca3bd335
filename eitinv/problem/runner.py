"""Running an experiment from its data to its result folder."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from eitinv.meshing.mesh import Mesh
from eitinv.methods.inversion import Method, State, iterate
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
    experiment = replace(experiment, problem=choose_method(experiment, data))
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
        fields, readings = outcome.cell_fields(experiment, formulation, state), formulation.readings
        with ledger.booking(REPORTING):
            # χ² is reported reading by reading, also if the method fitted correlated errors.
            plain = (
                readings.misfit(readings.values) if experiment.needs_calibration else inversion.data
            )
            residual = plain.residual(inversion.at(state.parameters))
            if isinstance(method, RandomizedMisfit):
                more["projection"] = method.describe(inversion, state)
            if problem.settings.posterior.enabled:
                found = quantify(formulation, experiment.body.mesh, state.parameters)
                fields["posterior_std"] = found.deviation
                more["informed_modes"] = found.informed_modes
                ranks.on_root(partial(folder.add_posterior, found.eigenvalues, found.samples))
        more["model_error"] = outcome.model_error(experiment, fields)
        shown = outcome.shown_body(experiment)
        fields, more["objects"] = outcome.on_shown(experiment, inversion, state, fields, shown.mesh)
        if experiment.frames:
            ranks.on_root(partial(folder.add_frame, shown.mesh, fields))
            more["frames"] = [_frame(problem.settings.data.file, state, more["objects"])]
            more["frames"] += _later_frames(experiment, formulation, method, shown.mesh, folder)
    more |= {"seconds": time.perf_counter() - simulated, "seconds_simulating": simulated - began}
    summary = summarize(experiment, formulation, state, plain.mean_square(residual), **more)
    fit = None if experiment.is_synthetic else outcome.fit_columns(experiment, readings, residual)
    return ranks.on_root(partial(folder.finish, shown, fields, fit, summary))


def _later_frames(
    experiment: Experiment,
    formulation: Formulation,
    method: Method,
    shown: Mesh,
    folder: ResultFolder,
) -> Iterator[dict[str, Any]]:
    files = experiment.problem.settings.data.frames or []
    for file, (inversion, state) in zip(
        files, later_frames(experiment, formulation, method), strict=True
    ):
        fields = outcome.model_fields(experiment, formulation, state)
        fields, objects = outcome.on_shown(experiment, inversion, state, fields, shown)
        inversion.model.ranks.on_root(partial(folder.add_frame, shown, fields))
        logger.info("%s: %s, chi2 %.3g", Path(file).name, state.status, state.chi2)
        yield _frame(file, state, objects)


def _frame(file: str | None, state: State, objects: list[dict[str, Any]] | None) -> dict[str, Any]:
    found = {} if objects is None else {"objects": objects}
    return {"file": file, "status": state.status, "chi2": state.chi2, **found}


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
