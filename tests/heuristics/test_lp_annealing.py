from itertools import combinations, islice
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from bnbsdp.heuristics.lp_annealing import Moves, anneal_with_lps
from bnbsdp.heuristics.searcher import Searcher
from bnbsdp.model.assembly import assemble
from bnbsdp.model.parameters.heuristics import HeuristicParameters
from bnbsdp.runtime.budget import Budget

FEATURES, CHOSEN, POINTS = 8, 2, 12


def sparse_fit(data, target):
    """Least absolute deviation with exactly two features: columns chosen, weight and miss."""
    unit, misses, none = np.eye(FEATURES), np.eye(POINTS), np.zeros((POINTS, FEATURES))
    count = np.arange(2 * FEATURES + POINTS) < FEATURES
    matrix = np.block(
        [[none, data, -misses], [none, -data, -misses], [-2 * unit, unit, none.T], [count[None]]]
    )
    upper = np.concatenate([target, -target, np.zeros(FEATURES), [CHOSEN]])
    lower = np.append(np.full(len(upper) - 1, -np.inf), CHOSEN)
    cost = np.arange(len(count)) >= 2 * FEATURES
    return assemble(cost, matrix, lower, upper, upper=np.where(count, 1, np.inf), integer=count)


def best_fit(data, target):
    def misfit(features):
        rows = np.block([[data[:, features], -np.eye(POINTS)], [-data[:, features], -np.eye(POINTS)]])
        bounds = [(0, 2)] * CHOSEN + [(0, None)] * POINTS
        return linprog([0] * CHOSEN + [1] * POINTS, rows, np.append(target, -target), bounds=bounds).fun

    return min(map(misfit, combinations(range(FEATURES), CHOSEN)))


def searcher_from(problem, x):
    def offer(x):
        assert problem.is_feasible(x)
        best.x, best.value, best.cutoff = x, problem.objective(x), problem.objective(x) - 1e-9
        return True

    best = SimpleNamespace(step=0.0, offer=offer)
    offer(x)
    return Searcher(problem, HeuristicParameters(), np.random.default_rng(0), incumbent=best, budget=Budget())


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_the_best_features_of_a_fit(seed):
    rng = np.random.default_rng(seed)
    data, target = rng.normal(size=(POINTS, FEATURES)), rng.normal(size=POINTS)
    start = np.concatenate([np.arange(FEATURES) < CHOSEN, np.zeros(FEATURES), np.abs(target)])
    searcher = searcher_from(sparse_fit(data, target), start)
    assert len(list(islice(anneal_with_lps(searcher), 300))) == 300
    assert searcher.incumbent.value == pytest.approx(best_fit(data, target))


def test_a_move_keeps_the_bounds_and_the_rows_of_integer_columns():
    matrix = [[1, 1, -1, 0, 0], [0, 1, 1, 1, 0], [1, 0, 0, 0, 1]]
    problem = assemble(np.ones(5), matrix, [0, 1, 0], [0, 4, 9], upper=3, integer=np.arange(5) < 4)
    rng, x, seen = np.random.default_rng(0), np.array([1.0, 0, 1, 0, 0]), set()
    moves = Moves(problem, rng)
    for _ in range(500):
        if (moved := moves.draw(x, rng.normal(size=5))) is not None:
            assert problem.is_feasible(moved) and (moved != x).any()
            seen.add(tuple(x := moved))
    assert len(seen) > 12
