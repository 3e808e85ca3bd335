"""Solvers in PETSc, on one rank or on a group: sparse Cholesky, and CG with multigrid."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv._support.errors import SolverError
from eitinv.fem import compat
from eitinv.operators.subdomain import Rows, Subdomain

# The values of MUMPS's INFOG(1) for which its manual prescribes a larger ICNTL(14).
_SHORT_OF_WORKSPACE = (-8, -9, -17, -20)
_MUMPS_FAILURES = {
    **dict.fromkeys(_SHORT_OF_WORKSPACE, "too little workspace"),
    **dict.fromkeys((-5, -7, -13), "out of memory"),
    **dict.fromkeys((-6, -10), "the matrix is singular"),
    -19: "more memory is needed than ICNTL(23) allows",
}
# ICNTL(14) of each further try: the workspace beyond MUMPS's own estimate, in percent.
_MORE_WORKSPACE = (50, 150, 400)


def has_mumps() -> bool:
    return bool(PETSc.Sys.hasExternalPackage("mumps"))


class _PetscSolver(ABC):
    """It keeps what it has learnt of the matrix's pattern while it can.

    With a ``subdomain``, the matrix and the loads are this rank's terms of a sum over its group,
    and every method is collective. PETSc's options that start with ``prefix`` override ours.
    """

    _advice: str

    def __init__(self, subdomain: Subdomain | Rows | None = None, prefix: str = "") -> None:
        self._subdomain, self._prefix = subdomain, prefix
        self._communicator = subdomain.groups.within.communicator if subdomain else PETSc.COMM_SELF
        self._matrix: Any = None
        self._ksp: Any = None
        self._pattern: tuple[Array, ...] = ()

    @abstractmethod
    def _configure(self) -> None:
        """Choose the method of a new KSP, and then let the options have their say."""

    def factorize(self, matrix: Sparse) -> None:
        pattern = tuple(part.astype(PETSc.IntType) for part in (matrix.indptr, matrix.indices))
        is_new = not (self._pattern and all(map(np.array_equal, pattern, self._pattern)))
        if self._subdomain:
            is_new = bool(self._subdomain.groups.within.sum(np.array([int(is_new)]))[0])
        try:
            if is_new:
                self._create(pattern, matrix.data)
            else:
                self._fill(matrix.data)
            self._ksp.setOperators(self._matrix)
            self._ksp.setUp()
        except PETSc.Error as error:
            raise self._failure("set-up", _reason(error)) from error
        # PETSc only notes a failed factorization, and a later solve would give another reason.
        if self._ksp.getConvergedReason() == PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED:
            detail, is_worth_retrying = self._why_not_factorized(), self._make_room()
            self.close()
            if not is_worth_retrying:
                raise self._failure("factorization", detail)
            self.factorize(matrix)

    def solve(self, loads: Array | Sparse) -> Array:
        given = self._as_block(loads)
        solution = np.zeros(given.shape, order="F")
        try:
            if sparse.issparse(given):
                self._solve_sparse(given, solution)
            elif self._is_direct:
                self._solve_block(given, solution)
            else:
                self._solve_columns(given, solution)
        except PETSc.Error as error:
            raise self._failure("solve", _reason(error)) from error
        if not np.isfinite(solution.sum()):
            raise self._failure("solve", "the solution is not finite")
        solution = self._subdomain.extend(solution) if self._subdomain else solution
        return solution.reshape(loads.shape, order="F")

    def close(self) -> None:
        """Free the factor now rather than when the garbage collector comes by."""
        if self._pattern:
            self._ksp.destroy()
            self._matrix.destroy()
            self._pattern = ()

    @property
    def _is_direct(self) -> bool:
        return self._ksp.getType() == "preonly" and self._ksp.getPC().getType() in (
            "cholesky",
            "lu",
        )

    @property
    def _is_mumps(self) -> bool:
        return self._is_direct and self._ksp.getPC().getFactorSolverType() == "mumps"

    def _why_not_factorized(self) -> str:
        if not self._is_mumps:
            return "a zero pivot, or too little memory"
        code = self._ksp.getPC().getFactorMatrix().getMumpsInfog(1)
        return f"MUMPS gave INFOG(1) = {code}: {_MUMPS_FAILURES.get(code, 'see its manual')}"

    def _make_room(self) -> bool:
        """After a failed factorization: whether the next will have workspace that it lacked."""
        return False

    def _as_block(self, loads: Array | Sparse) -> Array | Sparse:
        """The rows that this rank owns. They stay sparse only for MUMPS on a single rank."""
        if sparse.issparse(loads):
            loads = sparse.csc_matrix(loads)
            if self._is_mumps and loads.nnz and not self._subdomain:
                return loads
            loads = loads.toarray(order="F")
        block = loads.reshape(len(loads), -1)
        block = self._subdomain.collect(block) if self._subdomain else block
        return np.asfortranarray(block, dtype=float)

    def _solve_sparse(self, given: Sparse, solution: Array) -> None:
        """The forward sweep then skips what no load reaches, which nearly halves the time."""
        rows = given.T.sorted_indices()
        pattern = (part.astype(PETSc.IntType) for part in (rows.indptr, rows.indices))
        stored = PETSc.Mat().createAIJ(rows.shape, csr=(*pattern, rows.data), comm=PETSc.COMM_SELF)
        wrapped = [
            PETSc.Mat().createTranspose(stored),
            PETSc.Mat().createDense(solution.shape, array=solution, comm=PETSc.COMM_SELF),
        ]
        self._ksp.getPC().getFactorMatrix().matSolve(*wrapped)
        for block in (*wrapped, stored):
            block.destroy()

    def _solve_block(self, given: Array, solution: Array) -> None:
        shape = (self._matrix.getSizes()[0], (None, given.shape[1]))
        wrapped = [
            PETSc.Mat().createDense(shape, array=block, comm=self._communicator)
            for block in (given, solution)
        ]
        compat.solve_block(self._ksp, *wrapped)
        for block in wrapped:
            block.destroy()
        self._check_reason()

    def _solve_columns(self, given: Array, solution: Array) -> None:
        unknowns, load = self._matrix.createVecs()
        for column in range(given.shape[1]):
            load.array[:] = given[:, column]
            self._ksp.solve(load, unknowns)
            self._check_reason()
            solution[:, column] = unknowns.array_r
        unknowns.destroy()
        load.destroy()

    def _check_reason(self) -> None:
        if (reason := self._ksp.getConvergedReason()) < 0:
            names = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items()}
            raise self._failure("solve", names.get(reason, f"converged reason {reason}"))

    def _create(self, pattern: tuple[Array, ...], entries: Array) -> None:
        self.close()
        self._pattern, part = pattern, self._subdomain
        if part is None:
            shape = (len(pattern[0]) - 1,) * 2
            self._matrix = PETSc.Mat().createAIJ(
                shape, csr=(*pattern, entries), comm=self._communicator
            )
        else:
            self._matrix = _shared_matrix(part, np.diff(pattern[0]))
            self._fill(entries)
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._ksp = PETSc.KSP().create(self._communicator)
        self._ksp.setOptionsPrefix(self._prefix or None)
        self._ksp.setOperators(self._matrix)
        self._configure()

    def _fill(self, entries: Array) -> None:
        if self._subdomain is None:
            self._matrix.setValuesCSR(*self._pattern, entries)
        else:
            starts, columns = self._pattern
            numbers = self._subdomain.numbers.astype(PETSc.IntType)
            self._matrix.zeroEntries()
            self._matrix.setValuesIJV(starts, numbers[columns], entries, True, rowmap=numbers)
        self._matrix.assemble()

    def _failure(self, stage: str, detail: str) -> SolverError:
        name = type(self).__name__
        return SolverError(f"The {name} {stage} failed in PETSc ({detail}). {self._advice}")


class Cholesky(_PetscSolver):
    """MUMPS is the faster for blocks and in 3D, and the one that a group can share.

    PETSc's own factorization, taken without ``blocks`` or where MUMPS is missing, is several times
    faster for one right-hand side in 2D.
    """

    _advice = (
        "The factor may not fit in memory, or the conductivity may span too many orders of "
        "magnitude: use parallel.solver=multigrid, a coarser mesh or narrower bounds, or check "
        "PETSC_OPTIONS."
    )

    def __init__(
        self,
        subdomain: Subdomain | Rows | None = None,
        prefix: str = "",
        *,
        blocks: bool = True,
        planar: bool = False,
    ) -> None:
        super().__init__(subdomain, prefix)
        self.package = "mumps" if blocks and has_mumps() else "petsc"
        self._planar = planar
        self._workspace: int | None = None

    def _configure(self) -> None:
        self._choose()
        self._ksp.setFromOptions()
        if self._is_mumps:
            self._tuned()

    def _choose(self) -> None:
        self._ksp.setType("preonly")
        factor = self._ksp.getPC()
        factor.setType("cholesky")
        factor.setFactorSolverType(self.package)
        if self.package == "petsc":
            factor.setFactorOrdering("nd")

    def _tuned(self) -> Any:
        """MUMPS's factor, before it has seen the matrix."""
        self._ksp.getPC().setFactorSetUpSolverType()
        factor = self._ksp.getPC().getFactorMatrix()
        if self._planar:
            # In 2D, minimum fill orders as well as nested dissection, in a tenth of the time.
            factor.setMumpsIcntl(7, 2)
        if self._workspace is not None:
            factor.setMumpsIcntl(14, self._workspace)
        return factor

    def _make_room(self) -> bool:
        if not self._is_mumps:
            return False
        # INFOG is the same on all ranks of a group, so they all try again or none does.
        code = self._ksp.getPC().getFactorMatrix().getMumpsInfog(1)
        larger = [each for each in _MORE_WORKSPACE if each > (self._workspace or 0)]
        if code not in _SHORT_OF_WORKSPACE or not larger:
            return False
        self._workspace = larger[0]
        return True


class Multigrid(_PetscSolver):
    """CG with GAMG. Its memory grows only as the unknowns, but blocks make it no faster."""

    _advice = "Use parallel.solver=cholesky or narrower bounds, or check PETSC_OPTIONS."

    def _configure(self) -> None:
        self._ksp.setType("cg")
        self._ksp.getPC().setType("gamg")
        # Readings are small differences of potentials, and fields are combined by linearity.
        self._ksp.setTolerances(rtol=1e-10, max_it=1000)
        self._ksp.setFromOptions()


def _shared_matrix(part: Subdomain | Rows, lengths: Array) -> Any:
    """An empty one, with room in each row for the entries of every rank that holds it."""
    group, room, owned = part.groups.within, part.collect(lengths), len(part.own)
    near, far = (
        np.minimum(room, most).astype(PETSc.IntType) for most in (owned, part.size - owned)
    )
    shape = ((owned, part.size),) * 2
    return PETSc.Mat().createAIJ(shape, nnz=(near, far), comm=group.communicator)


def _reason(error: Any) -> str:
    """The last line of PETSc's account, which follows its stack."""
    return str(error).splitlines()[-1].split("] ", 1)[-1].strip()
