from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from bnbsdp import Status
from bnbsdp.model.assembly import assemble
from bnbsdp.proof import verify
from bnbsdp.proof.certificate import (
    Branch,
    Contradiction,
    Enumeration,
    Fixing,
    Lifted,
    Linear,
    Products,
    Ray,
    Replacement,
)
from bnbsdp.proof.polynomials import CONSTANT, ONE, Row
from tests.linearisations import scrambled_linearisation
from tests.proof.certified import BARE, SAMPLES, checked, random_max_cut, recorded
from tests.truth import feasible_points, optimum, random_model

KNAPSACK = assemble(
    [-60, -44, -49, -73, -23, -30, -62, -65, -21, -21],
    [[21, 22, 31, 38, 6, 10, 33, 38, 13, 15], [35, 19, 14, 33, 13, 19, 27, 24, 8, 5]],
    row_upper=[113, 98],
)
CUT = random_max_cut(1, 16)


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    return recorded(KNAPSACK, tmp_path_factory.mktemp("linear"), bound="lp", **BARE)


@pytest.fixture(scope="module")
def lifted(tmp_path_factory):
    return recorded(CUT, tmp_path_factory.mktemp("lifted"), bound="sdp", enumeration_size=0)


def rejection(problem, header, steps):
    verdict = checked(problem, header, steps)
    assert (verdict.valid, verdict.status, verdict.bound) == (False, None, None)
    return verdict.reason


def changed(steps, kind, change):
    return [change(step) if isinstance(step, kind) else step for step in steps]


def products(*terms):
    first, second, multipliers = zip(*terms, strict=True)
    return Products(np.array(first), np.array(second), np.array(multipliers, dtype=float))


