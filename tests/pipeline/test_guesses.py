"""Each guess about geometry is stated with its setting, and gives way to what the user says."""

import logging
from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from eitinv import InputError
from eitinv.config.request import Request
from eitinv.meshing.shapes import cylinder
from eitinv.meshing.site import make_site
from eitinv.meshing.terrain import thinned
from eitinv.physics.ground.strays import find_strays
from eitinv.surveys.arrays import standard_array
from eitinv.surveys.quadrupoles import geometric_factors

NONE = np.zeros((0, 3))


@pytest.fixture(autouse=True)
def _every_statement(caplog):
    caplog.set_level(logging.INFO, "eitinv")


def path(*legs, step=3.0, plane=(0, 2)):
    """Electrodes along legs of so many steps, each at so many degrees to the x axis."""
    angles = np.radians(np.repeat([angle for _, angle in legs], [count for count, _ in legs]))
    positions = np.zeros((len(angles) + 1, 3))
    positions[1:, plane] = step * np.column_stack([np.cos(angles), np.sin(angles)]).cumsum(axis=0)
    return positions.round(6)


def circle(count, radius, z=0.0):
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([radius * np.cos(angles), radius * np.sin(angles), 0 * angles + z])


def hole(x, top, count, y=0.0):
    return np.array([(x, y, top - 1.5 * depth) for depth in range(count)])


def prepared(positions, axes="xyz", mesh=None, **settings):
    quadrupoles = standard_array("dipole-dipole", np.arange(len(positions)), 2)
    values = np.nan_to_num(1 / geometric_factors(quadrupoles, positions))
    rows = [
        [len(positions)],
        ["#", *axes],
        *positions[:, ["xyz".index(axis) for axis in axes]],
        [len(values)],
        ["#", *"abmnr"],
        *([*(four + 1), value] for four, value in zip(quadrupoles, values, strict=True)),
    ]
    Path("survey.dat").write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return Request.for_data("survey.dat", None, None, mesh).overridden("test", settings).prepare()


def section(positions, buried=None, topography=NONE):
    return make_site("line", positions, buried, topography, None, "here")


@pytest.mark.parametrize(
    "legs",
    [
        [(4, 0), (3, -80), (5, 0)],
        [(5, 5), (12, 88), (6, -10)],
        [(4, 0), (1, -85), (4, 0)],
        [(4, 0), (4, -90), (4, -20)],
        [(4, 0), (4, 90), (4, 0)],
        [(4, 0), (2, -88), (2, -93), (4, 0)],
        [(6, 0), (5, 84)],
        [(3, 0), (3, -85), (3, 0), (3, 85), (3, 0)],
        [(3, 0), (2, -82), (2, 0), (3, -87), (3, 0)],
    ],
    ids=["down", "tall", "step", "sheer", "sheer up", "overhang", "end", "gorge", "benches"],
)
def test_the_surface_follows_a_cliff(legs, caplog):
    positions = path(*legs) + np.array([0, 0, 200])
    experiment = prepared(positions, "xz")
    site, model = experiment.site, experiment.ground.model
    assert not site.depths.any()
    assert_allclose(site.positions, positions[:, ::2], atol=0.4)
    surface = model.points[np.unique(model.boundary)]
    assert np.linalg.norm(surface - site.positions[:, None], axis=2).min(axis=1).max() < 1e-6
    far = experiment.ground.forward.points[experiment.ground.far_boundary()[0]]
    assert np.linalg.norm(far - site.positions[0], axis=2).min() > 5 * site.extent
    assert "Cliff:" in caplog.text and "ground.buried" in caplog.text
    assert "out of line" not in caplog.text


def test_boreholes_are_no_cliffs_and_bury_no_valley(caplog):
    ground = path((6, -20), (6, 20))
    x, _, top = ground[5]
    assert_allclose(
        prepared(np.vstack([ground, hole(x, top - 20, 20)]), "xz").site.depths,
        [0] * 13 + [*(20 + 1.5 * np.arange(20))],
    )
    assert "Boreholes: electrodes 14-33" in caplog.text and "ground.surface" in caplog.text
    assert "out of line" not in caplog.text
    tunnel = np.vstack([path((8, 0)), path((16, 0), step=1.5) - [0, 0, 8]])
    assert_allclose(section(tunnel).depths, [0] * 9 + [8] * 17)


