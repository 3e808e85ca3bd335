"""Johnson-Lindenstrauss transforms: fewer coordinates, nearly the same distances."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from eitinv._support.arrays import Array
from eitinv._support.errors import InputError
from eitinv.randomized.operands import check_count
from eitinv.randomized.rows import Rows, chunks
from eitinv.randomized.sketches import DISTRIBUTIONS, Sketch
from eitinv.randomized.streams import Seed, generator


def embedding_size(count: int, distortion: float, beta: float = 1.0) -> int:
    """Achlioptas's ``(4 + 2β) log n / (ε²/2 - ε³/3)``, for n points and a distortion ε.

    With so many Gaussian, Rademacher or Achlioptas coordinates, all squared distances are kept
    within 1 ± ε with probability ``1 - n^-β``.
    """
    check_count(count, "count", 2)
    if not 0 < distortion < 1:
        raise InputError("distortion", f"{distortion} is not allowed", "Keep it between 0 and 1.")
    if not 0 < beta < math.inf:
        raise InputError("beta", f"{beta} is not allowed", "Give a positive number.")
    return math.ceil((4 + 2 * beta) * math.log(count) / (distortion**2 / 2 - distortion**3 / 3))


def embed(points: Any, size: int, transform: str = "achlioptas", *, seed: Seed = 0) -> Array:
    """``points @ Sᵀ``: n points by ``size``. S depends on the seed and not on the points.

    ``transform`` is a distribution of ``Sketch``, or ``fast`` for Ailon and Chazelle's PHD: random
    signs and a Hadamard transform spread each point over all coordinates, after which a very
    sparse P is safe even for sparse points.
    """
    if transform not in (known := (*DISTRIBUTIONS, "fast")):
        raise InputError("transform", f"{transform!r} is unknown", f"Use {', '.join(known)}.")
    rows = Rows(points, "points")
    count, dimension = rows.shape
    check_count(size, "size")
    if size > dimension:
        cause = f"{size} is above the {dimension} coordinates of the points"
        raise InputError("size", cause, "Give fewer, or keep the points as they are.")
    random = generator(seed, "embedding")
    if transform == "fast":
        padded = 1 << (dimension - 1).bit_length()
        # About 40 entries or more in each row of P.
        kind = "sparse99" if padded >= 4096 else "sparse95" if padded >= 1024 else "achlioptas"
        stages = [
            Sketch(padded, dimension, "hadamard", seed=random),
            Sketch(size, padded, kind, seed=random),
        ]
    else:
        stages = [Sketch(size, dimension, transform, seed=random)]
    if not (isinstance(rows.operand.matrix, np.ndarray) or sparse.issparse(rows.operand.matrix)):
        block = stages[-1].columns()
        return rows.operand.apply(stages[0].adjoint(block) if len(stages) > 1 else block)
    images = []
    for part in chunks(count, 2 * dimension):
        block = rows.take(part).T
        for stage in stages:
            block = stage.apply(block)
        images.append(block.T)
    return np.vstack(images)
