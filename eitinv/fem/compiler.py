"""Compiling forms, whatever state an earlier run left the cache in."""

import logging
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from eitinv._support.errors import InstallationError
from eitinv.fem import compat

# Seconds to wait for another process that is compiling the same form.
_PATIENCE = 3


def compile_form(form: Any) -> Any:
    return _compiled(partial(compat.compile_form, form))


def function_space(mesh: Any, family: str, degree: int) -> Any:
    return _compiled(partial(compat.function_space, mesh, family, degree))


def _compiled(make: Callable[[dict[str, Any]], Any]) -> Any:
    """From DOLFINx's cache if it can be, and otherwise in a folder of its own."""
    with _quiet():
        try:
            return make({"timeout": _PATIENCE})
        except Exception:  # a faulty form or compiler fails again below
            _drop_unfinished()
        with tempfile.TemporaryDirectory(prefix="eitinv-", ignore_cleanup_errors=True) as folder:
            return make({"cache_dir": folder})


def _drop_unfinished() -> None:
    """A killed compiler leaves a source without its mark, which every later run would wait for."""
    with suppress(OSError):
        for source in compat.form_cache().glob("libffcx_*.c"):
            is_old = time.time() - source.stat().st_mtime > _PATIENCE
            if is_old and not source.with_suffix(".c.cached").exists():
                source.unlink()


@contextmanager
def _quiet() -> Iterator[None]:
    """Debian 12's FFCx has setuptools log every command of the compiler to the root logger."""
    root = logging.getLogger()
    handlers, level = root.handlers, root.level
    root.handlers = [logging.NullHandler()]
    try:
        yield
    finally:
        root.handlers = handlers
        root.setLevel(level)


@contextmanager
def compiling() -> Iterator[None]:
    """For our own forms, which can fail only if the installation is at fault."""
    try:
        with _quiet():  # Debian 12's FFCx compiles the elements too
            yield
    except Exception as error:  # cffi, setuptools and FFCx each have exceptions of their own
        raise InstallationError(
            f"DOLFINx could not compile a form ({error}). It needs a C compiler and Python's "
            "headers: run `make setup` in a clone, or `apt-get install gcc libc6-dev python3-dev`."
        ) from error
