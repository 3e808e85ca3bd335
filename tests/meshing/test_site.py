import tracemalloc

import numpy as np
import pytest

from eitinv import InputError
from eitinv.meshing.bisection import cut_along, refine_near
from eitinv.meshing.ground_shapes import Resolution, mesh_site
from eitinv.meshing.shapes import block
from eitinv.meshing.site import is_height_in_y, make_site, tell_layout

X, ZERO, NONE = np.arange(24.0), np.zeros(24), np.zeros((0, 3))
TURN = 2 * np.pi * X / 24


def points(*columns):
    return np.column_stack(columns)


def site_of(positions, buried=None, topography=NONE, level=None):
    return make_site(tell_layout(positions), positions, buried, topography, level, "here")


@pytest.mark.parametrize(
    ("positions", "layout"),
    [
        (points(X, ZERO, np.sin(X)), "line"),
        (points(ZERO + 7, X, ZERO), "line"),
        (points(4e5 + 0.6 * X, 5e6 + 0.8 * X + 0.1 * np.sin(9 * X), ZERO), "line"),
        (points(X // 12 * 5, ZERO, -(X % 12)), "line"),
        (points(ZERO, ZERO, -X), "line"),
        (points(X % 12 * 10, X // 12 * 2, ZERO), "volume"),
        (points(X.clip(0, 12), (X - 12).clip(0), ZERO), "volume"),
        (points(X // 8 * 3, X // 8 % 2 * 4, -(X % 8)), "volume"),
        (points(X // 6, np.where(X // 6 % 2, 5 - X % 6, X % 6), ZERO) / 2, "volume"),
        (0.3 * points(np.cos(TURN), np.sin(TURN), ZERO), "ring"),
        (0.3 * points(np.cos(TURN), ZERO, np.sin(TURN)), "ring"),
        (0.3 * points(np.cos(TURN), np.sin(TURN), np.sin(9 * X) / 100), "ring"),
        (0.3 * points(np.cos(7 * TURN), np.sin(7 * TURN), ZERO), "ring"),
        (0.3 * points(np.cos(0.8 * TURN), np.sin(0.8 * TURN), ZERO), "ring"),
        (30 * points(np.cos(TURN), np.sin(TURN), ZERO), "volume"),
    ],
)
def test_the_layout_is_told_from_the_coordinates(positions, layout):
    assert tell_layout(positions) == layout


def test_y_is_a_height_along_a_profile_but_not_on_a_grid_or_a_map():
    assert is_height_in_y(points(X, 100 + np.sin(X), ZERO), False)
    assert not is_height_in_y(points(X % 6, X // 6, ZERO), True)
    assert not is_height_in_y(points(4e5 + X, 5e6 + X, ZERO), False)


def test_a_line_along_x_keeps_its_coordinates_and_an_oblique_one_counts_from_its_start():
    np.testing.assert_array_equal(
        site_of(points(500 - X, ZERO + 3, X / 9)).positions, points(500 - X, X / 9)
    )
    oblique = site_of(points(4e5 - 0.6 * X, 5e6 + 0.8 * X, X / 9))
    np.testing.assert_allclose(oblique.positions, points(X, X / 9), atol=1e-6)


def test_low_ground_is_topography_unless_the_surface_is_given():
    valley = points(X, ZERO, -np.sin(X / 8))
    assert not site_of(valley).depths.any()
    np.testing.assert_allclose(site_of(valley, level=0.5).depths, 0.5 + np.sin(X / 8))
    with pytest.raises(InputError, match="above it"):
        site_of(valley, level=-0.5)


def test_a_borehole_hangs_from_the_surface_of_the_other_electrodes():
    slope = points(X, ZERO, 100 + X / 4)
    hole = points([10.0] * 4, [0] * 4, 101.5 - np.arange(4))
    np.testing.assert_allclose(site_of(np.vstack([slope, hole])).depths, [*ZERO, 1, 2, 3, 4])
    lone = np.vstack([slope, [[10.5, 0, 102.125]]])
    assert site_of(lone, buried=np.arange(25) == 24).depths[-1] == pytest.approx(0.5)


@pytest.mark.parametrize(
    "positions",
    [
        points(X, ZERO, 300 + 6 * np.tanh(X / 2 - 6)),
        points(4e5 + X % 6 + X // 6, 5e6 + X % 6 - X // 6, 200 + np.sin(X % 6) / 2 + X // 6 / 3),
    ],
    ids=["cliff", "rough grid"],
)
def test_the_electrodes_are_vertices_of_the_surface_and_the_cells_nest(positions):
    site, sizes = site_of(positions), np.full(24, 0.5)
    coarse = mesh_site(site, Resolution(sizes, 2.0, 5.0), "here")
    ground = coarse.sharpened(2 * sizes)
    surface = ground.model.points[np.unique(ground.model.boundary)]
    assert np.linalg.norm(surface - site.positions[:, None], axis=2).min(axis=1).max() < 1e-6
    assert len(ground.forward.cells) > len(coarse.forward.cells) > len(ground.model.cells)
    np.testing.assert_allclose(
        np.bincount(ground.owners, ground.forward.volumes),
        np.bincount(coarse.owners, coarse.forward.volumes),
        rtol=1e-6,
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_cutting_edges_leaves_no_hanging_vertex(dimension):
    mesh = block([1.0] * dimension, 3)
    mesh, _ = refine_near(mesh, np.zeros((1, dimension)), np.array([0.02]), 0.8)
    mesh, _ = cut_along(mesh, mesh.points[:, 0] - 0.41)
    assert mesh.measures(mesh.boundary).sum() == pytest.approx(2 * dimension)
    assert mesh.volumes[mesh.centres[:, 0] < 0.41].sum() == pytest.approx(0.41)
    assert np.sort(np.linalg.norm(mesh.points, axis=1))[1] < 0.03


def test_a_long_line_is_told_without_a_table_of_all_its_distances():
    x = np.arange(4000.0)
    tracemalloc.start()
    try:
        assert tell_layout(np.column_stack([x, 0.5 * x, np.sin(x / 9)])) == "line"
        assert tracemalloc.get_traced_memory()[1] < 0.5 * 8 * len(x) ** 2
    finally:
        tracemalloc.stop()
