"""The two parts of a projected solution's error, for a problem whose answer is known."""

from dataclasses import dataclass
from typing import Any

from eitinv._support.arrays import Array
from eitinv.randomized.operands import vector
from eitinv.randomized.projection import ProjectedSolution, ProjectedSolver


@dataclass(frozen=True, eq=False)
class ErrorSplit:
    """``x - x₀ = bias + variance``, for the solution ``x = P b`` of ``A x₀ + ε = b``."""

    bias: Array
    """``(P A - I) x₀``: what the estimator loses of the answer. It falls as the size grows."""
    variance: Array
    """``P ε``: what it makes of the noise. It rises as the size grows."""


def split_error(
    solver: ProjectedSolver, solution: ProjectedSolution, truth: Any, clean: Any
) -> ErrorSplit:
    """Equations (26) to (38) of Revunova and Rachkovskij (2009), for a ``solution`` of ``solver``.

    ``truth`` is x₀ and ``clean`` the data without their noise, ``A x₀``. P is held at the size and
    weight that the noisy data chose.
    """
    truth = vector(truth, len(solution.x), "truth")
    noiseless = solver.repeat(solution, clean)
    return ErrorSplit(noiseless - truth, solution.x - noiseless)
