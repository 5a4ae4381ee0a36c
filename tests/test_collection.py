"""Each worker of a parallel run collects the tests itself, and the run fails if their lists differ.

That exposes a name that depends on the hash seed. One that depends on the clock would fail only now and then.
"""

import gzip

import pytest


@pytest.mark.parametrize("content", [gzip.compress(b"stamped with the time")])
def test_the_name_of_a_test_does_not_depend_on_the_clock(content, request):
    assert request.node.name.endswith("[content]")
