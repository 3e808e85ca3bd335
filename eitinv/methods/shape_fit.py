"""Fitting the outlines and contrasts of a given number of objects to the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eitinv._support.arrays import Array
from eitinv.operators.linearization import Linearization
from eitinv.operators.misfit import Misfit
from eitinv.operators.model import ForwardModel
from eitinv.regularization import shapes as geometry

# The prior deviation of the water's log conductivity, which drifts with its depth and temperature.
_DRIFT = 0.3
# A step that gains less than this, in units of χ², is the last.
_GAIN = 2.0


@dataclass(frozen=True, eq=False)
class Fit:
    """Objects, and the problem linearized at them."""

    shapes: Array
    water: float
    """The log of the water's conductivity over the background."""
    contrast: Array
    """Each cell's log conductivity over the water's."""
    residual: Array
    sensitivity: Array
    """Of the whitened readings to each cell's log conductivity."""
    jacobian: Array
    """To the water and then the shapes' parameters, each in units of its prior deviation."""
    offsets: Array
    """Of those parameters from the prior's mean, in the same units."""

    @property
    def noise(self) -> float:
        """The variance of the residual, which shows how much the model of the errors left out."""
        return max(0.5, float(np.mean(self.residual**2)))

    def cost(self, noise: float) -> float:
        """Minus twice the log of the posterior density."""
        return float(self.residual @ self.residual / noise + self.offsets @ self.offsets)

    def normal(self, noise: float) -> Array:
        return self.jacobian.T @ self.jacobian / noise + np.eye(len(self.offsets))


@dataclass(frozen=True, eq=False)
class ShapeFit:
    """Levenberg-Marquardt on the shapes' parameters. Lengths are in units of the body's radius."""

    model: ForwardModel
    data: Misfit
    background: float
    centres: Array
    areas: Array

    def optimize(self, shapes: Array, water: float, steps: int) -> Fit:
        fit, damping = self._evaluate(shapes, water), 1.0
        for _ in range(steps):
            noise, deviation = fit.noise, geometry.prior(fit.shapes)[1]
            normal, gradient = (
                fit.normal(noise),
                fit.jacobian.T @ fit.residual / noise - fit.offsets,
            )
            while True:
                step = np.linalg.solve(normal + damping * np.eye(len(normal)), gradient)
                change = step[1:].reshape(deviation.shape) * deviation
                if np.all(np.abs(change) <= geometry.LONGEST_STEP):
                    break
                damping = 2 * damping + 1
            trial = self._evaluate(geometry.moved(fit.shapes, change), fit.water + _DRIFT * step[0])
            gain = fit.cost(noise) - trial.cost(noise)
            fit, damping = (trial, damping / 5) if gain > 0 else (fit, 10 * damping + 5)
            if 0 <= gain < _GAIN:
                break
        return fit

    def residual(self, shapes: Array, water: float) -> Array:
        contrast = geometry.render(shapes, self.centres, self._blur)[0]
        return self.data.residual(self._at(water + contrast)).ravel()

    def _evaluate(self, shapes: Array, water: float) -> Fit:
        contrast, slopes = geometry.render(shapes, self.centres, self._blur)
        here, (mean, deviation) = self._at(water + contrast), geometry.prior(shapes)
        sensitivity = self.data.dense_jacobian(here)
        chain = np.column_stack([np.full(len(contrast), _DRIFT), slopes * deviation.ravel()])
        offsets = np.append(water / _DRIFT, (shapes - mean) / deviation)
        residual = self.data.residual(here).ravel()
        return Fit(shapes, water, contrast, residual, sensitivity, sensitivity @ chain, offsets)

    def _at(self, log_ratio: Array) -> Linearization:
        return self.model.at(self.background * np.exp(log_ratio))

    @cached_property
    def _blur(self) -> Array:
        """An edge has to span a cell, or the fit could not feel it move."""
        return 0.6 * np.sqrt(self.areas)
