"""Loops in C are compiled once, whatever state the cache is in."""

from pathlib import Path

import numpy as np
import pytest

from eitinv._support import native
from eitinv._support.errors import InstallationError


def doubled(folder):
    source = Path(folder, "twice.c").absolute()
    source.write_text("void twice(long n, double *x) { while (n--) x[n] *= 2; }")
    native.kernel.cache_clear(), native._library.cache_clear()
    native.kernel(source, "twice", "nd")(3, values := np.arange(3.0))
    return values.tolist()


def test_a_damaged_or_unwritable_cache_does_no_harm(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "first"))
    assert doubled(tmp_path) == [0, 2, 4]
    (kept,) = (tmp_path / "first/eitinv").iterdir()
    (damaged := tmp_path / "second/eitinv" / kept.name).parent.mkdir(parents=True)
    damaged.write_bytes(b"no library")
    for cache in ("second", "twice.c"):
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / cache))
        assert doubled(tmp_path) == [0, 2, 4]
    assert damaged.stat().st_size == kept.stat().st_size


def test_a_missing_compiler_is_named(tmp_path, monkeypatch):
    for name in ("XDG_CACHE_HOME", "PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("CC", "gcc")
    with pytest.raises(InstallationError, match="needs a C compiler"):
        doubled(tmp_path)
