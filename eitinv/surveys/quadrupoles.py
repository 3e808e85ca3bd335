"""What follows from the four electrodes of a reading alone."""

import numpy as np

from eitinv._support.arrays import Array
from eitinv.surveys.field import INFINITY


def geometric_factors(quadrupoles: Array, positions: Array, depths: Array | None = None) -> Array:
    """k of a half-space, in metres: infinite for a null reading, and NaN if electrodes coincide.

    The last coordinate points up. ``depths`` are those of the electrodes under a flat surface.
    """
    depths = np.zeros(len(positions)) if depths is None else depths
    total, size = np.zeros((2, len(quadrupoles)))
    with np.errstate(divide="ignore", invalid="ignore"):
        for driving, sensing, sign in ((0, 2, 1), (0, 3, -1), (1, 2, -1), (1, 3, 1)):
            one, other = quadrupoles[:, driving], quadrupoles[:, sensing]
            square = np.sum((positions[one] - positions[other]) ** 2, axis=1)
            mirrored = square + 4 * depths[one] * depths[other]
            term = np.where(square > 0, square**-0.5 + mirrored**-0.5, np.nan)
            term[(one == INFINITY) | (other == INFINITY)] = 0.0
            total, size = total + sign * term, size + term
        return 4 * np.pi / np.where(np.abs(total) <= 1e-12 * size, 0.0, total)


def canonical(quadrupoles: Array) -> tuple[Array, Array]:
    """One form for all readings that must be equal but for their sign, and each one's sign.

    Those are repeats, readings with a pair reversed, and reciprocals.
    """
    pairs = quadrupoles.reshape(-1, 2, 2)
    signs = np.where(pairs[:, :, 0] > pairs[:, :, 1], -1.0, 1.0).prod(axis=1)
    ordered = np.sort(pairs, axis=2).reshape(-1, 4)
    is_swapped = is_reciprocal(quadrupoles)
    return np.where(is_swapped[:, None], np.roll(ordered, 2, axis=1), ordered), signs


def is_reciprocal(quadrupoles: Array) -> Array:
    """Whether a reading drives the pair that its canonical form senses with."""
    return quadrupoles[:, :2].max(axis=1) > quadrupoles[:, 2:].max(axis=1)


def disc_factors(quadrupoles: Array, positions: Array) -> Array:
    """k of a round slab 1 m thick. Other closed bodies have other sizes, but the same signs."""
    a, b, m, n = positions[quadrupoles.T]
    am, an, bm, bn = np.linalg.norm([a - m, a - n, b - m, b - n], axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.pi / np.log(an * bm / (am * bn))
