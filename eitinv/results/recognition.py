"""Telling a result's files by their contents, where no list names them.

The first release kept no list, so these patterns describe its files and are never to be narrowed.
"""

import base64
import codecs
import re
from collections.abc import Sequence
from pathlib import Path

from eitinv.results import layout

_START = {".vtu": 200, ".npz": 200, ".csv": 4_000_000, ".png": 300_000}
_ROWS = rb"\n[-+.,0-9einfa\n]*\Z"
_FIELDS = (
    rb"(,(conductivity(_change)?|resistivity|coverage|input_[xy]|true_conductivity"
    rb"|posterior_std|segment))+"
)
_GRID = (
    rb'<\?xml[^>]*>\n<VTKFile type="UnstructuredGrid"[^>]*>\n<!--This file was created by meshio'
)
_SERIES = rb'<\?xml[^>]*>\n<VTKFile type="Collection"[^>]*>\s*<Collection>\s*<DataSet timestep="0" '
_PATTERNS = {
    "summary.json": rb'\{\s*"format_version": 1,.*"pde_solves"',
    "problem.toml": rb".*format_version = 1\n.*\[method\.stopping\]",
    "report.html": rb'<!DOCTYPE html>.*<img alt="The recovered model"',
    "model.png": rb"\x89PNG",
    "model.csv": rb"x(,y(,z)?)?,volume" + _FIELDS + _ROWS,
    "fit.csv": rb"[a-z_,]*measured,predicted,error[a-z_,]*,reading" + _ROWS,
    "history.csv": rb"iteration,chi2,samples,weight,requested,performed,seconds" + _ROWS,
    "electrodes.csv": rb"electrode,x(,y(,z)?)?(,depth,remote,input_x,input_y,input_z)?" + _ROWS,
    "spectrum.csv": rb"mode,eigenvalue" + _ROWS,
    "iterations.pvd": _SERIES + rb'part="0" file="iterations/0000\.vtu"',
    "frames.pvd": _SERIES + rb'part="0" file="frames/0000\.vtu"',
    **dict.fromkeys(layout.STORED.values(), rb"PK\x03\x04.{26}eitinv_survey\.npy"),
    "checkpoints": rb"PK\x03\x04.{26}header\.npy",
    **dict.fromkeys(("model.vtu", "samples.vtu", "iterations", "frames"), _GRID),
}


def looks_written(folder: Path, name: str) -> bool:
    """Whether this file starts as the one of that name in a result does."""
    return re.match(_PATTERNS[name.partition("/")[0]], _start(folder / name), re.DOTALL) is not None


def unlisted_result(folder: Path, names: Sequence[str]) -> list[str]:
    """Those of the names that belong to a result in this folder. One file alone makes none."""
    found = [name for name in names if looks_written(folder, name)]
    has_begun = all((folder / each).is_dir() for each in ("iterations", "checkpoints"))
    has_run = len(found) > 1 and {"summary.json", "history.csv", "checkpoints/0000.npz"} & {*found}
    if not (has_run or (has_begun and "problem.toml" in found)):
        return []
    if "model.png" in found:
        # Any PNG starts so. Ours follows the summary, and the report holds it.
        picture = base64.b64encode(_start(folder / "model.png"))
        is_shown = "report.html" not in found or picture in _start(folder / "report.html")
        if not (is_shown and "summary.json" in found):
            found.remove("model.png")
    return _in_sequence(folder, found)


def _in_sequence(folder: Path, names: Sequence[str]) -> list[str]:
    """Without the numbered files that neither follow on from 0000 nor are in their series."""
    series = b"".join(_start(folder / name) for name in names if name.endswith(".pvd"))
    kept: dict[str, None] = {}
    for name in names:
        index, subfolder = layout.number(name), name.partition("/")[0]
        if not index or layout.numbered(subfolder, index - 1) in kept or name.encode() in series:
            kept[name] = None
    return list(kept)


def _start(path: Path) -> bytes:
    """Nothing, unless it is a regular file: a run makes no links."""
    if path.is_symlink() or not path.is_file():
        return b""
    try:
        with path.open("rb") as file:
            start = file.read(_START.get(path.suffix, 100_000_000))
    except OSError:
        return b""
    # The folder may have been to Windows and back.
    is_binary = path.suffix in (".npz", ".png")
    return start if is_binary else start.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
