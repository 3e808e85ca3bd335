import numpy as np
import pytest

from eitinv import InputError
from eitinv.meshing import electrodes, layouts
from eitinv.meshing.locate import locate
from eitinv.meshing.mesh import Mesh
from eitinv.meshing.refine import refine
from eitinv.meshing.shapes import block, disc

pytestmark = pytest.mark.route


def test_a_box_has_the_asked_grid_and_named_sides():
    mesh = block([4.0, 2.0, 1.0], 8)
    assert len(mesh.cells) == 6 * 8 * 4 * 2
    assert [len(np.unique(axis.round(6))) for axis in mesh.points.T] == [9, 5, 3]
    sides = {"left": (0, 0), "right": (0, 4), "front": (1, 0), "back": (1, 2), "top": (2, 1)}
    for name, (axis, level) in sides.items():
        np.testing.assert_allclose(mesh.points[mesh.groups[name], axis], level, atol=1e-9)


@pytest.mark.parametrize("size", [[2.0, 1.0], [2.0, 1.0, 1.0]])
def test_refinement_is_conforming_and_keeps_its_shape(size):
    mesh = block(size, 4)
    fine = refine(refine(mesh))
    np.testing.assert_allclose(fine.volumes, mesh.volumes[0] / 4 ** len(size))
    surface = mesh.measures(mesh.boundary).sum()
    assert fine.measures(fine.boundary).sum() == pytest.approx(surface)
    assert fine.measures(fine.groups["left"]).sum() == pytest.approx(1)
    assert np.abs(fine.slopes).max() <= 4 * 2.001 * np.abs(mesh.slopes).max()


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_nearest_place_in_a_graded_box_is_the_clipped_point(dimension):
    mesh = block([1.0] * dimension, 8)
    mesh = Mesh(mesh.points**4, mesh.cells)
    points = np.random.default_rng(0).uniform(-0.3, 1.3, (60, dimension))
    found = locate(mesh, points)
    np.testing.assert_allclose(found.positions, points.clip(0, 1), atol=1e-9)
    offsets = found.positions - mesh.centres[found.cells]
    barycentric = np.einsum("pvd,pd->pv", mesh.slopes[found.cells], offsets) + 1 / (dimension + 1)
    assert barycentric.min() > -1e-7


def test_a_ring_starts_at_the_top_and_the_mesh_follows_its_edges():
    angles = layouts.ring_angles(4, 90, clockwise=True)
    mesh = disc(2.0, 16, np.add.outer(angles, [-0.1, 0.1]).ravel().tolist())
    body = electrodes.around_points(mesh, layouts.on_outline(mesh, angles), 0.4, "test")
    np.testing.assert_allclose(body.positions, [[0, 2], [2, 0], [0, -2], [-2, 0]], atol=0.01)
    for each in (body, body.refined()):
        widths = [each.mesh.measures(patch).sum() for patch in each.patches]
        np.testing.assert_allclose(widths, 0.4, rtol=1e-3)


@pytest.mark.parametrize(
    ("positions", "width", "message"),
    [
        ([[0, 0.5], [1.5, 0.5]], 0.3, r"electrode 2 at \(1.5, 0.5\) is 0.5 m off the mesh"),
        ([[0, 0.5], [0.5, 0.5]], 0.3, "electrode 2 .* covers no facet"),
        ([[0, 0.4], [0, 0.6]], 0.3, "electrodes 1 and 2 touch"),
        ([[0, 0.4, 0], [0, 0.6, 1]], 0.3, "3 coordinates in a 2D mesh"),
    ],
)
def test_misplaced_electrodes_are_named(positions, width, message):
    with pytest.raises(InputError, match=message):
        electrodes.around_points(block([1.0, 1.0], 10), np.array(positions), width, "test")
