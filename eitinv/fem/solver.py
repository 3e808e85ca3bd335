"""Sparse Cholesky factorizations and block solves in PETSc."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from eitinv._arrays import Array, Sparse
from eitinv._errors import SolverError
from eitinv.fem import compat


class Cholesky:
    """A direct solver on this rank alone. It keeps the symbolic factorization while it can.

    MUMPS is the faster for blocks and in 3D. PETSc's own factorization, taken without ``blocks``
    or where MUMPS is missing, is several times faster for one right-hand side in 2D.
    """

    def __init__(self, *, blocks: bool = True, planar: bool = False) -> None:
        self.package = "mumps" if blocks and PETSc.Sys.hasExternalPackage("mumps") else "petsc"
        self._planar = planar
        self._matrix: Any = None
        self._ksp: Any = None
        self._pattern: tuple[Array, ...] = ()

    def factorize(self, matrix: Sparse) -> None:
        pattern = tuple(part.astype(PETSc.IntType) for part in (matrix.indptr, matrix.indices))
        if self._pattern and all(map(np.array_equal, pattern, self._pattern)):
            self._matrix.setValuesCSR(*pattern, matrix.data)
            self._matrix.assemble()
        else:
            self._create(matrix, pattern)
        self._ksp.setOperators(self._matrix)
        try:
            self._ksp.setUp()
        except PETSc.Error as error:
            raise self._failure("factorization", f"error {error.ierr}") from error

    def solve(self, loads: Array) -> Array:
        given = np.asfortranarray(loads.reshape(len(loads), -1), dtype=float)
        solution = np.empty_like(given)
        wrapped = [
            PETSc.Mat().createDense(block.shape, array=block, comm=PETSc.COMM_SELF)
            for block in (given, solution)
        ]
        try:
            compat.solve_block(self._ksp, *wrapped)
        except PETSc.Error as error:
            raise self._failure("solve", f"error {error.ierr}") from error
        finally:
            for block in wrapped:
                block.destroy()
        reason = self._ksp.getConvergedReason()
        # PETSc fills the solution with infinities if the factorization had failed.
        if reason < 0 or not np.isfinite(solution.sum()):
            raise self._failure("solve", f"converged reason {reason}")
        return solution.reshape(loads.shape, order="F")

    def close(self) -> None:
        """Free the factor now rather than when the garbage collector comes by."""
        if self._pattern:
            self._ksp.destroy()
            self._matrix.destroy()
            self._pattern = ()

    def _create(self, matrix: Sparse, pattern: tuple[Array, ...]) -> None:
        self.close()
        self._pattern = pattern
        self._matrix = PETSc.Mat().createAIJ(
            matrix.shape, csr=(*pattern, matrix.data), comm=PETSc.COMM_SELF
        )
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._ksp = PETSc.KSP().create(PETSc.COMM_SELF)
        self._ksp.setType("preonly")
        factor = self._ksp.getPC()
        factor.setType("cholesky")
        factor.setFactorSolverType(self.package)
        if self.package == "petsc":
            factor.setFactorOrdering("nd")
        elif self._planar:
            # In 2D, minimum fill orders as well as nested dissection, in a tenth of the time.
            self._ksp.setOperators(self._matrix)
            factor.setFactorSetUpSolverType()
            factor.getFactorMatrix().setMumpsIcntl(7, 2)

    def _failure(self, stage: str, detail: str) -> SolverError:
        return SolverError(
            f"The Cholesky {stage} failed in PETSc ({self.package}, {detail}). The factor may not "
            "fit in memory, or the conductivity may span too many orders of magnitude: use a "
            "coarser mesh or narrower bounds."
        )
