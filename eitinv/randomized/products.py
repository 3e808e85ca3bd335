"""A matrix product from a sample of its outer products."""

from typing import Any

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.alias import AliasTable
from eitinv.randomized.operands import check_count, vector
from eitinv.randomized.rows import Rows
from eitinv.randomized.streams import Seed


def sampled_product(
    left: Any, right: Any, samples: int, *, weights: Any = None, seed: Seed = 0
) -> Array:
    """An unbiased ``AB``: the mean of ``A[:, k] B[k] / p_k`` over k drawn with replacement.

    p is proportional to ``weights``, by default ``|A[:, k]| |B[k]|``. That minimizes the mean
    squared Frobenius error, to ``((Σ |A[:, k]| |B[k]|)² - |AB|²) / samples``. B may be a vector.
    """
    check_count(samples, "samples")
    is_vector = np.ndim(right) == 1
    columns = Rows(left, "left", transpose=True)
    rows = Rows(np.reshape(right, (-1, 1)) if is_vector else right, "right")
    if columns.shape[0] != rows.shape[0]:
        cause = f"its {rows.shape[0]} rows do not match the {columns.shape[0]} columns of left"
        raise InputError("right", cause, "Give matrices that can be multiplied.")
    if weights is None:
        weights = columns.norms() * rows.norms()
        weights = weights if weights.any() else np.ones_like(weights)
    table = AliasTable(vector(weights, rows.shape[0], "weights"))
    chosen, counts = np.unique(table.draw(samples, seed), return_counts=True)
    scale = sparse.diags(counts / (samples * table.probabilities[chosen]))
    product = columns.take(chosen).T @ (scale @ rows.take(chosen))
    product = np.asarray(product.toarray() if sparse.issparse(product) else product)
    return product[:, 0] if is_vector else product
