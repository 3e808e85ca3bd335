"""Turning a penalty ``‖L x‖²`` into ``‖y‖²``, without forming a matrix."""

from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, splu

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.operands import Operand
from eitinv.randomized.sketches import Sketch


class StandardForm:
    """``min ‖A x - b‖² + α ‖L x‖²`` as ``min ‖B y - b‖² + α ‖y‖²``, with ``B = A L#``.

    With W a basis of the null space of L, ``L# = (I - W (A W)⁺ A) L⁺`` is Eldén's weighted
    pseudo-inverse and ``x = L# y + W (A W)⁺ b``. L is factored once, as a sparse matrix. W is
    found here if L has full rank, and must be given otherwise.
    """

    def __init__(self, matrix: Operand, penalty: Any, null_space: Any = None) -> None:
        columns = matrix.shape[1]
        penalty = check_penalty(penalty, columns)
        if isinstance(penalty, LinearOperator):
            raise InputError("penalty", "an operator cannot be factored", "Give a sparse matrix.")
        penalty = sparse.csc_matrix(penalty, dtype=float)
        self._matrix = matrix
        self._null = _null_basis(penalty, null_space)
        count = self._null.shape[1]
        self._free = np.arange(columns)
        self._seen, self._null_inverse = np.empty((matrix.shape[0], 0)), self._null
        if count:
            # Holding one unknown at zero for each null vector gives an inverse that differs from
            # L⁺ by null vectors only, and L# removes those.
            pivots = linalg.qr(self._null.T, mode="r", pivoting=True)[1]
            self._free = np.sort(pivots[count:])
            self._seen, values, rotation = np.linalg.svd(matrix.apply(self._null), False)
            scale = np.linalg.norm(matrix.apply(Sketch(1, columns).columns())) / np.sqrt(columns)
            if len(values) < count or values[-1] <= 1e-12 * max(scale, values[0]):
                cause = "it shares a null vector with the matrix, so the solution is not unique"
                raise InputError("penalty", cause, "Penalize that direction too.")
            self._null_inverse = self._null @ rotation.T / values
        self._inverse = _PseudoInverse(penalty[:, self._free])
        self.operator = LinearOperator(
            (matrix.shape[0], penalty.shape[0]),
            matvec=self._apply,
            matmat=self._apply,
            rmatvec=self._adjoint,
            rmatmat=self._adjoint,
            dtype=float,
        )
        """B."""

    def restore(self, y: Array, data: Array) -> Array:
        """x from y."""
        x = self._lift(y)
        return x + self._null_inverse @ (self._seen.T @ (data - self._matrix.apply(x)))

    def _apply(self, block: Array) -> Array:
        return self._deflate(self._matrix.apply(self._lift(block)))

    def _adjoint(self, block: Array) -> Array:
        return self._inverse.adjoint(self._matrix.adjoint(self._deflate(block))[self._free])

    def _lift(self, block: Array) -> Array:
        lifted = np.zeros((self._matrix.shape[1], *block.shape[1:]))
        lifted[self._free] = self._inverse.apply(block)
        return lifted

    def _deflate(self, block: Array) -> Array:
        return block - self._seen @ (self._seen.T @ block)


class _PseudoInverse:
    """Of a sparse M of full column rank, from ``[[γI, M], [Mᵀ, 0]]``.

    With γ small, that system is far better conditioned than ``MᵀM``.
    """

    def __init__(self, matrix: Any) -> None:
        self._rows, self._columns = matrix.shape
        corner = 1e-6 * abs(matrix).max() * sparse.identity(self._rows)
        remedy = "Give a basis of its whole null space as null_space."
        deficient = InputError("penalty", "it does not have full rank", remedy)
        try:
            self._factors = splu(sparse.bmat([[corner, matrix], [matrix.T, None]], format="csc"))
        except RuntimeError as error:
            raise deficient from error
        probe = Sketch(1, self._columns).columns()
        if not np.abs(self.apply(matrix @ probe) - probe).max() < 1e-4:
            raise deficient

    def apply(self, block: Array) -> Array:
        padding = np.zeros((self._columns, *block.shape[1:]))
        return self._factors.solve(np.concatenate([block, padding]))[self._rows :]

    def adjoint(self, block: Array) -> Array:
        padding = np.zeros((self._rows, *block.shape[1:]))
        return self._factors.solve(np.concatenate([padding, block]))[: self._rows]


def check_penalty(penalty: Any, columns: int) -> Any:
    """A finite real matrix with a column for each unknown."""
    operand = Operand(penalty, "penalty")
    if operand.shape[1] != columns:
        raise InputError("penalty", f"its shape is {operand.shape}", f"Give it {columns} columns.")
    operand.apply(np.ones(columns))
    return operand.matrix


def _null_basis(penalty: Any, given: Any) -> Array:
    rows, columns = penalty.shape
    if given is not None:
        basis = Operand(np.column_stack([given]), "null_space")
        if basis.shape[0] != columns:
            raise InputError("null_space", f"its shape is {basis.shape}", f"Give {columns} rows.")
        null = linalg.orth(basis.apply(np.eye(basis.shape[1])))
        if np.linalg.norm(penalty @ null) > 1e-8 * abs(penalty).max():
            raise InputError("null_space", "the penalty is not zero on it", "Give null vectors.")
        return null
    if rows >= columns:
        return np.empty((columns, 0))
    inverse, null = _PseudoInverse(penalty.T), Sketch(columns - rows, columns).columns()
    for _ in range(2):
        null = np.linalg.qr(null - inverse.adjoint(penalty @ null))[0]
    return null
