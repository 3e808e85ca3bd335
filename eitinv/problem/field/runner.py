"""Running a field experiment from its data to its result folder."""

import logging
from dataclasses import replace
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
from eitinv.problem.field.experiment import FieldExperiment, Frame
from eitinv.problem.field.formulation import FieldFormulation, formulate_field, listed_misfit
from eitinv.problem.outcome import model_error
from eitinv.problem.progress import Progress
from eitinv.problem.segmentation import cut_from_image
from eitinv.problem.summary import REPORTING, frame_entry, log_frame, method_facts, summarize
from eitinv.problem.uncertainty import add_posterior
from eitinv.results.folder import Outcome
from eitinv.results.result import Result
from eitinv.surveys.field_matching import partners

logger = logging.getLogger(__name__)

# A survey's Jacobian has some hundreds of singular values that matter, and products are cheap.
_STEP = GaussNewton(directions=500, clips=True)


def execute_field(experiment: FieldExperiment, progress: Progress, ranks: Ranks) -> Result:
    if not experiment.is_synthetic:
        logger.info("Errors: %s", experiment.frames[0].error_model)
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
            more["reference"] = _entry(experiment.reference, before, None)
            base = before.parameters
            inversion = _since(experiment, formulation, base, experiment.frames[0])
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
    base = state.parameters if base is None else base
    entries: list[dict[str, Any]] = []
    for frame in experiment.frames:
        if entries:
            state = _fit(formulation, _since(experiment, formulation, base, frame), progress)
            log_frame(frame.source, state, frame.dropped)
        own = fields | outcome.model_fields(formulation.inversion, state.parameters, base)
        entries.append(_entry(frame, state, _segment(experiment, own)))
        progress.add_frame(experiment.ground.model, own)
    return entries


def _entry(frame: Frame, state: State, objects: list[dict[str, Any]] | None) -> dict[str, Any]:
    return frame_entry(frame.source, state, len(frame.values), frame.dropped, objects)


def _since(
    experiment: FieldExperiment, formulation: FieldFormulation, parameters: Array, frame: Frame
) -> Inversion:
    """The inversion of a later frame, as a change from the model that fits the first.

    Each reading is corrected by what that model leaves unexplained, in proportion to its size. One
    that the first frame lacks cannot be, so its error grows with the misfit that is left there.
    """
    inversion, before = formulation.inversion, formulation.data
    first, data = experiment.reference or experiment.frames[0], listed_misfit(experiment, frame)[0]
    row, left = partners(frame.quadrupoles, first.quadrupoles), before.values.copy()
    left -= before.readings(inversion.at(parameters))
    correction = np.where(row < 0, 0, left[row] * np.clip(data.values / before.values[row], 0, 4))
    growth = np.where(row < 0, np.sqrt(max(1.0, np.mean((left / before.errors) ** 2))), 1.0)
    data = data.with_values(data.values - correction, growth * data.errors)
    data = replace(data, sources=before.sources, receivers=before.receivers)
    return replace(inversion, data=data, reference=parameters)
