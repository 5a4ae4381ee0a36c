import threading
from contextlib import ExitStack

from threadpoolctl import threadpool_info, threadpool_limits

from bnbsdp import compare_bounds, graphs, read, sdp
from bnbsdp.comparison.levels import Levels
from bnbsdp.graphs.spectral import Bracket
from bnbsdp.runtime.blas import blas_threads, one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.process_pool import core_count
from bnbsdp.runtime.supervisor import Supervisor
from tests.files import LIFTED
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


def test_the_levels_of_a_comparison_run_on_one_thread(monkeypatch):
    """Its limit is set from the thread of a step, and the user's from this one."""
    seen, solve = set(), Levels._solve
    monkeypatch.setattr(Levels, "_solve", lambda *arguments: seen.update(threads()) or solve(*arguments))
    with threadpool_limits(2):
        compare_bounds(read(LIFTED / "hole7.mps"), ["m+box"])
        assert max(threads()) == 2
    assert seen == {1}


def test_the_methods_for_small_graphs_run_on_one_thread(monkeypatch):
    seen, close = set(), Bracket.close
    monkeypatch.setattr(Bracket, "close", lambda *arguments: seen.update(threads()) or close(*arguments))
    pentagon = [(i, (i + 1) % 5) for i in range(5)]
    with threadpool_limits(2):
        graphs.theta(pentagon)
        graphs.partition(pentagon, [2, 2, 1])
        assert max(threads()) == 2
    assert seen == {1}


def test_the_thread_of_a_step_can_lift_the_limit_of_its_caller():
    def large_step():
        with blas_threads(2):
            return max(threads())

    with threadpool_limits(2), Supervisor() as supervisor, one_blas_thread():
        assert supervisor.run(large_step) == min(2, core_count())
        assert threads() == {1}


def test_a_limit_of_each_thread_holds_on_the_solving_thread_and_is_given_back(monkeypatch):
    class Mkl(threading.local):
        internal_api, num_threads = "mkl", 8

        def set_num_threads(self, count):
            self.num_threads = count

    library = Mkl()
    monkeypatch.setattr("bnbsdp.runtime.blas._libraries", lambda: [library])
    with Supervisor() as supervisor, one_blas_thread():
        assert supervisor.run(lambda: library.num_threads) == library.num_threads == 1
    assert library.num_threads == 8


def test_a_large_step_gets_the_threads_that_the_jobs_and_the_user_allow():
    two = min(2, core_count())
    for own, jobs, expected in ((2, None, two), (2, 1, 1), (2, 8, two), (1, 8, 1)):
        with threadpool_limits(own, "blas"), one_blas_thread():
            with blas_threads(jobs):
                # Some packages bring a BLAS that is built without threads.
                assert max(threads()) == expected
            assert threads() == {1}
