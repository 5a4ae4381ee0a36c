import math

import numpy as np
import pytest

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.objective_steps import ObjectiveSteps
from tests.sweeps import seeds
from tests.truth import feasible_points, optimum, random_model


@pytest.mark.parametrize(
    ("costs", "step"),
    [
        ([3, -6, 9], 3),
        ([0.25, 1.5, -2], 0.25),
        ([0.1, 0.2, 0.7, 0.1 + 0.2], 0.1),
        ([1e6, 1e6 + 1, 1e6 + 2], 1),
        ([1e6 + 0.1, 1e6 + 0.3], 0.2 / 2),
        ([1e12, 1e12 + 2], 2),
        ([1 / 3, 2 / 3, 5], 1 / 3),
        ([11 * math.pi, 13 * math.pi, 17 * math.pi], math.pi),
        ([2e-9, 5e-9], 1e-9),
        ([0, 0], 1),
        ([math.pi, math.e, math.sqrt(2)], 0),
    ],
)
def test_the_step_is_the_common_factor_of_the_costs(costs, step):
    assert Incumbent(assemble(costs)).step == pytest.approx(step, rel=1e-12)


def test_a_continuous_column_with_a_cost_leaves_no_step_unless_it_is_fixed():
    assert Incumbent(assemble([2, 4], integer=[True, False])).step == 0
    assert Incumbent(assemble([2, 0], integer=[True, False])).step == 2
    assert Incumbent(assemble([2, 0.3], integer=[True, False], lower=[0, 1])).step == 2


@pytest.mark.parametrize("scale", [1, 0.1, 0.25, 1 / 3, 1e6, 1e-7])
def test_the_cutoff_lies_between_each_value_and_the_next_better_one(scale):
    for seed in seeds(4, 10):
        rng = np.random.default_rng(seed)
        whole = rng.integers(-9, 10, 7) + 10**6 * (seed % 2)
        problem = assemble(scale * whole, constant=rng.normal() * scale)
        points, values = feasible_points(problem)
        exact, steps = points @ whole, ObjectiveSteps.of(problem)
        for k in range(len(values)):
            cutoff = steps.cutoff(values[k])
            assert (values[exact < exact[k]] <= cutoff).all()
            assert cutoff < values[k] - scale / 2
            assert steps.rounded_up(values[k] - scale / 2) == pytest.approx(values[k], abs=1e-6 * scale)


def test_without_steps_the_cutoff_is_within_the_optimality_gap_also_for_tiny_costs():
    for scale in (1e-9, 1, 1e9):
        value = -3 * scale
        cutoff = ObjectiveSteps.of(assemble(scale * np.sqrt([2, 3, 5]))).cutoff(value)
        assert 0 < value - cutoff <= 1e-6 * abs(value)


def test_a_start_between_the_steps_keeps_the_step_just_below_it():
    steps = ObjectiveSteps.of(assemble([2, 4], integer=[True, False]), assemble([2, 4]))
    for start in (4.5, 4.00001):
        assert 4 <= steps.cutoff(start) < start


def test_only_better_points_that_the_original_model_allows_are_kept():
    for seed in range(20):
        problem = random_model(seed, columns=6)
        incumbent = Incumbent(problem)
        for k in np.random.default_rng(seed).permutation(64):
            incumbent.offer((k >> np.arange(6) & 1) + 1e-9)
        _, values = feasible_points(problem)
        assert incumbent.value == pytest.approx((problem.sign * values).min(initial=np.inf))
        assert incumbent.x is None or set(incumbent.x) <= {0, 1}


def test_a_point_of_nan_is_refused():
    assert not Incumbent(assemble([1, 1])).offer(np.array([np.nan, 0]))


@pytest.mark.parametrize("seed", range(4))
def test_penalties_that_the_constant_cancels_do_not_swallow_costs_without_steps(seed):
    rng = np.random.default_rng(seed)
    Q, cost = np.triu(rng.normal(size=(16, 16)), 1), np.append([-1e7, -1e7], rng.normal(size=14))
    problem = bnbsdp.Problem.from_arrays(cost, Q, constant=2e7)
    result = bnbsdp.solve(problem, heuristics=False, presolve=False, enumeration_size=0, start=np.ones(16))
    assert result.status == "optimal" and result.objective == pytest.approx(optimum(problem), abs=0.02)
