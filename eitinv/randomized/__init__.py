"""Randomized linear algebra on NumPy and SciPy. Nothing here knows of a PDE."""

from eitinv.randomized.alias import AliasTable
from eitinv.randomized.automatic import LinearSolver, solve_linear
from eitinv.randomized.bias_variance import split_error
from eitinv.randomized.embedding import embed, embedding_size
from eitinv.randomized.fields import KarhunenLoeve
from eitinv.randomized.kaczmarz import kaczmarz
from eitinv.randomized.least_squares import sketched_least_squares
from eitinv.randomized.products import sampled_product
from eitinv.randomized.projection import ProjectedSolver
from eitinv.randomized.row_svd import row_sampling_svd
from eitinv.randomized.singular import singular_solve
from eitinv.randomized.sketches import Sketch
from eitinv.randomized.sparsified import sparsified_solve
from eitinv.randomized.spectrum import Spectrum
from eitinv.randomized.svd import randomized_svd
from eitinv.randomized.testproblems import classic_problem
from eitinv.randomized.tikhonov import RandomizedTikhonov, xiang_zou
from eitinv.randomized.trace import estimate_trace, sample_size

__all__ = [
    "AliasTable",
    "KarhunenLoeve",
    "LinearSolver",
    "ProjectedSolver",
    "RandomizedTikhonov",
    "Sketch",
    "Spectrum",
    "classic_problem",
    "embed",
    "embedding_size",
    "estimate_trace",
    "kaczmarz",
    "randomized_svd",
    "row_sampling_svd",
    "sample_size",
    "sampled_product",
    "singular_solve",
    "sketched_least_squares",
    "solve_linear",
    "sparsified_solve",
    "split_error",
    "xiang_zou",
]
