import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import bnbsdp
from bnbsdp import Problem
from bnbsdp.heuristics.portfolio import Portfolio
from bnbsdp.model.options import Options
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.root import prepare_root
from bnbsdp.search.task import Task, TaskSize
from bnbsdp.search.task_runner import TaskRunner
from scripts import practice_models
from tests.files import ROOT
from tests.search.watching import PATIENCE_SECONDS


def planted_glass(size=400):
    """Couplings that one pattern of spins satisfies all at once, and the energy of that pattern."""
    rng = np.random.default_rng(0)
    spins, ends = rng.choice([-1, 1], size), rng.integers(0, size, (4 * size, 2))
    couplings = {(i, j): -float(spins[i] * spins[j]) for i, j in ends.tolist() if i < j}
    return Problem.from_ising({}, couplings), -len(couplings)


GLASS, GROUND = planted_glass()


def accompanied(problem, work, rising=False, **options):
    """The portfolio after so much other work, and its incumbent."""
    incumbent, budget = Incumbent(problem), Budget()
    portfolio = Portfolio(problem, Options(**options), incumbent)
    portfolio.accompany(budget)
    while budget.work < work:
        portfolio.observe(-1e9 / (1 + 100 * budget.work) ** 2 if rising else -1e9)
        budget.portion(np.inf).spend(0.01)
    return portfolio, incumbent


def spent(portfolio):
    return sum(account.work for account in portfolio.accounts.values())


def test_a_short_run_starts_no_search():
    portfolio, incumbent = accompanied(GLASS, 0.4)
    assert spent(portfolio) == 0 and incumbent.x is None


def test_searches_run_in_the_pauses_of_other_work_and_a_seed_repeats_them():
    (first, found), (second, again) = accompanied(GLASS, 0.7), accompanied(GLASS, 0.7)
    assert found.value == GROUND and found.x.tolist() == again.x.tolist() and spent(first) == spent(second)


def test_a_value_that_is_found_again_and_again_ends_the_effort():
    assert spent(accompanied(GLASS, 5.0)[0]) < 0.5


def test_a_rising_bound_gets_less_help_than_a_stalled_one():
    rng = np.random.default_rng(0)
    frustrated = replace(
        GLASS, pair_cost=rng.normal(size=len(GLASS.pairs)), cost=rng.normal(size=GLASS.n_columns) / 9
    )
    rising, stalled = (spent(accompanied(frustrated, 0.7, rising)[0]) for rising in (True, False))
    assert rising < stalled


def test_heuristics_can_be_turned_off():
    assert accompanied(GLASS, 2.0, heuristics=False)[1].x is None


def test_a_large_model_has_its_solution_before_its_root():
    result = bnbsdp.solve(GLASS, presolve=False, jobs=1, target=GROUND, time_limit=PATIENCE_SECONDS)
    assert (result.objective, result.nodes) == (GROUND, 0)


def test_large_neighbourhoods_bring_a_mixed_model_near_its_optimum():
    problem = Problem.from_pulp(practice_models.facility_location(6, 1))
    incumbent = Incumbent(problem)
    portfolio = Portfolio(problem, Options(), incumbent)
    incumbent.offer(bnbsdp.solve(problem, start={f"open_{i}": 1 for i in range(6)}, node_limit=0).x)
    poor, portfolio.accounts = incumbent.value, {"neighbourhoods": portfolio.accounts["neighbourhoods"]}
    portfolio.run(0.3, Budget())
    best = bnbsdp.solve(problem, heuristics=False, jobs=1).objective
    assert poor > 1.1 * best and incumbent.value == pytest.approx(best, rel=0.02)


def test_a_task_without_nodes_looks_for_solutions():
    incumbent, off = Incumbent(GLASS), Options(heuristics=False, bound="sdp")
    root = prepare_root(GLASS, off, incumbent, Budget())
    runner = TaskRunner(root, Options(), incumbent, Portfolio(GLASS, Options(), incumbent))
    task = Task((), root.history, incumbent.best(), -np.inf, False, TaskSize(0, seconds=0.1))
    result = runner.run(task, Budget())
    assert incumbent.value == GROUND and not result.waiting and not result.counters.nodes


def test_a_dense_model_with_a_partial_start_loads_no_lp_solver():
    script = (
        "import sys, bnbsdp; from tests.lifted import max_cut\n"
        "result = bnbsdp.solve(max_cut(40, 0), start={'x3': 1}, jobs=1)\n"
        "assert result.status == 'optimal' and 'highspy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


def test_workers_without_a_node_look_for_solutions_beside_a_long_root():
    answered = threading.Event()

    class SlowRoot(ThreadPoolExecutor):
        """The root lasts until the other worker has answered, however fast the machine is."""

        def submit(self, function, request):
            if request.task.nodes:
                return super().submit(lambda: answered.wait(PATIENCE_SECONDS) and function(request))
            future = super().submit(function, request)
            future.add_done_callback(lambda done: done.result() and answered.set())
            return future

    rng = np.random.default_rng(0)
    problem = Problem.from_qubo(rng.normal(size=(300, 300)))
    with SlowRoot(2) as executor:
        options = {"bound": "sdp", "executor": executor, "time_limit": PATIENCE_SECONDS}
        result = bnbsdp.solve(problem, callback=lambda event: answered.is_set(), **options)
    assert result.status == "interrupted" and result.bound <= result.objective


def test_a_model_of_flows_gets_a_solution_before_its_root_is_solved():
    problem = Problem.from_pulp(practice_models.hub_location(30, 0))
    incumbent = accompanied(problem, 1.5)[1]
    assert incumbent.x is not None and problem.is_feasible(incumbent.x)
