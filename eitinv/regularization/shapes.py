"""Objects in a uniform 2D background, each a star-shaped outline with one contrast.

A row of parameters holds the centre (x, y), the log of the contrast, and the Fourier coefficients
of the log of the radius. Lengths are in units of the body's radius.
"""

import numpy as np

from eitinv._support.arrays import Array

# Objects in a tank are mostly plastic or metal. The data can overrule this log contrast.
_STRONG = 4.0

ORDERS = np.arange(2, 9)
CENTRE, CONTRAST, SIZE, OUTLINE = slice(0, 2), 2, 3, slice(4, None)
PARAMETERS = 4 + 2 * len(ORDERS)


LONGEST_STEP = np.array([0.12, 0.12, 1.5, 0.35, *[0.2] * (2 * len(ORDERS))])
"""How far each parameter can move before the linearization is no guide."""


def disc(centre: Array, radius: float, sign: float) -> Array:
    return np.array([*centre, _STRONG * sign, np.log(radius), *np.zeros(2 * len(ORDERS))])


def prior(shapes: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation of each parameter."""
    mean = np.zeros_like(shapes)
    mean[:, CONTRAST], mean[:, SIZE] = _STRONG * np.sign(shapes[:, CONTRAST]), np.log(0.2)
    outline = 0.2 * (ORDERS / 2) ** -1.3
    return mean, np.broadcast_to([0.5, 0.5, 1.0, 0.5, *outline, *outline], shapes.shape)


def moved(shapes: Array, change: Array) -> Array:
    """No object changes from a conductor to an insulator, or back."""
    result, sign = shapes + change, np.sign(shapes[:, CONTRAST])
    result[:, CONTRAST] = sign * np.clip(sign * result[:, CONTRAST], 0.1, 7)
    return result


def covered(shapes: Array, points: Array) -> Array:
    """Which points lie in any of the shapes."""
    inside = [_geometry(shape, points)[0] > 0 for shape in shapes]
    return np.any([np.zeros(len(points), dtype=bool), *inside], axis=0)


def strangeness(shape: Array) -> float:
    """How far from a strong, round object it is, in squared prior deviations."""
    mean, deviation = prior(shape[None])
    return float(np.sum(((shape - mean) / deviation)[0, CONTRAST:] ** 2))


def halves(shape: Array, points: Array, areas: Array) -> Array:
    """Two discs along the shape's long axis, which together act on the far field as it does."""
    weights = areas * (1 + np.tanh(_geometry(shape, points)[0] / np.sqrt(areas))) / 2 + 1e-15
    middle = np.average(points, axis=0, weights=weights)
    squares, axes = np.linalg.eigh(np.cov(points.T, aweights=weights, bias=True))
    radius = np.sqrt(weights.sum() * np.tanh(abs(shape[CONTRAST]) / 2) / (2.4 * np.pi))
    reach = max(np.sqrt(squares[1]), 1.1 * radius) * axes[:, 1]
    return np.array(
        [disc(middle + side * reach, radius, np.sign(shape[CONTRAST])) for side in (-1, 1)]
    )


def _geometry(shape: Array, points: Array) -> tuple[Array, Array]:
    """How far inside each point is along its ray, and the derivative: points by parameters."""
    offsets = points - shape[CENTRE]
    distance = np.hypot(*offsets.T) + 1e-9
    phases = np.outer(np.arctan2(offsets[:, 1], offsets[:, 0]), ORDERS)
    cosines, sines = np.cos(phases), np.sin(phases)
    a, b = shape[OUTLINE].reshape(2, -1)
    radius = np.exp(shape[SIZE] + cosines @ a + sines @ b)
    turning = radius * (cosines @ (ORDERS * b) - sines @ (ORDERS * a)) / distance
    moving = (offsets + turning[:, None] * offsets[:, ::-1] * [1, -1]) / distance[:, None]
    growing = radius[:, None] * np.column_stack([np.ones(len(points)), cosines, sines])
    return radius - distance, np.column_stack([moving, np.zeros(len(points)), growing])


def render(shapes: Array, points: Array, widths: Array) -> tuple[Array, Array]:
    """Log contrast at the points, with edges blurred over ``widths``, and its derivative.

    What is blurred is the polarization ``p = (σ - 1) / (σ + 1)``. The far field is linear in it,
    so a blurred edge acts like the sharp one, for insulators and conductors alike.
    """
    signs, clear = (
        np.sign(shapes[:, CONTRAST]),
        {1.0: np.ones(len(points)), -1.0: np.ones(len(points))},
    )
    parts = []
    for shape, sign in zip(shapes, signs, strict=True):
        inside, slope = _geometry(shape, points)
        cover, strength = (1 + np.tanh(inside / widths)) / 2, np.tanh(abs(shape[CONTRAST]) / 2)
        slope = slope * (strength * 2 * cover * (1 - cover) / widths)[:, None]
        slope[:, CONTRAST] = cover * sign * (1 - strength**2) / 2
        clear[sign] = clear[sign] * (1 - cover * strength)
        parts.append(slope / (1 - cover * strength)[:, None])
    polarization = 0.999 * (clear[-1.0] - clear[1.0])
    stretch = 2 * 0.999 / (1 - polarization**2)
    slopes = [
        (stretch * sign * clear[sign])[:, None] * part
        for sign, part in zip(signs, parts, strict=True)
    ]
    return 2 * np.arctanh(polarization), np.hstack([np.zeros((len(points), 0)), *slopes])
