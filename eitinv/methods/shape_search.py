"""How many objects there are: adding, splitting and removing them while the evidence grows."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from eitinv._support.arrays import Array
from eitinv.methods.shape_fit import Fit, ShapeFit
from eitinv.regularization import shapes as geometry
from eitinv.regularization.shapes import CONTRAST, PARAMETERS

# All in units of χ²: the prior price of an object, and of one inside another of the opposite kind;
_PRICE, _CLASH = 10, 200
# and from where it is worth trying a split or a newcomer, and no longer worth trying a removal.
_STRANGE, _PROMISING, _NEEDED = 6, 10, 80
_ROUNDS = 5
_RADII = (0.08, 0.12, 0.17, 0.25)


def search(fitter: ShapeFit, first: Array) -> Fit:
    """From the shapes ``first``, take any change that makes the data more probable."""
    fit = _prune(fitter, fitter.optimize(first, 0.0, 12))
    for _ in range(_ROUNDS):
        trials = (fitter.optimize(shapes, fit.water, 10) for shapes in _proposals(fitter, fit))
        better = next((trial for trial in trials if _is_better(fitter, trial, fit)), None)
        if better is None:
            break
        fit = _prune(fitter, better)
    return fit


def _is_better(fitter: ShapeFit, trial: Fit, fit: Fit) -> bool:
    """By Laplace's approximation of the evidence, so that each parameter has to earn its place."""
    noise = min(trial.noise, fit.noise)

    def improbability(each: Fit) -> float:
        occam = np.linalg.slogdet(each.normal(noise))[1]
        clash = _clash(fitter, each.shapes)
        return each.cost(noise) + occam + _PRICE * len(each.shapes) + _CLASH * clash

    return improbability(trial) < improbability(fit)


def _clash(fitter: ShapeFit, shapes: Array) -> float:
    """The share of the rarer kind of object that lies inside the other kind."""
    labels = [
        geometry.covered(shapes[sign * shapes[:, CONTRAST] > 0], fitter.centres) for sign in (1, -1)
    ]
    return float(
        fitter.areas
        @ (labels[0] & labels[1])
        / (min(fitter.areas @ each for each in labels) + 1e-9)
    )


def _proposals(fitter: ShapeFit, fit: Fit) -> Iterator[Array]:
    newcomer, gain = _newcomer(fitter, fit)
    splits = [(geometry.strangeness(shape), k) for k, shape in enumerate(fit.shapes)]
    for strangeness, k in sorted(splits, reverse=True)[:2]:
        if strangeness > _STRANGE:
            halves = geometry.halves(fit.shapes[k], fitter.centres, fitter.areas)
            yield np.vstack([np.delete(fit.shapes, k, axis=0), halves])
    if gain > _PROMISING:
        yield np.vstack([fit.shapes, newcomer])


def _newcomer(fitter: ShapeFit, fit: Fit) -> tuple[Array, float]:
    """The disc in open water that the linearized data ask for most, and its gain in cost."""
    centres, areas = fitter.centres, fitter.areas
    places = centres[np.unique(np.round(centres / 0.08), axis=0, return_index=True)[1]]
    distances = np.where(np.abs(fit.contrast[:, None]) < 0.5, cdist(centres, places), np.inf)
    covers = np.hstack([distances < radius for radius in _RADII])
    radii = np.repeat(_RADII, len(places))
    # A strong object acts like a change of 2 in log conductivity.
    responses = 2 * (fit.sensitivity @ covers)
    pulls = fit.residual @ responses
    sizes = np.sum(responses * _unexplained(fit.jacobian, responses, fit.noise), axis=0)
    is_whole = areas @ covers > 0.7 * np.pi * radii**2
    gains = np.where(is_whole, (2 * np.abs(pulls) - sizes) / fit.noise, 0.0)
    best = gains.argmax()
    return geometry.disc(places[best % len(places)], radii[best], np.sign(pulls[best])), gains[best]


def _prune(fitter: ShapeFit, fit: Fit) -> Fit:
    """Remove the object that is missed least, for as long as that is an improvement."""
    while len(fit.shapes):
        losses = []
        for k in range(len(fit.shapes)):
            left = fitter.residual(np.delete(fit.shapes, k, axis=0), fit.water)
            others = np.delete(fit.jacobian, 1 + k * PARAMETERS + np.arange(PARAMETERS), axis=1)
            losses.append(
                left @ _unexplained(others, left, fit.noise) - fit.residual @ fit.residual
            )
        if min(losses) > _NEEDED * fit.noise:
            break
        trial = fitter.optimize(np.delete(fit.shapes, np.argmin(losses), axis=0), fit.water, 6)
        if not _is_better(fitter, trial, fit):
            break
        fit = trial
    return fit


def _unexplained(jacobian: Array, readings: Array, noise: float) -> Array:
    """What is left of a change in the readings once the parameters have adjusted to it."""
    normal = jacobian.T @ jacobian + noise * np.eye(jacobian.shape[1])
    return readings - jacobian @ np.linalg.solve(normal, jacobian.T @ readings)
