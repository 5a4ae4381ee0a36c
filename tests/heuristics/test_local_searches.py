from itertools import permutations

import numpy as np
import pytest

from bnbsdp import Problem
from bnbsdp.heuristics.local.chains import ChainWalk, Structure
from bnbsdp.heuristics.local.crossover import crossed
from bnbsdp.heuristics.local.flips import FlipWalk
from bnbsdp.heuristics.local.permutations import PermutationWalk, is_permutation
from bnbsdp.heuristics.local.walk import couplings
from bnbsdp.heuristics.local.weighting import WeightingSearch
from bnbsdp.model.assembly import assemble
from bnbsdp.model.row_edits import without_rows
from bnbsdp.runtime.budget import Budget
from scripts import practice_models
from tests.truth import binary_points, optimum, random_model

pytestmark = pytest.mark.kernels


def annealed(walk, sweeps=40):
    for temperature in np.geomspace(3, 0.02, 15):
        walk.advance(sweeps, temperature * walk.scale)
    return walk.best()


def chain_walk(problem, seed=0):
    return ChainWalk(problem, Structure(problem), np.random.default_rng(seed))


@pytest.mark.parametrize("columns", [1, 2, 10])
def test_flips_reach_the_optimum(columns):
    for seed in range(10):
        problem = random_model(seed, columns).minimising()
        problem = without_rows(problem, np.arange(problem.n_rows))
        x = annealed(FlipWalk(problem, np.random.default_rng(seed)))
        assert problem.objective(x) == pytest.approx(optimum(problem))


@pytest.mark.parametrize("columns", [1, 2, 9])
@pytest.mark.parametrize("method", ["chains", "weights"])
def test_points_under_any_rows_are_feasible_and_nearly_always_optimal(method, columns):
    missed = 0
    for seed in range(20):
        problem = random_model(seed, columns).minimising()
        if method == "chains":
            if not (walk := chain_walk(problem, seed)).size:
                continue
            x = annealed(walk)
        else:
            search = WeightingSearch(problem, np.random.default_rng(seed))
            search.restart(problem.lower)
            x = search.advance(1e-6, Budget())
        assert x is None or problem.is_feasible(x)
        if (best := optimum(problem)) is not None:
            missed += x is None or problem.objective(x) > best + 1e-6
    assert missed <= 1


def test_exchanges_solve_a_quadratic_assignment():
    rng, unit, ones = np.random.default_rng(0), np.eye(7), np.ones((1, 7))
    flow, distance = rng.integers(0, 9, (2, 7, 7)) * (1 - unit)
    rows = np.vstack([np.kron(unit, ones), np.kron(ones, unit)])
    problem = Problem.from_arrays(np.zeros(49), np.kron(flow, distance), (rows, 1, 1))
    best = min((flow * distance[np.ix_(order, order)]).sum() for order in permutations(range(7)))
    choices = Structure(problem).choices
    assert is_permutation(problem, choices)
    for walk in (chain_walk(problem), PermutationWalk(problem, choices, rng)):
        x = annealed(walk)
        assert problem.is_feasible(x) and problem.objective(x) == best
        walk.restart(x)
        walk.advance(1, 1e3)
        assert problem.objective(walk.best()) == best


def test_clause_columns_follow_the_literals():
    problem = Problem.from_pulp(practice_models.max_3_sat(8, 1)).minimising()
    is_literal = np.char.startswith(problem.column_names, "x")
    assert (Structure(problem).decisions == is_literal).all()
    points = binary_points(8)
    rows, clause = problem.matrix.toarray(), np.abs(problem.matrix[:, ~is_literal]).argmax(axis=1)
    met = points @ rows[:, is_literal].T + 1 <= problem.row_upper
    x = annealed(chain_walk(problem))
    assert problem.is_feasible(x) and problem.objective(x) == (met @ problem.cost[~is_literal][clause]).min()


@pytest.mark.parametrize("whole", [False, True])
def test_the_two_slacks_of_an_equality_give_its_deviation(whole):
    weights, is_item = np.random.default_rng(0).integers(10, 99, (2, 10)), np.arange(14) < 10
    matrix, targets = np.hstack([weights, np.eye(2), -np.eye(2)]), np.array([250, 301])
    upper = np.where(is_item, 1, np.inf)
    problem = assemble(~is_item, matrix, targets, targets, upper=upper, integer=is_item | whole)
    assert (Structure(problem).decisions == is_item).all()
    points = binary_points(10)
    walk = chain_walk(problem)
    walk.advance(3000, 30.0)
    assert problem.is_feasible(walk.best())
    assert problem.objective(walk.best()) == np.abs(points @ weights.T - targets).sum(axis=1).min()


def test_columns_that_push_each_other_round_are_not_dependent():
    problem = Problem.from_pulp(practice_models.tsp_mtz(6, 1))
    assert not Structure(problem).all_binary


@pytest.mark.parametrize(("model", "size"), [("lot_sizing", 4), ("tsp_mtz", 8), ("nurse_rostering", 4)])
def test_weights_find_a_solution_with_continuous_and_integer_columns(model, size):
    problem = Problem.from_pulp(getattr(practice_models, model)(size, 1))
    search = WeightingSearch(problem, np.random.default_rng(0))
    search.restart(np.clip(0.0, problem.lower, problem.upper))
    points = (search.advance(np.inf, Budget()) for _ in range(30))
    assert problem.is_feasible(next(x for x in points if x is not None))


def test_crossover_takes_the_better_of_each_part_that_differs():
    rng, links = np.random.default_rng(0), np.arange(11)
    problem = assemble(rng.normal(size=12), products=(np.full(11, -1), links, links + 1, rng.normal(size=11)))
    for first, second in rng.integers(0, 2, (20, 2, 12)) * 1.0:
        parts = np.cumsum(first == second)  # in a path, a column where the points agree parts the others
        mixtures = [np.where((mask >> parts) & 1, first, second) for mask in range(2 << parts[-1])]
        x = crossed(problem, couplings(problem), first, second)
        assert problem.objective(x) <= min(map(problem.objective, mixtures)) + 1e-12
