"""Which files in a folder a run of ours wrote, so that no other is ever replaced."""

import hashlib
import logging
import os
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import tomli_w

from eitinv._support.errors import InputError
from eitinv._support.files import content_digest
from eitinv._support.output import check_no_input, finished_name, reporting_failure, writing
from eitinv.results import layout
from eitinv.results.recognition import looks_written, unlisted_result

logger = logging.getLogger(__name__)

_LIST = ".eitinv-files"
_HEADING = "# The files that eitinv wrote here, each with its SHA-256. It replaces no others."
_REMOVED = "removed"


class OwnFiles:
    """A name is added to the list before its file is written, and again with its digest after.

    So wherever a run is killed, the list names all that it wrote.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._taken = folder, layout.taken_names(folder)
        listed = _read_list(folder)
        self._digests = _recognized(folder, self._taken) if listed is None else listed
        """Empty for a file whose digest is not known."""
        self._is_listing = False

    @property
    def names(self) -> list[str]:
        """Of those that were there when the folder was opened."""
        return [name for name in self._taken if name in self._digests]

    def check_room(self, extent: layout.Extent, inputs: Sequence[Path]) -> None:
        """Refuse a run that would replace one of its inputs, or any file that is not ours."""
        remedy = "Move it away, or choose another folder with --out."
        for name in self._taken:
            if name in self._digests or extent.needs(name):
                check_no_input(self._folder / name, inputs, "Choose another folder with --out.")
            if name not in self._digests and extent.needs(name):
                cause = "the result needs this name, and the file is not from a run of eitinv here"
                raise InputError(self._folder / name, cause, remedy)
        for name in filter(extent.needs, layout.SUBFOLDERS):
            if layout.is_taken(path := self._folder / name) and not path.is_dir():
                raise InputError(path, "the result needs this name for a folder", remedy)

    @contextmanager
    def replacing(self, name: str) -> Iterator[Path]:
        """The path to write a file of the result to, with ``writing``."""
        self._keep_if_changed(name)
        self._note(name, "")
        yield self._folder / name
        self._note(name, content_digest(self._folder / name))

    def remove(self, name: str) -> None:
        self._keep_if_changed(name)
        with reporting_failure(self._folder / name):
            (self._folder / name).unlink(missing_ok=True)
        self._note(name, _REMOVED)
        del self._digests[name]

    def _take_over(self) -> None:
        """Write the list anew, and remove the halves of files that a killed run left."""
        if self._digests:
            for folder in ("", *(f"{each}/" for each in layout.SUBFOLDERS)):
                for file in self._folder.glob(f"{folder}.*"):
                    name = folder + finished_name(file.name)
                    if file.is_file() and (name == _LIST or layout.is_result_name(name)):
                        with reporting_failure(file):
                            file.unlink()
        if _read_list(self._folder) is None and layout.is_taken(self._folder / _LIST):
            self._set_aside(_LIST)
        self._digests = {name: self._digests[name] for name in self.names}
        lines = [_HEADING, *(f"{name} {digest}" for name, digest in self._digests.items())]
        # A new file, since a backup may share the old one by a hard link.
        with writing(self._folder / _LIST) as partial:
            partial.write_text("\n".join(lines) + "\n", encoding="ascii")
        self._is_listing = True

    def _keep_if_changed(self, name: str) -> None:
        if not self._is_listing:
            self._take_over()
        if layout.is_taken(self._folder / name) and not self._is_as_written(name):
            self._set_aside(name)

    def _is_as_written(self, name: str) -> bool:
        path, digest = self._folder / name, self._digests.get(name)
        if digest is None or path.is_symlink() or not os.access(path, os.R_OK):
            return False
        return content_digest(path) == digest if digest else looks_written(self._folder, name)

    def _set_aside(self, name: str) -> None:
        path = self._folder / name
        marks = (f"edited-{copy}" if copy > 1 else "edited" for copy in count(1))
        places = (path.with_name(f"{path.stem}.{mark}{path.suffix}") for mark in marks)
        place = next(each for each in places if not layout.is_taken(each))
        with reporting_failure(place):
            path.rename(place)
        logger.warning("%s is not as eitinv wrote it, so it is kept as %s.", path, place.name)

    def _note(self, name: str, digest: str) -> None:
        # To the user, it is the result's file that could not be written.
        with reporting_failure(self._folder / name), (self._folder / _LIST).open("a") as file:
            file.write(f"{name} {digest}\n")
            if name not in self._digests:  # or a power cut could leave the file and lose its line
                file.flush()
                os.fsync(file.fileno())
        self._digests[name] = digest


def _read_list(folder: Path) -> dict[str, str] | None:
    """None if there is no list. A name that is not a result's counts for nothing."""
    path, lines = folder / _LIST, [""]
    with suppress(OSError):
        if path.is_file():
            lines = path.read_text("ascii", errors="replace").split("\n")
    if lines[0] != _HEADING:
        return None
    # The last line is empty, unless it was cut off.
    last = {name: digest for name, _, digest in (line.partition(" ") for line in lines[1:-1])}
    return {name: x for name, x in last.items() if layout.is_result_name(name) and x != _REMOVED}


def _recognized(folder: Path, names: Sequence[str]) -> dict[str, str]:
    digests = dict.fromkeys(unlisted_result(folder, names), "")
    if "problem.toml" in digests:
        # As it was written, it had no comments.
        text = ""
        with suppress(ValueError):
            text = tomli_w.dumps(tomllib.loads((folder / "problem.toml").read_text("utf-8")))
        digests["problem.toml"] = hashlib.sha256(text.encode()).hexdigest()
    return digests
