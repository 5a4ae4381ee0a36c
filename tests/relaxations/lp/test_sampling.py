import numpy as np
import pytest

from bnbsdp.model.assembly import assemble
from bnbsdp.model.parameters.lp import SimplexParameters
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.sampling import sampled_basis
from bnbsdp.runtime.budget import Budget

SHORT = SimplexParameters(long_row=100)
RNG = np.random.default_rng(1)
WEIGHTS, PROFITS = RNG.uniform(1, 100, (2, 3000))


def test_a_sample_starts_a_long_knapsack_near_its_greedy_optimum():
    problem = assemble(-PROFITS, WEIGHTS[None], -np.inf, WEIGHTS.sum() / 2)
    order = np.argsort(-PROFITS / WEIGHTS)
    greedy = np.zeros(len(order))
    greedy[order] = np.clip((WEIGHTS.sum() / 2 - WEIGHTS[order].cumsum()) / WEIGHTS[order] + 1, 0, 1)

    basis = sampled_basis(problem, SHORT, Budget()).native
    taken = np.array([status.name == "kUpper" for status in basis.col_status])
    assert np.abs(taken - greedy).mean() < 0.05
    solution = LpRelaxator(problem, SHORT).solve(problem.box, None, np.inf, Budget())
    assert solution.value == pytest.approx(-PROFITS @ greedy)


def test_a_sample_that_is_infeasible_changes_nothing():
    rows = np.vstack([WEIGHTS, np.eye(5, len(WEIGHTS))])
    problem = assemble(PROFITS, rows, [0, 1, 1, 1, 1, 1], np.inf)
    solution = LpRelaxator(problem, SHORT).solve(problem.box, None, np.inf, Budget())
    assert solution.value == pytest.approx(PROFITS[:5].sum())
