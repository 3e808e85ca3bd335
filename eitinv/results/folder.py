"""Writing a result folder, iterate by iterate."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eitinv._arrays import Array
from eitinv._csv import write_columns
from eitinv._errors import InputError
from eitinv._output import make_folder, unfinished, writing
from eitinv.meshing.electrodes import Body
from eitinv.meshing.mesh import Mesh
from eitinv.results.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from eitinv.results.lock import Lock
from eitinv.results.report.page import render_report
from eitinv.results.result import FORMAT_VERSION, Result
from eitinv.results.vtk import write_series, write_vtu

# The summary comes first, so that a folder never claims to be finished while it is being cleared.
_OUTCOME = (
    "summary.json",
    "model.vtu",
    "model.csv",
    "model.png",
    "report.html",
    "fit.csv",
    "electrodes.csv",
    "spectrum.csv",
    "samples.vtu",
    "frames.pvd",
    "frames/[0-9][0-9][0-9][0-9]*.vtu",
)
_CHECKPOINTS = "checkpoints/[0-9][0-9][0-9][0-9]*.npz"
_COURSE = (
    _CHECKPOINTS,
    "problem.toml",
    "history.csv",
    "iterations.pvd",
    "iterations/[0-9][0-9][0-9][0-9]*.vtu",
)
# The ranks of a killed job may hold the lock for this many seconds more.
_DYING = 3.0


class ResultFolder:
    """For rank 0 to call, in the order of the methods. It touches no file but those of a result."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows: Sequence[Mapping[str, float]] = []
        self._frames: list[str] = []
        self._lock: Lock | None = None
        self._checkpoints: list[Path] = []
        """Those that belong to this run."""

    def __enter__(self) -> "ResultFolder":
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock is not None:
            self._lock.release()

    def claim(self, force: bool, resume: bool, inputs: Sequence[Path]) -> None:
        """Refuse a folder that cannot or must not be written. Nothing is replaced yet."""
        make_folder(self.path)
        self._lock = Lock(self.path, _DYING if resume else 0.0)
        present, can_resume = self._present(*_OUTCOME, *_COURSE), self._checkpoint(0).exists()
        while resume and (file := self._checkpoint(len(self._checkpoints))).exists():
            self._checkpoints.append(file)
        # A run that was killed before its first checkpoint has left nothing worth keeping.
        is_unborn = (self.path / "checkpoints").is_dir() and not self._present(*_OUTCOME)
        if present and not (force or self._checkpoints or (resume and is_unborn)):
            cause = f"there is a result here already ({present[0].name})"
            remedy = "Pass --force to replace it, or choose another folder with --out."
            if resume:
                cause += ", and no checkpoint to resume it from"
            elif can_resume:
                remedy = f"{remedy} If it was cut short, --resume goes on with it."
            raise InputError(self.path, cause, remedy)
        is_repeat = can_resume or (self.path / "history.csv").exists()
        for file in present:
            is_input = any(each.exists() and file.samefile(each) for each in inputs)
            if is_input and not (is_repeat and file.name == "problem.toml"):
                remedy = "Choose another folder with --out."
                raise InputError(file, "the result would overwrite this input", remedy)

    def begin(self, mesh: Mesh, problem_toml: str) -> None:
        self._mesh = mesh
        outdated = _OUTCOME if self._checkpoints else (*_OUTCOME, *_COURSE)
        for file in self._present(*outdated, *map(unfinished, (*_OUTCOME, *_COURSE))):
            file.unlink()
        for name in ("iterations", "checkpoints"):
            make_folder(self.path / name)
        self._write_text("problem.toml", problem_toml)

    def checkpoint(self, fit: int) -> Checkpoint | None:
        return read_checkpoint(self._checkpoints[fit]) if fit < len(self._checkpoints) else None

    def add_checkpoint(self, fit: int, checkpoint: Checkpoint) -> None:
        """Those of later fits started from the one that this replaces, and go with it."""
        while len(self._checkpoints) > fit + 1:
            self._checkpoints.pop().unlink()
        write_checkpoint(self._checkpoint(fit), checkpoint)
        self._checkpoints[fit:] = [self._checkpoint(fit)]

    def add_iterate(self, rows: Sequence[Mapping[str, float]], conductivity: Array) -> None:
        """``rows`` is the history up to this iterate."""
        self._rows = rows
        files = [f"iterations/{iteration:04d}.vtu" for iteration in range(len(rows))]
        write_vtu(self.path / files[-1], self._mesh, {"conductivity": conductivity})
        write_series(self.path / "iterations.pvd", files)
        self._write_csv("history.csv", self._history())

    def break_off(self, conductivity: Array, summary: dict[str, Any]) -> None:
        """The least that makes a result, for there may be only seconds left."""
        if not (self.path / "summary.json").exists():
            fields = {"conductivity": conductivity, "resistivity": 1 / conductivity}
            write_vtu(self.path / "model.vtu", self._mesh, fields)
            self._write_summary(summary)

    def add_frame(self, mesh: Mesh, fields: dict[str, Array]) -> None:
        """The next frame of a time series."""
        make_folder(self.path / "frames")
        self._frames.append(f"frames/{len(self._frames):04d}.vtu")
        write_vtu(self.path / self._frames[-1], mesh, fields)

    def add_posterior(self, eigenvalues: Array, samples: dict[str, Array]) -> None:
        self._write_csv(
            "spectrum.csv", {"mode": np.arange(len(eigenvalues)) + 1, "eigenvalue": eigenvalues}
        )
        if samples:
            write_vtu(self.path / "samples.vtu", self._mesh, samples)

    def finish(
        self,
        body: Body,
        fields: dict[str, Array],
        summary: dict[str, Any],
        fit: dict[str, Array] | None,
        electrodes: dict[str, Array] | None,
    ) -> Result:
        """``body`` is the one that ``fields`` are on, which may be finer than the iterates'."""
        mesh = body.mesh
        if electrodes is None and len(body.positions):
            places = dict(zip("xyz", body.positions.T, strict=False))
            electrodes = {"electrode": np.arange(len(body.positions)) + 1, **places}
        if self._frames:
            write_series(self.path / "frames.pvd", self._frames)
        write_vtu(self.path / "model.vtu", mesh, fields)
        centres = dict(zip("xyz", mesh.centres.T, strict=False))
        self._write_csv("model.csv", {**centres, "volume": mesh.volumes, **fields})
        for name, columns in (("fit.csv", fit), ("electrodes.csv", electrodes)):
            if columns is not None:
                self._write_csv(name, columns)
        result = Result(
            folder=self.path,
            summary=self._write_summary(summary),
            points=mesh.points,
            cells=mesh.cells,
            fields=fields,
            history=self._history(),
            fit=fit or {},
            electrodes=electrodes or {},
        )
        with writing(self.path / "model.png") as partial:
            _draw(result, body, partial)
        self._write_text("report.html", render_report(result))
        return result

    def _present(self, *patterns: str) -> list[Path]:
        return [
            file for each in patterns for file in sorted(self.path.glob(each)) if file.is_file()
        ]

    def _checkpoint(self, fit: int) -> Path:
        return self.path / "checkpoints" / f"{fit:04d}.npz"

    def _write_summary(self, summary: dict[str, Any]) -> dict[str, Any]:
        summary = {"format_version": FORMAT_VERSION, **summary}
        self._write_text("summary.json", json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
        return summary

    def _history(self) -> dict[str, Array]:
        rows = self._rows
        return {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}

    def _write_text(self, name: str, text: str) -> None:
        with writing(self.path / name) as partial:
            partial.write_text(text, encoding="utf-8", errors="replace")

    def _write_csv(self, name: str, columns: Mapping[str, Array]) -> None:
        with writing(self.path / name) as partial, partial.open("w", encoding="utf-8") as file:
            write_columns(columns, file)


def _draw(result: Result, body: Body, path: Path) -> None:
    # matplotlib is slow to load, and a field survey's picture needs only a part of it.
    if "layout" in result.summary:
        from eitinv.results.pictures.field import draw_field

        draw_field(result, path)
    else:
        from eitinv.results.picture import draw

        draw(result, body, path)
