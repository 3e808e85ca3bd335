"""Schur complements from MUMPS, which PETSc offers in C but petsc4py does not."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from petsc4py import PETSc

from eitinv._support.arrays import Array, Sparse
from eitinv.fem.solver import Cholesky


class Condenser(Cholesky):
    """It eliminates all but some unknowns. Its ``solve`` holds those at zero."""

    def __init__(self, planar: bool, solves: bool) -> None:
        """Unless it ``solves``, no factor is stored."""
        super().__init__(planar=planar)
        self._solves, self._kept = solves, np.zeros(0, PETSc.IntType)

    def condense(self, upper: Sparse, kept: Array) -> Array:
        """Of the matrix with this upper triangle. Only the eliminated part need be positive."""
        self._kept = kept.astype(PETSc.IntType)
        self.factorize(upper)
        factor, matrix = self._ksp.getPC().getFactorMatrix(), ctypes.c_void_p()
        factor.setMumpsIcntl(26, 0)
        entries = ctypes.POINTER(ctypes.c_double)()
        self._call("MatFactorCreateSchurComplement", factor, ctypes.byref(matrix), None)
        self._call("MatDenseGetArrayRead", matrix, ctypes.byref(entries))
        complement = np.ctypeslib.as_array(entries, (len(kept), len(kept))).copy()
        self._call("MatDenseRestoreArrayRead", matrix, ctypes.byref(entries))
        self._call("MatDestroy", ctypes.byref(matrix))
        return complement

    def _configure(self) -> None:
        self._choose()
        factor = self._tuned()
        kept = PETSc.IS().createGeneral(self._kept, PETSc.COMM_SELF)
        self._call("MatFactorSetSchurIS", factor, kept)
        kept.destroy()
        factor.setMumpsIcntl(31, int(not self._solves))

    def _call(self, name: str, *arguments: Any) -> None:
        given = (
            ctypes.c_void_p(each.handle) if isinstance(each, PETSc.Object) else each
            for each in arguments
        )
        if code := getattr(_library(), name)(*given):
            raise self._failure("set-up", f"{name} gave the error {code}")


@cache
def _library() -> ctypes.CDLL:
    """petsc4py's own, through which the loader finds the PETSc that it was built on."""
    return ctypes.CDLL(PETSc.__file__)
