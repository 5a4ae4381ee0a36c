"""Every separator, at arbitrary points: no cut may remove a feasible point, and the known ones are found."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from bnbsdp.model.assembly import assemble
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.relaxations.lp.separators.clique import CliqueSeparator
from bnbsdp.relaxations.lp.separators.cover import CoverSeparator
from bnbsdp.relaxations.lp.separators.rounding import RoundingSeparator
from bnbsdp.runtime.budget import Budget
from scripts.random_models import knapsack_model, mixed_model
from tests.truth import feasible_points, random_model


def random_point(rng, n):
    return np.clip(rng.uniform(-0.3, 1.3, n), 0, 1)


def covers(problem, x):
    return CoverSeparator(problem, problem.box).separate(np.array(x), Budget())


def cliques(problem, x):
    return CliqueSeparator(problem, problem.box).separate(np.array(x), Budget())


def roundings(problem, x):
    separator = RoundingSeparator(problem, problem.box)
    rng = np.random.default_rng(0)
    multipliers = sparse.csr_array(rng.integers(-3, 4, (10, problem.n_rows)) / rng.integers(1, 12, (10, 1)))
    single = separator.single_rows(x, problem.n_rows)
    return [separator.separate(x, sparse.vstack([single, multipliers], format="csr"), Budget())]


def as_lists(found):
    cuts = LinearCuts.joined(found)
    return np.column_stack([cuts.matrix.toarray(), cuts.upper]).tolist()


@pytest.mark.parametrize("separate", [pytest.param(covers, marks=pytest.mark.kernels), cliques, roundings])
def test_no_cut_removes_a_feasible_point(separate):
    violated = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        problem = knapsack_model(rng) if seed % 2 else random_model(seed, seed // 2 % 9, quadratic=False)
        x, points = random_point(rng, problem.n_columns), feasible_points(problem)[0]
        for cuts in separate(problem, x):
            assert (cuts.matrix @ points.T <= cuts.upper[:, None] + 1e-12).all()
            violated += len(cuts.deepest(x))
    assert violated > 15


@pytest.mark.kernels
def test_lifting_is_maximal():
    """Raising any coefficient of a lifted cover by one cuts a feasible point off."""
    rng = np.random.default_rng(1)
    for _ in range(20):
        weights = rng.integers(2, 30, 8)
        problem = assemble(np.zeros(8), [weights], row_upper=weights.sum() // 2 + 10)
        points = feasible_points(problem)[0]
        for *coefficients, upper in as_lists(covers(problem, rng.uniform(0.1, 0.9, 8))):
            tight = points[points @ coefficients == upper]
            assert tight.any(axis=0).all()


def test_the_textbook_cover():
    problem = assemble(np.zeros(7), [[11, 6, 6, 5, 5, 4, 1]], row_upper=19)
    assert [2, 1, 1, 1, 1, 1, 0, 3] in as_lists(covers(problem, [0, 0, 0.9, 0.9, 0.9, 0.9, 0]))


def test_a_clique_through_a_chain_and_a_complement():
    # x0 <= x3 and x3 + x1 <= 1 put x0 and x1 in conflict; both need x2.
    rows = [[1, 0, 0, -1], [0, 1, 0, 1], [1, 0, -1, 0], [0, 1, -1, 0]]
    problem = assemble(np.zeros(4), rows, row_upper=[0, 1, 0, 0])
    assert [1, 1, -1, 0, 0] in as_lists(cliques(problem, [0.5, 0.5, 0.5, 0.4]))


def test_rounding_cuts_hold_on_mixed_models():
    checked = 0
    for seed in range(80):
        rng = np.random.default_rng(seed)
        problem = mixed_model(rng)
        x = np.clip(rng.uniform(-2, 3, problem.n_columns), problem.lower, problem.upper)
        if not problem.matrix.nnz or np.abs(problem.matrix.data).max() > 100:
            continue
        rows = LinearConstraint(problem.matrix, problem.row_lower, problem.row_upper)
        model = {
            "constraints": rows,
            "bounds": (problem.lower, problem.upper),
            "integrality": problem.integer,
        }
        for *coefficients, upper in as_lists(roundings(problem, x))[:3]:
            worst = milp(-np.array(coefficients), **model)
            assert worst.status == 2 or -worst.fun <= upper + 1e-5
            checked += 1
    assert checked > 30


def test_the_deepest_cuts_are_not_parallel():
    cuts = LinearCuts(sparse.csr_array([[1, 0.0], [2, 0.1], [0, 1], [1, 1]]), np.array([0.5, 0.2, 0.8, 5]))
    assert cuts.deepest(np.ones(2)).tolist() == [1, 2]
