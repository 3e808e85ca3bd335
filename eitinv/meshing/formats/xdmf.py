"""XDMF, with its numbers in the file or beside it."""

from pathlib import Path
from xml.etree import ElementTree

import meshio

from eitinv._support.errors import InputError
from eitinv._support.files import decode
from eitinv._support.limits import CELLS, FILE_BYTES
from eitinv.meshing.formats.tags import cell_tags


def read_xdmf(path: Path, content: bytes) -> meshio.Mesh:
    """The first grid, and the grids of tags on its vertices that DOLFINx writes after it."""
    root = ElementTree.fromstring(decode(content, path).replace('"PolyLine"', '"Polyline"'))
    for item in root.iterfind(".//DataItem[@Format='XML']"):
        item.set("Precision", "8")  # DOLFINx states none, and the default would round to 4 bytes
    first, *others = root.findall(".//Grid[Topology]")
    reader, parts = meshio.xdmf.main.XdmfReader(path), []
    for grid in [first, *(grid for grid in others if grid.find("Geometry") is None)]:
        alone = ElementTree.fromstring("<Xdmf><Domain><Grid/></Domain></Xdmf>")
        alone[0][0].extend(first.findall("Geometry") + grid.findall("Topology"))
        alone[0][0].extend(grid.findall("Attribute[@Center='Cell']") + grid.findall("Information"))
        for item in alone.iter("DataItem"):
            _check_size(item, path)
        parts.append(reader.read_xdmf3(alone))
    blocks = [block for part in parts for block in part.cells]
    tags = {"tags": [each for part in parts for each in cell_tags(part)]}
    return meshio.Mesh(parts[0].points, blocks, cell_data=tags, field_data=parts[0].field_data)


def _check_size(item: ElementTree.Element, path: Path) -> None:
    """Of an array in another file, which meshio reads whole, whatever the XML says of it."""
    kind, text = item.get("Format"), (item.text or "").strip()
    if kind not in ("HDF", "Binary"):
        return
    name, _, inside = text.partition(":")
    file = path.resolve().parent / name if kind == "HDF" else Path(text)
    if file.exists() and not file.is_file():
        raise InputError(path, f"{file} is not a regular file", "Export the mesh again.")
    remedy = "Use a coarser mesh."
    if kind == "Binary":
        FILE_BYTES.check(file.stat().st_size, file, remedy)
        return
    import h5py

    with h5py.File(file) as store:
        array = store[inside]
        if array.ndim > 1:
            CELLS.check(len(array), f"{file}, {inside}", remedy)
        FILE_BYTES.check(array.size * array.dtype.itemsize, f"{file}, {inside}", remedy)
