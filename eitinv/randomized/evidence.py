"""Choosing Tikhonov's weight by the likelihood of the data's singular coefficients."""

import numpy as np
from scipy.optimize import minimize_scalar

from eitinv._support.arrays import Array
from eitinv.randomized.spectrum import Spectrum

_POWERS = np.array([2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0])
# -2 log of the prior of p. It decides only when a handful of coefficients stand above the noise.
_PRIOR = 2 * (np.log(_POWERS / 3.5) / 0.25) ** 2
_CROSSINGS = np.exp(np.arange(np.log(1e-16), np.log(1e2), 0.125))
_WEIGHTS = np.geomspace(1e-32, 1e4, 145)


class Evidence:
    """The weight whose Tikhonov solution is expected to lie nearest to the truth.

    The coefficients ``cᵢ = uᵢᵀ b`` are taken as independent and normal, with variance
    ``σ² (1 + (sᵢ/λ)ᵖ)``: noise, plus a signal that sinks below it at the singular value λ.
    With p ≥ 2 this is the discrete Picard condition, that the solution's coefficients do not
    grow as sᵢ falls. So a chance large cᵢ at a tiny sᵢ, which misleads cross validation, counts
    as noise. Each (λ, p) of a grid is weighed by its likelihood, with σ integrated out if it is
    unknown, and α minimizes the expected square error of x. Each (λ, p) counts that error in
    units of the least that it allows, so that one which expects a large error cannot dominate.

    ``values`` are the singular values, scaled so that the largest is 1. All that depends on them
    alone is computed once.
    """

    def __init__(self, values: Array) -> None:
        ratios = (values / _CROSSINGS[:, None, None]) ** _POWERS[:, None]
        ratios = ratios.reshape(-1, len(values))
        # If every coefficient stands far above the noise, they settle p themselves.
        prior = np.outer(values[-1] / 100 < _CROSSINGS, _PRIOR)
        self._offsets = np.log1p(ratios).sum(axis=1) + prior.ravel()
        self._noise_shares = 1 / (1 + ratios)
        self._signal_shares = ratios * self._noise_shares
        self._least_errors = self._signal_shares @ values**-2
        self._values = values

    def choose(self, spectrum: Spectrum, noise: float | None = None) -> float:
        """α for a spectrum with these singular values and data that are not all zero."""
        if noise is None and len(self._values) == spectrum.rows and self._values[-1] > 0.1:
            # Any data are fitted exactly and stably, so nothing marks a part of them as noise.
            return 0.0
        probabilities = self._probabilities(spectrum, noise)
        likely = np.flatnonzero(probabilities > 1e-6)
        weights = probabilities[likely] / self._least_errors[likely]
        filters = weights @ self._signal_shares[likely] / weights.sum()
        squares = self._values**2
        sizes = spectrum.coefficients**2 / squares

        def distance(alpha: Array) -> Array:
            return (squares / (squares + alpha) - filters) ** 2 @ sizes

        best = int(np.argmin(distance(_WEIGHTS[:, None])))
        bounds = np.log(_WEIGHTS[[max(best - 1, 0), min(best + 1, len(_WEIGHTS) - 1)]])
        found = minimize_scalar(
            lambda t: distance(np.exp(t)), bounds=bounds, method="bounded", options={"xatol": 1e-3}
        )
        return float(np.exp(found.x))

    def _probabilities(self, spectrum: Spectrum, noise: float | None) -> Array:
        """Of each (λ, p), in order of λ, with 15% of the mass cut from either end.

        The cut keeps an improbable λ with an enormous solution, or with none, from swaying α.
        """
        misfits = self._noise_shares @ spectrum.coefficients**2
        if noise is None:
            deviances = spectrum.rows * np.log(misfits + spectrum.outside)
        else:
            deviances = misfits / noise**2
        deviances = deviances + self._offsets
        mass = np.cumsum(np.exp((deviances.min() - deviances) / 2))
        return np.diff(np.clip(mass / mass[-1], 0.15, 0.85), prepend=0.15)
