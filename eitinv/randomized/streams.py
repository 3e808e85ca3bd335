"""Random streams that are named rather than consumed in turn."""

import zlib

import numpy as np


def stream(seed: int, purpose: str, iteration: int = 0) -> np.random.Generator:
    """An independent generator for each (seed, purpose, iteration).

    No draw depends on earlier draws or on the rank, so any number of ranks sees the same numbers.
    """
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), iteration])
