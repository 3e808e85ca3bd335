"""Running an experiment from its data to its result folder."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain

from eitinv.methods.inversion import State, iterate
from eitinv.operators.ledger import Ledger
from eitinv.operators.ranks import Ranks
from eitinv.problem import outcome
from eitinv.problem.choice import build_method, choose_method, sampling
from eitinv.problem.experiment import Experiment
from eitinv.problem.formulation import formulate
from eitinv.problem.readings import tabulate
from eitinv.problem.series import later_frames
from eitinv.problem.synthetic import with_simulated_data
from eitinv.problem.versions import versions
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
    experiment = replace(experiment, problem=choose_method(experiment.problem, data))
    with formulate(experiment, readings, data, ranks) as formulation:
        inversion, ledger = formulation.inversion, formulation.inversion.model.ledger
        problem, unit = formulation.problem, outcome.conductivity_unit(experiment)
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
        frames = []
        if experiment.frames:
            files = [problem.settings.data.file, *(problem.settings.data.frames or [])]
            states = chain([state], later_frames(experiment, readings, formulation, method))
            for file, last in zip(files, states, strict=True):
                fields = outcome.model_fields(experiment, formulation, last)
                ranks.on_root(partial(folder.add_frame, fields))
                seconds = round(time.perf_counter() - simulated, 4)
                frames.append(
                    {"file": file, "status": last.status, "chi2": last.chi2, "seconds": seconds}
                )
                logger.info("Frame %d: %s, chi2 %.3g", len(frames), last.status, last.chi2)
        with ledger.booking(outcome.REPORTING):
            residual = inversion.data.residual(inversion.at(state.parameters))
    chi2 = inversion.data.mean_square(residual)
    fields = outcome.cell_fields(experiment, formulation, state)
    summary = {
        "title": problem.settings.title or problem.name,
        "status": state.status,
        "likely_cause": outcome.likely_cause(formulation, state, chi2),
        "method": settings.name,
        "variant": settings.variant if settings.name == "stochastic" else None,
        "sampling": sampling(settings.name, data),
        "seed": settings.seed,
        "ranks": ranks.size,
        "iterations": state.iteration,
        "factorizations": ledger.factorizations.total() - ledger.factorizations[outcome.REPORTING],
        "pde_solves": outcome.solve_counts(ledger),
        "chi2": chi2,
        "chi2_linear": state.chi2 if settings.name == "linear" else None,
        "frames": frames or None,
        "tolerance": inversion.tolerance,
        "confidence": outcome.confidence(state),
        "model_error": outcome.model_error(experiment, fields),
        "readings": {"used": int(experiment.used.sum()), "dropped": experiment.dropped},
        "conductivity_unit": unit,
        "background": formulation.background,
        "contact_impedance": formulation.contact_impedance,
        "regularization_weight": state.weight or None,
        "seconds": time.perf_counter() - simulated,
        "seconds_simulating": simulated - began,
        "versions": versions(),
    }
    fit = None if experiment.is_synthetic else outcome.fit_columns(experiment, readings, residual)
    summary = {key: value for key, value in summary.items() if value is not None}
    return ranks.on_root(partial(folder.finish, fields, fit, summary))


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
