from itertools import combinations

import numpy as np
import pytest

from bnbsdp import Problem
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.recovery import pair_products
from bnbsdp.presolve.recovery.pair_products import recover_colours
from bnbsdp.presolve.recovery.rounds import pays, recover_products
from bnbsdp.runtime.budget import Budget
from scripts import practice_models
from tests.linearisations import (
    INF,
    Sketch,
    add_glover,
    add_product,
    add_xor,
    colouring,
    glover_max_cut,
    mixed_optimum,
    random_edges,
    scrambled_linearisation,
)
from tests.presolve.checks import assert_equivalent, assert_mixed_equivalent, max_cut, presolved
from tests.sweeps import seeds
from tests.truth import optimum


def recovered(problem):
    return recover_products(problem, Budget())


def with_binaries(n):
    sketch = Sketch()
    for _ in range(n):
        sketch.column()
    return sketch


def test_scrambled_linearisations_are_recovered_whole():
    for seed in seeds(24, 48):
        problem = scrambled_linearisation(seed, near_misses=False)
        model = recovered(problem)
        assert model.problem.binary.all(), seed
        assert_equivalent(problem, model, mixed_optimum(problem))


def test_near_misses_keep_the_optimum():
    kept = 0
    for seed in seeds(20, 60):
        problem = scrambled_linearisation(100 + seed)
        best = mixed_optimum(problem)
        for model in (recovered(problem), presolved(problem)[0]):
            if model.infeasible or model.problem.binary.all():
                assert_equivalent(problem, model, best)
            else:
                kept += 1
                assert_mixed_equivalent(problem, model, best)
    assert kept


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("integer", [False, True])
def test_a_cut_comes_back_as_its_vertices(full, integer):
    rng = np.random.default_rng(0)
    edges, sketch = random_edges(rng, 10), with_binaries(10)
    for i, j, w in edges:
        add_xor(sketch, i, j, -w, full, integer)
    model = recovered(sketch.problem())
    assert (model.problem.n_rows, model.recovered_columns) == (0, len(edges))
    assert np.array_equal(model.problem.pair_cost, -max_cut(10, edges).pair_cost)


def test_glovers_rows_and_an_objective_column_give_the_cut():
    rng = np.random.default_rng(1)
    edges = random_edges(rng, 10)
    problem = glover_max_cut(10, edges).problem(rng)
    model = recovered(problem)
    assert (model.problem.n_columns, model.problem.n_rows) == (10, 0)
    assert_equivalent(problem, model, -problem.sign * optimum(max_cut(10, edges)))


def test_a_bound_on_the_objective_column_that_always_holds_leaves_no_row():
    sketch = glover_max_cut(8, random_edges(np.random.default_rng(2), 8, 0.7, [1]))
    sketch.columns[-1][2] = 0.0
    assert recovered(sketch.problem()).problem.n_rows == 0


def test_whole_costs_stay_whole_through_a_scaled_definition():
    sketch = with_binaries(2)
    sketch.row({sketch.column(1.0, -INF, INF, False): 0.1, 0: -0.3, 1: 0.7}, 0, 0)
    assert recovered(sketch.problem()).problem.cost.tolist() == [3, -7]


def test_too_small_a_big_m_is_not_substituted():
    sketch = with_binaries(4)
    add_glover(sketch, 0, {1: 2, 2: 3, 3: 4}, shortfall=3)
    sketch.row(dict.fromkeys(range(4), 1), 3, 3)
    assert not recovered(sketch.problem()).problem.binary.all()


def test_a_one_sided_product_that_another_row_pushes_back_stays():
    sketch = with_binaries(4)
    first, second = (add_product(sketch, i, i + 1, -1.0, "one-sided") for i in (0, 2))
    sketch.row({first: 1, second: 1}, upper=1.5)
    sketch.row(dict.fromkeys(range(4), 1), 2, 3)
    assert recovered(sketch.problem()).recovered_columns == 0


def test_a_product_of_a_product_stays_quadratic():
    sketch = with_binaries(3)
    pair = add_product(sketch, 0, 1, 2.0, "aggregated")
    add_product(sketch, pair, 2, -5.0, "full")
    problem = sketch.problem()
    assert_equivalent(problem, recovered(problem), mixed_optimum(problem))


