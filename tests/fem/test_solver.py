from functools import partial

import numpy as np
import pytest
from scipy import sparse

import eitinv
from eitinv.fem import compat
from eitinv.fem.solver import Cholesky, Multigrid

pytestmark = pytest.mark.route


def chain(diagonal, reach=1):
    return sparse.diags([-1.0, diagonal, -1.0], [-reach, 0, reach], (30, 30), format="csr")


@pytest.mark.parametrize("blocks", [True, False])
def test_new_values_and_new_patterns_are_both_factorized(blocks):
    solver, loads = Cholesky(blocks=blocks), np.random.default_rng(0).random((30, 4))
    for matrix in (chain(2.1), chain(5.0), chain(3.0, reach=2)):
        solver.factorize(matrix)
        np.testing.assert_allclose(solver.solve(loads), np.linalg.solve(matrix.toarray(), loads))
        np.testing.assert_allclose(matrix @ solver.solve(loads[:, 0]), loads[:, 0])


@pytest.mark.parametrize("kind", [Cholesky, partial(Cholesky, blocks=False), Multigrid])
def test_sparse_and_dense_loads_may_take_turns(kind):
    solver, points = kind(), np.zeros((30, 3))
    points[[29, 4, 11], [0, 0, 2]] = 1.0, -1.0, 2.0  # the middle column stays empty
    for matrix in (chain(2.1), chain(5.0)):
        solver.factorize(matrix)
        for loads in (sparse.csc_matrix(points), points + 1, sparse.csr_matrix(points[:, 1:2])):
            dense = loads.toarray() if sparse.issparse(loads) else loads
            expected = np.linalg.solve(matrix.toarray(), dense)
            np.testing.assert_allclose(solver.solve(loads), expected, atol=1e-8)


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_matrix])
@pytest.mark.parametrize("blocks", [True, False])
def test_a_singular_matrix_raises(blocks, form):
    solver = Cholesky(blocks=blocks)
    with pytest.raises(eitinv.SolverError):
        solver.factorize(sparse.csr_matrix(np.ones((2, 2))))
        solver.solve(form(np.ones((2, 1))))


@pytest.mark.parametrize("method", ["full", "stochastic"])
@pytest.mark.parametrize("step", ["fields", "pcg"])
def test_the_ledger_equals_the_columns_that_reach_petsc(monkeypatch, method, step):
    settings = {"mesh.cells": 24}
    eitinv.simulate("dc-one-inclusion", "data.csv", settings=settings)
    columns, solve_block = [], compat.solve_block

    def counting(ksp, loads, solution):
        if ksp.getPC().getFactorSolverType() == "mumps":  # in 2D the prior has the other solver
            columns.append(loads.getSize()[1])
        solve_block(ksp, loads, solution)

    monkeypatch.setattr(compat, "solve_block", counting)
    settings = {"method.step": step, "method.max_iterations": 2}
    solves = eitinv.invert("data.csv", method=method, settings=settings).summary["pde_solves"]
    assert solves["performed"] + solves["reporting"] == sum(columns)
    assert solves["performed"] < solves["requested"] == sum(solves["by_purpose"].values())
