"""The data misfit, and the cheaper misfits that mixing makes of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.jacobian import Chained, Jacobian, Weighted
from eitinv.operators.linearization import Linearization
from eitinv.operators.patterns import Patterns


@dataclass(frozen=True, eq=False)
class Misfit:
    """``χ²(σ) = ‖observed - weights ⊙ D(σ)‖² / count``, with D the receivers by sources table.

    Everything is in units of the noise, so χ² is near 1 at the true model, for the whole data
    and for any sample of it alike.
    """

    is_plain: ClassVar[bool] = True
    """Whether χ² is the mean square of each reading's misfit over its error."""

    sources: Patterns
    receivers: Patterns
    observed: Array
    count: float
    weights: Array | None = None
    """None if the patterns carry the errors. Only then may sources or receivers be mixed."""

    @classmethod
    def of(cls, sources: Patterns, receivers: Patterns, values: Array, errors: Array) -> "Misfit":
        """From tables of readings (NaN where there is none) and their standard deviations.

        A full table whose errors are a factor per receiver times a factor per source is
        whitened by scaling the patterns, which leaves it free to be mixed.
        """
        present = np.isfinite(values)
        weights = np.divide(1.0, errors, out=np.zeros(values.shape), where=present)
        observed = np.where(present, values, 0.0) * weights
        if present.all():
            by_receiver, by_source = weights[:, 0] / weights[0, 0], weights[0]
            # Loose enough for errors that went through a text file.
            if np.allclose(np.outer(by_receiver, by_source), weights, rtol=1e-4, atol=0):
                sources = sources.mixed(sparse.diags(by_source))
                receivers = receivers.mixed(sparse.diags(by_receiver))
                observed = values * np.outer(by_receiver, by_source)
                return cls(sources, receivers, observed, values.size)
        return cls(sources, receivers, observed, int(present.sum()), weights)

    @property
    def can_mix(self) -> bool:
        return self.weights is None

    @property
    def noise_floor(self) -> float:
        """The χ² that the noise alone would give: 1, or less for a part of a misfit."""
        return self.observed.size / self.count if self.can_mix else 1.0

    @property
    def present(self) -> Array:
        """Which entries of a residual are readings."""
        return np.ones(self.observed.shape, bool) if self.weights is None else self.weights != 0

    def trusting(self, trust: Array) -> Self:
        """With each entry of the residual counted as this share of a reading."""
        root = np.sqrt(trust).reshape(self.observed.shape)
        count = np.sum(root**2, where=self.present)
        return replace(self, observed=root * self.observed, count=count, weights=self.weigh(root))

    def weigh(self, table: Array) -> Array:
        return table if self.weights is None else self.weights * table

    def unweigh(self, residual: Array) -> Array:
        """The transpose of ``weigh``."""
        return self.weigh(residual)

    def predict(self, linearization: Linearization) -> Array:
        return self.weigh(linearization.predict(self.sources, self.receivers))

    def jacobian(self, linearization: Linearization, stored: bool, chain: Sparse) -> Jacobian:
        """The derivative of ``predict``, by parameters that ``chain`` takes to log σ."""
        inner = linearization.jacobian(self.sources, self.receivers, stored=stored)
        return Weighted(Chained(inner, chain), self.weigh, self.unweigh)

    def dense_jacobian(self, linearization: Linearization) -> Array:
        """The same as an array, flattened table by the cells' log σ. For small surveys only."""
        core = linearization.basis_sensitivities(self.sources, self.receivers)
        return self._from_bases @ core.reshape(-1, core.shape[2])

    @cached_property
    def _from_bases(self) -> Array:
        spread = np.kron(self.receivers.coefficients, self.sources.coefficients)
        tables = spread.reshape(-1, self.receivers.count, self.sources.count)
        return np.column_stack([self.weigh(table).ravel() for table in tables])

    def is_worth_storing(self, products: int) -> bool:
        """Whether solving for the receivers costs less than solving in each of so many products."""
        return self.receivers.count <= products * self.sources.basis.shape[1]

    def residual(self, linearization: Linearization) -> Array:
        return self.observed - self.predict(linearization)

    def chi2(self, linearization: Linearization) -> float:
        return self.mean_square(self.residual(linearization))

    def mean_square(self, residual: Array) -> float:
        return float(np.einsum("ij,ij->", residual, residual)) / self.count

    @cached_property
    def receiver_modes(self) -> Array:
        """The left singular vectors of the data, strongest first."""
        if self.receivers.count > self.sources.count:
            return np.linalg.svd(self.observed, full_matrices=False)[0]
        return np.linalg.eigh(self.observed @ self.observed.T)[1][:, ::-1]

    def mix_sources(self, mix: Array) -> "Misfit":
        """The misfit of simultaneous sources. Each column of ``mix`` has about unit length."""
        assert self.can_mix
        count = self.receivers.count * mix.shape[1]
        return Misfit(self.sources.mixed(mix), self.receivers, self.observed @ mix, count)

    def mix_receivers(self, mix: Array) -> "Misfit":
        """The misfit of combined receivers, whose noise has to be white again.

        For orthonormal columns, it is the part of this misfit that lies along them.
        """
        assert self.can_mix
        return replace(self, receivers=self.receivers.mixed(mix), observed=mix.T @ self.observed)

    def select_sources(self, chosen: Array) -> "Misfit":
        """The misfit of some of the sources, which is valid whatever the errors."""
        observed = self.observed[:, chosen]
        weights = None if self.weights is None else self.weights[:, chosen]
        count = observed.size if weights is None else int(np.count_nonzero(weights))
        sources = Patterns(self.sources.matrix[:, chosen])
        return Misfit(sources, self.receivers, observed, count, weights)
