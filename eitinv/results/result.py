"""A finished run, as its folder holds it."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from eitinv._arrays import Array
from eitinv._errors import InputError

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    folder: Path
    summary: dict[str, Any]
    """The content of ``summary.json``."""
    points: Array
    """Vertices by coordinates, in metres."""
    cells: Array
    """Cells by vertex numbers."""
    fields: dict[str, Array]
    """The cell fields of ``model.vtu``."""
    history: dict[str, Array]
    """The columns of ``history.csv``."""
    fit: dict[str, Array] = field(default_factory=dict)
    """Those of ``fit.csv``, if there is one."""
    electrodes: dict[str, Array] = field(default_factory=dict)
    """Those of ``electrodes.csv``: where the electrodes or sensors are."""

    @property
    def conductivity(self) -> Array:
        return self.fields["conductivity"]

    @property
    def chi2(self) -> float:
        return self.summary["chi2"]

    @property
    def is_field_survey(self) -> bool:
        return "layout" in self.summary

    @property
    def converged(self) -> bool:
        """Whether the data were fitted: of a time series, those of every frame."""
        return all(
            run["status"] == "converged" for run in self.summary.get("frames", [self.summary])
        )


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder back. This needs no DOLFINx."""
    folder = Path(folder)
    if not (folder / "summary.json").is_file():
        raise InputError(folder, "there is no finished result here", "Name the folder of a run.")
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        is_newer = summary["format_version"] > FORMAT_VERSION
        if not is_newer:
            grid = meshio.vtu.read(folder / "model.vtu")
            history = _read_columns(folder / "history.csv")
            fit, electrodes = (
                _read_columns(path) if path.exists() else {}
                for path in (folder / "fit.csv", folder / "electrodes.csv")
            )
    except Exception as error:  # meshio lets through whatever its parsers happen to raise
        cause = f"the result is damaged or incomplete ({str(error) or type(error).__name__})"
        raise InputError(folder, cause, "Run its problem.toml again.") from error
    if is_newer:
        cause = f"the result has format {summary['format_version']}, from a later eitinv"
        raise InputError(folder, cause, "Upgrade eitinv.")
    return Result(
        folder=folder,
        summary=summary,
        points=grid.points[:, : grid.cells[0].dim],
        cells=grid.cells[0].data,
        fields={name: blocks[0] for name, blocks in grid.cell_data.items()},
        history=history,
        fit=fit,
        electrodes=electrodes,
    )


def _read_columns(path: Path) -> dict[str, Array]:
    with path.open(encoding="utf-8-sig") as file:
        names = file.readline().strip().split(",")
        return dict(zip(names, np.loadtxt(file, delimiter=",", ndmin=2).T, strict=True))
