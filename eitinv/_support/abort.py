"""Ending an MPI job from the one rank that cannot go on."""

import sys
import time
from typing import Any

# Seconds that a rank waits to learn whether the others have failed too.
_PATIENCE = 10
_FAILED_TOO = 9041  # a tag that no other message has


def abort_other_ranks(status: int = 1) -> None:
    """They would wait for this one forever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        time.sleep(0.2)  # a launcher drops what it has not yet passed on
        mpi.COMM_WORLD.Abort(status)


def others_fail_too(world: Any) -> bool:
    """Whether, within a while, rank 0 hears this from all the others, or another rank is heard.

    It is no collective call, since ranks that have not failed may be in a different one.
    """
    if world.rank == 0:
        requests = [world.Irecv(bytearray(1), rank, _FAILED_TOO) for rank in range(1, world.size)]
    else:
        requests = [world.Issend(b"!", 0, _FAILED_TOO)]
    deadline = time.monotonic() + _PATIENCE
    while requests := [request for request in requests if not request.Test()]:
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def abort_after_uncaught_errors() -> None:
    """For scripts, which have no command line to do it. Python still prints the error first."""
    report = sys.excepthook

    def report_and_abort(*error: Any) -> None:
        report(*error)
        abort_other_ranks()

    sys.excepthook = report_and_abort
