from functools import partial

import numpy as np
import pytest
from petsc4py import PETSc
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


@pytest.mark.parametrize(("blocks", "words"), [(True, "-10: .* singular"), (False, "zero pivot")])
def test_a_singular_matrix_fails_at_once_and_leaves_the_solver_usable(blocks, words):
    solver = Cholesky(blocks=blocks)
    with pytest.raises(eitinv.SolverError, match=words):
        solver.factorize(sparse.csr_matrix(np.ones((2, 2))))
    solver.factorize(sparse.csr_matrix([[2.0, 1.0], [1.0, 2.0]]))
    np.testing.assert_allclose(solver.solve(np.full(2, 3.0)), 1)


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


def cube(side=12):
    line = sparse.diags([-1.0, 2.1, -1.0], [-1, 0, 1], (side, side))
    return sparse.csr_matrix(sparse.kronsum(sparse.kronsum(line, line), line)).sorted_indices()


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [("14", -90, "-9: too little workspace"), ("23", 1, "-(9|19): ")],
)
def test_mumps_fails_at_the_factorization_with_its_own_code(option, value, words):
    options, solver, matrix = PETSc.Options("starved_"), Cholesky(prefix="starved_"), cube(16)
    options[f"mat_mumps_icntl_{option}"] = value
    try:
        with pytest.raises(eitinv.SolverError, match=f"factorization failed.* = {words}"):
            solver.factorize(matrix)
    finally:
        options.delValue(f"mat_mumps_icntl_{option}")
    solver.factorize(matrix)
    np.testing.assert_allclose(matrix @ solver.solve(np.ones(16**3)), 1)


def test_mumps_gets_more_workspace_when_it_runs_short():
    solver, matrix = Cholesky(), cube()
    solver._workspace = -90
    solver.factorize(matrix)
    assert solver._workspace > 0
    np.testing.assert_allclose(matrix @ solver.solve(np.ones(12**3)), 1)
