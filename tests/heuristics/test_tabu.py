import numpy as np
import pytest

from bnbsdp.heuristics.hyperplane import HyperplaneRounding
from bnbsdp.heuristics.tabu import TabuSearch
from bnbsdp.model.assembly import assemble
from bnbsdp.runtime.budget import Budget
from tests.lifted import max_cut
from tests.truth import optimum, random_model

pytestmark = pytest.mark.kernels


def test_points_are_feasible_and_nearly_always_optimal():
    optimal = solvable = 0
    for seed in range(100):
        problem = random_model(seed).minimising()
        x = HyperplaneRounding(problem).search(problem.box, None, np.random.default_rng(seed), Budget())
        best = optimum(problem)
        assert x is None or problem.is_feasible(x)
        solvable += best is not None
        optimal += x is not None and problem.objective(x) <= best + 1e-9
    assert optimal >= 0.93 * solvable


def test_swaps_keep_a_cardinality_and_repair_a_start():
    costs = np.random.default_rng(0).permutation(30)
    problem = assemble(costs, np.ones((1, 30)), 5, 5)
    x = TabuSearch(problem).improve(np.ones(30), 200, np.random.default_rng(0))
    assert sorted(costs[x == 1]) == [0, 1, 2, 3, 4]


def test_fixed_columns_stay_fixed():
    problem = max_cut(12, 0)
    box = problem.box.narrowed(np.arange(4), 1, 1)
    x = HyperplaneRounding(problem).search(box, None, np.random.default_rng(0), Budget())
    assert (x[:4] == 1).all()
    assert problem.objective(x) == optimum(problem, box)


def test_vectors_of_rank_one_round_to_their_own_point():
    planted = np.random.default_rng(0).integers(0, 2, 40)
    weights = np.random.default_rng(1).integers(1, 10**6, (1, 40))
    problem = assemble(np.zeros(40), weights, weights @ planted, weights @ planted)
    vectors = np.concatenate([[1.0], 2 * planted - 1])[:, None]
    x = HyperplaneRounding(problem).search(problem.box, vectors, np.random.default_rng(0), Budget())
    assert (x == planted).all()


def test_one_long_row_takes_no_more_work_than_a_call_is_allowed():
    problem, budget = assemble(-np.ones(50_000), np.ones((1, 50_000)), -np.inf, 40_000), Budget()
    x = HyperplaneRounding(problem).search(problem.box, None, np.random.default_rng(0), budget)
    assert problem.is_feasible(x) and budget.work < 0.2