def test_an_empty_interval_stays_as_a_row():
    sketch = with_binaries(2)
    sketch.columns[0][0] = sketch.columns[1][0] = -3.0
    sketch.row({sketch.column(1.0, integer=False): 1, 0: -1, 1: -1}, lower=0)
    problem = sketch.problem()
    assert_equivalent(problem, recovered(problem), -2)


def test_colours_give_one_product_for_each_pair_and_colour():
    rng = np.random.default_rng(3)
    edges = random_edges(rng, 8, 0.6)
    model = recovered(colouring(8, 4, edges, size=2).problem(rng))
    assert (model.problem.n_columns, model.problem.n_rows) == (32, 12)
    assert len(model.problem.pairs) == 4 * len(edges)


def test_distances_between_positions_are_recovered():
    sketch, grid = with_binaries(9), np.arange(9).reshape(3, 3)
    for members in (*grid.T, *grid):
        sketch.row(dict.fromkeys(members, 1), 1, 1)
    for i, j, w in ((0, 1, 3), (0, 2, 1), (1, 2, 2)):
        gap = {grid[i, p]: p for p in range(3)} | {grid[j, p]: -p for p in range(3)}
        distance = sketch.column(w, 0, INF, False)
        sketch.row(gap | {distance: 1}, lower=0)
        sketch.row(gap | {distance: -1}, upper=0)
    assert_equivalent(sketch.problem(), recovered(sketch.problem()), 7)


def test_a_few_products_leave_a_sparse_model_linear():
    sketch = with_binaries(12)
    sketch.row({j: j + 3 for j in range(12)}, 40, 44)
    add_product(sketch, 0, 1, -1.0, "aggregated")
    problem = sketch.problem()
    assert not len(presolved(problem)[0].problem.pairs)
    assert not pays(problem, recovered(problem))


def test_thousands_of_products_are_recovered_and_reported():
    sketch = with_binaries(100)
    for i, j, w in random_edges(np.random.default_rng(4), 100, 1):
        add_product(sketch, i, j, w, "full")
    model, notes = presolved(sketch.problem())
    assert (model.problem.n_columns, model.problem.n_rows, model.recovered_columns) == (100, 0, 4950)
    assert notes == ["recovered 4950 of 5050 columns: 4950 as products of two factors"]


def test_a_certificate_gets_each_substitution_with_its_factors():
    sketch = with_binaries(2)
    sketch.row({0: 1, 1: 2}, 1, 2)
    add_product(sketch, 0, 1, -1.0, "full")
    reason = presolved(sketch.problem(), provable=True)[0].reason
    assert [(each.column, each.terms, each.factors) for each in reason.substitutions] == [
        (2, ((1, 0, 1.0),), (0, 1))
    ]
    assert reason.rows.tolist() == [0]


def test_team_numbers_that_one_hot_sets_define_bring_no_products_of_their_own():
    sketch, numbers = Sketch(), []
    for _ in range(6):
        x = [sketch.column() for _ in range(3)]
        numbers.append(sketch.column(upper=2))
        sketch.row(dict.fromkeys(x, 1), 1, 1)
        sketch.row({x[1]: 1, x[2]: 2, numbers[-1]: -1}, 0, 0)
    for i, j in combinations(numbers, 2):
        together = sketch.column(-1.0 - i * j % 5)
        for sign in (1, -1):
            sketch.row({i: sign, j: -sign, together: 3}, upper=3)
    problem = sketch.problem(np.random.default_rng(0))
    model = recover_products(problem, Budget())
    assert model.problem.n_columns == 18 and not model.problem.quadratic_rows.any()
    assert_mixed_equivalent(problem, model, mixed_optimum(problem))


def test_no_large_tables_are_built_for_columns_that_many_pairs_hold():
    problem, budget = Problem.from_pulp(practice_models.graph_colouring(60, 0)), Budget()
    model = Presolved.unchanged(problem)
    assert recover_colours(model, budget) is model
    assert budget.work < 3e-7 * problem.matrix.nnz


@pytest.mark.kernels
def test_many_teams_are_recovered_although_each_pair_has_a_row_for_each(monkeypatch):
    problem, teams = Problem.from_pulp(practice_models.seating_shared(40, 0)), 7
    monkeypatch.setattr(pair_products, "MOST_TABLE_CELLS", 800 * teams**2)
    assert recover_colours(Presolved.unchanged(problem), Budget()).problem.n_columns <= 40 * teams
