"""A misfit seen through a random projection."""

from dataclasses import dataclass
from functools import cached_property

from eitinv._support.arrays import Array, Sparse
from eitinv.operators.jacobian import Jacobian, Weighted
from eitinv.operators.linearization import Linearization
from eitinv.operators.misfit import Misfit
from eitinv.randomized.sketches import Sketch


@dataclass(frozen=True, eq=False)
class ProjectedMisfit:
    """``‖S r‖² / count``, whose expectation is the χ² of the residual r.

    If the data can be mixed, S mixes the receivers, and each of its rows is one adjoint solve.
    Otherwise it acts on all the weighted readings at once.
    """

    data: Misfit
    sketch: Sketch

    @staticmethod
    def dimension(data: Misfit) -> int:
        """How many columns a sketch of these data has."""
        return data.receivers.count if data.can_mix else data.observed.size

    @property
    def count(self) -> float:
        return self.data.count

    def residual(self, linearization: Linearization) -> Array:
        return self._project(self.data.residual(linearization))

    def chi2(self, linearization: Linearization) -> float:
        return self.data.mean_square(self.residual(linearization))

    def jacobian(self, linearization: Linearization, stored: bool, chain: Sparse) -> Jacobian:
        if stored and self.data.can_mix:
            return self._mixed.jacobian(linearization, stored, chain)
        return Weighted(self.data.jacobian(linearization, stored, chain), self._project, self._back)

    def is_worth_storing(self, products: int) -> bool:
        if not self.data.can_mix:
            return self.data.is_worth_storing(products)
        return self.sketch.shape[0] <= products * self.data.sources.basis.shape[1]

    @cached_property
    def _mixed(self) -> Misfit:
        return self.data.mix_receivers(self.sketch.columns())

    def _project(self, table: Array) -> Array:
        return self.sketch.apply(table.reshape(self.sketch.shape[1], -1))

    def _back(self, projected: Array) -> Array:
        return self.sketch.adjoint(projected).reshape(self.data.observed.shape)
