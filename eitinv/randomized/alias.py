"""Walker's alias method: draws from any discrete distribution at the cost of uniform ones."""

from typing import Any

import numpy as np

from eitinv._support.errors import InputError
from eitinv.randomized.operands import vector
from eitinv.randomized.streams import Seed, generator


class AliasTable:
    """Indices drawn in proportion to n ``weights``: O(n) to build, then one random number each.

    Cell k, of n equally likely cells, gives k with probability ``keep[k]``, or else ``alias[k]``.
    """

    def __init__(self, weights: Any) -> None:
        weights = vector(weights, np.size(weights), "weights")
        if (weights < 0).any() or not weights.any():
            raise InputError("weights", "one is negative, or none is positive", "Give 0 or more.")
        self.probabilities = weights / weights.sum()
        mass = (len(weights) * self.probabilities).tolist()
        self.keep, self.alias = np.ones(len(mass)), np.arange(len(mass))
        small = [k for k, share in enumerate(mass) if share < 1]
        large = [k for k, share in enumerate(mass) if share >= 1]
        while small and large:
            cell, donor = small.pop(), large.pop()
            self.keep[cell], self.alias[cell] = mass[cell], donor
            mass[donor] -= 1 - mass[cell]
            (small if mass[donor] < 1 else large).append(donor)

    def draw(self, shape: int | tuple[int, ...], seed: Seed = 0) -> Any:
        """An array of independent indices."""
        spot = len(self.keep) * generator(seed, "alias").random(shape)
        cell = spot.astype(int)
        return np.where(spot - cell < self.keep[cell], cell, self.alias[cell])
