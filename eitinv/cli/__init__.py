"""The command line: one file a command, each of which parses, calls and prints."""

import gc
import os
import sys

from eitinv._support.companion import start_companion
from eitinv._support.launcher import free_cores
from eitinv._support.memory import keep_freed_pages


def main() -> None:
    cores = free_cores()
    # One thread a rank, unless the user says otherwise. BLAS reads this when NumPy loads.
    threads = os.environ.setdefault("OMP_NUM_THREADS", "1")
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, threads)
    # Loading the libraries makes a million objects and no garbage, so look for it less often.
    gc.set_threshold(500_000)
    keep_freed_pages()

    if sys.argv[1:2] in (["run"], ["invert"]):
        start_companion("eitinv.results.pages")

    from eitinv.cli.app import run_app

    status = run_app(sys.argv[1:], cores)
    gc.freeze()  # spares the interpreter a last search through all of them
    sys.exit(status)
