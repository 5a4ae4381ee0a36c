import importlib
import sys

import pytest
from numba.core import config

CALLER = """
from bnbsdp.util.kernels import kernel
from sample import callee
from sample.callee import OFFSET

@kernel
def outer(pair):
    return callee.inner(pair.first) + OFFSET
"""
CALLEE = """
from collections import namedtuple
from bnbsdp.util.kernels import kernel

OFFSET = 1
Pair = namedtuple("Pair", "first second")

@kernel
def inner(x):
    return 10 * x
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports a package of two kernels afresh. Gives their result, and whether the caller was compiled."""
    (tmp_path / "sample").mkdir()
    (tmp_path / "sample/caller.py").write_text(CALLER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    config.reload_config()

    def result(callee=CALLEE):
        (tmp_path / "sample/callee.py").write_text(callee)
        importlib.invalidate_caches()
        caller = importlib.import_module("sample.caller")
        try:
            return caller.outer(caller.callee.Pair(2, 3)), bool(caller.outer.stats.cache_misses)
        finally:
            for name in ("sample", "sample.caller", "sample.callee"):
                del sys.modules[name]

    yield result
    monkeypatch.undo()
    config.reload_config()


def test_a_change_in_another_file_never_runs_a_stale_kernel(run):
    assert run() == (21, True)
    assert run(CALLEE + "UNRELATED = 5\n") == (21, False)
    assert run(CALLEE.replace("10 * x", "20 * x")) == (41, True)
    assert run(CALLEE.replace("OFFSET = 1", "OFFSET = 2")) == (22, True)
    assert run(CALLEE.replace("first second", "second first")) == (31, True)


@pytest.mark.parametrize("kept", [0, 500])
def test_a_damaged_cache_is_mended(run, tmp_path, kept):
    run()
    for path in (tmp_path / "cache").rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:kept])
    assert [run(), run()] == [(21, True), (21, False)]


def test_a_cache_that_takes_no_file_costs_only_time(run, tmp_path):
    (tmp_path / "cache").touch()
    assert [run(), run()] == [(21, True), (21, True)]
