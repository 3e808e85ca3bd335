"""Randomized linear algebra on NumPy and SciPy. Nothing here knows of a PDE."""

from eitinv.randomized.automatic import LinearSolver, solve_linear
from eitinv.randomized.bias_variance import split_error
from eitinv.randomized.least_squares import sketched_least_squares
from eitinv.randomized.projection import ProjectedSolver
from eitinv.randomized.spectrum import Spectrum
from eitinv.randomized.svd import randomized_svd
from eitinv.randomized.testproblems import classic_problem
from eitinv.randomized.tikhonov import RandomizedTikhonov, xiang_zou
from eitinv.randomized.trace import estimate_trace, sample_size

__all__ = [
    "LinearSolver",
    "ProjectedSolver",
    "RandomizedTikhonov",
    "Spectrum",
    "classic_problem",
    "estimate_trace",
    "randomized_svd",
    "sample_size",
    "sketched_least_squares",
    "solve_linear",
    "split_error",
    "xiang_zou",
]
