"""The homogeneous body that fits the data best, from which every method starts."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from eitinv._arrays import Array
from eitinv.operators.misfit import Misfit
from eitinv.operators.model import ForwardModel
from eitinv.operators.network import Network


def fit_conductivity(model: ForwardModel, data: Misfit) -> float:
    """The best uniform conductivity. NaN if none is positive, as when the signs are reversed.

    The readings are proportional to the resistivity, plus a nearly constant drop across any
    contact impedance, so secant steps from zero resistivity land in one to three tries.
    """
    previous, previous_readings, resistivity = 0.0, np.zeros(1), 1.0
    for _ in range(12):
        readings = data.predict(model.at(1 / resistivity))
        slope = (readings - previous_readings) / (resistivity - previous)
        best = resistivity + _factor(slope, data.observed - readings)
        if previous == 0 and not best > 0:
            return np.nan
        if model.network.fixed.nnz == 0 or abs(best / resistivity - 1) < 1e-3:
            return 1 / best
        previous, previous_readings = resistivity, readings
        resistivity = max(best, resistivity / 100)
    return 1 / resistivity


def fit_with_contact(
    model: ForwardModel, data: Misfit, network: Callable[[float], Network], width: float
) -> tuple[float, float]:
    """The best uniform conductivity σ and contact impedance z, which ``model`` is left with.

    ``D(σ, z) = D(1, σz) / σ``, so only σz needs a search. It is a length, and matters in
    comparison with the electrodes' ``width``.
    """
    resistivities = {}

    def misfit(log_length: float) -> float:
        model.use(network(width * np.exp(log_length)))
        readings = data.predict(model.at(1.0))
        resistivities[log_length] = _factor(readings, data.observed)
        return data.mean_square(data.observed - resistivities[log_length] * readings)

    bounds = np.log([1e-3, 1e2])
    best = minimize_scalar(misfit, bounds=bounds, method="bounded", options={"xatol": 0.05}).x
    if not resistivities[best] > 0:
        return np.nan, np.nan
    contact = float(width * np.exp(best) * resistivities[best])
    model.use(network(contact))
    return 1 / resistivities[best], contact


def _factor(readings: Array, wanted: Array) -> float:
    return float(np.vdot(readings, wanted) / np.vdot(readings, readings))
