"""Random streams that are named rather than consumed in turn."""

import zlib

import numpy as np

from eitinv._errors import InputError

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
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError("seed", f"{seed!r} is not allowed", "Give a whole number, 0 or more.")
    return stream(int(seed), purpose)