def test_a_cliff_and_a_borehole_on_one_line():
    ground = path((6, 0), (3, -85), (6, 0))
    site = section(np.vstack([ground, hole(6, -1.5, 8)]))
    assert_allclose(site.depths, [0] * 16 + [*(1.5 * np.arange(1, 9))], atol=1e-9)


@pytest.mark.parametrize("angle", [-84, -90])
def test_only_the_user_can_tell_that_a_line_ends_down_a_cliff(angle):
    positions = path((7, 0), (4, angle))
    assert np.count_nonzero(prepared(positions, "xz").site.depths) == 4
    assert not prepared(positions, "xz", ground__buried=[]).site.depths.any()
    assert not section(positions, np.zeros(12, dtype=bool)).depths.any()


def test_what_cannot_be_as_marked_gets_a_warning(caplog):
    positions = np.vstack([path((8, 0)), hole(9, -1.5, 4)])
    assert np.count_nonzero(prepared(positions, "xz", ground__buried=[2]).site.depths) == 4
    assert "No surface can go through electrodes 10-13" in caplog.text
    assert "above electrode 2, marked as buried" in caplog.text
    with pytest.raises(InputError, match="only 13 electrodes"):
        prepared(positions, "xz", ground__buried=[14])


def test_a_line_that_turns_north_lies_on_the_map(caplog):
    bent = path((6, 0), (6, 80), plane=(0, 1))
    site = prepared(bent, "xy", mesh__cells=8).site
    assert not site.depths.any() and not site.positions[:, -1].any()
    assert 'set ground.vertical = "y"' in caplog.text
    gentle = path((6, 0), (6, 20), plane=(0, 1))
    assert np.ptp(prepared(gentle, "xy").site.positions[:, 1]) == pytest.approx(gentle[-1, 1])
    assert 'set ground.vertical = "z"' in caplog.text
    flat = prepared(gentle, "xy", ground__vertical="z").site
    assert_allclose(flat.positions, path((12, 0))[:, ::2], atol=1e-5)


def test_a_hairpin_that_is_called_a_line_unfolds_in_the_order_of_its_numbers():
    hairpin = path((9, 0), (2, 90), (9, 180), plane=(0, 1))
    hairpin[:, 2] = np.arange(21.0)
    site = section(hairpin)
    assert_allclose(site.positions, np.outer(np.arange(21), [3, 1]), atol=1e-5)
    assert not site.depths.any()


def test_a_wide_loop_lies_on_open_ground_and_a_narrow_one_goes_round_a_body(caplog):
    assert not prepared(circle(8, 6), "xy", mesh__cells=4).ground.is_closed
    assert 'set ground.layout = "ring"' in caplog.text
    assert prepared(circle(8, 6), "xy", ground__layout="ring").ground.is_closed
    assert prepared(circle(8, 1), "xy").ground.is_closed
    assert 'set ground.layout = "volume"' in caplog.text
    assert not prepared(circle(8, 1), "xy", mesh__cells=4, ground__depth=2.0).ground.is_closed


def test_stacked_rings_are_a_column(caplog):
    rings = np.vstack([circle(6, 0.4, z) for z in (0.5, 1.0)])
    with pytest.raises(InputError, match=r"mesh.radius=0.4 and --set mesh.height=1.5"):
        prepared(rings)
    with pytest.raises(InputError, match=r"at x from 0.5 to 1 m.*--mesh"):
        prepared(rings[:, ::-1])
    with pytest.raises(InputError, match=r"Give mesh.height too"):
        prepared(rings, mesh__radius=0.4)
    body = prepared(rings + np.array([3, 2, 0]), mesh__height=1.5, mesh__cells=3).body
    assert_allclose(body.mesh.points.max(axis=0), [3.4, 2.4, 1.5], atol=0.01)
    assert "see mesh.radius" in caplog.text and "(3, 2): see mesh.centre" in caplog.text
    mesh = cylinder(0.4, 1.5, 4, rings)
    meshio.write_points_cells("own.vtu", mesh.points, [("tetra", mesh.cells)])
    assert prepared(rings, mesh="own.vtu").ground.is_closed
    assert not prepared(rings, mesh="own.vtu", ground__closed=False).ground.is_closed


