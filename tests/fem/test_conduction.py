"""Each forward model against closed forms, reciprocity, and the dot and Taylor tests."""

import numpy as np
import pytest

from eitinv.fem.conduction import Conduction
from eitinv.fem.solver import Cholesky
from eitinv.meshing import electrodes
from eitinv.meshing.mesh import Mesh
from eitinv.meshing.shapes import block, disc
from eitinv.operators import Patterns, dot_test, taylor_test
from eitinv.operators.model import ForwardModel

pytestmark = pytest.mark.route


def model_of(body, degree=1, thickness=1.0, contact=None):
    return ForwardModel(Conduction(body, degree, thickness).network(contact), Cholesky())


def against_the_first(count):
    return Patterns(np.vstack([-np.ones(count - 1), np.eye(count - 1)]))


def order(sizes, errors):
    return -np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def on_circle(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def box_potential(sources, point):
    """Unit currents in at ``sources[0]`` on x = 0 and out at ``sources[1]`` on x = 1, in the
    insulated unit square or cube with unit conductivity: a cosine series across the flow."""
    orders = np.stack(np.meshgrid(*[np.arange(60)] * (len(point) - 1)), axis=-1)
    orders = orders.reshape(-1, len(point) - 1)[1:]
    k = np.pi * np.linalg.norm(orders, axis=1)

    def mode(position):
        return np.prod(
            np.where(orders, np.sqrt(2), 1) * np.cos(np.pi * orders * position[1:]), axis=1
        )

    x = point[0]
    flow = mode(sources[0]) * np.cosh(k * (1 - x)) - mode(sources[1]) * np.cosh(k * x)
    return -x + np.sum(mode(point) * flow / (k * np.sinh(k)))


@pytest.mark.parametrize(
    ("dimension", "degree", "sizes", "rate", "accuracy"),
    [(2, 1, [16, 32, 64], 2, 3e-4), (2, 2, [8, 16, 32], 4, 1e-5), (3, 1, [16, 24, 32], 2, 1.5e-2)],
)
def test_point_electrodes_converge_to_the_series(dimension, degree, sizes, rate, accuracy):
    positions = np.array([[0, 0.25, 0.5], [1, 0.75, 0.25], [0.375, 0.25, 0.5], [0.625, 0, 0.75]])
    positions = positions[:, :dimension]
    exact = box_potential(positions, positions[2]) - box_potential(positions, positions[3])
    source, receiver = Patterns([[1], [-1], [0], [0]]), Patterns([[0], [0], [1], [-1]])
    errors = []
    for cells in sizes:
        body = electrodes.at_points(block([1.0] * dimension, cells), positions, "test")
        reading = model_of(body, degree).at(0.5).predict(source, receiver).item()
        errors.append(abs(reading * 0.5 / exact - 1))
    assert errors[-1] < accuracy
    assert order(sizes, errors) == pytest.approx(rate, abs=0.35)


def test_point_electrodes_between_vertices_see_a_concentric_inclusion():
    angles, inner, radius = np.array([0.3, 2.9, 1.4, 4.5]), 5.0, 0.5
    n = np.arange(1, 20000)
    echo = (1 - inner) / (1 + inner) * radius ** (2.0 * n)

    def potential(angle):
        waves = np.cos(n * (angle - angles[0])) - np.cos(n * (angle - angles[1]))
        return np.sum((1 + echo) / (1 - echo) * waves / n) / np.pi

    body = electrodes.at_points(disc(1.0, 96), on_circle(angles), "test")
    conductivity = np.where(np.linalg.norm(body.mesh.centres, axis=1) < radius, inner, 1.0)
    source, receiver = Patterns([[1], [-1], [0], [0]]), Patterns([[0], [0], [1], [-1]])
    reading = model_of(body, 2, thickness=0.1).at(conductivity).predict(source, receiver).item()
    assert 0.1 * reading == pytest.approx(potential(angles[2]) - potential(angles[3]), rel=0.01)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("size", [[2.0, 0.5], [2.0, 0.5, 0.25]])
def test_a_layered_bar_adds_its_resistances_and_contacts(size, degree):
    body = electrodes.on_groups(block(size, 8), ["left", "right"], True, "test")
    conductivity = np.where(body.mesh.centres[:, 0] < 0.5, 4.0, 0.25)
    model = model_of(body, degree, 0.25 if len(size) == 2 else 1.0, np.array([0.3, 0.7]))
    ends = Patterns([[1], [-1]])
    expected = (0.5 / 4 + 1.5 / 0.25 + 0.3 + 0.7) / 0.125
    assert model.at(conductivity).predict(ends, ends).item() == pytest.approx(expected)


def spectral_tank(centres, half_width, contact, terms=600):
    """The complete electrode model on the unit disc, by Galerkin's method in rⁿ e^{inθ}."""
    nodes, weights = np.polynomial.legendre.leggauss(400)
    n, count = np.arange(1, terms + 1), len(centres)
    matrix = np.diag(np.concatenate([np.pi * n, np.pi * n, np.zeros(count)]))
    for number, centre in enumerate(centres):
        phases = np.outer(centre + half_width * nodes, n)
        own = np.tile(np.eye(count)[number], (len(nodes), 1))
        jump = np.hstack([np.cos(phases), np.sin(phases), -own])
        matrix += jump.T @ (half_width * weights[:, None] * jump) / contact
    return np.linalg.inv(matrix)[-count:, -count:]


def test_finite_electrodes_converge_to_a_spectral_solution():
    centres, half_width, contact = np.array([0.2, 1.5, 3.3, 4.6]), 0.25, 0.5
    patterns = against_the_first(4)
    exact = patterns.matrix.T @ spectral_tank(centres, half_width, contact) @ patterns.matrix
    edges = np.add.outer(centres, [-half_width, half_width]).ravel().tolist()
    sizes, errors = np.array([16, 32, 64, 128]), []
    for cells in sizes:
        body = electrodes.around_points(
            disc(1.0, int(cells), edges), on_circle(centres), 0.5, "test"
        )
        readings = model_of(body, 1, contact=contact).at(1.0).predict(patterns, patterns)
        errors.append(np.linalg.norm(readings - exact) / np.linalg.norm(exact))
    assert errors[-1] < 3e-4
    # The current jumps at an electrode's edge, which makes the error h² log(1/h): each halving
    # adds the same to error / h². At any lower order the additions would grow.
    additions = np.diff(errors * sizes**2)
    assert additions == pytest.approx(additions[0], rel=0.2)


def bodies():
    ring = 2 * np.pi * np.arange(6) / 6
    tank = disc(1.0, 10, np.add.outer(ring, [-0.15, 0.15]).ravel().tolist())
    cube, random = block([1.0, 1.0, 1.0], 4), np.random.default_rng(0)
    patches = np.array([[0, 0.5, 0.5], [1, 0.5, 0.5], [0.5, 0.5, 0], [0.5, 0.5, 1]])
    return {
        "points 2D": electrodes.at_points(tank, random.uniform(-0.6, 0.6, (6, 2)), "test"),
        "points 3D": electrodes.at_points(cube, random.random((6, 3)), "test"),
        "finite 2D": electrodes.around_points(tank, on_circle(ring), 0.3, "test"),
        "finite 3D": electrodes.around_points(cube, patches, 0.5, "test"),
    }


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("name", ["points 2D", "points 3D", "finite 2D", "finite 3D"])
def test_reciprocity_and_the_dot_and_taylor_tests(name, degree):
    body = bodies()[name]
    model = model_of(body, degree, contact=np.linspace(0.01, 0.1, len(body.positions)))
    conductivity = np.exp(np.random.default_rng(1).standard_normal(len(body.mesh.cells)))
    patterns = against_the_first(len(body.positions))
    # Every column is solved for as a source, so the symmetry is not built in.
    readings = patterns.matrix.T @ model.at(conductivity).potentials(patterns)
    np.testing.assert_allclose(readings, readings.T, rtol=1e-9, atol=1e-11)
    assert dot_test(model, conductivity, patterns, patterns) < 1e-10
    assert taylor_test(model, conductivity, patterns, patterns) == pytest.approx(2, abs=0.05)


def test_cells_keep_the_numbers_of_the_input_mesh():
    body, random = bodies()["points 3D"], np.random.default_rng(2)
    mesh, patterns = body.mesh, against_the_first(6)
    cells, vertices = random.permutation(len(mesh.cells)), random.permutation(len(mesh.points))
    shuffled = Mesh(mesh.points[vertices], np.argsort(vertices)[mesh.cells[cells]][:, ::-1])
    conductivity = np.exp(random.standard_normal(len(cells)))
    expected = model_of(body, 2).at(conductivity).predict(patterns, patterns)
    model = model_of(electrodes.Body(shuffled, body.positions), 2)
    np.testing.assert_allclose(model.at(conductivity[cells]).predict(patterns, patterns), expected)
