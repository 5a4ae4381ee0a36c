from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from bnbsdp.proof import hints, semidefinite
from bnbsdp.proof.polynomials import ONE, Rejected
from bnbsdp.proof.semidefinite import hypermetric_matrix, lower_bound, sign_matrix, sign_vector
from tests.proof.certified import points, random_polynomial, value

UNIT = 2**256


def signs(n):
    return [np.array((1, *s), dtype=object) for s in product((-1, 1), repeat=n - 1)]


def test_the_change_to_signs_keeps_the_values():
    rng = np.random.default_rng(0)
    position = {ONE: 0, 0: 1, 1: 2, 2: 3}
    p, line = random_polynomial(rng, 3, True), random_polynomial(rng, 3, False)
    for x in points(3):
        s = np.array([2 * x[j] - 1 for j in position])
        assert s @ sign_matrix(p, position) @ s == 8 * value(p, x)
        assert sign_vector(line, position) @ s == 2 * value(line, x)


def test_the_hypermetric_matrix_is_the_weighted_sum_of_its_cuts():
    cuts = np.array([[1, -2, 3, 0, 0, 0, 0], [5, 4, -3, 2, -1, 0, 0], [2, 2, -4, 0, 0, 0, 0]])
    K = hypermetric_matrix(cuts, np.array([0.5, 3.0, 0.25]), 5, UNIT)
    for s in signs(5):
        sums = (np.sign(cuts) * s[np.abs(cuts) - 1]).sum(axis=1)
        assert Fraction(s @ K @ s, UNIT) == (sums**2 - 1) @ [Fraction(1, 2), 3, Fraction(1, 4)]


def test_many_equal_cuts_do_not_overflow():
    K = hypermetric_matrix(np.ones((4000, 7), int), np.full(4000, 1 - 2.0**-20), 1, UNIT)
    assert K[0, 0] / UNIT == pytest.approx(48 * 4000, rel=1e-5)


@pytest.mark.parametrize(
    ("cut", "multiplier", "cause"),
    [([1, 2, 0], 1.0, "even"), ([1, 2, 3], -1.0, "negative"), ([1, 2, 6], 1.0, "not free")],
)
def test_invalid_cuts(cut, multiplier, cause):
    with pytest.raises(Rejected, match=cause):
        hypermetric_matrix(np.array([[*cut, 0, 0, 0, 0]]), np.array([multiplier]), 5, UNIT)


def test_the_five_cycle_gets_its_semidefinite_bound():
    cycle = np.roll(np.eye(5, dtype=int), 1, axis=0)
    bound = lower_bound((cycle + cycle.T).astype(object) * UNIT, UNIT, np.zeros(5), [])
    assert bound / UNIT == pytest.approx(10 * np.cos(4 * np.pi / 5), rel=1e-12)


def test_an_equality_is_worth_its_projection():
    """-(sum s)^2 is 0 where the signs are balanced, and -36 elsewhere."""
    M, balance = -np.ones((6, 6), dtype=object) * UNIT, np.ones(6, dtype=object)
    assert lower_bound(M, UNIT, -np.ones(6), []) / UNIT == pytest.approx(-36)
    assert -1e-10 < lower_bound(M, UNIT, -np.ones(6), [balance, 3 * balance]) / UNIT <= 0


@pytest.mark.parametrize("scale", [0, 1e-9, 1, 1e30])
def test_no_hint_makes_the_bound_wrong(monkeypatch, scale):
    rng = np.random.default_rng(1)
    monkeypatch.setattr(hints, "gram_factor", lambda slack: scale * rng.normal(size=slack.shape))
    monkeypatch.setattr(hints, "equality_multipliers", lambda _, E: scale * rng.normal(size=E.shape))
    balance = np.ones(6, dtype=object)
    for _ in range(10):
        M = rng.integers(-9, 10, (6, 6)).astype(object) * UNIT
        least = min(s @ (M + M.T) @ s for s in signs(6) if not balance @ s)
        assert lower_bound(M + M.T, UNIT, scale * rng.normal(size=6), [balance]) <= least


def test_the_limbs_give_the_exact_product_at_the_largest_sizes():
    top = 2 ** (2 * semidefinite.LIMB) - 1
    V = np.full((3, semidefinite.LARGEST_CHECKED_ORDER), top)
    V[1], V[2, ::3] = -top, 1 - 2**49
    exact = V.astype(object)
    assert (semidefinite._gram(V) == exact @ exact.T).all()
