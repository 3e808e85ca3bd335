"""Reading users' files, however they were saved."""

import codecs
from pathlib import Path

from eitinv._errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    """The content of a file that exists and is not empty."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(path, "there is no such file", "Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError(path, "this is a folder", "Name the file in it.") from None
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check it.") from None
    if not content.strip():
        raise InputError(path, "the file is empty", "Save or copy it again.")
    return content


def decode(content: bytes, path: Path) -> str:
    """Text with ``\\n`` line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page.

    Every code page is read as the Western one. Numbers and keywords are the same in all of them,
    so only a title or a name can come out wrong.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(path, "this is not a text file, or it is damaged", "Save it as UTF-8.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # joined files have marks inside
    if not text.strip():
        raise InputError(path, "the file is empty", "Save or copy it again.")
    return text


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)
