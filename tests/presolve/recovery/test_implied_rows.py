"""Products behind valid extra rows, sums and helper columns, and the test of a row that they rest on."""

from itertools import combinations

import numpy as np
import pytest

from bnbsdp import Problem, read
from bnbsdp.model.row_edits import without_rows
from bnbsdp.presolve.recovery.implied_rows import implied_rows
from bnbsdp.presolve.recovery.rounds import recover_products
from bnbsdp.runtime.budget import Budget
from scripts.practice_models import qap_adams_johnson
from scripts.recovery_models import RECOVERIES
from tests.files import ROOT
from tests.linearisations import mixed_optimum
from tests.presolve.checks import assert_mixed_equivalent, presolved
from tests.truth import binary_points


@pytest.mark.parametrize("kind", ["extra", "summed", "helpers", "switches"])
@pytest.mark.parametrize("spoilt", [False, True])
def test_recovery_keeps_the_optimum(kind, spoilt):
    found = []
    for seed in range(8):
        problem = RECOVERIES[kind](np.random.default_rng(seed), spoilt)
        model = recover_products(problem, Budget())
        assert_mixed_equivalent(problem, model, mixed_optimum(problem))
        found.append(model.problem.binary.all() and 2 * model.recovered_columns > problem.n_columns)
    assert sum(found) < 8 if spoilt else sum(found) >= 7


def test_only_rows_that_always_hold_are_implied():
    n, a = 6, np.array([3, 1, 4, 1, 5, 2])
    points = binary_points(n)
    for low in (-np.inf, 8):
        squares = [np.outer(a, a), np.outer(a, np.eye(n)[2]), -np.outer(a, 1 - np.eye(n)[0])]
        squares += [
            Q + np.outer(np.eye(n)[i], np.eye(n)[j]) for Q in squares for i, j in combinations(range(4), 2)
        ]
        feasible = points[(points @ a >= low) & (points @ a <= 8)]
        tops = [((feasible @ Q) * feasible).sum(axis=1).max() for Q in squares]
        rows = [(None, Q, None, top - cut) for cut in (0, 0.5) for Q, top in zip(squares, tops, strict=True)]
        model = Problem.from_arrays(np.zeros(n), None, ([a], low, 8), quadratic_rows=rows)
        implied = implied_rows(
            without_rows(model, [0]), without_rows(model, np.arange(1, model.n_rows)), Budget()
        )
        assert implied[:2].all() and not implied[len(squares) :].any()


def test_an_assignment_in_adams_and_johnsons_rows_keeps_only_its_own():
    model, _ = presolved(Problem.from_pulp(qap_adams_johnson(5, 1)))
    assert model.recovered_columns == 400
    assert model.problem.n_rows <= 10 and not model.problem.quadratic_rows.any()


def test_a_certificate_does_not_rest_on_these_rules():
    problem = read(ROOT / "tests" / "data" / "cases" / "valid_row_pair_total.lp")
    assert presolved(problem)[0].recovered_columns == 780
    assert presolved(problem, provable=True)[0].recovered_columns == 0
