from contextlib import ExitStack

from threadpoolctl import threadpool_info, threadpool_limits

from bnbsdp import sdp
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.budget import Budget
from tests.sdp.programs import odd_cycle


def threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


def test_solves_that_overlap_give_the_users_setting_back():
    """A search begins before an SDP solve and ends during it, as it can on another thread."""
    program, _ = odd_cycle(3)
    sdp.solve(program)
    with threadpool_limits(2), ExitStack() as search:
        before = threads()
        search.enter_context(one_blas_thread())
        sdp.solve(program, budget=Budget(emit=lambda event: search.close()))
        assert threads() == before
