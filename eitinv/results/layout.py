"""The files of a result folder, and whether a run may replace them."""

from collections.abc import Sequence
from itertools import count, takewhile
from pathlib import Path

from eitinv._errors import InputError
from eitinv._output import unfinished

_NUMBER = "[0-9][0-9][0-9][0-9]*"
# The summary comes first, so that a folder never claims to be finished while it is being cleared.
_OUTCOME = (
    *("summary.json", "model.vtu", "model.csv", "model.png", "report.html", "fit.csv"),
    *("spectrum.csv", "samples.vtu", "frames.pvd", f"frames/{_NUMBER}.vtu"),
)
_COURSE = (
    *(f"checkpoints/{_NUMBER}.npz", "problem.toml", "electrodes.csv", "history.csv"),
    *("iterations.pvd", f"iterations/{_NUMBER}.vtu"),
)


def checkpoint_file(folder: Path, fit: int) -> Path:
    return folder / "checkpoints" / f"{fit:04d}.npz"


def checkpoint_files(folder: Path) -> list[Path]:
    return list(takewhile(Path.exists, (checkpoint_file(folder, fit) for fit in count())))


def check_replaceable(folder: Path, force: bool, resume: bool, inputs: Sequence[Path]) -> None:
    present, can_resume = _present(folder, *_OUTCOME, *_COURSE), bool(checkpoint_files(folder))
    has_begun = (folder / "checkpoints").is_dir()
    # A run that was killed before its first checkpoint has left nothing worth keeping.
    is_unborn = has_begun and not _present(folder, *_OUTCOME)
    if present and not (force or (resume and (can_resume or is_unborn))):
        cause = f"there is a result here already ({present[0].name})"
        remedy = "Pass --force to replace it, or choose another folder with --out."
        if resume:
            cause += ", and no checkpoint to resume it from"
        elif can_resume:
            remedy += " If it was cut short, --resume goes on with it."
        raise InputError(folder, cause, remedy)
    is_repeat = has_begun or (folder / "history.csv").exists()
    for file in present:
        is_input = any(each.exists() and file.samefile(each) for each in inputs)
        if is_input and not (is_repeat and file.name == "problem.toml"):
            remedy = "Choose another folder with --out."
            raise InputError(file, "the result would overwrite this input", remedy)


def clear(folder: Path, keep_course: bool) -> None:
    """Remove a result's files, and no others. Its course is its checkpoints and its iterates."""
    leftovers = map(unfinished, (*_OUTCOME, *_COURSE))
    for file in _present(folder, *_OUTCOME, *(() if keep_course else _COURSE), *leftovers):
        file.unlink()


def _present(folder: Path, *patterns: str) -> list[Path]:
    return [file for each in patterns for file in sorted(folder.glob(each)) if file.is_file()]
