"""The misfit of a small survey whose errors are correlated in any way."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from eitinv._support.arrays import Array
from eitinv.operators.directions import independent_directions
from eitinv.operators.misfit import Misfit
from eitinv.operators.patterns import Patterns


@dataclass(frozen=True, eq=False, kw_only=True)
class CorrelatedMisfit(Misfit):
    """``‖T (values - D)‖² / count``, where T whitens the errors and keeps what a body can change.

    That is one number for each independent, reciprocal reading, so χ² is near 1 at the true model.
    """

    is_plain: ClassVar[bool] = False

    whitener: Array
    """T, acting on the flattened table."""

    @classmethod
    def whitening(
        cls,
        sources: Patterns,
        receivers: Patterns,
        values: Array,
        covariance: Array,
        possible: Array,
    ) -> "CorrelatedMisfit":
        """``covariance`` is that of the readings that are not NaN, and ``possible`` spans them."""
        present = np.isfinite(values)
        factor = cholesky(covariance, lower=True, check_finite=False)
        white = np.linalg.qr(solve_triangular(factor, possible, lower=True, check_finite=False))[0]
        whitener = np.zeros((white.shape[1], values.size))
        whitener[:, present.ravel()] = solve_triangular(factor, white, trans="T", lower=True).T
        observed = whitener @ np.nan_to_num(values).reshape(-1, 1)
        return cls(sources, receivers, observed, len(observed), present, whitener=whitener)

    def weigh(self, table: Array) -> Array:
        return self.whitener @ table.reshape(-1, 1)

    @cached_property
    def _from_bases(self) -> Array:
        return self.whitener @ np.kron(self.receivers.coefficients, self.sources.coefficients).T

    def unweigh(self, residual: Array) -> Array:
        return (residual.T @ self.whitener).reshape(self.receivers.count, self.sources.count)


def possible_readings(sources: Patterns, receivers: Patterns, present: Array) -> Array:
    """An orthonormal basis of the readings that some linear, reciprocal body could give."""
    shared = independent_directions(np.hstack([sources.basis, receivers.basis]))
    rows, columns = np.nonzero(present)
    sensed, driven = (receivers.matrix.T @ shared)[rows], (sources.matrix.T @ shared)[columns]
    i, j = np.triu_indices(shared.shape[1])
    symmetric = sensed[:, i] * driven[:, j] + sensed[:, j] * driven[:, i]
    squares, directions = np.linalg.eigh(symmetric.T @ symmetric)
    kept = squares > 1e-10 * squares[-1]
    return symmetric @ (directions[:, kept] / np.sqrt(squares[kept]))
