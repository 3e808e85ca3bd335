"""Running a field experiment from its data to its result folder."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from eitinv._arrays import Array
from eitinv.meshing.electrodes import Body
from eitinv.methods.gauss_newton import GaussNewton
from eitinv.methods.inversion import Inversion, Method, State
from eitinv.methods.robust import Robust
from eitinv.operators.ranks import Ranks
from eitinv.problem.choice import build_method
from eitinv.problem.field import outcome
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.field.formulation import FieldFormulation, formulate_field
from eitinv.problem.outcome import model_error
from eitinv.problem.progress import Progress
from eitinv.problem.segmentation import cut_from_image
from eitinv.problem.summary import REPORTING, frame_entry, method_facts, summarize
from eitinv.problem.uncertainty import add_posterior
from eitinv.results.folder import Outcome
from eitinv.results.result import Result

logger = logging.getLogger(__name__)

# A survey's Jacobian has some hundreds of singular values that matter, and products are cheap.
_STEP = GaussNewton(directions=500, clips=True)


def execute_field(experiment: FieldExperiment, progress: Progress, ranks: Ranks) -> Result:
    if not experiment.is_synthetic:
        logger.info("Errors: %s", experiment.error_model)
    progress.start_clock()
    with formulate_field(experiment, ranks) as formulation:
        problem, inversion = formulation.problem, formulation.inversion
        body = Body(experiment.ground.model, experiment.ground.positions)
        logger.info("Background: %.4g ohm m", 1 / formulation.background)
        progress.begin(
            problem,
            body.mesh,
            outcome.electrode_columns(experiment),
            readings={"used": int(experiment.used.sum()), "dropped": experiment.dropped},
            conductivity_unit="S/m",
            background=formulation.background,
            layout=experiment.site.layout,
        )
        base = None
        more: dict[str, Any] = {}
        if experiment.reference is not None:
            before = _fit(formulation, inversion, progress)
            logger.info("The reference: %s, chi2 %.3g", before.status, before.chi2)
            more["reference"] = frame_entry(problem.settings.data.reference, before, None)
            base = before.parameters
            inversion = formulation.since(base, experiment.frames[0])
        method = _method(formulation, inversion)
        state = progress.follow(method, inversion)
        with inversion.model.ledger.booking(REPORTING):
            fit = outcome.fit_columns(experiment, formulation, inversion, state.parameters)
            fields = outcome.model_fields(inversion, state.parameters, base)
            fields |= outcome.side_fields(experiment, inversion, state.parameters)
            more |= method_facts(method, inversion, state)
            more |= add_posterior(problem, inversion, body.mesh, state.parameters, fields, progress)
        more["objects"] = _segment(experiment, fields)
        if len(experiment.frames) > 1:
            more["frames"] = _series(experiment, formulation, progress, state, base, fields)
    more["model_error"] = model_error(problem, body.mesh, fields)
    more = outcome.fit_facts(experiment, inversion, state, fit) | more
    return progress.finish(Outcome(body, fields, fit), summarize(problem, inversion, state, **more))


def _method(formulation: FieldFormulation, inversion: Inversion) -> Method:
    settings = formulation.problem.settings
    method = build_method(settings.method, inversion, _STEP)
    return Robust(method) if settings.data.robust else method


def _fit(formulation: FieldFormulation, inversion: Inversion, progress: Progress) -> State:
    return progress.follow(_method(formulation, inversion), inversion, shown=False)


def _segment(experiment: FieldExperiment, fields: dict[str, Array]) -> list[dict[str, Any]] | None:
    if not experiment.problem.settings.segmentation.enabled:
        return None
    found = cut_from_image(experiment.ground.model, np.log(fields["conductivity"]))
    fields["segment"] = found.labels
    return found.objects


def _series(
    experiment: FieldExperiment,
    formulation: FieldFormulation,
    progress: Progress,
    state: State,
    base: Array | None,
    fields: dict[str, Array],
) -> list[dict[str, Any]]:
    """Write every frame, each as a change from the reference or else from the first."""
    settings, first = formulation.problem.settings.data, formulation.inversion
    base = state.parameters if base is None else base
    entries: list[dict[str, Any]] = []
    for file, frame in zip(
        [settings.file, *(settings.frames or [])], experiment.frames, strict=True
    ):
        if entries:
            state = _fit(formulation, formulation.since(base, frame), progress)
            logger.info("%s: %s, chi2 %.3g", Path(file or "").name, state.status, state.chi2)
        own = fields | outcome.model_fields(first, state.parameters, base)
        entries.append(frame_entry(file, state, _segment(experiment, own)))
        progress.add_frame(experiment.ground.model, own)
    return entries
