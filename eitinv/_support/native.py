"""Loops in C, compiled on first use for this processor, by the compiler that DOLFINx needs too."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from eitinv._support.errors import InstallationError

_FLAGS = ["-O3", "-fopenmp-simd", "-fno-math-errno", "-fPIC", "-shared"]
_TUNINGS = (("-march=native",), ("-mcpu=native",), ())
_TYPES = {
    "n": ctypes.c_int64,
    "d": np.float64,
    "f": np.float32,
    "h": np.int16,
    "i": np.int32,
    "l": np.int64,
}


@cache
def kernel(source: Path, name: str, arguments: str) -> Callable[..., None]:
    """``arguments`` has an n for each count, and NumPy's letter for the type of each array."""
    function: Any = getattr(_library(source), name)
    function.restype = None
    function.argtypes = [
        _TYPES[each] if each == "n" else np.ctypeslib.ndpointer(_TYPES[each], flags="C")
        for each in arguments.replace(" ", "")
    ]
    return function


@cache
def _library(source: Path) -> ctypes.CDLL:
    digest = hashlib.sha1(source.read_bytes() + repr((_FLAGS, _processor())).encode()).hexdigest()
    # The cache may be missing, damaged or read-only, and the user may have no home.
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "eitinv")
        kept = folder / f"{source.stem}-{digest}.so"
        with suppress(OSError):
            return ctypes.CDLL(str(kept))
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            return ctypes.CDLL(str(_compiled(source, Path(scratch)).replace(kept)))
    with tempfile.TemporaryDirectory(prefix="eitinv-") as scratch:
        return ctypes.CDLL(str(_compiled(source, Path(scratch))))


def _compiled(source: Path, folder: Path) -> Path:
    named = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    command = [*(named if shutil.which(named[0]) else ["cc"]), *_FLAGS, str(source), "-o"]
    cause, target = "none was found", folder / "kernels.so"
    for tuning in _TUNINGS if shutil.which(command[0]) else ():
        done = subprocess.run([*command, str(target), *tuning], capture_output=True, text=True)
        if done.returncode == 0:
            return target
        cause = done.stderr.strip()
    raise InstallationError(
        f"eitinv needs a C compiler for {source.name} ({cause}). Run `make setup` in a clone, or "
        "`apt-get install gcc libc6-dev`."
    )


def _processor() -> str:
    """The nodes of a cluster share a home, and may differ in their instructions."""
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        return next((each for each in lines if each.startswith(("flags", "Features"))), "")
    return platform.machine() + platform.node()
