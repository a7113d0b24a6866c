"""The kernel cache can be stale, damaged or unwritable without changing a result."""

import errno
import importlib
import os
import subprocess
import sys

import pytest
from numba.core import caching, config

from seisops import SeisopsWarning
from seisops._core import kernel_cache

HELPERS = """
from seisops._core.jit import inline
STEP = 1
@inline
def grow(x):
    return 2 * x + STEP
"""
KERNELS = """
from seisops._core.jit import kernel
from cached import helpers
from cached.helpers import grow
@kernel
def by_name(x):
    return grow(x)
@kernel
def by_module(x):
    return helpers.grow(x)
@kernel
def alone(x):
    return x - 1
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / "cached"
    folder.mkdir()
    for name, text in {"__init__": "", "helpers": HELPERS, "kernels": KERNELS}.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    kernel_cache._report_unwritable.cache_clear()
    return folder


def run(*names):
    """Each kernel's result in a fresh import, and whether it came from the cache."""
    try:
        kernels = [getattr(importlib.import_module("cached.kernels"), name) for name in names]
        return [(kernel(10), bool(kernel.stats.cache_hits)) for kernel in kernels]
    finally:
        for name in ("cached", "cached.helpers", "cached.kernels"):
            del sys.modules[name]


@pytest.mark.parametrize("decorator", ["inline", "helper"])
def test_an_edit_renews_the_kernels_that_depend_on_it_and_no_others(package, decorator):
    names, helpers = ("by_name", "by_module", "alone"), HELPERS.replace("inline", decorator)
    (package / "helpers.py").write_text(helpers)
    assert run(*names) == [(21, False), (21, False), (9, False)]
    (package / "kernels.py").write_text("# A comment moves every line.\n" + KERNELS)
    assert run(*names) == [(21, True), (21, True), (9, True)]
    (package / "helpers.py").write_text(helpers.replace("2 * x", "3 * x"))
    assert run(*names) == [(31, False), (31, False), (9, True)]
    (package / "helpers.py").write_text(helpers.replace("2 * x", "3 * x").replace("= 1", "= 5"))
    assert run(*names) == [(35, False), (35, False), (9, True)]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:150] + bytes(40) + b[190:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_cache_is_rebuilt(package, pattern, damage):
    run("alone")
    (path,) = package.parent.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert run("alone") + run("alone") == [(9, False), (9, True)]


def test_a_run_goes_on_with_nowhere_to_write(package, monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    with pytest.warns(SeisopsWarning, match="NUMBA_CACHE_DIR"):
        assert run("alone") == [(9, False)]


def test_a_run_goes_on_with_a_full_disk(package, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    with pytest.warns(SeisopsWarning, match="cannot be saved"):
        assert run("alone") + run("alone") == [(9, False)] * 2


def test_vectors_work_where_the_user_has_turned_numba_off():
    script = """
import numba, numpy as np
from seisops._core.jit import helper, inline, lanes, load, store
@helper
def twice(x, width):
    return load(x, 0, width) * 2.0
@inline
def double(x, width):
    store(x, 0, min(twice(x, width), 5.0) + np.zeros(3).sum())
x = np.arange(4.0)
double(x, lanes(4))
print(x, type(numba.njit(lambda: 0)).__name__)
"""
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    result = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert result.stdout.decode().strip() == "[0. 2. 4. 5.] function", result.stderr.decode()
