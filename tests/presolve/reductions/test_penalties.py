from itertools import combinations

import numpy as np
import pytest

from bnbsdp import Problem, read
from bnbsdp.presolve.reductions.penalties import recover_penalty_rows
from scripts.recovery_models import weighted_penalties
from tests.files import ROOT
from tests.linearisations import random_edges
from tests.presolve.checks import (
    assert_equivalent,
    assignment_sets,
    max_cut,
    penalised,
    penalised_model,
    presolved,
    quadratic,
    reduced_by,
)


def largest_cost(problem):
    return np.abs(np.append(problem.cost, problem.pair_cost)).max()


def test_penalties_of_any_size_keep_the_optimum():
    found = []
    for seed in range(100):
        problem = penalised_model(seed)
        model, changed = reduced_by(recover_penalty_rows, problem)
        assert_equivalent(problem, model)
        found.append(changed)
    assert 20 < sum(found) < 90


def test_one_hot_penalties_leave_the_small_costs_exact():
    rng = np.random.default_rng(1)
    cost, edges = rng.integers(-3, 4, 40), random_edges(rng, 40, 1)
    model, notes = presolved(penalised(cost, edges, np.arange(40).reshape(8, 5), 1e6))
    assert (model.problem.n_rows, model.problem.n_columns) == (8, 40)
    assert largest_cost(model.problem) < 20
    assert notes[0] == "penalties in the objective became rows: 8"
    for choice in rng.integers(5, size=(10, 8)):
        x = np.eye(5)[choice].ravel()
        assert model.problem.objective(x) == quadratic(cost, edges).objective(x)


def test_an_assignment_is_found_in_its_crossing_penalties():
    rng = np.random.default_rng(2)
    model, _ = presolved(penalised(rng.normal(size=36), random_edges(rng, 36), assignment_sets(6, 6), 1e6))
    assert model.problem.n_rows == 12
    assert (model.problem.row_lower == 1).all()
    assert largest_cost(model.problem) < 20


def test_a_colouring_keeps_its_conflicts_apart_from_its_one_hot_sets():
    rng = np.random.default_rng(4)
    edges = [(3 * i + c, 3 * j + c, 1e6) for i, j in ((0, 1), (1, 2), (0, 2), (2, 3)) for c in range(3)]
    problem = penalised(rng.normal(size=12), edges, np.arange(12).reshape(4, 3), 1e6)
    model, _ = reduced_by(recover_penalty_rows, problem)
    assert (model.problem.row_lower == 1).sum() == 4
    assert_equivalent(problem, model)


def test_penalties_of_two_magnitudes_are_both_found():
    rng = np.random.default_rng(5)
    smaller = [(i, j, 2e3) for i, j in combinations(range(5, 10), 2)]
    cost = rng.normal(size=10) - 1e3 * (np.arange(10) >= 5)
    problem = penalised(cost, random_edges(rng, 10, 1) + smaller, [range(5)], 1e7)
    model, _ = presolved(problem)
    assert largest_cost(model.problem) < 50
    assert_equivalent(problem, model)


def test_penalties_that_no_point_escapes_stay():
    problem = penalised([1, 2, 3, 4, 5], [], [(i, (i + 1) % 5) for i in range(5)], 1e6)
    assert not reduced_by(recover_penalty_rows, problem)[1]


def test_a_complete_graph_of_nearly_equal_weights_becomes_a_bisection():
    rng = np.random.default_rng(3)
    problem = max_cut(11, random_edges(rng, 11, 1, 1e6 + np.arange(3)))
    model, _ = presolved(problem)
    assert largest_cost(model.problem) < 50
    assert_equivalent(problem, model)


def test_a_stable_set_penalty_becomes_rows():
    edges = [(i, j, 1e6) for i, j in combinations(range(9), 2) if (j - i) % 9 in (1, 8, 3, 6)]
    problem = quadratic(-1 - np.arange(9) / 16, edges)
    model, _ = presolved(problem)
    assert not len(model.problem.pairs)
    assert_equivalent(problem, model)


@pytest.mark.parametrize("spoilt", [False, True])
def test_weighted_penalties_keep_the_optimum(spoilt):
    found = []
    for seed in range(25):
        problem = weighted_penalties(np.random.default_rng(seed), spoilt)
        model, changed = reduced_by(recover_penalty_rows, problem)
        assert_equivalent(problem, model)
        found.append(changed)
    assert 0 < sum(found) < 20 if spoilt else sum(found) > 17


def test_a_knapsack_loses_its_slack_bits():
    problem = read(ROOT / "tests" / "data" / "cases" / "penalty_slow_knapsack.coo")
    knapsack = reduced_by(recover_penalty_rows, problem)[0].problem
    assert (knapsack.n_columns, knapsack.n_rows, len(knapsack.pairs)) == (20, 1, 0)
    assert knapsack.row_upper[0] == 216 and largest_cost(knapsack) < 100


def test_numbers_without_a_perfect_partition_keep_their_square():
    for numbers, perfect in (([3, 5, 7, 11, 26], True), ([3, 5, 7, 11, 40], False)):
        a = np.array(numbers)
        problem = Problem.from_qubo(np.outer(a, a) - a.sum() * np.diag(a))
        model, changed = reduced_by(recover_penalty_rows, problem)
        assert changed == perfect
        assert_equivalent(problem, model)
