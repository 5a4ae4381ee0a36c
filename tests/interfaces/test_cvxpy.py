import itertools

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests.solver_test_helpers import StandardTestLPs

from bnbsdp import InputError
from bnbsdp.interfaces.cvxpy import BNBSDP

RNG = np.random.default_rng(0)
A, B = RNG.integers(-5, 6, (12, 8)), RNG.integers(-9, 10, 12)
POINTS = np.array(list(itertools.product((0, 1), repeat=8)))


@pytest.mark.parametrize("name", [name for name in vars(StandardTestLPs) if name.startswith("test_mi_lp")])
def test_cvxpys_own(name):
    getattr(StandardTestLPs, name)(solver=BNBSDP())


def test_an_indefinite_quadratic_form():
    x, Q = cp.Variable(8, boolean=True), A[:8] + A[:8].T
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, Q, assume_PSD=True) + 7), [cp.sum(x) == 4])
    best = min(point @ Q @ point + 7 for point in POINTS if point.sum() == 4)
    assert problem.solve(solver=BNBSDP()) == best == x.value @ Q @ x.value + 7
    assert problem.solver_stats.extra_stats.bound == best


def test_least_squares_over_booleans():
    x = cp.Variable(8, boolean=True)
    problem = cp.Problem(cp.Maximize(-cp.sum_squares(A @ x - B)))
    assert problem.solve(solver=BNBSDP()) == -((POINTS @ A.T - B) ** 2).sum(axis=1).min()
    assert problem.status == cp.OPTIMAL


@pytest.mark.parametrize("bounded_by", ["attribute", "constraints"])
def test_least_squares_over_bounded_integers(bounded_by):
    x = cp.Variable(3, integer=True, bounds=[-2, 3] if bounded_by == "attribute" else None)
    rows = [] if bounded_by == "attribute" else [x >= -2, x <= 3]
    points = np.array(list(itertools.product(range(-2, 4), repeat=3)))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A[:, :3] @ x - 4 * B)), rows)
    assert problem.solve(solver=BNBSDP()) == ((points @ A[:, :3].T - 4 * B) ** 2).sum(axis=1).min()


def test_a_continuous_quadratic_program_is_refused():
    with pytest.raises(InputError, match="continuous"):
        cp.Problem(cp.Minimize(cp.sum_squares(A @ cp.Variable(8) - B))).solve(solver=BNBSDP())


def test_statuses():
    x = cp.Variable(integer=True)
    for rows, status in (([2 * x == 1], cp.INFEASIBLE), ([x <= 3], cp.UNBOUNDED)):
        problem = cp.Problem(cp.Minimize(x), rows)
        problem.solve(solver=BNBSDP())
        assert problem.status == status
    with pytest.raises(cp.SolverError):
        cp.Problem(cp.Minimize(x), [x >= 0]).solve(solver=BNBSDP(), time_limit=0)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_stop_returns_the_values_that_it_started_from(capfd):
    x, given = cp.Variable((2, 3), boolean=True), np.array([[1, 1, 0], [0, 0, 1]])
    problem = cp.Problem(
        cp.Maximize(cp.sum(cp.multiply(x, [[1, 2, 3], [4, 5, 6]] * np.ones((2, 3))))), [cp.sum(x) <= 3]
    )
    x.value = given
    assert problem.solve(solver=BNBSDP(), warm_start=True, time_limit=0, solver_verbose=True) == 9
    assert (problem.status, x.value.tolist()) == (cp.USER_LIMIT, given.tolist())
    assert "6 columns" in capfd.readouterr().err


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_values_left_from_an_earlier_solve_cause_no_warning():
    x, least = cp.Variable(3, boolean=True), cp.Parameter()
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.sum(x) >= least])
    for least.value, expected in ((1, 1), (2, 2), (4, np.inf)):
        assert problem.solve(solver=BNBSDP()) == expected
