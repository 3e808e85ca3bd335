"""Writing a result folder, iterate by iterate."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from eitinv._arrays import Array
from eitinv._csv import write_columns
from eitinv._output import make_folder, writing
from eitinv.meshing.electrodes import Body
from eitinv.meshing.mesh import Mesh
from eitinv.results import layout
from eitinv.results.checkpoint import Checkpoint, read_checkpoint, write_checkpoint
from eitinv.results.lock import Lock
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
        layout.check_replaceable(self.path, force, resume, inputs)
        self._checkpoints = layout.checkpoint_files(self.path) if resume else []
        for file in self._checkpoints[1:]:  # or a damaged one would show only after `begin`
            read_checkpoint(file)

    def begin(self, mesh: Mesh, problem_toml: str, electrodes: dict[str, Array]) -> None:
        self._mesh, self._electrodes = mesh, electrodes
        layout.clear(self.path, keep_course=bool(self._checkpoints))
        for name in ("iterations", "checkpoints"):
            make_folder(self.path / name)
        self._write_text("problem.toml", problem_toml)
        self._write_csv("electrodes.csv", electrodes)

    def checkpoint(self, fit: int) -> Checkpoint | None:
        return read_checkpoint(self._checkpoints[fit]) if fit < len(self._checkpoints) else None

    def add_checkpoint(self, fit: int, checkpoint: Checkpoint) -> None:
        """Those of later fits started from the one that this replaces, and go with it."""
        while len(self._checkpoints) > fit + 1:
            self._checkpoints.pop().unlink()
        self._checkpoints[fit:] = [layout.checkpoint_file(self.path, fit)]
        write_checkpoint(self._checkpoints[fit], checkpoint)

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

    def finish(self, outcome: Outcome, summary: dict[str, Any]) -> Result:
        body, fields, mesh = outcome.body, outcome.fields, outcome.body.mesh
        if self._frames:
            write_series(self.path / "frames.pvd", self._frames)
        write_vtu(self.path / "model.vtu", mesh, fields)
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
        with writing(self.path / "model.png") as partial:
            _draw(result, body, partial)
        self._write_text("report.html", render_report(result, outcome.fit))
        return result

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
    if result.is_field_survey:
        from eitinv.results.pictures.field import draw_field

        draw_field(result, path)
    else:
        from eitinv.results.picture import draw

        draw(result, body, path)
