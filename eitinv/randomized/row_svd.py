"""Singular values and right singular vectors from a sample of the rows."""

from typing import Any

import numpy as np

from eitinv._support.arrays import Array
from eitinv.randomized.alias import AliasTable
from eitinv.randomized.operands import check_count, vector
from eitinv.randomized.rows import Rows
from eitinv.randomized.streams import Seed


def row_sampling_svd(
    matrix: Any, rank: int, samples: int, *, weights: Any = None, seed: Seed = 0
) -> tuple[Array, Array]:
    """The leading singular values, and right vectors H (columns by rank) with ``A ≈ A H Hᵀ``.

    They are those of S, whose rows are ``A[i] / √(samples p_i)`` for i drawn with replacement, so
    that ``E[SᵀS] = AᵀA``. p is proportional to ``weights``, by default ``|A[i]|²``, and then
    ``E|A - AHHᵀ|² <= |A - A_rank|² + √(4 rank / samples) |A|²`` in the Frobenius norm. With
    ``weights`` given, an operator is asked for the sampled rows only.
    """
    rows = Rows(matrix)
    rows.operand.check_rank(rank)
    check_count(samples, "samples", rank)
    if weights is None:
        weights = rows.norms() ** 2
        weights = weights if weights.any() else np.ones_like(weights)
    table = AliasTable(vector(weights, rows.shape[0], "weights"))
    # Merging repeated rows leaves SᵀS as it is.
    chosen, counts = np.unique(table.draw(samples, seed), return_counts=True)
    sample = np.zeros((max(rank, len(chosen)), rows.shape[1]))
    scale = np.sqrt(counts / (samples * table.probabilities[chosen]))
    sample[: len(chosen)] = scale[:, None] * rows.dense(chosen)
    vectors, values, _ = np.linalg.svd(sample.T, full_matrices=False)
    return values[:rank], vectors[:, :rank]
