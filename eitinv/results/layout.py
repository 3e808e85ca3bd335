"""The names of the files in a result folder."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

# The summary comes first, so that a folder never claims to be finished while it is being cleared.
_OUTCOME = ("summary.json", "model.vtu", "model.csv", "model.png", "report.html", "fit.csv")
_POSTERIOR = ("spectrum.csv", "samples.vtu")
_COURSE = ("problem.toml", "electrodes.csv", "history.csv", "iterations.pvd")
STORED = {"data.file": "survey.npz", "data.reference": "reference.npz"}
"""By their setting, the names of data that were in no file."""
_SINGLE = (*_OUTCOME, *_POSTERIOR, "frames.pvd", *_COURSE, *STORED.values())
_SUFFIXES = {"frames": ".vtu", "checkpoints": ".npz", "iterations": ".vtu"}
SUBFOLDERS = tuple(_SUFFIXES)


@dataclass(frozen=True)
class Extent:
    """How far a run may go, and so which names it needs."""

    iterations: int
    frames: int
    has_posterior: bool
    stored: Collection[str] = ()

    def needs(self, name: str) -> bool:
        """Whether the run may write this file or subfolder, or ``load_result`` would read it."""
        folder = name.partition("/")[0]
        if folder in ("frames", "frames.pvd") and self.frames == 1:
            return False
        if name in STORED.values():
            return name in self.stored
        if (index := number(name)) is None:
            return self.has_posterior or name not in _POSTERIOR
        # A last step that fails has an iterate, and a reference has a checkpoint.
        last = {"iterations": self.iterations + 1, "checkpoints": self.frames}
        return index <= last.get(folder, self.frames - 1)


def numbered(folder: str, index: int) -> str:
    return f"{folder}/{index:04d}{_SUFFIXES[folder]}"


def number(name: str) -> int | None:
    """Of an iterate, a frame or a checkpoint. None for any other name."""
    match = re.fullmatch(rf"({'|'.join(SUBFOLDERS)})/([0-9]{{4,9}})\..*", name)
    return int(match[2]) if match and name == numbered(match[1], int(match[2])) else None


def is_result_name(name: str) -> bool:
    return name in _SINGLE or number(name) is not None


def is_course(name: str) -> bool:
    """Whether a run writes this file as it goes, rather than at its end."""
    return name in (*_COURSE, *STORED.values()) or name.startswith(("checkpoints/", "iterations/"))


def taken_names(folder: Path) -> list[str]:
    """The names of a result under which the folder has anything, be it a link to nothing."""
    inner = (file for each in SUBFOLDERS for file in sorted(folder.glob(f"{each}/*")))
    names = [*_SINGLE, *(file.relative_to(folder).as_posix() for file in inner)]
    return [name for name in names if is_result_name(name) and is_taken(folder / name)]


def is_taken(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def checkpoint_files(folder: Path) -> list[Path]:
    return list(takewhile(Path.exists, (folder / numbered("checkpoints", fit) for fit in count())))
