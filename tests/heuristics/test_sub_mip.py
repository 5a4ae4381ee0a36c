import numpy as np

from bnbsdp.heuristics.sub_mip import search_box
from bnbsdp.model.assembly import assemble
from bnbsdp.runtime.budget import Budget
from tests.truth import optimum, random_model


def market_split():
    weights = np.random.default_rng(0).integers(1, 100, (5, 50))
    halves, slacks = weights.sum(axis=1) // 2, np.eye(5)
    columns = np.arange(60) < 50
    matrix, upper = np.hstack([weights, slacks, -slacks]), np.where(columns, 1, np.inf)
    return assemble(~columns, matrix, halves, halves, upper=upper, integer=columns)


def test_a_small_box_gives_its_optimum():
    for seed in range(25):
        problem, rng = random_model(seed, 9).minimising(), np.random.default_rng(seed)
        values = rng.integers(0, 2, 3)
        box = problem.box.narrowed(rng.permutation(9)[:3], values, values)
        x, best = search_box(problem, box, None, seed, Budget()).x, optimum(problem, box)
        assert (x is None) == (best is None)
        assert x is None or (problem.is_feasible(x) and np.isclose(problem.objective(x), best))


def test_a_limit_on_work_ends_a_hard_search_at_the_same_point_each_time():
    problem, budgets = market_split(), [Budget(work_limit=0.05), Budget(work_limit=0.05)]
    first, second = (search_box(problem, problem.box, None, 1, budget) for budget in budgets)
    assert not first.finished and first.x.tolist() == second.x.tolist()
    assert budgets[0].work == budgets[1].work < 0.1


def test_a_stop_ends_a_search_without_a_limit():
    problem, answers = market_split(), iter([False] * 20)
    budget = Budget(stop_requested=lambda: next(answers, True))
    assert not search_box(problem, problem.box, None, 1, budget).finished
