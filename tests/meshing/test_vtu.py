"""VTU files, against VTK's own writer and reader."""

import base64
import struct
from pathlib import Path

import lz4.block
import numpy as np
import pytest
from scipy.spatial import Delaunay

from eitinv import InputError
from eitinv.meshing.files import read_mesh
from eitinv.meshing.mesh import Mesh
from eitinv.results.vtk import write_vtu

xml = pytest.importorskip("vtkmodules.vtkIOXML")


def unit_cube(dimension, inner):
    """Of randomly placed cells, about half of which are inverted."""
    random = np.random.default_rng(3)
    corners = np.indices((2,) * dimension).reshape(dimension, -1).T
    points = np.vstack([corners, random.uniform(0.1, 0.9, (inner, dimension))])
    return Mesh(points, random.permuted(Delaunay(points).simplices, axis=1))


def reader_of(mesh):
    write_vtu(Path("ours.vtu"), mesh, {"number": np.arange(len(mesh.cells), dtype=float)})
    reader = xml.vtkXMLUnstructuredGridReader()
    reader.SetFileName("ours.vtu")
    reader.Update()
    return reader


def saved_by_vtk(mesh, **choices):
    reader, writer = reader_of(mesh), xml.vtkXMLUnstructuredGridWriter()
    writer.SetInputData(reader.GetOutput())
    writer.SetFileName("body.vtu")
    for name, value in choices.items():
        getattr(writer, f"Set{name}")(value)
    assert writer.Write()
    return Path("body.vtu")


def test_vtk_integrates_our_tetrahedra_to_the_volume():
    from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes

    mesh, integral = unit_cube(3, 30), vtkIntegrateAttributes()
    reader = reader_of(mesh)
    integral.SetInputData(reader.GetOutput())
    integral.Update()
    totals = integral.GetOutput().GetCellData()
    assert totals.GetArray("Volume").GetValue(0) == pytest.approx(1)
    expected = mesh.volumes @ np.arange(len(mesh.cells))
    assert totals.GetArray("number").GetValue(0) == pytest.approx(expected)


def test_triangles_face_up_and_keep_their_order_and_the_mesh_is_untouched():
    mesh = unit_cube(2, 30)
    before = mesh.cells.copy()
    write_vtu(Path("body.vtu"), mesh, {})
    cells = read_mesh(Path("body.vtu")).cells
    (ax, ay), (bx, by), (cx, cy) = mesh.points[cells].transpose(1, 2, 0)
    assert np.sum((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)) / 2 == pytest.approx(1)
    assert np.array_equal(np.sort(cells), np.sort(before))
    assert np.array_equal(mesh.cells, before)


@pytest.mark.parametrize("header", [32, 64])
@pytest.mark.parametrize(("mode", "encoded"), [(1, True), (2, True), (2, False)])
@pytest.mark.parametrize("compressor", range(4), ids=["none", "zlib", "lz4", "lzma"])
def test_every_compressor_of_vtk_is_read(compressor, mode, encoded, header):
    mesh = unit_cube(3, 60)
    choices = {"DataMode": mode, "EncodeAppendedData": encoded, "HeaderType": header}
    read = read_mesh(saved_by_vtk(mesh, CompressorType=compressor, BlockSize=1024, **choices))
    assert np.array_equal(read.points, mesh.points)
    assert np.array_equal(np.sort(read.cells), np.sort(mesh.cells))


def test_a_grid_in_pieces_is_not_taken_for_its_last_piece():
    path = saved_by_vtk(unit_cube(2, 5), NumberOfPieces=2, DataMode=0)
    with pytest.raises(InputError, match="stored in 2 pieces"):
        read_mesh(path)


@pytest.mark.parametrize(
    ("name", "cut", "words"),
    [("LZ4", 0, "unpacks to over 100,008,000"), ("LZ4", 3, "damaged"), ("Zstd", 0, "by vtkZstd")],
)
def test_what_cannot_be_unpacked_is_named(name, cut, words):
    block = lz4.block.compress(bytes(1_000_000), store_size=False)[: -cut or None]
    header = struct.pack("203I", 200, 8, 8, *[len(block)] * 200)
    data = (base64.b64encode(header) + base64.b64encode(block * 200)).decode()
    Path("body.vtu").write_text(
        f'<VTKFile type="UnstructuredGrid" compressor="vtk{name}DataCompressor"><UnstructuredGrid>'
        '<Piece NumberOfPoints="3" NumberOfCells="1"><Points><DataArray type="Float64" '
        f'format="binary">{data}</DataArray></Points></Piece></UnstructuredGrid></VTKFile>'
    )
    with pytest.raises(InputError, match=words):
        read_mesh(Path("body.vtu"))
