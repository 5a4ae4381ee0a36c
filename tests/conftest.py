import os
from pathlib import Path

import pytest

from bnbsdp.runtime.supervisor import step_threads
from tests.search.watching import PATIENCE_SECONDS


@pytest.fixture(scope="session")
def public_data():
    """The folder of public benchmark instances that BNBSDP_DATA names."""
    folder = os.environ.get("BNBSDP_DATA")
    if not folder:
        pytest.skip("BNBSDP_DATA does not name a folder of public instances")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def finished_steps():
    """A step that a stopped run gave up on must not run into the next test, whose BLAS threads it sets."""
    yield
    for thread in step_threads():
        thread.join(PATIENCE_SECONDS)
        assert not thread.is_alive()


def pytest_make_parametrize_id(val, argname):
    """Name bytes by their argument: gzip stamps them with the time, and workers must agree on the names."""
    return argname if isinstance(val, bytes) else None
