"""Keeping synthetic data that were slow to make."""

import contextlib
import hashlib
import os
from pathlib import Path

import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.errors import EitinvError
from eitinv._support.output import writing
from eitinv._support.version import VERSION


def cache_file(*ingredients: Array) -> Path:
    """Where the table made from exactly these arrays, by this version, is kept."""
    digest = hashlib.sha256(VERSION.encode())
    for array in ingredients:
        digest.update(f"{array.dtype}{array.shape}".encode() + array.tobytes())
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return folder / "eitinv" / f"{digest.hexdigest()[:32]}.npz"


def load(path: Path) -> Array | None:
    """The table, unless it is absent or fails the archive's checksum."""
    with contextlib.suppress(Exception), np.load(path) as archive:
        return archive["table"]
    return None


def store(path: Path, table: Array) -> None:
    """A cache that cannot be written costs time only, so that is no error."""
    with contextlib.suppress(OSError, EitinvError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with writing(path) as partial:
            np.savez(partial, table=table)
