"""The versions that a result depends on."""

import platform
from functools import cache

import numpy
import scipy

from eitinv._support.version import VERSION
from eitinv.fem.startup import mpi_library, start


@cache
def versions() -> dict[str, str]:
    start()
    from eitinv.fem.compat import library_versions

    return {
        "eitinv": VERSION,
        "python": platform.python_version(),
        "numpy": numpy.__version__,
        "scipy": scipy.__version__,
        **library_versions(),
        "mpi": mpi_library(),
    }
