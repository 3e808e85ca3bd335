"""Running an experiment on a closed body, from its data to its result folder."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from eitinv.meshing.mesh import Mesh
from eitinv.methods.inversion import Method, State
from eitinv.operators.ranks import Ranks
from eitinv.problem import outcome
from eitinv.problem.choice import build_method, choose_method
from eitinv.problem.experiment import Experiment
from eitinv.problem.formulation import Formulation, formulate
from eitinv.problem.progress import Progress
from eitinv.problem.readings import tabulate
from eitinv.problem.series import later_frames
from eitinv.problem.signs import with_geometric_signs
from eitinv.problem.summary import REPORTING, frame_entry, log_frame, method_facts, summarize
from eitinv.problem.uncertainty import add_posterior
from eitinv.results.folder import Outcome
from eitinv.results.result import Result

logger = logging.getLogger(__name__)


def execute(experiment: Experiment, progress: Progress, ranks: Ranks) -> Result:
    progress.start_clock()
    if experiment.problem.settings.data.signs == "geometry":
        experiment = with_geometric_signs(experiment, ranks)
    readings, mesh = tabulate(experiment), experiment.body.mesh
    data = readings.misfit(readings.values)
    experiment = replace(experiment, problem=choose_method(experiment, data))
    with formulate(experiment, readings, data, ranks) as formulation:
        problem, inversion = formulation.problem, formulation.inversion
        method = build_method(problem.settings.method, inversion)
        logger.info("Background: %.4g %s", formulation.background, experiment.conductivity_unit)
        progress.begin(
            problem,
            mesh,
            outcome.electrode_columns(experiment.body),
            readings={"used": int(experiment.used.sum()), "dropped": experiment.dropped},
            conductivity_unit=experiment.conductivity_unit,
            background=formulation.background,
            contact_impedance=formulation.contact_impedance,
        )
        state = progress.follow(method, inversion)
        fields, readings = outcome.cell_fields(experiment, formulation, state), formulation.readings
        with inversion.model.checking(REPORTING):
            # χ² is reported reading by reading, also if the method fitted correlated errors.
            plain = (
                readings.misfit(readings.values) if experiment.needs_calibration else inversion.data
            )
            residual = plain.residual(inversion.at(state.parameters))
            fields |= outcome.coverage(experiment, readings, inversion.at(state.parameters))
            more = method_facts(method, inversion, state)
            more |= add_posterior(problem, inversion, mesh, state.parameters, fields, progress)
        more["model_error"] = outcome.model_error(problem, mesh, fields)
        shown = outcome.shown_body(experiment)
        fields, more["objects"] = outcome.on_shown(experiment, inversion, state, fields, shown.mesh)
        if experiment.frames:
            progress.add_frame(shown.mesh, fields)
            more["frames"] = [_entry(experiment, state, more["objects"])]
            more["frames"] += _later_frames(experiment, formulation, method, shown.mesh, progress)
    fit = outcome.fit_columns(experiment, readings, residual)
    more["worst_readings"] = None if experiment.is_synthetic else outcome.worst_readings(fit)
    summary = summarize(problem, inversion, state, chi2=plain.mean_square(residual), **more)
    return progress.finish(Outcome(shown, fields, fit, not experiment.is_synthetic), summary)


def _later_frames(
    experiment: Experiment,
    formulation: Formulation,
    method: Method,
    shown: Mesh,
    progress: Progress,
) -> Iterator[dict[str, Any]]:
    fits = later_frames(experiment, formulation, method, progress)
    for frame, (inversion, state) in zip(experiment.frames, fits, strict=True):
        fields = outcome.model_fields(experiment, formulation, state)
        fields, objects = outcome.on_shown(experiment, inversion, state, fields, shown)
        progress.add_frame(shown, fields)
        log_frame(frame.source, state, frame.dropped)
        yield _entry(frame, state, objects)


def _entry(frame: Experiment, state: State, objects: list[dict[str, Any]] | None) -> dict[str, Any]:
    return frame_entry(frame.source, state, int(frame.used.sum()), frame.dropped, objects)
