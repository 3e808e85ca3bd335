import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard

from eitinv.randomized.sketches import DISTRIBUTIONS, Sketch, walsh_hadamard


@pytest.mark.parametrize("kind", DISTRIBUTIONS)
def test_mean_prefix_and_adjoint(kind):
    columns = Sketch(8000, 6, kind).apply(np.eye(6)).T
    assert_allclose(columns @ columns.T, np.eye(6), atol=0.35 if "sparse" in kind else 0.06)
    small, large = Sketch(9, 300, kind), Sketch(16, 300, kind)
    assert_allclose(3 * small.columns(), 4 * large.columns()[:, :9])
    assert_allclose(small.apply(np.eye(300)), small.adjoint(np.eye(9)).T)


@pytest.mark.parametrize(
    ("kind", "one_in"), [("achlioptas", 3), ("sparse95", 20), ("sparse99", 100)]
)
def test_sparsity(kind, one_in):
    assert np.mean(Sketch(100, 5000, kind).columns() != 0) == pytest.approx(1 / one_in, rel=0.05)


@pytest.mark.parametrize("order", [1, 2, 16, 32, 512])
def test_hadamard(order):
    assert_allclose(walsh_hadamard(np.eye(order)), hadamard(order))
