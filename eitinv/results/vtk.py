"""Files for ParaView."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

from eitinv._support.arrays import Array
from eitinv._support.output import writing
from eitinv.meshing.mesh import CELL_TYPES, Mesh


def write_vtu(path: Path, mesh: Mesh, fields: Mapping[str, Array]) -> None:
    points = np.pad(mesh.points, [(0, 0), (0, 3 - mesh.dimension)])
    # ParaView integrates over an inverted cell with the wrong sign.
    cells = [(CELL_TYPES[mesh.dimension], mesh.oriented_cells.astype(np.int32))]
    grid = meshio.Mesh(points, cells, cell_data={name: [field] for name, field in fields.items()})
    with writing(path) as partial:
        # Measured values hardly compress, and trying takes longer than a Gauss-Newton step.
        meshio.vtu.write(partial, grid, compression=None)


def write_series(path: Path, files: Sequence[str]) -> None:
    """A .pvd file that shows ``files`` at the times 0, 1, 2 and so on."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for time, file in enumerate(files):
        ElementTree.SubElement(collection, "DataSet", timestep=str(time), part="0", file=file)
    ElementTree.indent(root)
    with writing(path) as partial:
        ElementTree.ElementTree(root).write(partial, encoding="utf-8", xml_declaration=True)
