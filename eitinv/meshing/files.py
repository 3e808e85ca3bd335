"""Users' meshes: Gmsh 2.2 and 4.1, XDMF and VTU, recognized by content."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from eitinv._arrays import Array
from eitinv._errors import InputError
from eitinv._files import decode, read_bytes, read_text
from eitinv.meshing.mesh import Mesh

# For each cell type that we take, the corners that make its simplices.
_SIMPLICES = {
    "vertex": [[0]],
    "line": [[0, 1]],
    "triangle": [[0, 1, 2]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "tetra": [[0, 1, 2, 3]],
}
_AGAIN = "Export the mesh again."


def read_mesh(path: Path, scale: float = 1.0, least_dimension: int = 2) -> Mesh:
    """Read a mesh whose coordinates times ``scale`` are metres.

    The cells keep their order. Quadrilaterals are cut in two, curved cells are straightened, and
    vertices that belong to no cell are left out.
    """
    source = _load(path)
    dimension = max((block.dim for block in source.cells if len(block)), default=0)
    if dimension < least_dimension:
        remedy = "In Gmsh, put the body in a physical group too, or it is not saved."
        raise InputError(path, "the mesh has no triangles or tetrahedra", remedy)
    blocks = [block for block in source.cells if len(block)]
    if any(block.data.min() < 0 or block.data.max() >= len(source.points) for block in blocks):
        raise InputError(path, "a cell uses a vertex that is not listed", _AGAIN)
    cells = np.vstack([_simplices(b.type, b.data, path) for b in blocks if b.dim == dimension])
    # A cell comes once for each physical group that it is in.
    cells = cells[np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])]
    used = np.unique(cells)
    renumber = np.full(len(source.points), -1)
    renumber[used] = np.arange(len(used))
    points = np.asarray(source.points[used], dtype=float) * scale
    if points.ndim != 2 or points.shape[1] < dimension or not np.all(np.abs(points) < 1e30):
        raise InputError(path, f"a vertex does not have {dimension} finite coordinates", _AGAIN)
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
    readers = {b"$MeshFormat": _load_gmsh, b"<VTKFile": _load_vtu, b"<Xdmf": _load_xdmf}
    reader = next((reader for mark, reader in readers.items() if mark in start), None)
    if reader is None:
        remedy = "Save it as Gmsh 2.2 or 4.1 (.msh), XDMF or VTU."
        raise InputError(path, "this is not a mesh in a format that eitinv reads", remedy)
    remarks = io.StringIO()
    try:
        with (
            contextlib.redirect_stdout(remarks),
            contextlib.redirect_stderr(remarks),
            tempfile.TemporaryDirectory() as folder,
        ):
            mesh = reader(path, Path(folder, "mesh"))  # meshio reads only real files
    except InputError:
        raise
    except Exception as error:  # meshio lets through whatever its parsers happen to raise
        cause = f"the mesh is damaged or incomplete ({str(error) or type(error).__name__})"
        remedy = "Export it again, with any file it refers to and no parametric coordinates."
        raise InputError(path, cause, remedy) from error
    if "not closed" in remarks.getvalue():
        raise InputError(path, "the file is cut off", "Export or copy it again.")
    return mesh


def _load_gmsh(path: Path, scratch: Path) -> meshio.Mesh:
    content = read_bytes(path)
    is_binary = bool(re.match(rb"\$MeshFormat\s+\S+ 1 ", content))
    if not is_binary:  # meshio takes text only as Gmsh writes it
        lines = (line.strip() for line in decode(content, path).split("\n"))
        content = "".join(f"{line}\n" for line in lines if line).encode()
    if b"\n$PartitionedEntities" in content:
        raise InputError(path, "the mesh is partitioned", "Save it whole, or as Gmsh 2.2.")
    # meshio keeps one physical tag of an entity, and fails if only some entities have one.
    entities = re.search(rb"\$Entities\n(.*)\$EndEntities\n", content, re.DOTALL)
    if entities is None or not re.search(rb"\$MeshFormat\s+4\.1", content):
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


def _load_vtu(path: Path, scratch: Path) -> meshio.Mesh:
    content = read_bytes(path)
    if re.search(rb'<VTKFile[^>]* type="(?!UnstructuredGrid)', content[:2000]):
        raise InputError(path, "this VTK file is not an unstructured grid", "Name a .vtu file.")
    # DOLFINx writes version 2.2, which differs only in nodes that are not corners.
    scratch.write_bytes(re.sub(rb'(<VTKFile[^>]* version=)"2\.\d"', rb'\1"1.0"', content, count=1))
    return meshio.vtu.read(scratch)


def _load_xdmf(path: Path, scratch: Path) -> meshio.Mesh:
    """The first grid, and the grids of tags on its vertices that DOLFINx writes after it."""
    root = ElementTree.fromstring(read_text(path).replace('"PolyLine"', '"Polyline"'))
    for item in root.iterfind(".//DataItem[@Format='XML']"):
        item.set("Precision", "8")  # DOLFINx states none, and the default would round to 4 bytes
    first, *others = root.findall(".//Grid[Topology]")
    reader, parts = meshio.xdmf.main.XdmfReader(path), []
    for grid in [first, *(grid for grid in others if grid.find("Geometry") is None)]:
        alone = ElementTree.fromstring("<Xdmf><Domain><Grid/></Domain></Xdmf>")
        alone[0][0].extend(first.findall("Geometry") + grid.findall("Topology"))
        alone[0][0].extend(grid.findall("Attribute[@Center='Cell']") + grid.findall("Information"))
        parts.append(reader.read_xdmf3(alone))
    blocks = [block for part in parts for block in part.cells]
    tags = {"tags": [each for part in parts for each in _tags(part)]}
    return meshio.Mesh(parts[0].points, blocks, cell_data=tags, field_data=parts[0].field_data)


def _tags(source: meshio.Mesh) -> list[Array]:
    """For each block, its physical tags or else the first data that are whole numbers, or zeros."""
    for name in sorted(source.cell_data, key=lambda name: name != "gmsh:physical"):
        tags = [np.ravel(data) for data in source.cell_data[name]]
        fits = [len(each) for each in tags] == [len(block) for block in source.cells]
        if fits and not name.startswith("vtk") and all(np.all(each % 1 == 0) for each in tags):
            return [each.astype(np.int64) for each in tags]
    return [np.zeros(len(block), dtype=np.int64) for block in source.cells]


def _simplices(cell_type: str, cells: Array, path: Path) -> Array:
    kind = re.sub(r"vtk_lagrange_|rilateral|hedron|\d", "", cell_type.lower())
    corners = _SIMPLICES.get(kind.replace("curve", "line"))
    if corners is None or cells.shape[1] <= np.max(corners):
        remedy = "Mesh the body with triangles or tetrahedra."
        raise InputError(path, f"the mesh has cells of type {cell_type}", remedy)
    return cells[:, corners].reshape(-1, len(corners[0])).astype(np.int64)


def _groups(source: meshio.Mesh, dimension: int, path: Path) -> dict[str, Array]:
    """Points and facets by physical name, or by the number of their tag if they have no name."""
    names = {
        (int(entry[1]), int(entry[0])): name
        for name, entry in source.field_data.items()
        if name.strip() and np.shape(entry) == (2,)
    }
    tagged = list(zip(source.cells, _tags(source), strict=True))
    parts: dict[str, list[Array]] = {}
    # Facets first: if a point has the same name or number, the facets keep it.
    for wanted in (dimension - 1, 0):
        taken = set(parts)
        for block, tags in tagged:
            for tag in np.unique(tags[tags > 0]) if block.dim == wanted else ():
                if (name := names.get((wanted, tag), str(tag))) not in taken:
                    members = _simplices(block.type, block.data[tags == tag], path)
                    parts.setdefault(name, []).append(members)
    return {name: np.vstack(pieces) for name, pieces in parts.items()}


def _check(mesh: Mesh, path: Path) -> None:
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
