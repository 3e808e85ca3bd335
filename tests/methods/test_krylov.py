import numpy as np
import pytest

from eitinv.methods.krylov import KrylovSpace

RANDOM = np.random.default_rng(0)
J = RANDOM.standard_normal((40, 25)) * 0.7 ** np.arange(25)
B = RANDOM.standard_normal(40)
H = 2.1 * np.eye(25) - np.eye(25, k=1) - np.eye(25, k=-1)


def space_of(size, wanted=B):
    space = KrylovSpace(
        lambda x: J.T @ (J @ x),
        lambda x: np.linalg.solve(H, x),
        J.T @ wanted,
        wanted @ wanted,
        size,
    )
    while space.grow():
        pass
    return space


@pytest.mark.parametrize("weight", [1e-3, 1.0, 100.0])
def test_solution_and_residual_match_a_dense_solve(weight):
    space, expected = space_of(25), np.linalg.solve(J.T @ J + weight * H, J.T @ B)
    np.testing.assert_allclose(space.solution(weight), expected, atol=1e-7)
    residual = np.sum((J @ expected - B) ** 2)
    assert space.residual(weight) == pytest.approx(residual)
    assert space.weight_for(residual) == pytest.approx(weight, rel=1e-4)


@pytest.mark.parametrize("size", [3, 6, 9])
def test_the_error_bound_holds(size):
    space = space_of(size)
    found = space.solution(0.1)
    error = found - np.linalg.solve(J.T @ J + 0.1 * H, J.T @ B)
    assert np.sqrt((error @ H @ error) / (found @ H @ found)) <= space.relative_error(0.1)


def test_nothing_to_fit_gives_an_empty_space():
    assert space_of(5, np.zeros(40)).size == 0
