from fractions import Fraction

import numpy as np

from bnbsdp.proof.polynomials import (
    CONSTANT,
    ONE,
    common_step,
    fixed,
    highest,
    losses,
    lowest,
    mirrored,
    tighter_highest,
)
from bnbsdp.proof.propagation import Constraints
from tests.proof.certified import points, random_polynomial, value


def test_fixing_and_mirroring_keep_the_values():
    rng = np.random.default_rng(0)
    for _ in range(30):
        p, box = random_polynomial(rng, 5, True), {ONE: 1, 1: 0, 3: 1}
        for x in points(5, box):
            assert value(fixed(p, box), x) == value(p, x)
            assert value(mirrored(p), {j: 1 - v for j, v in x.items()} | {ONE: 1}) == value(p, x)


def test_bounds_by_terms_enclose_every_value():
    rng = np.random.default_rng(1)
    for n in [0, 1, 2, 5] * 20:
        p = random_polynomial(rng, n, True)
        values = [value(p, x) for x in points(n)]
        assert lowest(p) <= min(values) <= max(values) <= tighter_highest(p) <= highest(p)


def test_losses_are_what_fixing_a_column_takes_from_the_highest_value():
    rng = np.random.default_rng(2)
    for _ in range(30):
        p = random_polynomial(rng, 4, True)
        for column in range(4):
            for side in 0, 1:
                assert losses(p)[column, side] == highest(p) - highest(fixed(p, {ONE: 1, column: side}))


def test_common_step_ignores_the_constant():
    assert common_step({CONSTANT: 1, (ONE, 0): Fraction(3, 2), (0, 1): Fraction(-9, 4)}) == Fraction(3, 4)
    assert common_step({CONSTANT: 7}) == 0


def test_propagation_loses_no_feasible_point():
    rng = np.random.default_rng(3)
    narrowed = 0
    for trial in range(200):
        sides = [random_polynomial(rng, 5, trial % 2) for _ in range(3)]
        constraints = Constraints(sides)
        box = constraints.narrowed(constraints.propagated({ONE: 1}), [(0, 1)])
        feasible = [x for x in points(5, {0: 1}) if all(value(side, x) >= 0 for side in sides)]
        assert all(box is not None and box.items() <= x.items() for x in feasible)
        narrowed += box is None or len(box) > 2
    assert narrowed > 50
