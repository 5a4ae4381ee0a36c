import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def public_data():
    """The folder of public benchmark instances that BNBSDP_DATA names."""
    folder = os.environ.get("BNBSDP_DATA")
    if not folder:
        pytest.skip("BNBSDP_DATA does not name a folder of public instances")
    return Path(folder).resolve()


def pytest_make_parametrize_id(val, argname):
    """Name bytes by their argument: gzip stamps them with the time, and workers must agree on the names."""
    return argname if isinstance(val, bytes) else None
