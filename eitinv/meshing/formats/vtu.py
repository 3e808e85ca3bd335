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

import lz4.block
import meshio

from eitinv._support.errors import InputError
from eitinv._support.limits import CELLS, FILE_BYTES

# Room for any small mesh, and for 250 fields on a large one.
_LEAST_BYTES, _BYTES_EACH = 100_000_000, 2000
# No LZ4 block unpacks to more than this many times its length.
_LZ4_RATIO = 255

_Codec = Callable[[bytes, int], bytes | None]
"""Unpacks a block, or gives None if that takes more than so many bytes."""


def _unpack_stream(make_unpacker: Callable[[], Any], block: bytes, most: int) -> bytes | None:
    unpacker = make_unpacker()
    if len(unpacked := unpacker.decompress(block, most + 1)) > most:
        return None
    if not unpacker.eof:
        raise EOFError("a compressed block is cut off")
    return unpacked


def _unpack_lz4(block: bytes, most: int) -> bytes | None:
    largest = _LZ4_RATIO * len(block)
    try:
        return lz4.block.decompress(block, uncompressed_size=min(largest, most))
    except lz4.block.LZ4BlockError:
        if largest <= most:  # it had room, so it is damaged
            raise
        return None


_ZLIB = b"vtkZLibDataCompressor"
_CODECS: dict[bytes, _Codec] = {
    _ZLIB: partial(_unpack_stream, zlib.decompressobj),
    b"vtkLZMADataCompressor": partial(_unpack_stream, lzma.LZMADecompressor),
    b"vtkLZ4DataCompressor": _unpack_lz4,
}


def read_vtu(path: Path, content: bytes, scratch: Path) -> meshio.Mesh:
    """``scratch`` is a file to write to, since meshio reads only real files."""
    if re.search(rb'<VTKFile[^>]* type="(?!UnstructuredGrid)', content[:2000]):
        raise InputError(path, "this VTK file is not an unstructured grid", "Name a .vtu file.")
    # meshio would keep the cells of the last piece alone.
    if (pieces := len(re.findall(rb"<Piece\s", content))) > 1:
        remedy = "Save it as one: in ParaView, apply Clean to Grid and then Save Data."
        raise InputError(path, f"the grid is stored in {pieces} pieces", remedy)
    counts = [
        sum(map(int, re.findall(rb"NumberOf%s\s*=\s*.\s*(\d+)" % things, content)))
        for things in (b"Points", b"Cells")
    ]
    CELLS.check(max(counts), path, "Use a coarser mesh, or correct its counts.")
    # DOLFINx writes version 2.2, which differs only in nodes that are not corners.
    content = re.sub(rb'(<VTKFile[^>]* version=)"2\.\d"', rb'\1"1.0"', content, count=1)
    named = re.search(rb"""<VTKFile[^>]*\scompressor\s*=\s*["']([^"']+)""", content)
    compressor = named[1] if named else _ZLIB
    if compressor not in _CODECS:
        cause = f"it is compressed by {compressor.decode(errors='replace')}"
        raise InputError(path, cause, "Save it with ZLib, LZ4, LZMA or no compression.")
    # VTK lays out the blocks of all codecs alike, so meshio can take any for zlib's.
    scratch.write_bytes(content.replace(compressor, _ZLIB, 1))
    most = min(_LEAST_BYTES + _BYTES_EACH * sum(counts), FILE_BYTES.most)
    with _unpacking(_CODECS[compressor], most, path):
        return meshio.vtu.read(scratch)


@contextmanager
def _unpacking(codec: _Codec, most: int, path: Path) -> Iterator[None]:
    """meshio unpacks without a bound, so for a while it gets a codec that counts the bytes."""
    left = most

    def decompress(block: bytes) -> bytes:
        nonlocal left
        if (unpacked := codec(block, left)) is None:
            cause = f"it unpacks to over {most:,} bytes, which is the limit for its number of cells"
            raise InputError(path, cause, "Export the mesh again, without its fields.")
        left -= len(unpacked)
        return unpacked

    reader = meshio.vtu._vtu
    reader.zlib = SimpleNamespace(decompress=decompress)
    try:
        yield
    finally:
        reader.zlib = zlib
