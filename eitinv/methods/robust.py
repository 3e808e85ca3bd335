"""Any Gauss-Newton method, made to ignore readings that are far off."""

from dataclasses import dataclass, replace

import numpy as np

from eitinv._arrays import Array
from eitinv.methods.inversion import Inversion, Method, State
from eitinv.operators.listed import ListedMisfit

# A reading this many deviations off counts half.
_FAR_OFF = 4.0


@dataclass(frozen=True)
class Robust:
    """Before each step, every reading is weighed by how near the model comes to it."""

    method: Method

    def init(self, inversion: Inversion) -> State:
        return self.method.init(_reweighted(inversion, inversion.reference))

    def step(self, inversion: Inversion, state: State) -> State:
        return self.method.step(_reweighted(inversion, state.parameters), state)


def trust(residual: Array) -> Array:
    """From 1 to 0. The deviation is that of the best nine tenths, and at least the error."""
    deviation = max(1.0, float(np.quantile(np.abs(residual), 0.9)) / 1.645)
    return 1 / (1 + (residual.ravel() / (_FAR_OFF * deviation)) ** 4)


def _reweighted(inversion: Inversion, parameters: Array) -> Inversion:
    data = inversion.data
    assert isinstance(data, ListedMisfit)
    with inversion.model.ledger.booking("fitting"):
        residual = data.residual(inversion.at(parameters))
    return replace(inversion, data=data.trusting(trust(residual)))
