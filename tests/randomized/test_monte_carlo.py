import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator
from scipy.spatial.distance import pdist

from eitinv import randomized as rz
from eitinv._support.errors import InputError
from eitinv.randomized import fields

RANDOM = np.random.default_rng(0)
A, B = RANDOM.random((30, 30)) / 30, RANDOM.random(30)
TALL, NOISE = RANDOM.standard_normal((40, 12)), RANDOM.uniform(-1, 1, 40)
X, BOX = np.linspace(-1, 1, 12), [[0, 0], [1, 1]]
forms = pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, aslinearoperator])


@forms
@pytest.mark.parametrize("relaxation", [0.7, 1, 1.5])
def test_kaczmarz_finds_the_bounded_minimizer(form, relaxation):
    data = TALL @ X + NOISE
    stacked = np.vstack([TALL, 2 * np.eye(12)]), np.r_[data, np.zeros(12)]
    found = rz.kaczmarz(
        form(TALL), data, alpha=4, bounds=(-0.3, 0.5), block=20, relaxation=relaxation
    )
    assert found.converged
    assert_allclose(found.x, lsq_linear(*stacked, (-0.3, 0.5), method="bvls").x, atol=2e-6)


@pytest.mark.parametrize("block", [1, 7, 40])
def test_kaczmarz_equations_and_inequalities(block):
    data, slack = TALL @ X, np.arange(40) >= 25
    assert_allclose(rz.kaczmarz(TALL, data + slack, at_most=slack, block=block).x, X, atol=1e-4)
    found = rz.kaczmarz(TALL, data + NOISE, tolerance=1.1, block=block)
    assert found.converged
    assert abs(TALL @ found.x - data - NOISE).max() < 1.1001
    assert not rz.kaczmarz(TALL, data + NOISE, block=block, sweeps=5).converged


def test_kaczmarz_with_tolerance_and_alpha_is_stationary():
    data = TALL @ X + NOISE
    x = rz.kaczmarz(TALL, data, tolerance=0.5, alpha=4, block=20).x
    residual = data - TALL @ x
    assert_allclose(TALL.T @ (residual - residual.clip(-0.5, 0.5)), 4 * x, atol=1e-3)


@pytest.mark.parametrize(("kind", "expected"), [("gaussian", 0.607), ("exponential", 0.368)])
def test_field_has_its_covariance(kind, expected):
    field = rz.KarhunenLoeve([0, 1], 0.3, kind)
    values = np.array([field.sample([0.31, 0.61], seed=seed) for seed in range(2000)])
    assert_allclose(np.cov(values.T), [[1, expected], [expected, 1]], atol=0.09)


def test_field_ignores_the_mesh_and_the_choice_of_eigenvectors(monkeypatch):
    points = np.random.default_rng(1).random((2000, 2))
    fine = rz.KarhunenLoeve(BOX, 0.2, rank=2).sample(points)
    monkeypatch.setattr(fields, "eigh", lambda m, driver: np.linalg.eigh(m, "U"))
    assert_allclose(rz.KarhunenLoeve(BOX, 0.2, rank=2).sample(points[::7]), fine[::7], atol=1e-9)


def test_alias_frequencies():
    counts = np.bincount(rz.AliasTable([1, 0, 6, 3]).draw(100000))
    assert_allclose(counts, [10000, 0, 60000, 30000], rtol=0.03)


@forms
@pytest.mark.parametrize("replace", [False, True])
def test_solver_is_within_its_standard_error(form, replace):
    found = rz.sparsified_solve(form(A), B, 5, 2000, replace=replace)
    assert 0.4 < np.std((found.x - np.linalg.solve(np.eye(30) - A, B)) / found.standard_error) < 2
    assert_allclose(found.x, np.linalg.solve(np.eye(30) - A, B), atol=0.02)


@forms
def test_product_has_the_variance_of_the_formula(form):
    right = TALL[:12].copy()
    errors = [
        rz.sampled_product(form(TALL), form(right), 9, seed=s) - TALL @ right for s in range(150)
    ]
    expected = ((norm(TALL, axis=0) @ norm(right, axis=1)) ** 2 - norm(TALL @ right) ** 2) / 9
    assert norm(errors) ** 2 / 150 == pytest.approx(expected, rel=0.12)


@forms
def test_row_svd_and_singular_approximation(form):
    values, _ = rz.row_sampling_svd(form(TALL), 3, 100000)
    assert_allclose(values, np.linalg.svd(TALL)[1][:3], rtol=0.02)
    assert_allclose(rz.singular_solve(form(12 * A), B).x, np.linalg.solve(np.eye(30) - 12 * A, B))


@pytest.mark.parametrize("kind", ["gaussian", "achlioptas", "fast"])
def test_embedding_keeps_distances_between_sparse_points(kind):
    points, size = sparse.eye(20, 1500), rz.embedding_size(20, 0.4)
    assert size == 307
    image = rz.embed(points, size, kind)
    assert_allclose(pdist(image) ** 2, 2, rtol=0.4)
    assert_allclose(rz.embed(aslinearoperator(points), size, kind), image, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rz.sparsified_solve(3 * A, B, 5, 10), "spectral radius"),
        (lambda: rz.sparsified_solve(0.8 * np.eye(30), B, 5, 10), "variance grows"),
        (lambda: rz.singular_solve(2 * np.eye(30), B, rank=3), "cannot converge"),
        (lambda: rz.kaczmarz(A, B[1:]), "does not match"),
        (lambda: rz.kaczmarz(A * np.nan, B), "NaN"),
        (lambda: rz.kaczmarz(A, B, bounds=(1, 0)), "between"),
        (lambda: rz.sampled_product(A, TALL, 5), "do not match"),
        (lambda: rz.row_sampling_svd(A, 31, 50), "from 1 to 30"),
        (lambda: rz.KarhunenLoeve(BOX, 1e-3, nodes=100), "too short"),
    ],
)
def test_errors(call, words):
    with pytest.raises(InputError, match=words):
        call()
