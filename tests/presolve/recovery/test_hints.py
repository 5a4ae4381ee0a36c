"""A hint is honest if following it makes presolve leave a small quadratic model."""

from itertools import combinations

import numpy as np
import pytest

from bnbsdp import Problem
from bnbsdp.model.options import Options
from bnbsdp.presolve.recovery.hints import rewrite_hint
from bnbsdp.presolve.recovery.rounds import recover_products
from bnbsdp.presolve.reduce import presolve
from bnbsdp.runtime.budget import Budget
from scripts.side_models import Draft

N = 24


def team(followed):
    draft = Draft(None, N)
    pairs = {draft.column(-1 - i * j % 5, upper=1): (i, j) for i, j in combinations(range(N), 2)}
    for y, (i, j) in pairs.items():
        draft.row({y: 1, i: -1}, upper=0)
        draft.row({y: 1, j: -1}, upper=0)
        if followed:
            draft.row({y: 1, i: -1, j: -1}, lower=-1)
    draft.row({y: 1 + y % 3 for y in pairs}, upper=40)
    draft.row({j: 1 + j % 4 for j in range(N)}, upper=20)
    return draft.problem(((), (), (), ()))


def glover(followed):
    draft, weights = Draft(None, N), np.random.default_rng(0).integers(1, 9, (N, N)) * (1 - np.eye(N))
    for i, own in enumerate(weights):
        big = own.sum() if followed else np.sort(own)[-6:].sum()
        draft.row(dict(enumerate(-own)) | {draft.column(1): 1, i: -big}, lower=-big)
    draft.row(dict.fromkeys(range(N), 1), 6, 6)
    return draft.problem(((), (), (), ()))


def collected(followed):
    draft, products = Draft(None, 2 * 12), []
    for i, j in combinations(range(12), 2):
        cost, row = 3 - i * j % 7, -1 if followed else len(draft.rows)
        products += [(row, i + shift, j + shift, cost if followed else 1) for shift in (0, 12)]
        if not followed:
            draft.row({draft.column(cost, upper=1, integer=True): -1}, 0, 0)
    for i in range(12):
        draft.row({i: 1, i + 12: 1}, upper=1)
    return draft.problem(tuple(zip(*products, strict=True)))


def hint(problem):
    return rewrite_hint(recover_products(problem, Budget()), Budget())


@pytest.mark.parametrize(
    ("build", "word"), [(team, "other side"), (glover, "big-M"), (collected, "in place")]
)
def test_following_the_hint_leaves_a_small_quadratic_model(build, word):
    assert word in hint(build(followed=False))
    assert hint(build(followed=True)) is None
    left = presolve(build(followed=True), Options(), Budget()).problem
    assert left.binary.all() and left.n_columns <= N < len(left.pairs)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("lot_sizing", 4),
        ("tsp_mtz", 12),
        ("facility_location", 6),
        ("linear_ordering", 12),
        ("max_min_dispersion", 25),
        ("single_row_layout", 9),
        ("portfolio_weights", 25),
    ],
)
def test_an_ordinary_linear_model_gets_no_hint(name, size):
    pytest.importorskip("pulp")
    from scripts import practice_models

    assert hint(Problem.from_pulp(getattr(practice_models, name)(size, 1))) is None
