"""How much memory a rank may count on."""

import resource

import numpy as np

from eitinv._memory import machine_memory
from eitinv.operators.ranks import Ranks


def memory_per_rank(ranks: Ranks) -> float:
    """In bytes, on the tightest machine of the job: what it or a scheduler allows, shared out."""
    share = machine_memory() / ranks.on_this_machine()
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
        share = min(share, address_space)
    return float(ranks.least(np.array([float(share)]))[0])
