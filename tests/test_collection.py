"""Each worker of a parallel run collects the tests itself, and the run fails if their lists differ."""

import os
import subprocess
import sys

from tests.files import ROOT

COLLECT = """
import sys, time, pytest
now = time.time
time.time = lambda: now() + float(sys.argv[1])
sys.exit(pytest.main(["--collect-only", "--quiet", "-p", "no:cacheprovider"]))
"""


def collected(seconds_later, hash_seed):
    run = subprocess.run(
        [sys.executable, "-c", COLLECT, str(seconds_later)],
        cwd=ROOT,
        env=os.environ | {"PYTHONHASHSEED": str(hash_seed), "PYTEST_ADDOPTS": ""},
        capture_output=True,
        check=True,
    )
    return [line for line in run.stdout.splitlines() if b"::" in line]


def test_the_names_of_the_tests_depend_on_neither_the_clock_nor_the_hash_seed():
    names = collected(0, hash_seed=1)
    assert names and names == collected(1000, hash_seed=2)
