"""Writing a result folder, iterate by iterate."""

import json
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from eitinv._arrays import Array
from eitinv._csv import write_columns
from eitinv._errors import InputError
from eitinv._output import make_folder, writing
from eitinv.meshing.electrodes import Body
from eitinv.meshing.mesh import Mesh
from eitinv.results import layout
from eitinv.results.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from eitinv.results.lock import Lock
from eitinv.results.ownership import OwnFiles
from eitinv.results.report.page import render_report
from eitinv.results.result import FORMAT_VERSION, Result
from eitinv.results.vtk import write_series, write_vtu

# The ranks of a killed job may hold the lock for this many seconds more.
_DYING = 3.0


@dataclass(frozen=True, eq=False)
class Outcome:
    body: Body
    """The one that ``fields`` are on, which may be finer than the iterates'."""
    fields: dict[str, Array]
    fit: dict[str, Array]
    writes_fit: bool = True
    """Millions of synthetic readings are shown in the report, and not written out."""


class ResultFolder:
    """For rank 0 to call, in the order of the methods. It replaces only files that a run wrote."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: Sequence[Mapping[str, float]] = []
        self._frames: list[str] = []
        self._lock: Lock | None = None
        self.fits = 0
        """How many of the checkpoints belong to this run."""
        self._has_result = self._is_finished = False

    def __enter__(self) -> "ResultFolder":
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock is not None:
            self._lock.release(self._has_result)

    def claim(
        self,
        force: bool,
        resume: bool,
        extent: layout.Extent,
        inputs: Sequence[Path],
        problem_file: Path | None,
    ) -> None:
        """Refuse a folder that cannot or must not be written. Nothing is replaced yet."""
        make_folder(self.path)
        self._lock = Lock(self.path, _DYING if resume else 0.0)
        self._own = OwnFiles(self.path)
        names = self._own.names
        self._has_result = bool(names)
        # A result's own problem file repeats or resumes its run, also in its own folder.
        if problem_file and not self._is_own_problem(problem_file):
            inputs = [*inputs, problem_file]
        self._own.check_room(extent, inputs)
        files = {name for name in names if (self.path / name).exists()}
        fits = next(fit for fit in count() if layout.numbered("checkpoints", fit) not in files)
        # A run that was killed before its first checkpoint has left nothing worth keeping.
        if names and not (force or (resume and (fits or all(map(layout.is_course, names))))):
            cause = f"there is a result here already ({names[0]})"
            remedy = "Pass --force to replace it, or choose another folder with --out."
            if resume:
                cause += ", and no checkpoint to resume it from"
            elif fits:
                remedy += " If it was cut short, --resume goes on with it."
            raise InputError(self.path, cause, remedy)
        self.fits = fits if resume else 0
        for fit in range(1, self.fits):  # or a damaged one would show only after `begin`
            self.checkpoint(fit)

    def begin(self, mesh: Mesh, problem_toml: str, electrodes: dict[str, Array]) -> None:
        self._mesh, self._electrodes, self._has_result = mesh, electrodes, True
        for name in self._own.names:
            # The problem file may be the run's input, so there is one at every moment.
            if name != "problem.toml" and not (self.fits and layout.is_course(name)):
                self._own.remove(name)
        for name in ("iterations", "checkpoints"):
            make_folder(self.path / name)
        if not self._says_already(problem_toml):
            self._write_text("problem.toml", problem_toml)
        self._write_csv("electrodes.csv", electrodes)

    def checkpoint(self, fit: int) -> Checkpoint | None:
        file = self.path / layout.numbered("checkpoints", fit)
        return read_checkpoint(file) if fit < self.fits else None

    def earlier_mesh(self, vertices: int) -> Mesh | None:
        """That of the last iterate or model with so many vertices. To be asked before ``begin``."""
        names = [x for x in self._own.names if x == "model.vtu" or x.startswith("iterations/")]
        for name in reversed(names):
            with suppress(Exception):  # meshio lets through whatever its parsers happen to raise
                grid = meshio.vtu.read(self.path / name)
                if len(grid.points) == vertices:
                    return Mesh(grid.points[:, : grid.cells[0].dim], grid.cells[0].data)
        return None

    def add_checkpoint(self, fit: int, checkpoint: Checkpoint) -> None:
        """Those of later fits started from the one that this replaces, and go unless carried."""
        following = self.checkpoint(fit + 1)
        if following is None or following.carried is None:
            for later in reversed(range(fit + 1, self.fits)):
                self._own.remove(layout.numbered("checkpoints", later))
            self.fits = fit + 1
        self.replace_checkpoint(fit, checkpoint)

    def replace_checkpoint(self, fit: int, checkpoint: Checkpoint) -> None:
        with self._own.replacing(layout.numbered("checkpoints", fit)) as path:
            write_checkpoint(path, checkpoint)

    def add_iterate(self, rows: Sequence[Mapping[str, float]], conductivity: Array) -> None:
        """``rows`` is the history up to this iterate."""
        self._rows = rows
        files = [layout.numbered("iterations", iteration) for iteration in range(len(rows))]
        self._write_vtu(files[-1], self._mesh, {"conductivity": conductivity})
        self._write_series("iterations.pvd", files)
        self._write_csv("history.csv", self._history())

    def break_off(self, conductivity: Array, summary: dict[str, Any]) -> None:
        """The least that makes a result, for there may be only seconds left."""
        if not self._is_finished:
            fields = {"conductivity": conductivity, "resistivity": 1 / conductivity}
            self._write_vtu("model.vtu", self._mesh, fields)
            self._write_summary(summary)

    def add_frame(self, mesh: Mesh, fields: dict[str, Array]) -> None:
        """The next frame of a time series."""
        make_folder(self.path / "frames")
        self._frames.append(layout.numbered("frames", len(self._frames)))
        self._write_vtu(self._frames[-1], mesh, fields)

    def add_posterior(self, eigenvalues: Array, samples: dict[str, Array]) -> None:
        self._write_csv(
            "spectrum.csv", {"mode": np.arange(len(eigenvalues)) + 1, "eigenvalue": eigenvalues}
        )
        if samples:
            self._write_vtu("samples.vtu", self._mesh, samples)

    def finish(self, outcome: Outcome, summary: dict[str, Any]) -> Result:
        body, fields, mesh = outcome.body, outcome.fields, outcome.body.mesh
        if self._frames:
            self._write_series("frames.pvd", self._frames)
        self._write_vtu("model.vtu", mesh, fields)
        centres = dict(zip("xyz", mesh.centres.T, strict=False))
        self._write_csv("model.csv", {**centres, "volume": mesh.volumes, **fields})
        if outcome.writes_fit:
            self._write_csv("fit.csv", outcome.fit)
        result = Result(
            folder=self.path,
            summary=self._write_summary(summary),
            points=mesh.points,
            cells=mesh.cells,
            fields=fields,
            history=self._history(),
            fit=outcome.fit if outcome.writes_fit else {},
            electrodes=self._electrodes,
        )
        with self._own.replacing("model.png") as path, writing(path) as partial:
            _draw(result, body, partial)
        self._write_text("report.html", render_report(result, outcome.fit))
        return result

    def _is_own_problem(self, file: Path) -> bool:
        own = self.path / "problem.toml"
        return "problem.toml" in self._own.names and own.resolve() == file.resolve()

    def _says_already(self, problem_toml: str) -> bool:
        """If so, the problem file stays as it is, with any comments that it was given."""
        with suppress(OSError, ValueError):
            if "problem.toml" in self._own.names and (own := self.path / "problem.toml").is_file():
                return tomllib.loads(own.read_text("utf-8")) == tomllib.loads(problem_toml)
        return False

    def _write_summary(self, summary: dict[str, Any]) -> dict[str, Any]:
        summary = {"format_version": FORMAT_VERSION, **summary}
        self._write_text("summary.json", json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
        self._is_finished = True
        return summary

    def _history(self) -> dict[str, Array]:
        rows = self._rows
        return {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}

    def _write_text(self, name: str, text: str) -> None:
        with self._own.replacing(name) as path, writing(path) as partial:
            partial.write_text(text, encoding="utf-8", errors="replace")

    def _write_csv(self, name: str, columns: Mapping[str, Array]) -> None:
        with (
            self._own.replacing(name) as path,
            writing(path) as partial,
            partial.open("w", encoding="utf-8") as file,
        ):
            write_columns(columns, file)

    def _write_vtu(self, name: str, mesh: Mesh, fields: Mapping[str, Array]) -> None:
        with self._own.replacing(name) as path:
            write_vtu(path, mesh, fields)

    def _write_series(self, name: str, files: Sequence[str]) -> None:
        with self._own.replacing(name) as path:
            write_series(path, files)


def _draw(result: Result, body: Body, path: Path) -> None:
    # matplotlib is slow to load, and a field survey's picture needs only a part of it.
    if result.is_field_survey:
        from eitinv.results.pictures.field import draw_field

        draw_field(result, path)
    else:
        from eitinv.results.picture import draw

        draw(result, body, path)
