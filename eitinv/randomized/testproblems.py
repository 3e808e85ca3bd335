"""Seven classic integral equations of the first kind, ``∫ K(s, t) f(t) dt = g(s)``."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import pi

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.operands import check_count


class ClassicProblem(NamedTuple):
    """``data = matrix @ solution``, without noise."""

    matrix: Array
    data: Array
    solution: Array


class _Equation(NamedTuple):
    kernel: Callable[[Array, Array], Array]
    solution: Callable[[Array], Array]
    s: tuple[float, float]
    t: tuple[float, float]
    orthonormal: bool = False


def _bump(t: Array) -> Array:
    return np.where(np.abs(t) < 3, 1 + np.cos(pi * t / 3), 0.0)


def _heat_kernel(s: Array, t: Array) -> Array:
    lag = np.maximum(s - t, 1e-9)
    return np.exp(-1 / (4 * lag)) / (2 * lag * np.sqrt(pi * lag))


def _heat_pulse(t: Array) -> Array:
    time = 20 * t
    pieces = [0.75 * time**2 / 4, 0.75 + (time - 2) * (3 - time), 0.75 * np.exp(2 * (3 - time))]
    return np.select([time < 2, time < 3, time < 10], pieces)


_EQUATIONS = {
    "baart": _Equation(lambda s, t: np.exp(s * np.cos(t)), np.sin, (0, pi / 2), (0, pi), True),
    "deriv2": _Equation(
        lambda s, t: np.minimum(s, t) * (np.maximum(s, t) - 1), lambda t: t, (0, 1), (0, 1), True
    ),
    "foxgood": _Equation(lambda s, t: np.sqrt(s**2 + t**2), lambda t: t, (0, 1), (0, 1)),
    "gravity": _Equation(
        lambda s, t: 0.25 / (0.25**2 + (s - t) ** 2) ** 1.5,
        lambda t: np.sin(pi * t) + np.sin(2 * pi * t) / 2,
        (0, 1),
        (0, 1),
    ),
    "heat": _Equation(_heat_kernel, _heat_pulse, (0, 1), (0, 1)),
    "phillips": _Equation(lambda s, t: _bump(s - t), _bump, (-6, 6), (-6, 6), True),
    "shaw": _Equation(
        lambda s, t: ((np.cos(s) + np.cos(t)) * np.sinc(np.sin(s) + np.sin(t))) ** 2,
        lambda t: 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2),
        (-pi / 2, pi / 2),
        (-pi / 2, pi / 2),
    ),
}
CLASSIC_PROBLEMS = tuple(_EQUATIONS)


def classic_problem(name: str, n: int) -> ClassicProblem:
    """``(matrix, data, solution)`` for an equation on n equal cells, by the midpoint rule.

    ======== ================================= =================================================
    baart    exp(s cos t)                      Baart's example; g = 2 sinh(s) / s
    deriv2   min(s, t) (max(s, t) - 1)         the second derivative; g = (s³ - s) / 6
    foxgood  √(s² + t²)                        Fox and Goodwin's; g = ((1 + s²)^1.5 - s³) / 3
    gravity  d (d² + (s - t)²)^-1.5            a line of mass at depth d = 1/4
    heat     exp(-1/4τ) / (2 √π τ^1.5)         sideways heat conduction, with τ = s - t > 0
    phillips φ(s - t)                          f = φ = 1 + cos(π t / 3) on |t| < 3
    shaw     (cos s + cos t)² (sin u / u)²     a slit, with u = π (sin s + sin t)
    ======== ================================= =================================================

    As is usual, baart, deriv2 and phillips are written in orthonormal box functions, so that
    vectors have the L² norms of their functions. The others hold point values.
    """
    if name not in _EQUATIONS:
        raise InputError("name", f"{name!r} is unknown", f"Use {', '.join(CLASSIC_PROBLEMS)}.")
    check_count(n, "n")
    equation = _EQUATIONS[name]
    (s, ds), (t, dt) = _midpoints(*equation.s, n), _midpoints(*equation.t, n)
    if name == "heat":
        # A Volterra equation, met at the end of each cell so that the whole cell lies before it.
        s = s + ds / 2
    weight, scale = (np.sqrt(ds * dt), np.sqrt(dt)) if equation.orthonormal else (dt, 1.0)
    matrix = np.empty((n, n))
    for start in range(0, n, 64):
        matrix[start : start + 64] = weight * equation.kernel(s[start : start + 64, None], t)
    solution = scale * equation.solution(t)
    return ClassicProblem(matrix, matrix @ solution, solution)


def _midpoints(start: float, end: float, n: int) -> tuple[Array, float]:
    width = (end - start) / n
    return start + width * (np.arange(n) + 0.5), width
