"""Ending an MPI job from the one rank that cannot go on."""

import sys
import time
from typing import Any


def abort_other_ranks() -> None:
    """They would wait for this one forever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is not None and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        time.sleep(0.2)  # a launcher drops what it has not yet passed on
        mpi.COMM_WORLD.Abort(1)


def abort_after_uncaught_errors() -> None:
    """For scripts, which have no command line to do it. Python still prints the error first."""
    report = sys.excepthook

    def report_and_abort(*error: Any) -> None:
        report(*error)
        abort_other_ranks()

    sys.excepthook = report_and_abort
