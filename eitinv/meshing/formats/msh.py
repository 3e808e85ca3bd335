"""Gmsh's formats 2.2 and 4.1, as text or binary."""

import re
import struct
from pathlib import Path

import meshio
import numpy as np

from eitinv._support.errors import InputError
from eitinv._support.files import decode
from eitinv._support.limits import CELLS

_SECTIONS = {b"Nodes": "vertices", b"Elements": "cells"}


def read_msh(path: Path, content: bytes, scratch: Path) -> meshio.Mesh:
    """``scratch`` is a file to write to, since meshio reads only real files."""
    is_binary = bool(re.match(rb"\$MeshFormat\s+\S+ 1 ", content))
    if not is_binary:  # meshio takes text only as Gmsh writes it
        lines = (line.strip() for line in decode(content, path).split("\n"))
        content = "".join(f"{line}\n" for line in lines if line).encode()
    if b"\n$PartitionedEntities" in content:
        raise InputError(path, "the mesh is partitioned", "Save it whole, or as Gmsh 2.2.")
    is_41 = bool(re.search(rb"\$MeshFormat\s+4\.1", content))
    _check_claims(path, content, is_41, is_binary)
    # meshio keeps one physical tag of an entity, and fails if only some entities have one.
    entities = re.search(rb"\$Entities\n(.*)\$EndEntities\n", content, re.DOTALL)
    if entities is None or not is_41:
        scratch.write_bytes(content)
        return meshio.gmsh.read(scratch)
    scratch.write_bytes(entities[1])
    physical = _physical_tags(scratch, "" if is_binary else " ")
    scratch.write_bytes(content.replace(entities[0], b""))
    mesh = meshio.gmsh.read(scratch)
    blocks, tags = [], []
    for block, entity in zip(mesh.cells, mesh.cell_data["gmsh:geometrical"], strict=True):
        for tag in physical.get((block.dim, entity[0])) or [0]:
            blocks.append(block)
            tags.append(np.full(len(block), abs(tag)))
    return meshio.Mesh(mesh.points, blocks, cell_data={"tags": tags}, field_data=mesh.field_data)


def _check_claims(path: Path, content: bytes, is_41: bool, is_binary: bool) -> None:
    """meshio allocates by the counts in the headers, and by the highest number of a vertex."""
    if is_binary and not re.match(rb"\$MeshFormat\s+(2\S*|4\.1) 1 8", content):
        return  # other binary headers have another layout
    for section, things in _SECTIONS.items():
        if not (start := content.find(b"\n$%s\n" % section) + 1):
            continue
        start += len(section) + 2
        if is_41 and is_binary:
            header = list(struct.unpack_from("4Q", content, start))
        else:
            header = [int(word) for word in content[start : content.index(b"\n", start)].split()]
        count = header[min(1, len(header) - 1)]
        CELLS.check(count, path, f"Use a coarser mesh, or correct its count of {things}.")
        if count > len(content):
            cause = f"the mesh is damaged or incomplete: it claims {count:,} {things}"
            raise InputError(path, cause, "Export or copy it again.")
        if section == b"Nodes":
            numbers = header[3:]
            if not is_binary:
                long = re.compile(rb"\n(\d{9,})\n" if is_41 else rb"\n(\d{9,})[ \t]")
                numbers += map(int, long.findall(content, start, content.find(b"$End", start)))
            if (highest := max(numbers, default=0)) > CELLS.most:
                cause = f"a vertex has the number {highest:,}, and the limit is {CELLS.most:,}"
                raise InputError(path, cause, "Number them from 1 (in Gmsh, RenumberMeshNodes).")


def _physical_tags(entities: Path, separator: str) -> dict[tuple[int, int], list[int]]:
    """From the $Entities section of Gmsh 4.1, by dimension and entity."""
    tags = {}
    with entities.open("rb") as file:

        def take(kind: str, count: int = 1) -> list[int]:
            return np.fromfile(file, kind, count, separator).tolist()

        for dimension, count in enumerate(take("u8", 4)):
            for _ in range(count):
                (entity,) = take("i4")
                take("f8", 6 if dimension else 3)  # its bounding box
                tags[dimension, entity] = take("i4", *take("u8"))
                if dimension:
                    take("i4", *take("u8"))  # its boundary
    return tags
