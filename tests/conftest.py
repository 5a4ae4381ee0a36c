import gc
import os
from pathlib import Path

import pytest

from bnbsdp.runtime import blas
from bnbsdp.runtime.supervisor import step_threads
from tests.search.watching import PATIENCE_SECONDS


def pytest_configure():
    """The workers of a parallel run inherit this environment, as do the processes that tests start."""
    # Many tests call an engine outside a solve and its limit. With the other cores busy, a threaded BLAS
    # makes them ten times as slow.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Each process would compile every module again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported stays to the end, so the garbage collector need not go through it again and again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(scope="session")
def public_data():
    """The folder of public benchmark instances that BNBSDP_DATA names."""
    folder = os.environ.get("BNBSDP_DATA")
    if not folder:
        pytest.skip("BNBSDP_DATA does not name a folder of public instances")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def patient_comparisons():
    """The search for a best known value must not end in the compiler, or for the machine's load."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("bnbsdp.comparison.compare.SHORT_SEARCH_SECONDS", PATIENCE_SECONDS)
        yield


@pytest.fixture(autouse=True)
def finished_steps():
    """A step that a stopped run gave up on must not run into the next test, whose BLAS threads it sets."""
    yield
    for thread in step_threads():
        thread.join(PATIENCE_SECONDS)
        assert not thread.is_alive()
    assert not blas._holders, "the limit on BLAS was not given back"


def pytest_make_parametrize_id(val, argname):
    """Name bytes by their argument: gzip stamps them with the time, and workers must agree on the names."""
    return argname if isinstance(val, bytes) else None
