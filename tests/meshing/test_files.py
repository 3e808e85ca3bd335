import signal
from contextlib import suppress
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from eitinv._support.errors import InputError
from eitinv.meshing.files import read_mesh

SQUARE = """\
$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
1
1 1 "Électrode 1"
$EndPhysicalNames
$Nodes
5
1 0 0 0
2 2 0 0
3 9 9 0
4 2 1 0
5 0 1 0
$EndNodes
$Elements
3
1 1 2 1 1 2 4
2 2 2 2 1 1 2 4
3 2 2 2 1 1 4 5
$EndElements
"""
POINTS = np.array([[0.0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0]])


def saved(content):
    path = Path("body.msh")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def assert_group(mesh, name, x):
    """The group is the whole side at ``x``, whose length or area is 1."""
    assert_allclose(mesh.points[mesh.groups[name], 0], x, atol=1e-12)
    assert mesh.measures(mesh.groups[name]).sum() == pytest.approx(1)


def from_gmsh(dimension, version, binary, **options):
    """A 2 by 1 (by 1) block with an electrode at each end."""
    gmsh = pytest.importorskip("gmsh")
    on_interrupt = signal.getsignal(signal.SIGINT)  # which gmsh replaces
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        occ = gmsh.model.occ
        occ.addBox(0, 0, 0, 2, 1, 1) if dimension == 3 else occ.addRectangle(0, 0, 0, 2, 1)
        occ.synchronize()
        ends = [1 if dimension == 3 else 4, 2]
        for *group, name in (
            (dimension - 1, ends[:1], 1, "Electrode 1"),
            (dimension - 1, ends[1:], 2, "Electrode 2"),
            (dimension - 1, ends[1:], 7, ""),
            (0, [1], 9, "corner"),
            (dimension, [1], 1, "body"),
            (dimension, [1], 2, "water"),
        ):
            gmsh.model.setPhysicalName(group[0], gmsh.model.addPhysicalGroup(*group), name)
        options |= {"MeshSizeMin": 1, "MshFileVersion": version, "Binary": binary}
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(dimension)
        gmsh.write("body.msh")
    finally:
        gmsh.finalize()
        signal.signal(signal.SIGINT, on_interrupt)
    return Path("body.msh")


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize(
    ("dimension", "version", "options"),
    [
        *((d, v, {"ElementOrder": order}) for d in (2, 3) for v in (2.2, 4.1) for order in (1, 2)),
        (2, 2.2, {"RecombineAll": 1}),
        (2, 4.1, {"RecombineAll": 1, "ElementOrder": 2}),
        (2, 4.1, {"SaveAll": 1}),
        (3, 4.1, {"SaveAll": 1}),
    ],
)
def test_gmsh(dimension, version, binary, options):
    mesh = read_mesh(from_gmsh(dimension, version, binary, **options))
    assert mesh.dimension == dimension
    assert mesh.volumes.sum() == pytest.approx(2)
    assert mesh.measures(mesh.boundary).sum() == pytest.approx({2: 6, 3: 10}[dimension])
    for name, x in (("Electrode 1", 0), ("Electrode 2", 2), ("7", 2)):
        assert_group(mesh, name, x)
    assert mesh.groups["corner"].shape == (1, 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", " \r\n\r\n", "\r"])
def test_gmsh_text_however_saved(encoding, line_end):
    mesh = read_mesh(saved(SQUARE.replace("\n", line_end).encode(encoding)), scale=0.5)
    assert_allclose(mesh.points, 0.5 * POINTS[:, :2])
    assert mesh.cells.tolist() == [[0, 1, 2], [0, 2, 3]]
    assert mesh.groups["Électrode 1"].tolist() == [[1, 2]]


def from_meshio(name, **options):
    cells = [("line", [[1, 2], [3, 0]]), ("triangle", [[0, 1, 2], [0, 2, 3]])]
    data = {"quality": [[0.5, 0.5], [0.5, 0.5]], "marker": [[4, 0], [1, 1]]}
    meshio.write(name, meshio.Mesh(POINTS, cells, cell_data=data), **options)
    return Path(name)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("m.vtu", {}),
        ("m.vtu", {"binary": False}),
        ("m.xdmf", {}),
        ("m.xdmf", {"data_format": "XML"}),
    ],
)
def test_integer_tags(name, options):
    mesh = read_mesh(from_meshio(name, **options))
    assert mesh.volumes.tolist() == pytest.approx([1, 1])
    assert list(mesh.groups) == ["4"]
    assert_group(mesh, "4", 2)


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral", "tetrahedron"])
def test_files_from_dolfinx(cell):
    from dolfinx import __version__, io, mesh
    from mpi4py import MPI

    dimension = 3 if cell == "tetrahedron" else 2
    create = mesh.create_unit_cube if dimension == 3 else mesh.create_unit_square
    body = create(MPI.COMM_SELF, *[3] * dimension, getattr(mesh.CellType, cell))
    facets = mesh.locate_entities_boundary(body, dimension - 1, lambda x: x[0] > 0.99)
    tags = mesh.meshtags(body, dimension - 1, facets, np.full(len(facets), 3, dtype=np.int32))
    geometry = [] if __version__.startswith(("0.5.", "0.6.")) else [body.geometry]
    for encoding in (io.XDMFFile.Encoding.HDF5, io.XDMFFile.Encoding.ASCII):
        with io.XDMFFile(body.comm, "m.xdmf", "w", encoding=encoding) as file:
            file.write_mesh(body)
            file.write_meshtags(tags, *geometry)
        found = read_mesh(Path("m.xdmf"))
        assert_allclose(found.points, body.geometry.x[:, :dimension], atol=1e-14)
        assert found.volumes.sum() == pytest.approx(1)
        assert_group(found, "3", 1)
    with io.VTKFile(body.comm, "m.pvd", "w") as file:
        file.write_mesh(body)
    found = read_mesh(next(Path().glob("*.vtu")))
    assert found.measures(found.boundary).sum() == pytest.approx(2 * dimension)
    with pytest.raises(InputError, match="not an unstructured grid"):
        read_mesh(Path("m.pvd"))


