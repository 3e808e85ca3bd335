"""Which of a mesh file's cell data say what group a cell is in."""

import meshio
import numpy as np

from eitinv._support.arrays import Array


def cell_tags(source: meshio.Mesh) -> list[Array]:
    """For each block, its physical tags or else the first data that are whole numbers, or zeros."""
    for name in sorted(source.cell_data, key=lambda name: name != "gmsh:physical"):
        tags = [np.ravel(data) for data in source.cell_data[name]]
        fits = [len(each) for each in tags] == [len(block) for block in source.cells]
        if fits and not name.startswith("vtk") and all(np.all(each % 1 == 0) for each in tags):
            return [each.astype(np.int64) for each in tags]
    return [np.zeros(len(block), dtype=np.int64) for block in source.cells]