def test_a_dropped_leaf_or_branch(linear):
    header, steps = linear
    places = [k for k, step in enumerate(steps) if not isinstance(step, Fixing)]
    assert len(places) > 2
    for k in places[:: len(places) // 8 + 1]:
        rejection(KNAPSACK, header, steps[:k] + steps[k + 1 :])
    assert "do not cover" in rejection(KNAPSACK, header, steps[:-1])
    assert "do not cover" in rejection(KNAPSACK, header, [])
    assert "after the end" in rejection(KNAPSACK, header, [*steps, Contradiction()])


def test_an_invalid_linear_cut(linear):
    header, steps = linear
    most = int(feasible_points(KNAPSACK)[0].sum(axis=1).max())
    cut = Row({(ONE, j): 1 for j in range(10)}, -np.inf, most - 1)
    assert "does not follow" in rejection(KNAPSACK, replace(header, cuts=(*header.cuts, cut)), steps)
    assert "does not follow" in rejection(KNAPSACK, replace(header, rows=(*header.rows, cut)), steps)


def test_an_invalid_hypermetric_cut(lifted):
    header, steps = lifted
    steps = changed(steps, Lifted, lambda leaf: leaf._replace(cuts=leaf.cuts * (np.arange(7) != 0)))
    assert "even number of terms" in rejection(CUT, header, steps)


@pytest.mark.parametrize("field", ["cut_multipliers", "diagonal"])
@pytest.mark.parametrize("change", [100.0, 1e307])
def test_a_changed_multiplier_of_a_lifted_leaf(lifted, field, change):
    def raised(leaf):
        values = getattr(leaf, field).copy()
        values[:1] += change
        return leaf._replace(**{field: values})

    assert "leaf" in rejection(CUT, lifted[0], changed(lifted[1], Lifted, raised))


def test_a_changed_multiplier_of_a_linear_leaf(linear):
    def halved(leaf):
        return Linear(leaf.products._replace(multipliers=leaf.products.multipliers / 2))

    assert "too weak" in rejection(KNAPSACK, linear[0], changed(linear[1], Linear, halved))


def test_multipliers_of_another_node(lifted):
    def fixing_more(leaf):
        return leaf._replace(box=np.maximum(leaf.box, np.arange(16) // 14 - 1))

    assert "other fixings" in rejection(CUT, lifted[0], changed(lifted[1], Lifted, fixing_more))


@pytest.mark.parametrize(
    ("leaf", "cause"),
    [
        (Contradiction(), "no contradiction"),
        (Ray(products((22, 0, 1))), "ray"),
        (Linear(products((0, 0, -1e6))), "negative multiplier"),
        (Linear(products((1, 3, -1e6))), "negative multiplier"),
        (Linear(products((22, 0, -1e6))), "negative multiplier"),
        (Linear(products((21, 0, 1e6))), "no inequality"),
        (Linear(products((-1, 0, 1e6))), "no inequality"),
        (Linear(products((9999, 0, 1e6))), "no inequality"),
        (Branch(10, 0), "does not fit"),
    ],
)
def test_a_made_up_root(linear, leaf, cause):
    assert cause in rejection(KNAPSACK, linear[0], [leaf])


def test_an_inequality_passed_off_as_an_equality(linear):
    nothing = np.zeros(0)
    leaf = Lifted(
        products((0, 0, 0)), np.full(10, -1), np.zeros((0, 7), int), nothing, np.zeros(11), np.array([0])
    )
    assert "no linear equality" in rejection(KNAPSACK, linear[0], [leaf])


def test_a_symmetry_that_the_model_lacks(linear):
    assert "symmetry" in rejection(KNAPSACK, replace(linear[0], mirror=(0, 0)), linear[1])


def test_a_false_solution(linear):
    header, steps = linear
    everything = dict.fromkeys(range(10), 1)
    for fields, cause in [
        ({"solution": everything, "objective": int(KNAPSACK.cost.sum())}, "violates row r0"),
        ({"solution": everything, "tolerances": {0: 1000, 1: 1000}}, "violates row r0"),
        ({"solution": {0: 2}, "objective": -120}, "out of bounds"),
        ({"solution": {0: Fraction(1, 2)}, "objective": -30}, "no integer"),
        ({"objective": header.objective - 1}, "objective value"),
        ({"solution": {0: 1}, "objective": -60}, "room for a better"),
        ({"solution": None, "objective": None}, "no solution"),
        ({"solution": None, "objective": None, "status": Status.INFEASIBLE}, "not shown to be infeasible"),
    ]:
        assert cause in rejection(KNAPSACK, replace(header, **fields), steps)


def test_a_worse_solution_is_not_helped_by_a_coarser_step(linear):
    forged = replace(linear[0], solution={0: 1}, objective=-60, step=100, threshold=-np.inf, cuts=())
    assert "room for a better" in rejection(KNAPSACK, forged, [Enumeration()])


def test_one_unit_counts_in_a_large_objective(tmp_path):
    problem = assemble([10**8, 10**8 + 1], [[1, 1]], 1)
    header, steps = recorded(problem, tmp_path)
    forged = replace(header, solution={1: 1}, objective=10**8 + 1)
    assert "room for a better" in rejection(problem, forged, steps)


def test_a_model_with_a_better_optimum(linear, lifted):
    roomier = replace(KNAPSACK, row_upper=KNAPSACK.row_upper + 6)
    assert optimum(roomier) < optimum(KNAPSACK)
    rejection(roomier, *linear)
    unused = next(j for j in range(16) if j not in lifted[0].solution)
    richer = replace(CUT, cost=CUT.cost + 50 * (np.arange(16) == unused))
    assert optimum(richer) > optimum(CUT)
    rejection(richer, *lifted)


def test_another_model_or_sense(linear):
    assert "2 rows and 10 columns" in rejection(CUT, *linear)
    assert "twice" in rejection(KNAPSACK, replace(linear[0], rows=(0, 1, 0)), linear[1])
    assert "opposite sense" in rejection(replace(KNAPSACK, sense="max"), *linear)


def test_a_row_that_only_exact_arithmetic_sees_violated(tmp_path):
    text = (SAMPLES / "teams.lp").read_text()
    (tmp_path / "near.lp").write_text(text.replace("h = 4", "h = 4.00000000000000000000001"))
    assert "violates row half" in verify(tmp_path / "near.lp", SAMPLES / "teams.cert").reason


def test_whatever_is_accepted_for_a_changed_model_is_true_of_it(tmp_path):
    rng, outcomes = np.random.default_rng(0), set()
    for seed in range(16):
        problem = random_model(seed, columns=7)
        header, steps = recorded(problem, tmp_path, bound=("lp", "sdp")[seed % 2], **BARE)
        claim = replace(header, solution=None, objective=None, status=Status.NODE_LIMIT)
        for _ in range(6):
            moved = rng.integers(-2, 3, (2, problem.n_rows)) * (rng.random((2, problem.n_rows)) < 0.3)
            other = replace(
                problem,
                cost=problem.cost + rng.integers(-9, 10, 7) * (rng.random(7) < 0.2),
                row_lower=problem.row_lower + moved[0],
                row_upper=problem.row_upper + moved[1],
            )
            verdict, best = checked(other, claim, steps), optimum(other)
            outcomes.add(verdict.valid)
            if verdict.valid and best is not None and not header.tolerances:
                assert verdict.bound is not None
                assert problem.sign * (float(verdict.bound) - best) <= 1e-9
    assert outcomes == {True, False}


def test_a_wrong_replacement_never_raises_the_bound(tmp_path):
    rng, lowered = np.random.default_rng(1), 0
    for seed in range(16):
        problem = scrambled_linearisation(seed, near_misses=False)
        header, _ = recorded(problem, tmp_path)
        if header.objective is None:
            continue
        claim = replace(header, status=Status.NODE_LIMIT, threshold=-np.inf, cuts=(), mirror=None)
        claim = replace(claim, solution=None, objective=None)
        for k, (column, terms, factors) in enumerate(header.replacements[:3]):
            key = [CONSTANT, *terms][rng.integers(len(terms) + 1)]
            wrong = Replacement(column, terms | {key: terms.get(key, 0) + int(rng.choice([-1, 1]))}, factors)
            replacements = (*header.replacements[:k], wrong, *header.replacements[k + 1 :])
            verdict = checked(problem, replace(claim, replacements=replacements), [Enumeration()])
            if verdict.valid:
                assert problem.sign * (verdict.bound - header.objective) <= 1e-9
                lowered += verdict.bound != header.objective
    assert lowered > 3
