"""Users' meshes: Gmsh 2.2 and 4.1, XDMF and VTU, recognized by content."""

import codecs
import contextlib
import io
import tempfile
from pathlib import Path

import meshio
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._files import decode, read_bytes
from eitinv.meshing.mesh import Mesh

# For each cell type that we take, the corners that make its simplices.
_SIMPLICES = {
    "vertex": [[0]],
    "line": [[0, 1]],
    "triangle": [[0, 1, 2]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "tetra": [[0, 1, 2, 3]],
}


def read_mesh(path: Path, scale: float = 1.0) -> Mesh:
    """Read a mesh whose coordinates times ``scale`` are metres.

    The cells keep their order. Quadrilaterals are cut in two, curved cells are straightened, and
    vertices that belong to no cell are left out.
    """
    source = _load(path)
    dimension = max((block.dim for block in source.cells if len(block)), default=0)
    if dimension < 2:
        remedy = "In Gmsh, put the body in a physical group too, or it is not saved."
        raise InputError(path, "the mesh has no triangles or tetrahedra", remedy)
    cells = np.vstack(
        [
            _simplices(block.type, block.data, path)
            for block in source.cells
            if block.dim == dimension
        ]
    )
    # Gmsh 2.2 repeats a cell for each physical group that it is in.
    cells = cells[np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])]
    if cells.min() < 0 or cells.max() >= len(source.points):
        raise InputError(path, "a cell uses a vertex that is not listed", "Export the mesh again.")
    used = np.unique(cells)
    renumber = np.full(len(source.points), -1)
    renumber[used] = np.arange(len(used))
    points = np.asarray(source.points[used], dtype=float) * scale
    if np.ptp(points[:, dimension:], axis=0).sum() > 1e-9 * np.ptp(points, axis=0).max():
        remedy = "Give a 2D mesh with constant z, or mesh the volume with tetrahedra."
        raise InputError(path, "the triangles do not lie in the x-y plane", remedy)
    groups = {name: renumber[part] for name, part in _groups(source, dimension, path).items()}
    groups = {name: part for name, part in groups.items() if part.min() >= 0}
    mesh = Mesh(np.ascontiguousarray(points[:, :dimension]), renumber[cells], groups)
    _check(mesh, path)
    return mesh


def _load(path: Path) -> meshio.Mesh:
    content = read_bytes(path)
    start = content[:2000].replace(b"\0", b"")
    readers = {b"$MeshFormat": _load_gmsh, b"<VTKFile": meshio.vtu.read, b"<Xdmf": meshio.xdmf.read}
    reader = next((reader for mark, reader in readers.items() if mark in start), None)
    if reader is None:
        remedy = "Save it as Gmsh 2.2 or 4.1 (.msh), XDMF or VTU."
        raise InputError(path, "this is not a mesh in a format that eitinv reads", remedy)
    remarks = io.StringIO()
    try:
        with contextlib.redirect_stdout(remarks), contextlib.redirect_stderr(remarks):
            mesh = reader(path)
    except Exception as error:  # meshio lets through whatever its parsers happen to raise
        cause = f"the mesh is damaged or incomplete ({str(error) or type(error).__name__})"
        raise InputError(path, cause, "Export it again, with any file it refers to.") from error
    if "not closed" in remarks.getvalue():
        raise InputError(path, "the file is cut off", "Export or copy it again.")
    return mesh


def _load_gmsh(path: Path) -> meshio.Mesh:
    content = read_bytes(path)
    words = content[:100].removeprefix(codecs.BOM_UTF8).split()
    if words[0] == b"$MeshFormat" and words[2:3] == [b"1"]:
        return meshio.gmsh.read(path)
    # meshio takes text only as Gmsh writes it, and only from a real file.
    lines = (line.strip() for line in decode(content, path).split("\n"))
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder, "mesh.msh")
        clean.write_text("".join(f"{line}\n" for line in lines if line), encoding="utf-8")
        return meshio.gmsh.read(clean)


def _simplices(cell_type: str, cells: Array, path: Path) -> Array:
    corners = _SIMPLICES.get(cell_type.rstrip("0123456789"))
    if corners is None:
        remedy = "Mesh the body with triangles or tetrahedra."
        raise InputError(path, f"the mesh has cells of type {cell_type}", remedy)
    return cells[:, corners].reshape(-1, len(corners[0])).astype(np.int64)


def _groups(source: meshio.Mesh, dimension: int, path: Path) -> dict[str, Array]:
    """Points and facets by physical name, or by the number of their tag if they have no name."""
    names = {
        (int(entry[1]), int(entry[0])): name
        for name, entry in source.field_data.items()
        if np.shape(entry) == (2,)
    }
    tags: list[Array] = source.cell_data.get("gmsh:physical") or next(
        (data for data in source.cell_data.values() if data[0].dtype.kind in "iu"), []
    )
    sets = {name: rows for name, rows in source.cell_sets.items() if not name.startswith("gmsh:")}
    parts: dict[str, list[Array]] = {}
    # Facets first: if a point has the same name or number, the facets keep it.
    for wanted in (dimension - 1, 0):
        taken = set(parts)
        for index, block in enumerate(source.cells):
            if block.dim != wanted or not len(block):
                continue
            labels = tags[index].ravel() if index < len(tags) else np.zeros(0, dtype=int)
            members = {
                names.get((wanted, int(tag)), str(tag)): np.flatnonzero(labels == tag)
                for tag in np.unique(labels[labels > 0])
            }
            members |= {name: rows[index] for name, rows in sets.items() if len(rows[index])}
            for name, rows in members.items():
                if name not in taken:
                    parts.setdefault(name, []).append(
                        _simplices(block.type, block.data[rows], path)
                    )
    return {name: np.vstack(pieces) for name, pieces in parts.items()}


def _check(mesh: Mesh, path: Path) -> None:
    if not np.isfinite(mesh.points).all():
        raise InputError(path, "a vertex has no finite coordinates", "Export the mesh again.")
    sizes = np.ptp(mesh.points[mesh.cells], axis=1).max(axis=1)
    flat = np.flatnonzero(mesh.volumes <= 1e-7 * sizes**mesh.dimension)
    if flat.size:
        raise InputError(path, f"cell {flat[0] + 1} is flat", "Mend the mesh or make it again.")
    hubs, others = np.repeat(mesh.cells[:, 0], mesh.dimension), mesh.cells[:, 1:].ravel()
    graph = sparse.coo_matrix((np.ones(len(hubs)), (hubs, others)), (len(mesh.points),) * 2)
    pieces = connected_components(graph, directed=False)[0]
    if pieces > 1:
        remedy = "Merge the vertices where they meet (in Gmsh, Coherence or BooleanFragments)."
        raise InputError(path, f"the mesh is in {pieces} pieces that share no vertex", remedy)
