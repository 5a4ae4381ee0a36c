import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from bnbsdp.model.assembly import assemble
from bnbsdp.relaxations.lp.mccormick import linearise
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.safe_bound import dual_bound, proves_infeasible
from bnbsdp.runtime.budget import Budget
from scripts.random_models import knapsack_model, mixed_model
from tests.truth import feasible_points, optimum, random_model


def by_scipy(problem, integrality=0):
    rows = [LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)] if problem.n_rows else []
    model = {"constraints": rows, "bounds": (problem.lower, problem.upper), "integrality": integrality}
    solved = milp(problem.cost, **model)
    if solved.success:
        return solved.fun + problem.constant
    return -np.inf if milp(0 * problem.cost, **model).success else np.inf


def root_bound(problem, cutoff=np.inf):
    return LpRelaxator(problem).solve(problem.box, None, cutoff, Budget())


@pytest.mark.kernels
@pytest.mark.parametrize("columns", [0, 1, 2, 6])
def test_any_multipliers_give_the_obvious_bound(columns):
    for seed in range(20):
        problem = random_model(seed, columns, quadratic=False).minimising()
        y = np.random.default_rng(seed).normal(size=problem.n_rows)
        dual = dual_bound(problem, problem.lower, problem.upper, y.copy())
        limit = np.where(y > 0, problem.row_lower, problem.row_upper)
        y, limit = y * np.isfinite(limit), np.nan_to_num(limit, posinf=0, neginf=0)
        expected = problem.constant + y @ limit + np.minimum(problem.cost - y @ problem.matrix, 0).sum()
        assert dual.value == pytest.approx(expected, abs=1e-7)
        assert dual.value <= feasible_points(problem)[1].min(initial=np.inf)


@pytest.mark.kernels
def test_broken_multipliers_only_weaken_the_bound():
    problem = assemble([1, 1], [[1, 1], [1, -1]], [1, 0], [2, 0])
    for y in ([np.nan, 0], [np.inf, 1], [1e308, -1e308]):
        assert dual_bound(problem, problem.lower, problem.upper, np.array(y, float)).value <= 1
        assert not proves_infeasible(problem, problem.lower, problem.upper, np.array(y, float))


def test_a_reduced_cost_towards_a_missing_bound_gives_no_bound():
    problem = assemble([1], [[1]], row_lower=1, upper=np.inf, integer=False)
    assert dual_bound(problem, problem.lower, problem.upper, np.array([1.001])).value == -np.inf


def test_large_bounds_do_not_magnify_rounding_errors():
    problem = assemble([1e3 / 3], [[0.7]], row_lower=1e-3, lower=-1e8, upper=1e8, integer=False)
    assert root_bound(problem).value == pytest.approx(1 / 2.1, rel=1e-12)


def test_the_bound_is_the_lp_optimum():
    values = []
    for seed in range(120):
        problem = (mixed_model(np.random.default_rng(seed)) if seed % 2 else random_model(seed)).minimising()
        if problem.n_columns:
            values.append(root_bound(problem).value)
            assert values[-1] == pytest.approx(by_scipy(linearise(problem)), abs=1e-6)
    assert {np.inf, -np.inf} < set(values)


def test_the_linearisation_keeps_the_optimum():
    for seed in range(15):
        problem = random_model(seed, 5, quadratic=True).minimising()
        linear, expected = linearise(problem), optimum(problem)
        assert by_scipy(linear, linear.integer) == pytest.approx(np.inf if expected is None else expected)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e12])
def test_costs_of_any_size(scale):
    problem = assemble(scale * np.array([-3.0, -2.0]), [[2e-7, 2e-7]], row_upper=3e-7)
    assert root_bound(problem).value == pytest.approx(-4 * scale, rel=1e-9)


def test_models_without_entries():
    assert root_bound(assemble([], constant=3.0)).value == pytest.approx(3)
    assert root_bound(assemble([-1.0], np.zeros((1, 1)), row_lower=1)).value == np.inf
    assert root_bound(assemble([-1.0], upper=np.inf)).value == -np.inf


def test_fixing_keeps_every_point_below_the_cutoff():
    fixed = 0
    for seed in range(20):
        problem = knapsack_model(np.random.default_rng(seed)).minimising()
        points, values = feasible_points(problem)
        cutoff = values.min(initial=0) + 1
        box = root_bound(problem, cutoff).dual.narrowed(problem.box, problem.integer, cutoff)
        assert ((points >= box.lower) & (points <= box.upper))[values <= cutoff].all()
        fixed += problem.n_columns - len(box.free)
    assert fixed > 10


def test_a_pickled_basis_saves_the_pivots():
    rng = np.random.default_rng(0)
    problem = assemble(-rng.random(60), rng.random((30, 60)), row_upper=10)
    cold, warm = Budget(), Budget()
    first = LpRelaxator(problem).solve(problem.box, None, np.inf, cold)
    second = LpRelaxator(problem).solve(problem.box, pickle.loads(pickle.dumps(first.basis)), np.inf, warm)
    assert second.value == pytest.approx(first.value)
    assert warm.work < cold.work / 1.5
