"""What the commands do, as functions. Under MPI, every rank has to call them."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from eitinv._errors import InputError
from eitinv.fem.startup import start
from eitinv.operators.model import ForwardModel
from eitinv.operators.patterns import Patterns
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.field.formulation import field_model
from eitinv.problem.physics import discretize
from eitinv.problem.plan import plan_solves
from eitinv.problem.progress import Callback
from eitinv.problem.request import FileName, Overrides, Request
from eitinv.results.result import Result
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.survey import Survey


def run(
    problem: FileName,
    *,
    out: FileName | None = None,
    method: str | None = None,
    seed: int | None = None,
    settings: Overrides | None = None,
    force: bool = False,
    resume: bool = False,
    callback: Callback | None = None,
) -> Result:
    """Solve a problem file, or the shipped problem of that name, and write the folder ``out``.

    ``out`` defaults to ``results/`` and the problem's name, and a result already there is replaced
    only with ``force``. ``resume`` goes on from the folder's checkpoint, if it has one.
    ``settings`` override the file, as in ``{"mesh.cells": 32}``. ``callback`` is given each row of
    ``history.csv``, on rank 0.
    """
    request = Request.for_problem(problem).overridden("settings", settings, method, seed)
    return request.run(out, force, resume, callback)


def invert(
    data: FileName | Sequence[FileName],
    *,
    reference: FileName | None = None,
    electrodes: FileName | None = None,
    mesh: FileName | None = None,
    segment: bool = False,
    out: FileName | None = None,
    method: str | None = None,
    seed: int | None = None,
    settings: Overrides | None = None,
    force: bool = False,
    resume: bool = False,
    callback: Callback | None = None,
) -> Result:
    """Image a file of measured data, or with ``reference`` the change since that file.

    Several files are the frames of a time series.
    ``electrodes`` is a table of positions and ``mesh`` a mesh file. ``segment`` also finds
    and outlines the objects. The rest is as in ``run``.
    """
    request = Request.for_data(data, reference, electrodes, mesh, segment)
    return request.overridden("settings", settings, method, seed).run(out, force, resume, callback)


def simulate(
    problem: FileName,
    out: FileName,
    *,
    settings: Overrides | None = None,
    force: bool = False,
    format: str | None = None,
) -> Survey | FieldSurvey:
    """Write a problem's synthetic data to the file ``out``, which ``invert`` reads back.

    ``format`` is ``plain`` or ``unified``. The second is the default for a field survey, and for
    four-electrode readings if ``out`` ends in .ohm.
    """
    request = Request.for_problem(problem).overridden("settings", settings)
    return request.simulate(Path(out), format, force)


def forward_model(
    problem: FileName, *, settings: Overrides | None = None
) -> tuple[ForwardModel, Patterns, Patterns]:
    """A problem's forward model, with its sources and its receivers.

    For a field survey both are the single electrodes, and the cells are those of the model.
    If a group of ranks shares the mesh, a field is each rank's part of it.
    """
    experiment = Request.for_problem(problem).overridden("settings", settings).prepare()
    # No data are made, so their finer mesh must not count towards the memory.
    experiment = replace(experiment, problem=experiment.problem.with_values(synthetic=None))
    experiment = plan_solves(experiment, start(), inverts=False).applied(experiment)
    if isinstance(experiment, FieldExperiment):
        poles = Patterns(np.eye(len(experiment.numbers)))
        return field_model(experiment, start()), poles, poles
    problem_, survey = experiment.problem, experiment.survey
    if experiment.body.patches and problem_.settings.electrodes.contact_impedance is None:
        place = problem_.where("electrodes.contact_impedance")
        raise InputError(place, "a forward model needs it", "Give it in ohm m².")
    model = discretize(problem_.settings, experiment.body, start()).model
    return model, Patterns(survey.currents), Patterns(survey.channels)
