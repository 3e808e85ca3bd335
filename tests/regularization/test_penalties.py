import numpy as np
import pytest
from lattice import DenseSolver

from eitinv.meshing.shapes import block
from eitinv.regularization.bounds import BoundedConductivity
from eitinv.regularization.penalties import Calculus, Smoothness, TotalVariation


def calculus_of(mesh):
    return Calculus.on(mesh.cells, mesh.slopes, mesh.volumes)


@pytest.mark.parametrize("size", [[1.0, 1.0], [0.02, 0.02], [5.0, 5.0, 5.0]])
def test_values_match_the_integrals_at_any_scale(size):
    mesh = block(size, 10)
    field = 10 * mesh.points[:, 0] / size[0]
    smoothness = Smoothness(calculus_of(mesh), DenseSolver(), 0.5)
    variation = TotalVariation(calculus_of(mesh), DenseSolver(), 0.5)
    assert smoothness.value(field) == pytest.approx(100 + 4 * 100 / 3, rel=0.01)
    assert variation.value(field) == pytest.approx(10 + 2 * 5, rel=0.01)


@pytest.mark.parametrize("kind", [Smoothness, TotalVariation])
def test_covariance_inverts_half_the_gradient(kind):
    mesh = block([1.0, 1.0], 4)
    penalty = kind(calculus_of(mesh), DenseSolver(), 0.3)
    field = np.random.default_rng(0).standard_normal(25)
    gradient = [
        (penalty.value(field + e) - penalty.value(field - e)) / 2e-6 for e in 1e-6 * np.eye(25)
    ]
    np.testing.assert_allclose(penalty.covariance(field)(np.array(gradient) / 2), field, atol=1e-6)


def test_conductivity_stays_within_its_bounds_and_has_the_stated_derivative():
    bounds = BoundedConductivity.on_vertices(block([1.0, 1.0], 4).cells, 0.083, 1.2)
    parameters, change = np.random.default_rng(0).standard_normal((2, 25))
    extreme = bounds.conductivity(1e6 * parameters)
    assert (extreme.min(), extreme.max()) == pytest.approx((0.083, 1.2))
    np.testing.assert_allclose(bounds.conductivity(bounds.homogeneous(0.1)), 0.1)
    up, down = (np.log(bounds.conductivity(parameters + h * change)) for h in (1e-6, -1e-6))
    np.testing.assert_allclose(
        bounds.derivative(parameters) @ change, (up - down) / 2e-6, atol=1e-8
    )
