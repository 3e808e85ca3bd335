"""How much memory a rank may count on."""

import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from eitinv.operators.ranks import Ranks


def memory_per_rank(ranks: Ranks) -> float:
    """In bytes, on the tightest machine of the job: what it or a scheduler allows, shared out."""
    whole = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    share = min([whole, *cgroup_limits()]) / ranks.on_this_machine()
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
        share = min(share, address_space)
    return float(ranks.least(np.array([float(share)]))[0])


def cgroup_limits(root: Path = Path("/")) -> Iterator[int]:
    """Those of this process's control group and its parents, as Slurm and Docker set them."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # it has no limit
                yield int((root / "sys/fs/cgroup" / controllers / folder / name).read_text())
