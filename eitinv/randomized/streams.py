"""Random streams that are named rather than consumed in turn."""

import zlib

import numpy as np

from eitinv.randomized.operands import check_count

Seed = int | np.random.Generator
"""A number, or a generator to go on drawing from."""


def stream(seed: int, purpose: str, iteration: int = 0) -> np.random.Generator:
    """An independent generator for each (seed, purpose, iteration).

    No draw depends on earlier draws or on the rank, so any number of ranks sees the same numbers.
    """
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), iteration])


def generator(seed: Seed, purpose: str) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    check_count(seed, "seed", 0)
    return stream(int(seed), purpose)
