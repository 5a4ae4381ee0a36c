import numpy as np

from bnbsdp.proof.implication import is_implied
from bnbsdp.proof.polynomials import CONSTANT, ONE
from bnbsdp.proof.propagation import Constraints
from tests.proof.certified import points, random_polynomial, value


def at_most(limit, weights):
    return {CONSTANT: limit} | {(ONE, j): -weight for j, weight in enumerate(weights) if weight}


def implied(claim, sides):
    constraints = Constraints(sides)
    return is_implied(claim, constraints, constraints.propagated({ONE: 1}))


def test_the_tightest_limit_is_accepted_and_the_next_is_not():
    rng = np.random.default_rng(0)
    for trial in range(150):
        sides = [random_polynomial(rng, 5, trial % 3 == 0) for _ in range(1 + trial % 2)]
        claim = random_polynomial(rng, 5, trial % 5 == 0, size=3) | {(ONE, j): 1 for j in range(trial % 5)}
        claim = {key: weight or 1 for key, weight in claim.items()} | {(ONE, 4): -2}
        values = [value(claim, x) for x in points(5) if all(value(side, x) >= 0 for side in sides)]
        if values:
            constant = claim.get(CONSTANT, 0) - min(values)
            assert not implied(claim | {CONSTANT: constant - 1}, sides)
            if {j for key in claim for j in key} >= set(range(5)):
                assert implied(claim | {CONSTANT: constant}, sides)


def test_a_long_lifted_cover():
    weights = [100 + j for j in range(40)] + [350]
    assert implied(at_most(9, [1] * 40 + [3]), [at_most(1000, weights)])
    assert not implied(at_most(9, [1] * 40 + [4]), [at_most(1000, weights)])


def test_a_clique_needs_every_one_of_its_conflicts():
    n = 25
    edges = [{CONSTANT: 1, (ONE, i): -1, (ONE, j): -1} for j in range(n) for i in range(j)]
    assert implied(at_most(1, [1] * n), edges)
    assert not implied(at_most(1, [1] * n), edges[:-1])


def test_a_tightened_row_with_too_many_sums_to_list():
    weights = np.random.default_rng(1).integers(10**9, 10**10, 60).tolist()
    limit = sum(weights) // 2
    excess = sum(weights) - limit
    row = at_most(limit + 10**15, [*weights, 10**15])
    assert implied(at_most(limit + excess, [*weights, excess]), [row])
