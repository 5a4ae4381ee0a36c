import numpy as np
import pytest
from scipy.optimize import LinearConstraint, lsq_linear

from bnbsdp import Problem, solve
from bnbsdp.model.parameters.search import RootParameters
from bnbsdp.relaxations.convex import ConvexProgram, convex_bound
from bnbsdp.runtime.budget import Budget
from tests.truth import feasible_points


def least_squares(seed, m, n, **details):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * rng.uniform(0.1, 10, n)
    b = A @ rng.uniform(-0.5, 1.3, n)
    return A, b, Problem.from_arrays(-2 * A.T @ b, A.T @ A, constant=b @ b, **details)


def bound(problem):
    found = convex_bound(problem.minimising(), RootParameters(), Budget())
    return found and found[0]


@pytest.mark.parametrize("m", [10, 40])
def test_the_bound_is_that_of_bounded_least_squares(m):
    A, b, problem = least_squares(m, m, 20)
    least = 2 * lsq_linear(A, b, (0, 1), "bvls").cost
    assert least - 1e-6 * (b @ b) <= bound(problem) <= least + 1e-12


def test_rows_count_and_a_concave_objective_may_be_maximised():
    # Three ones among ten columns: the continuous optimum has them all at 0.3.
    row = LinearConstraint(np.ones(10), 3, 3)
    problem = Problem.from_arrays(np.zeros(10), -np.eye(10) - 1, row, sense="max")
    assert bound(problem) == pytest.approx(9.9)


def test_squares_of_integer_columns_count():
    A, b, problem = least_squares(1, 8, 4, bounds=(-1, 2), integrality=np.ones(4))
    assert bound(problem) == pytest.approx(2 * lsq_linear(A, b, (-1, 2), "bvls").cost, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_any_point_and_multipliers_give_a_valid_bound(seed):
    rng = np.random.default_rng(seed)
    problem = least_squares(seed, 4, 8, constraints=LinearConstraint(rng.uniform(-1, 3, (2, 8)), 1, 5))[2]
    program, optimum = ConvexProgram.of(problem, Budget()), feasible_points(problem, problem.box)[1].min()
    assert bound(problem) <= optimum
    assert all(program.bound(rng.random(8), rng.normal(size=2)) <= optimum for _ in range(10))


def test_an_objective_that_is_not_convex_gets_no_bound():
    assert bound(Problem.from_arrays(np.zeros(3), 1.7 * np.eye(3) - 0.7)) is None


def test_lp_bounds_start_from_the_continuous_minimum():
    A, b, problem = least_squares(2, 30, 16)
    result = solve(problem, bound="lp", node_limit=1, jobs=1)
    assert result.bound >= 2 * lsq_linear(A, b, (0, 1), "bvls").cost - 1e-3


def test_a_singular_form_whose_squares_were_written_as_costs_is_settled_at_once():
    factor = np.random.default_rng(0).normal(size=(60, 5))
    Q = factor @ factor.T
    result = solve(Problem.from_arrays(Q.diagonal(), Q - np.diag(Q.diagonal())), jobs=1, node_limit=1)
    assert (result.status, result.objective) == ("optimal", 0)
