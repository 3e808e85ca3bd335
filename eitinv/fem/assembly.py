"""UFL forms as SciPy matrices and NumPy vectors."""

from typing import Any

import dolfinx
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv.fem import compat
from eitinv.fem.compiler import compile_form


def assemble(form: Any) -> Sparse:
    matrix = compat.assemble_matrix(compile_form(form))
    size = len(matrix.indptr) - 1
    return sparse.csr_matrix((matrix.data, matrix.indices, matrix.indptr), (size, size), copy=True)


def assemble_vector(form: Any) -> Array:
    return dolfinx.fem.assemble_vector(compile_form(form)).array.copy()
