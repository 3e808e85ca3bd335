"""The versions that a result depends on."""

import platform

import numpy
import scipy

import eitinv
from eitinv.fem.startup import mpi_library, start


def versions() -> dict[str, str]:
    start()
    from eitinv.fem.compat import library_versions

    return {
        "eitinv": eitinv.__version__,
        "python": platform.python_version(),
        "numpy": numpy.__version__,
        "scipy": scipy.__version__,
        **library_versions(),
        "mpi": mpi_library(),
    }
