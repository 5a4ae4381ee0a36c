"""How much is tested: a quick sample by default, and everything under BNBSDP_SLOW_TESTS, which CI sets."""

import os

import pytest

SLOW = bool(os.environ.get("BNBSDP_SLOW_TESTS"))
slow = pytest.mark.skipif(not SLOW, reason="takes seconds; set BNBSDP_SLOW_TESTS=1")


def seeds(quick, full):
    return range(full if SLOW else quick)


def slow_case(*values):
    return pytest.param(*values, marks=slow)
