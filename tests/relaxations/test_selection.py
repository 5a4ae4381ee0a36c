import subprocess
import sys

import numpy as np
import pytest

import bnbsdp
from bnbsdp.api import solve_with
from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.model.parameters import Parameters
from bnbsdp.model.parameters.selection import SelectionParameters
from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator
from bnbsdp.relaxations.selection import Plan, RelaxationSelector
from bnbsdp.relaxations.work_statistics import WorkStatistics
from bnbsdp.runtime.budget import Budget
from tests.files import INSTANCES


def quadratic(n, density, seed=0):
    rng = np.random.default_rng(seed)
    i, j = np.nonzero(np.triu(rng.random((n, n)) < density, 1))
    return assemble(rng.integers(-9, 10, n), products=(-np.ones(len(i)), i, j, rng.integers(-9, 10, len(i))))


def plan(problem, seconds=None, **options):
    return RelaxationSelector(problem, Options(**options)).plan(Budget.of_seconds(seconds))


def test_structure_decides_the_plan():
    assert plan(quadratic(40, 0.5))[0] is Plan.SDP
    assert plan(quadratic(400, 0.005))[0] is Plan.MEASURE
    assert plan(assemble(np.ones(40)))[0] is Plan.MEASURE
    assert plan(assemble(np.ones(40)), bound="sdp")[0] is Plan.BOTH
    assert plan(quadratic(40, 0.5), bound="lp")[0] is Plan.LP


@pytest.mark.parametrize("bound", ["auto", "sdp"])
def test_what_cannot_be_lifted_or_would_not_fit_gets_lp_bounds(bound):
    mixed = assemble([1, -1], integer=[True, False], upper=[1, np.inf], column_names=["open", "flow"])
    assert plan(mixed, bound=bound)[0] is Plan.LP
    assert "flow" in plan(mixed, bound=bound)[1]
    assert plan(quadratic(300, 0.1), bound=bound, memory_limit=1)[0] is Plan.LP
    assert plan(assemble(np.ones(20_000)), bound=bound)[0] is Plan.LP


def test_no_sdp_trial_starts_that_would_outlast_the_time_limit():
    problem = quadratic(300, 0.1)
    rich = WorkStatistics(lp_nodes=1, lp_work=1e6)
    selector = RelaxationSelector(problem, Options())
    assert selector.allowance(problem.box, 1.0, rich, Budget()) > 0
    assert selector.allowance(problem.box, 1.0, rich, Budget.of_seconds(1e-3)) == 0


def test_the_choice_changes_both_ways():
    selector, notes = RelaxationSelector(quadratic(20, 0.5), Options()), []
    budget = Budget(emit=notes.append)
    work_statistics = WorkStatistics(lp_nodes=1e4, lp_work=10, branchings=100, branching_gain=100)
    selector.record(work_statistics, rise=10, gap=12, work=0.1, budget=budget)
    assert work_statistics.sdp_pays
    for _ in range(5):
        selector.record(work_statistics, rise=0.5, gap=12, work=0.1, budget=budget)
    assert not work_statistics.sdp_pays
    assert len(notes) == 2


def test_a_costly_lp_tree_gets_a_trial():
    problem = quadratic(45, 0.5)
    expected = bnbsdp.solve(problem, jobs=1).objective
    never_dense = SelectionParameters(patience=0, small_order=0, dense_products=1000, dense_conflicts=2)
    parameters = Parameters(selection=never_dense).changed({"cycles.most_products": 0})
    result = solve_with(problem, Options(jobs=1, parameters=parameters))
    assert result.objective == expected
    assert result.relaxations["lp"] > 0
    assert result.relaxations["admm"] + result.relaxations["ipm"] > 0


def test_stable_sets_reach_the_sdp_at_the_root():
    i, j = np.nonzero(np.triu(np.random.default_rng(0).random((70, 70)) < 0.15, 1))
    problem = assemble(np.ones(70), np.eye(70)[i] + np.eye(70)[j], row_upper=1, sense="max")
    assert "sdp" in bnbsdp.solve(problem, jobs=1, node_limit=1).statistics.root_bounds


def test_each_relaxation_is_loaded_only_by_the_model_that_needs_it():
    script = (
        "import sys, bnbsdp; result = bnbsdp.solve(bnbsdp.read(sys.argv[1]), jobs=1);"
        "print(result.status, *(name in sys.modules for name in sys.argv[2:]))"
    )
    # Each module is also seen loaded once, so that a name that has gone stale fails the test.
    for file, loaded in (("knapsack.mps", "False True"), ("maxcut.mps", "True False")):
        command = [sys.executable, "-c", script, INSTANCES / file, SdpRelaxator.__module__, "highspy"]
        ran = subprocess.run(command, capture_output=True, text=True)
        assert ran.stdout.strip() == f"optimal {loaded}", ran.stderr


def test_a_large_sparse_quadratic_model_whose_lp_is_exact_gets_no_sdp():
    n, rng = 600, np.random.default_rng(0)
    i = np.repeat(np.arange(n), 4)
    j = (i + rng.integers(1, n, len(i))) % n
    attracting = assemble(rng.integers(0, 9, n), products=(np.full(len(i), -1), i, j, -np.ones(len(i))))
    result = bnbsdp.solve(attracting, presolve=False, jobs=1)
    assert result.status == "optimal"
    assert result.relaxations["admm"] == 0


def test_the_search_returns_to_the_root_once_the_sdp_pays():
    problem = quadratic(60, 0.5)
    settings = {"selection.dense_products": 1000, "selection.small_order": 0, "selection.dense_conflicts": 2}
    settings |= {"selection.patience": 0.6, "selection.return_share": 0.05, "cycles.most_products": 0}
    result = solve_with(problem, Options(jobs=1, parameters=Parameters().changed(settings)))
    assert result.objective == bnbsdp.solve(problem, jobs=1).objective
    assert result.statistics.nodes_by_depth[0] == 2
    assert result.statistics.root_bounds["sdp"] > result.statistics.root_bounds["lp"]


@pytest.mark.parametrize("limits", [{}, {"seconds": 0.01}, {"memory_limit": 300}])
def test_a_huge_lp_is_never_planned(limits):
    assert plan(quadratic(900, 0.9), **limits)[0] is Plan.SDP