def test_xdmf_without_its_hdf5_file():
    path = from_meshio("m.xdmf")
    Path("m.h5").unlink()
    with pytest.raises(InputError, match=r"m\.h5"):
        read_mesh(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("$MeshFormat", "solid", "not a mesh in a format"),
        ("$EndElements\n", "", "cut off"),
        ("4 2 1 0", "4 2 1 1", "x-y plane"),
        ("4 2 1 0", "4 2 nan 0", "finite coordinates"),
        ("4 2 1 0", "4 1 0 0", "cell 1 is flat"),
        ("2 2 2 2 1 1 2 4\n3 2 2 2 1 1 4 5", "2 1 2 2 1 1 2\n3 1 2 2 1 4 5", "no triangles"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(InputError, match=f"body.msh: .*{message}"):
        read_mesh(saved(SQUARE.replace(old, new)))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([("triangle", [[0, 1, 2], [4, 5, 6]])], "2 pieces"),
        ([("triangle", [[0, 1, 2]]), ("line", [[0, 8]])], "not listed"),
        ([("hexahedron", [list(range(8))])], "type hexahedron"),
    ],
)
def test_unusable_cells(cells, message):
    meshio.write("m.vtu", meshio.Mesh(np.vstack([POINTS, POINTS + np.array([5, 0, 0])]), cells))
    with pytest.raises(InputError, match=message):
        read_mesh(Path("m.vtu"))


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_gmsh_file_that_is_cut_off_is_refused(version, binary):
    content = from_gmsh(2, version, binary).read_bytes()
    for length in range(len(content) - 2, 0, -len(content) // 30):
        with pytest.raises(InputError, match=r"body\.msh"):
            read_mesh(saved(content[:length]))


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(
    name=st.sampled_from(["m.msh", "m.xdmf"]),
    start=st.integers(0, 2000),
    removed=st.integers(0, 4),
    scrap=st.text('019-. \n"$<e', max_size=2),
)
def test_damage_raises_only_input_errors(name, start, removed, scrap):
    text = SQUARE if name == "m.msh" else from_meshio(name, data_format="XML").read_text()
    start %= len(text)
    with suppress(InputError):
        assert read_mesh(saved(text[:start] + scrap + text[start + removed :])).volumes.min() > 0


def test_samples(data_folder):
    circle = read_mesh(data_folder / "meshes/circle-gmsh22.msh")
    assert circle.volumes.sum() == pytest.approx(np.pi * 0.066**2, rel=1e-3)
    tank = read_mesh(data_folder / "meshes/kit4-gmsh41.msh", scale=0.14)
    widths = [tank.measures(tank.groups[f"Elektrode{n}"]).sum() for n in range(1, 17)]
    assert_allclose(widths, 0.025, rtol=0.02)
