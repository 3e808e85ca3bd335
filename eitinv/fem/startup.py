"""Starting MPI and DOLFINx, or saying why they will not start."""

import os
import platform
import sys
import warnings
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from eitinv._support.abort import abort_after_uncaught_errors
from eitinv._support.errors import InstallationError
from eitinv._support.launcher import hiding_slurm_shell, launched_ranks, matching_launcher
from eitinv.operators.ranks import Ranks

_HOW_TO_GET_DOLFINX = """\
Get it in one of these ways:
  - in a clone of eitinv, run `make setup` and then use .venv/bin/eitinv;
  - on Linux x86_64 with Python 3.12 or newer, run `pip install ".[fenics]"` in that clone;
  - with conda, run `conda install -c conda-forge fenics-dolfinx mpich python-gmsh`."""


@cache
def start() -> Ranks:
    """Load DOLFINx and return the ranks of this job."""
    if find_spec("dolfinx") is None:
        system = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
        raise InstallationError(f"DOLFINx is not installed ({system}). {_HOW_TO_GET_DOLFINX}")
    try:
        ranks = Ranks(start_mpi())
        if find_spec("dolfinx_solver") is not None:
            import dolfinx_solver  # noqa: F401  (the wheel orders its libraries this way)
        import petsc4py

        # Ctrl-C and a closed pipe are for Python to handle, not for PETSc to report as crashes.
        petsc4py.init(["eitinv", "-no_signal_handler"])
        import dolfinx  # noqa: F401
        from petsc4py import PETSc
    except (ImportError, OSError, RuntimeError) as error:
        raise InstallationError(f"DOLFINx did not load ({error}). {_HOW_TO_GET_DOLFINX}") from error
    if np.dtype(PETSc.ScalarType) != np.float64:
        raise InstallationError(
            f"This DOLFINx computes in {np.dtype(PETSc.ScalarType)}, and eitinv needs the build "
            f"for real numbers in double precision. {_HOW_TO_GET_DOLFINX}"
        )
    if ranks.size > 1:
        abort_after_uncaught_errors()
    return ranks


def start_mpi() -> Any:
    """The communicator of the whole job. This loads no DOLFINx."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        # An MPI may crash while it starts under another's launcher, so look before starting it.
        mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
        if find_spec("dolfinx_solver") is not None and "SLURM_JOB_ID" not in os.environ:
            # The wheel's MPICH probes for fast networks, and fails on hosts that hide them.
            os.environ.setdefault("UCX_TLS", "self,sm,tcp")
    from mpi4py import MPI

    if "OMPI_COMM_WORLD_SIZE" in os.environ and "MPICH" in mpi_library():
        raise _wrong_launcher("Open MPI's launcher started this job")
    if not MPI.Is_initialized():
        with warnings.catch_warnings(), hiding_slurm_shell():
            # mpi4py guesses at a wrong launcher on every rank. The check below knows.
            warnings.filterwarnings("ignore", "suspicious MPI execution environment")
            MPI.Init_thread()
    if MPI.COMM_WORLD.size == 1 and launched_ranks() > 1:
        raise _wrong_launcher(f"The launcher started {launched_ranks()} copies that are each alone")
    return MPI.COMM_WORLD


def _wrong_launcher(symptom: str) -> InstallationError:
    launcher = matching_launcher() or "the mpirun that came with that MPI"
    return InstallationError(
        f"{symptom}. That launcher belongs to another MPI: eitinv runs on {mpi_library()}. "
        f"Start it with {launcher}."
    )


def mpi_library() -> str:
    from mpi4py import MPI

    name = MPI.Get_library_version().strip("\0").splitlines()[0].split(",")[0]
    return " ".join(name.replace("Version:", "").split())
