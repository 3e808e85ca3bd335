"""The Jacobian in the form that randomized linear algebra takes."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.linearization import Linearization
from eitinv.operators.misfit import Misfit

# Sketching a Jacobian takes a few hundred products with it.
_PRODUCTS = 300


def parameter_jacobian(data: Misfit, here: Linearization, chain: Sparse) -> LinearOperator:
    """``J chain``, where ``chain`` takes parameters to the cells' log conductivity.

    Its rows are the flattened table, in units of the noise.
    """
    jacobian = data.jacobian(here, data.is_worth_storing(_PRODUCTS), chain)

    def forward(block: Array) -> Array:
        columns = block.reshape(len(block), -1).T
        return np.column_stack([jacobian.apply(column).ravel() for column in columns])

    def adjoint(block: Array) -> Array:
        tables = block.T.reshape(-1, *data.observed.shape)
        return np.column_stack([jacobian.adjoint(table) for table in tables])

    shape = (data.observed.size, chain.shape[1])
    return LinearOperator(shape, forward, adjoint, forward, float, adjoint)