def test_boreholes_in_a_square_are_no_column():
    holes = np.vstack([hole(x, -1, 3, y) for x in (0, 1.5) for y in (0, 1.5)])
    assert prepared(holes, mesh__cells=4).site.depths.all()


@pytest.mark.parametrize(("radius", "off"), [(0.02, 0.001), (0.15, -0.001), (0.5, 0.01)])
@pytest.mark.parametrize("width", [None, 0.1])
def test_an_electrode_just_off_the_wall_is_on_it(radius, off, width):
    settings = {"mesh__radius": radius, "electrodes__width": width and width * radius}
    body = prepared(circle(12, radius + off), "xy", **settings).body
    assert_allclose(body.positions, circle(12, radius)[:, :2], atol=0.002 * radius)


def test_electrodes_well_off_the_wall_are_not_moved(caplog):
    inside = prepared(circle(12, 0.1), "xy", mesh__radius=0.2).body
    assert_allclose(np.hypot(*inside.positions.T), 0.1)
    assert "between its wall and electrodes 1-12" in caplog.text
    with pytest.raises(InputError, match="off the mesh"):
        prepared(circle(12, 0.25), "xy", mesh__radius=0.2)


@pytest.mark.parametrize(
    ("index", "axis", "value", "name"),
    [(4, 2, 3512.0, "height"), (0, 2, 0.0, "height"), (8, 2, 368.0, "height"), (3, 0, 28.0, "x")],
)
def test_a_mistyped_coordinate_is_named(index, axis, value, name, caplog):
    positions = path((13, 5)) + np.array([0, 0, 350])
    positions[index, axis] = value
    prepared(positions, "xz")
    assert f"electrode {index + 1}'s {name}, {value:g} m, is far out of line" in caplog.text
    assert f"electrodes.exclude=[{index + 1}]" in caplog.text
    site = prepared(positions, "xz", electrodes__exclude=[index + 1]).site
    assert_allclose(site.positions, np.delete(positions, index, axis=0)[:, ::2])


def test_strays_on_a_grid_but_not_in_a_sounding_or_among_remote_electrodes():
    grid = 2.0 * np.array([(x, y, 0) for y in range(4) for x in range(6)])
    assert not find_strays(grid, np.ones(24))
    grid[[8, 17], 1] = 40, -30
    assert list(find_strays(grid, np.ones(24))) == [8, 17]
    half = np.array([0.5, 1.5, 3, 6, 10, 20, 50, 100, 300])
    assert not find_strays(np.outer([*-half[::-1], *half], [1, 0, 0]), np.ones(18))
    line = np.vstack([path((11, 0)), [200, 0, 0]])
    assert not find_strays(line, np.array([9] * 12 + [36]))


def hills(x, y):
    return 80 + 2 * np.sin(x / 9) + 0.3 * y + np.cos(y / 7)


def test_a_dense_profile_is_thinned_and_keeps_its_cliff():
    x = np.linspace(-300, 300, 100_000)
    profile = np.column_stack([x, 0 * x, hills(x, 0) + 4 * np.clip((x - 10) / 0.1, 0, 1)])
    positions = path((12, 0))
    positions[:, 2] = np.interp(positions[:, 0], x, profile[:, 2])
    terrain = section(positions, topography=profile).terrain
    near = profile[(x > 0) & (x < 36) & (np.abs(x - 10) > 0.7)]
    assert len(terrain.points) < 300
    assert_allclose(terrain.height(near[:, :1]), near[:, 2], atol=0.05)


@pytest.mark.parametrize("layout", ["line", "volume"])
def test_a_dense_grid_is_thinned_and_followed_between_the_electrodes(layout):
    x, y = np.mgrid[-60:90:0.3, -60:60:0.3].reshape(2, -1)
    grid = np.column_stack([x, y, hills(x, y)])
    rows = [0.0] if layout == "line" else [0.0, 6.0, 12.0]
    positions = np.array([(x, y, hills(x, y)) for y in rows for x in range(0, 36, 6)])
    assert len(thinned(grid, positions)) < 3000
    terrain = make_site(layout, positions, None, grid, None, "here").terrain
    places = np.array([[-8.0, 0], [3, 0], [15, 0], [40, 0]])
    found = terrain.height(places[:, : terrain.points.shape[1] - 1])
    assert_allclose(found, hills(*places.T), atol=0.05)
