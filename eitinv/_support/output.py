"""Writing files without losing what was there."""

import errno
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from eitinv._support.errors import EitinvError, InputError


def make_folder(folder: Path) -> None:
    """Create the folder if need be, and prove that files can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        if is_full(error):
            raise not_written(folder, error) from error
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        cause = f"this folder cannot be written ({reason})"
        raise InputError(folder, cause, "Choose another place with --out.") from None


def check_no_input(path: Path, inputs: Iterable[Path], remedy: str) -> None:
    """Refuse to write one of the inputs, under any of its names."""
    for each in inputs:
        with suppress(OSError):
            if path.samefile(each):
                raise InputError(path, "the output would overwrite this input", remedy)


def check_writable(path: Path, force: bool, inputs: Iterable[Path]) -> None:
    make_folder(path.parent)
    check_no_input(path, inputs, "Give another name with --out.")
    if path.exists() and not path.is_file():
        raise InputError(path, "this is not a regular file", "Give a file's name with --out.")
    if (path.exists() or path.is_symlink()) and not force:
        raise InputError(path, "this file exists", "Pass --force to replace it, or another --out.")


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A temporary name to write to, which becomes ``path`` only once the file is whole."""
    partial = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        with reporting_failure(path):
            yield partial
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def reporting_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise not_written(path, error) from error


def is_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def not_written(place: object, error: OSError) -> EitinvError:
    remedy = " Make room. A run then goes on with --resume." if is_full(error) else ""
    return EitinvError(f"{place}: it could not be written ({error.strerror or error}).{remedy}")


def finished_name(name: str) -> str:
    """The name that a temporary file of ``writing`` was to get. Empty for any other file."""
    match = re.fullmatch(r"\.[0-9]+\.(.+)", name)
    return match[1] if match else ""
