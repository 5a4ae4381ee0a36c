from dataclasses import replace

import numpy as np
import pytest

from bnbsdp.model.assembly import assemble
from bnbsdp.model.options import Options
from bnbsdp.presolve.recovery.bookkeeping import substitute_cheap_definitions
from bnbsdp.presolve.reduce import presolve
from bnbsdp.presolve.reductions import duplicates, objective, rows, whole_rows
from bnbsdp.presolve.reductions.clique_merging import merge_cliques
from bnbsdp.presolve.reductions.probing import probe
from bnbsdp.runtime.budget import Budget
from tests.linearisations import INF, mixed_optimum, random_edges
from tests.presolve.checks import (
    assert_equivalent,
    assert_mixed_equivalent,
    max_cut,
    mixed_model,
    presolved,
    quadratic,
    reduced_by,
    small_quadratic_rows,
    structured_model,
)
from tests.sweeps import SLOW
from tests.truth import random_model

REDUCTIONS = [
    rows.drop_redundant_rows,
    rows.singleton_rows_to_bounds,
    rows.tighten_bounds,
    rows.tighten_coefficients,
    whole_rows.divide_by_gcd,
    whole_rows.round_to_reachable_sums,
    whole_rows.tabulate_small_quadratic_rows,
    duplicates.merge_parallel_rows,
    duplicates.fix_dominated_columns,
    objective.fix_by_cost,
    objective.contract_dominant_pairs,
    objective.drop_conflicting_products,
    objective.remove_multiples_of_equalities,
    substitute_cheap_definitions,
    probe,
    merge_cliques,
]


@pytest.fixture(scope="module")
def models():
    makers = [(structured_model, 70), (random_model, 30), (small_quadratic_rows, 10)]
    return [make(seed) for make, count in makers for seed in range(count)]


@pytest.mark.parametrize("reduction", REDUCTIONS, ids=lambda reduction: reduction.__name__)
def test_each_reduction_keeps_the_optimum(reduction, models):
    finds = 0
    for problem in models:
        model, found = reduced_by(reduction, problem)
        if found:
            assert_equivalent(problem, model)
            finds += 1
    assert finds


@pytest.mark.parametrize("options", [{}, {"provable": True}, {"presolve": False}], ids=str)
def test_all_together_keep_the_optimum(options, models):
    for problem in models[:: 1 if SLOW else 3]:
        assert_equivalent(problem, presolved(problem, **options)[0])


def test_mixed_models_keep_their_optimum_or_status():
    outcomes = set()
    for seed in range(80):
        problem = mixed_model(seed)
        best = mixed_optimum(problem)
        assert_mixed_equivalent(problem, presolved(problem)[0], best)
        outcomes.add("infeasible" if best is None else "unbounded" if np.isinf(best) else "optimal")
    assert len(outcomes) == 3


def test_an_odd_sum_of_even_numbers_is_infeasible():
    assert presolved(assemble([1, 1, 1], [[2, 4, -6]], 7, 7, upper=INF))[0].infeasible


def test_a_range_that_no_subset_reaches_is_infeasible():
    weights = [[100, 101, 102, 103, 105, 107, 108, 109]]
    assert presolved(assemble(np.ones(8), weights, 330, 400))[0].infeasible
    assert not presolved(assemble(np.ones(8), weights, 324, 400))[0].infeasible


def test_rounding_noise_makes_no_row_infeasible():
    model, _ = presolved(assemble([1, 1], [[0.1, 0.2]], 0.3, 0.3))
    assert model.restore(np.zeros(0)).tolist() == [1, 1]


def test_a_big_m_shrinks_to_what_the_column_can_use():
    problem = assemble([-1, 3], [[1, -1e6]], upper=[5, 1], row_upper=0, integer=[False, True])
    model, _ = reduced_by(rows.tighten_coefficients, problem)
    assert model.problem.matrix.toarray().tolist() == [[1, -5]]


def test_probing_ties_columns_in_a_cycle_of_implications():
    model, _ = reduced_by(probe, assemble([1, -2, 3], [[1, -1, 0], [0, 1, -1], [-1, 0, 1]], row_upper=0))
    assert model.problem.n_columns == 1
    assert model.restore(np.ones(1)).tolist() == [1, 1, 1]


def test_the_edges_of_a_clique_become_one_row():
    edges = [np.eye(6)[i] + np.eye(6)[j] for i in range(6) for j in range(i)]
    model, _ = reduced_by(merge_cliques, assemble(-np.ones(6), edges, row_upper=1))
    assert model.problem.matrix.toarray().tolist() == [[1] * 6]


def test_one_huge_weight_is_contracted():
    edges = random_edges(np.random.default_rng(0), 12, 0.8, [1])
    problem = max_cut(12, [(*edges[0][:2], 1e6), *edges[1:]])
    model, _ = presolved(problem)
    assert max(np.abs(model.problem.cost).max(), np.abs(model.problem.pair_cost).max()) < 50
    assert_equivalent(problem, model)


def test_a_chain_is_solved_by_contraction():
    weights = np.random.default_rng(0).normal(size=199)
    model, _ = presolved(max_cut(200, [(i, i + 1, w) for i, w in enumerate(weights)]))
    assert model.problem.n_columns == 0
    assert -model.problem.constant == pytest.approx(weights[weights > 0].sum())


def test_large_multiples_of_an_equality_leave_the_costs():
    problem = quadratic(1e9 + np.array([3, 0, 1, 2, 5]), [(0, 1, -7)], np.ones((1, 5)), 2, 2)
    model, _ = reduced_by(objective.remove_multiples_of_equalities, problem)
    assert np.abs(model.problem.cost).max() <= 5
    assert_equivalent(problem, model)


def test_a_spent_budget_still_gives_an_equivalent_model(models):
    for problem in models[:10]:
        assert_equivalent(problem, presolve(problem, Options(), Budget(stop_requested=lambda: True)))


def test_crossed_bounds_are_infeasible():
    problem = replace(assemble([1.0]), lower=np.array([0.2]), upper=np.array([0.8]))
    assert presolved(problem, presolve=False)[0].infeasible
