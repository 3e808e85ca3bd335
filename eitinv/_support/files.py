"""Reading users' files, however they were saved."""

import codecs
import hashlib
import os
import select
import stat
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from eitinv._support.errors import InputError
from eitinv._support.limits import FILE_BYTES, PIPE_BYTES, Limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_START = 65_536
_SECONDS_FOR_A_WRITER = 2.0
_SMALLER = "Check that it is the right file, or divide it."
# Of what last came through each pipe, since that cannot be read again.
_PIPE_DIGESTS: dict[Path, str] = {}


FileName = str | os.PathLike[str]


def read_bytes(
    path: Path, limit: Limit = FILE_BYTES, check_start: Callable[[bytes], object] = len
) -> bytes:
    """The content of a file or a pipe that exists, is not empty and is within the ``limit``.

    ``check_start`` may refuse it by its first bytes, before the rest is read.
    """
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(path, "this is a folder", "Name the file in it.")
        if stat.S_ISFIFO(status.st_mode):
            content = _read_pipe(path, limit, check_start)
            _PIPE_DIGESTS[path.absolute()] = hashlib.sha256(content).hexdigest()
        elif stat.S_ISREG(status.st_mode):
            limit.check(status.st_size, path, _SMALLER)
            with path.open("rb") as file:
                _start(file, path, check_start)
                file.seek(0)
                content = file.read()
        else:
            raise InputError(path, "this is a device, not a regular file", "Name a file.")
    except FileNotFoundError:
        raise InputError(path, "there is no such file", "Check its name and folder.") from None
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check it.") from None
    return content


def files_in(folder: Path) -> list[Path]:
    """Its regular files by name, without hidden ones."""
    try:
        return sorted(x for x in folder.iterdir() if x.is_file() and not x.name.startswith("."))
    except OSError as error:
        raise InputError(folder, f"it cannot be read ({error.strerror})", "Check it.") from None


def content_digest(path: Path) -> str:
    """The SHA-256 of a file, of the files in a folder, or of what was read from a pipe."""
    if path.is_dir():
        digests = sorted(map(content_digest, files_in(path)))
        return hashlib.sha256(" ".join(digests).encode()).hexdigest()
    if not path.is_file():
        return _PIPE_DIGESTS.get(path.absolute(), "")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _start(file: BinaryIO, path: Path, check: Callable[[bytes], object]) -> bytes:
    start = file.read(_START)
    if len(start) < _START and not start.strip():
        raise InputError(path, "the file is empty", "Save or copy it again.")
    check(start)
    return start


def _read_pipe(path: Path, limit: Limit, check_start: Callable[[bytes], object]) -> bytes:
    # An ordinary open would wait forever for a program to write.
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
        select.select([file], [], [], _SECONDS_FOR_A_WRITER)
        os.set_blocking(file.fileno(), True)
        if not file.peek():
            remedy = "Start the program that writes to it first, or name a regular file."
            raise InputError(path, "this is a pipe, and nothing comes through it", remedy)
        content = bytearray(_start(file, path, check_start))
        while part := file.read(256 * _START):
            content += part
            for each in (limit, PIPE_BYTES):
                each.check(len(content), path, "Check what writes to it, or save it as a file.")
    return bytes(content)


def check_text(start: bytes, path: Path) -> None:
    """Refuse a file whose first bytes are those of no text."""
    if "\0" in start.decode(_encoding(start) or "cp1252", errors="replace"):
        raise _not_text(path)


def decode(content: bytes, path: Path) -> str:
    """Text with ``\\n`` line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page.

    Every code page is read as the Western one. Numbers and keywords are the same in all of them,
    so only a title or a name can come out wrong.
    """
    encoding = _encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise _not_text(path)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # joined files have marks inside
    if not text.strip():
        raise InputError(path, "the file is empty", "Save or copy it again.")
    return text


def read_text(path: Path, limit: Limit = FILE_BYTES) -> str:
    return decode(read_bytes(path, limit, lambda start: check_text(start, path)), path)


def _encoding(content: bytes) -> str | None:
    """As a byte order mark or the zeros of UTF-16 show it."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if encoding is None and start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return encoding


def _not_text(path: Path) -> InputError:
    return InputError(path, "this is not a text file, or it is damaged", "Save it as UTF-8.")
