import itertools
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import bnbsdp
from tests.sweeps import slow_case

CYCLE = [(i, (i + 1) % 5) for i in range(5)]
WHEEL = CYCLE + [(i, 5) for i in range(5)]


def model(rows, upper, lower=-np.inf):
    return bnbsdp.Problem.from_arrays(
        np.ones(len(rows[0])), constraints=[LinearConstraint(rows, lower, upper)]
    )


def stable_sets(edges):
    unit = np.eye(np.max(edges) + 1)
    return model([unit[i] + unit[j] for i, j in edges], 1)


def maximise(problem, weights, x):
    """Follow the central path, by damped Newton steps on b(x) - t weights.x."""
    for t in 10.0 ** np.arange(1, 8):
        decrement = 1
        while decrement > 0.3:
            _, gradient, hessian = bnbsdp.barrier(problem, x)
            step = np.linalg.solve(hessian, t * weights - gradient)
            decrement = np.sqrt(step @ hessian @ step)
            x = x + step / (1 + decrement)
    return weights @ x


def test_the_value_is_that_of_the_definition():
    x, unit = np.array([0.2, 0.3, 0.25, 0.35, 0.1]), np.eye(6)
    X = cp.Variable((6, 6), symmetric=True)
    box = [*unit[1:], *(unit[0] - unit[1:])]
    forms = [*box, *(unit[0] - unit[i + 1] - unit[j + 1] for i, j in CYCLE)]
    points = np.array(
        [(1, *p) for p in itertools.product((0, 1), repeat=5) if not any(p[i] * p[j] for i, j in CYCLE)]
    )
    products = [u @ X @ v for u in forms for v in box if ((points @ u) * (points @ v)).any()]
    rows = [X[0] == [1, *x], cp.diag(X) == [1, *x], *(X[i + 1, j + 1] == 0 for i, j in CYCLE)]
    value = cp.Problem(cp.Minimize(-cp.log_det(X) - cp.sum(cp.log(cp.hstack(products)))), rows).solve(
        cp.CLARABEL
    )
    assert len(products) == 120
    assert bnbsdp.barrier(stable_sets(CYCLE), x).value == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("problem", "x"),
    [
        (stable_sets(CYCLE), [0.2, 0.3, 0.25, 0.35, 0.1]),
        (stable_sets([(0, 1), (1, 2), (0, 2)]), [0.2, 0.3, 0.4]),
        (model([[3, 4, 5]], 8), [0.5, 0.3, 0.4]),
        (model([[1, -1, 0], [0, 1, -1]], 0), [0.2, 0.5, 0.7]),
        (bnbsdp.Problem.from_arrays([1]), [0.3]),
    ],
    ids=["cycle", "triangle", "knapsack", "chain of implications", "one column"],
)
def test_derivatives_agree_with_finite_differences(problem, x):
    here, h = bnbsdp.barrier(problem, x), 1e-5
    for j, move in enumerate(h * np.eye(len(x))):
        ahead, behind = bnbsdp.barrier(problem, x + move), bnbsdp.barrier(problem, x - move)
        assert (ahead.value - behind.value) / (2 * h) == pytest.approx(here.gradient[j], rel=1e-5, abs=1e-5)
        assert (ahead.gradient - behind.gradient) / (2 * h) == pytest.approx(
            here.hessian[j], rel=1e-5, abs=1e-3
        )


@pytest.mark.parametrize(
    ("level", "finite"), [(0.3999, True), (0.4001, False), (0.5, False), (0, False), (2, False)]
)
def test_it_is_infinite_beyond_the_odd_hole_inequality(level, finite):
    assert np.isfinite(bnbsdp.barrier(stable_sets(CYCLE), np.full(5, level)).value) == finite


@pytest.mark.parametrize(
    ("edges", "weights"), [(CYCLE, [1, 1, 1, 1, 1]), slow_case(WHEEL, [1, 1, 1, 1, 1, 2])]
)
def test_path_following_reaches_the_bound_of_m_plus(edges, weights):
    """The weights are those of the odd-hole and odd-wheel inequalities, which N+ implies with the limit 2."""
    problem = replace(stable_sets(edges), cost=np.array(weights, float), sense="max")
    reached = maximise(problem, problem.cost, np.full(len(weights), 0.1))
    assert reached == pytest.approx(2, abs=2e-5)
    assert reached == pytest.approx(bnbsdp.relax(problem).bound, abs=1e-4)


@pytest.mark.parametrize(
    ("problem", "x", "words"),
    [
        (model([[1, 1]], 1, 1), [0.5, 0.5], "no interior"),
        (model([[1, 1]], 1), [0.1], "1 entries for 2 columns"),
        (bnbsdp.Problem.from_arrays([1], integrality=[0], bounds=(0, 1)), [0.5], "binary"),
    ],
)
def test_refusals(problem, x, words):
    with pytest.raises(bnbsdp.InputError, match=words):
        bnbsdp.barrier(problem, x)
