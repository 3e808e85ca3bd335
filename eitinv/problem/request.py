"""What the user asked for, before any of it has been read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from eitinv._errors import InputError
from eitinv._shipped_files import shipped_problems
from eitinv.fem.startup import start
from eitinv.problem.experiment import Experiment
from eitinv.problem.field.experiment import FieldExperiment
from eitinv.problem.launch import Destination, launch
from eitinv.problem.layers import Layer, read_problem_file
from eitinv.problem.plan import Plan, plan_run, plan_solves
from eitinv.problem.preparation import prepare
from eitinv.problem.progress import Callback
from eitinv.problem.simulation import write_simulation
from eitinv.results.layout import checkpoint_files
from eitinv.results.result import Result
from eitinv.surveys.field import FieldSurvey
from eitinv.surveys.survey import Survey

FileName = str | os.PathLike[str]
Overrides = Mapping[str, Any]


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

    def plan(self) -> Plan:
        return plan_run(self.prepare(), start())

    def run(
        self, out: FileName | None, force: bool, resume: bool, callback: Callback | None
    ) -> Result:
        folder = Path("results", self.name) if out is None else Path(out)
        problem_file = self._problem_path
        if out is None and resume and problem_file and checkpoint_files(problem_file.parent):
            folder = problem_file.parent if problem_file.name == "problem.toml" else folder
        return launch(self.prepare(), Destination(folder, force, resume), callback, problem_file)

    def simulate(self, out: Path, file_format: str | None, force: bool) -> Survey | FieldSurvey:
        experiment = self.prepare()
        experiment = plan_solves(experiment, start(), inverts=False).applied(experiment)
        return write_simulation(experiment, out, file_format, force, self._problem_path, start())

    @property
    def _problem_path(self) -> Path | None:
        if self.problem_file is None:
            return None
        path = Path(self.problem_file)
        return path if path.is_file() else shipped_problems().get(str(self.problem_file), path)
