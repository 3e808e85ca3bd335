"""What the commands do, as functions. Under MPI, every rank has to call them."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from eitinv._errors import InputError
from eitinv.fem.startup import start
from eitinv.operators.model import ForwardModel
from eitinv.operators.patterns import Patterns
from eitinv.problem.cost import estimate_cost
from eitinv.problem.experiment import Experiment
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.field.formulation import field_model
from eitinv.problem.field.runner import execute_field
from eitinv.problem.layers import Layer, read_problem_file
from eitinv.problem.physics import discretize
from eitinv.problem.preparation import prepare
from eitinv.problem.progress import Callback, Progress
from eitinv.problem.runner import execute
from eitinv.problem.simulation import write_simulation
from eitinv.results.folder import ResultFolder
from eitinv.results.result import Result
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.survey import Survey

logger = logging.getLogger(__name__)

FileName = str | os.PathLike[str]
Overrides = Mapping[str, Any]


def run(
    problem: FileName,
    *,
    out: FileName | None = None,
    method: str | None = None,
    seed: int | None = None,
    settings: Overrides | None = None,
    force: bool = False,
    callback: Callback | None = None,
) -> Result:
    """Solve a problem file, or the shipped problem of that name, and write the folder ``out``.

    ``out`` defaults to ``results/`` and the problem's name, and a result already there is replaced
    only with ``force``. ``settings`` override the file, as in ``{"mesh.cells": 32}``. ``callback``
    is given each row of ``history.csv``, on rank 0.
    """
    request = Request.for_problem(problem).overridden("settings", settings, method, seed)
    return request.run(out, force, callback)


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
    callback: Callback | None = None,
) -> Result:
    """Image a file of measured data, or with ``reference`` the change since that file.

    Several files are the frames of a time series.
    ``electrodes`` is a table of positions and ``mesh`` a mesh file. ``segment`` also finds
    and outlines the objects. The rest is as in ``run``.
    """
    request = Request.for_data(data, reference, electrodes, mesh, segment)
    return request.overridden("settings", settings, method, seed).run(out, force, callback)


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
    """
    experiment = Request.for_problem(problem).overridden("settings", settings).prepare()
    if isinstance(experiment, FieldExperiment):
        poles = Patterns(np.eye(len(experiment.numbers)))
        return field_model(experiment, start()), poles, poles
    problem_, survey = experiment.problem, experiment.survey
    if experiment.body.patches and problem_.settings.electrodes.contact_impedance is None:
        place = problem_.where("electrodes.contact_impedance")
        raise InputError(place, "a forward model needs it", "Give it in ohm m².")
    model = discretize(problem_.settings, experiment.body, start()).model
    return model, Patterns(survey.currents), Patterns(survey.channels)


def run_experiment(
    experiment: Experiment | FieldExperiment,
    out: Path,
    force: bool,
    callback: Callback | None,
    problem_file: FileName | None = None,
) -> Result:
    ranks, folder = start(), ResultFolder(out)
    inputs = [*experiment.problem.input_files, *filter(None, [problem_file])]
    ranks.on_root(lambda: folder.claim(force, [Path(each) for each in inputs]))
    logger.info(
        "%(dimension)dD, %(cells)d cells, %(sources)d source(s), %(receivers)d receivers, "
        "%(readings)d readings, %(ranks)d rank(s)",
        estimate_cost(experiment, ranks.size),
    )
    for reason, count in experiment.dropped.items():
        logger.info("Left out %d readings: %s", count, reason.replace("_", " "))
    progress = Progress(folder, ranks, callback)
    if isinstance(experiment, FieldExperiment):
        return execute_field(experiment, progress, ranks)
    return execute(experiment, progress, ranks)


@dataclass(frozen=True)
class Request:
    """The files and settings that the user named. Rank 0 alone reads them, and tells the rest."""

    name: str
    problem_file: FileName | None = None
    layers: tuple[Layer, ...] = ()

    @classmethod
    def for_problem(cls, problem: FileName) -> "Request":
        return cls(Path(problem).stem, problem)

    @classmethod
    def for_data(
        cls,
        data: FileName | Sequence[FileName],
        reference: FileName | None,
        electrodes: FileName | None,
        mesh: FileName | None,
        segment: bool = False,
    ) -> "Request":
        frames = [data] if isinstance(data, str | os.PathLike) else list(data)
        if not frames:
            raise InputError("data", "no file is named", "Give at least one.")
        first, *later = frames
        files = {
            "data": {"file": first, "frames": later or None, "reference": reference},
            "electrodes.file": electrodes,
            "mesh.file": mesh,
            "segmentation.enabled": segment,
        }
        return cls(Path(first).stem, layers=(Layer.of(first, files),))

    def overridden(
        self,
        origin: str,
        settings: Overrides | None,
        method: str | None = None,
        seed: int | None = None,
    ) -> "Request":
        chosen = Layer.of("the options", {"method.name": method, "method.seed": seed})
        return replace(self, layers=(*self.layers, Layer.of(origin, settings or {}), chosen))

    def prepare(self) -> Experiment | FieldExperiment:
        def read() -> Experiment | FieldExperiment:
            files = [] if self.problem_file is None else [read_problem_file(self.problem_file)]
            return prepare(self.name, [*files, *self.layers])

        return start().on_root(read)

    def estimate(self) -> dict[str, Any]:
        return estimate_cost(self.prepare(), start().size)

    def run(self, out: FileName | None, force: bool, callback: Callback | None) -> Result:
        folder = Path("results", self.name) if out is None else Path(out)
        return run_experiment(self.prepare(), folder, force, callback, self.problem_file)

    def simulate(self, out: Path, file_format: str | None, force: bool) -> Survey | FieldSurvey:
        return write_simulation(self.prepare(), out, file_format, force, start())
