"""What `optimal` and the gap mean, at every scale."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.model.result import Status, relative_gap
from scripts import rescaled_models
from tests.proof.certified import BARE, checked, random_max_cut, recorded, solved_and_verified
from tests.sweeps import seeds

SDP = {"bound": "sdp"}


def test_rescaled_models_agree_with_enumeration():
    for seed in seeds(20, 60):
        rescaled_models.check(seed)


@pytest.mark.parametrize("seed", [2682, 9237])
def test_rounding_along_a_spanning_tree_survives_columns_that_are_not_binary(seed):
    rescaled_models.check(seed)


def test_large_costs_of_fixed_products_do_not_blur_a_leaf_whose_optimum_is_zero():
    rescaled_models.check(10994)


def close_costs(seed, base, unit):
    """Choose three of six items, whose costs differ in the last digits only; and the exact costs."""
    rng = np.random.default_rng(seed)
    costs = [(base + k) * unit for k in rng.permutation(6).tolist()]
    weights = rng.integers(1, 9, 6)
    problem = assemble(list(map(float, costs)), [[1] * 6, weights], [3, weights.sum() // 3], [3, np.inf])
    points = (x for x in itertools.product((0, 1), repeat=6) if problem.is_feasible(np.array(x, float)))
    return problem, {x: sum(itertools.compress(costs, x)) for x in points}


@pytest.mark.parametrize(
    ("unit", "options"),
    [(1, {}), (1, BARE), (Fraction(1, 100), {}), (Fraction(1, 100), BARE), (Fraction(1, 10**20), BARE | SDP)],
)
def test_the_last_of_fifteen_digits_decides(unit, options, tmp_path):
    problem, values = close_costs(0, 9 * 10**14, unit)
    certified, verdict = solved_and_verified(problem, tmp_path, **options)
    assert verdict.valid and verdict.bound == verdict.objective == min(values.values()), verdict.reason
    for result in (certified, bnbsdp.solve(problem, jobs=1, **options)):
        assert result.status == "optimal" and values[tuple(result.x)] == min(values.values())


def test_blurred_steps_are_settled_beside_a_continuous_column():
    base, values = close_costs(0, 9 * 10**14, Fraction(1, 100))
    matrix = np.block([[base.matrix.toarray(), np.zeros((2, 1))], [np.arange(6), -2.5]])
    limits = [*base.row_lower, 0], [*base.row_upper, 1]
    problem = assemble([*base.cost, 0], matrix, *limits, upper=[1] * 6 + [99], integer=[True] * 6 + [False])
    result = bnbsdp.solve(problem, jobs=1, presolve=False)
    assert result.status == "optimal" and values[tuple(result.x[:6])] == min(values.values())


def test_without_steps_the_constant_does_not_widen_the_gap():
    cut = random_max_cut(0, 10)
    problem = replace(cut, cost=cut.cost + np.sqrt(np.arange(2, 12)))
    plain, raised = (bnbsdp.solve(replace(problem, constant=c), jobs=1, **BARE) for c in (0, 1e13))
    assert raised.status == "optimal" and problem.objective(raised.x) == pytest.approx(plain.objective)


def test_the_gap_is_relative():
    assert [relative_gap(*pair) for pair in [(0.01, 0.008), (0, 0), (0, -1), (None, 1)]] == [
        pytest.approx(0.2),
        0,
        None,
        None,
    ]
    cut = random_max_cut(1, 12)
    small = replace(cut, cost=1e-6 * cut.cost, pair_cost=1e-6 * cut.pair_cost)
    result = bnbsdp.solve(small, jobs=1, gap=0.05, bound="lp", **BARE)
    assert result.bound - result.objective <= 0.05 * result.objective


@pytest.mark.parametrize(("scale", "constant"), [(1, 1e13), (1e-9, 0), (1e-9 * np.pi, 5)])
def test_verify_refuses_an_open_gap_at_any_scale(scale, constant, tmp_path):
    cut = random_max_cut(1, 12)
    problem = replace(cut, cost=scale * cut.cost, pair_cost=scale * cut.pair_cost, constant=constant)
    header, steps = recorded(problem, tmp_path, bound="lp", node_limit=2, start=np.zeros(12), **BARE)
    assert header.status == Status.NODE_LIMIT
    assert "room" in checked(problem, replace(header, status=Status.OPTIMAL), steps).reason


def test_a_cut_that_is_balanced_but_for_rounding_is_certified(tmp_path):
    for seed in range(6):
        cut, w = random_max_cut(seed, 8), np.random.default_rng(seed).integers(10, 99, 8) / 10
        products = ([-1] * len(cut.pairs), *cut.pairs.T, cut.pair_cost)
        problem = assemble(cut.cost, [w], 0.45 * w.sum(), 0.55 * w.sum(), products=products, sense="max")
        result, verdict = solved_and_verified(problem, tmp_path)
        assert verdict.valid and verdict.objective == result.objective, verdict.reason


def test_a_step_beside_huge_products_breaks_the_mirror_symmetry():
    triangle = ([-1] * 3, [0, 0, 1], [1, 2, 2], [-2e14] * 3)
    for cheaper in range(3):
        problem = assemble(2e14 - np.eye(3)[cheaper], products=triangle)
        assert bnbsdp.solve(problem, jobs=1).objective == -1
