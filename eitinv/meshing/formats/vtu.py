"""VTK's unstructured grids."""

import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import meshio

from eitinv._errors import InputError
from eitinv._limits import CELLS, FILE_BYTES

# Room for any small mesh, and for 250 fields on a large one.
_LEAST_BYTES, _BYTES_EACH = 100_000_000, 2000


def read_vtu(path: Path, content: bytes, scratch: Path) -> meshio.Mesh:
    """``scratch`` is a file to write to, since meshio reads only real files."""
    if re.search(rb'<VTKFile[^>]* type="(?!UnstructuredGrid)', content[:2000]):
        raise InputError(path, "this VTK file is not an unstructured grid", "Name a .vtu file.")
    counts = [
        sum(map(int, re.findall(rb"NumberOf%s\s*=\s*.\s*(\d+)" % things, content)))
        for things in (b"Points", b"Cells")
    ]
    CELLS.check(max(counts), path, "Use a coarser mesh, or correct its counts.")
    # DOLFINx writes version 2.2, which differs only in nodes that are not corners.
    scratch.write_bytes(re.sub(rb'(<VTKFile[^>]* version=)"2\.\d"', rb'\1"1.0"', content, count=1))
    with _unpacking_at_most(min(_LEAST_BYTES + _BYTES_EACH * sum(counts), FILE_BYTES.most), path):
        return meshio.vtu.read(scratch)


@contextmanager
def _unpacking_at_most(most: int, path: Path) -> Iterator[None]:
    """meshio unpacks without a bound, so for a while it gets codecs that count the bytes."""
    left = most

    def decompress(codec: Callable[[], Any], block: bytes) -> bytes:
        nonlocal left
        unpacker = codec()
        unpacked = unpacker.decompress(block, left + 1)
        if (left := left - len(unpacked)) < 0:
            cause = f"it unpacks to over {most:,} bytes, which is the limit for its number of cells"
            raise InputError(path, cause, "Export the mesh again, without its fields.")
        if not unpacker.eof:
            raise EOFError("a compressed block is cut off")
        return unpacked

    reader = meshio.vtu._vtu
    reader.zlib = SimpleNamespace(decompress=partial(decompress, zlib.decompressobj))
    reader.lzma = SimpleNamespace(decompress=partial(decompress, lzma.LZMADecompressor))
    try:
        yield
    finally:
        reader.zlib, reader.lzma = zlib, lzma
