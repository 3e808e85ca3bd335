"""How much memory this job has on this machine."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def machine_memory() -> int:
    """In bytes: all that there is, or what a scheduler allows."""
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *cgroup_limits()])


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


def keep_freed_pages() -> None:
    """Have glibc use the pages of NumPy's temporaries again, rather than fault in new ones."""
    trim_threshold, mmap_threshold = -1, -3
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(mmap_threshold, 32 << 20)
        mallopt(trim_threshold, 128 << 20)
