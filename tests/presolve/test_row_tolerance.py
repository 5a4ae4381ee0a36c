"""The optimum does not depend on how a row is written. The truth is enumeration in whole numbers."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import bnbsdp
from bnbsdp.model.assembly import assemble
from tests.sweeps import seeds

DISGUISES = ("scaled", "cancelling", "cancelling_decimals", "shifted", "shifted_and_scaled", "two_scales")


def whole_model(rng):
    """Costs, rows, their limits and the columns' upper bounds: small whole numbers, mostly feasible."""
    n, m = rng.integers(2, 8), rng.integers(1, 5)
    upper = rng.choice([1, 1, 1, 3], n) if rng.random() < 0.5 else np.ones(n, int)
    matrix = rng.integers(-9, 10, (m, n)) * (rng.random((m, n)) < 0.7)
    level = matrix @ rng.integers(0, upper + 1) + (rng.random(m) < 0.05)
    kind = rng.integers(4, size=m)
    row_lower = np.choose(kind, [-np.inf, level - rng.integers(2), level, level - 2])
    row_upper = np.choose(kind, [level + rng.integers(2), np.inf, level, level + 1])
    return rng.integers(-9, 10, n), matrix, row_lower, row_upper, upper


def disguised(rng, disguise, cost, matrix, row_lower, row_upper, upper):
    """The problem, and the value that its first columns have where the whole model's are 0."""
    m, n = matrix.shape
    lower, integer, origin = np.zeros(n), np.ones(n, bool), np.zeros(n)
    if disguise.startswith("shifted"):
        origin = rng.choice([0, 1e9, -1e9], n)
        lower, upper = origin, upper + origin
        row_lower, row_upper = row_lower + matrix @ origin, row_upper + matrix @ origin
    if disguise.startswith("cancelling"):
        # Two columns that are equal, by their bounds or by a row, with opposite large coefficients.
        large = rng.integers(1, 10, m) * 1e9 + disguise.endswith("decimals") * rng.integers(100, size=m) / 100
        by_row = rng.random() < 0.5
        matrix = np.column_stack([matrix, large, -large])
        lower, upper = np.append(lower, [1 - by_row] * 2), np.append(upper, [1, 1])
        cost, integer = np.append(cost, [0, 0]), np.append(integer, [by_row] * 2)
        if by_row:
            matrix = np.vstack([matrix, [0] * n + [1, -1]])
            row_lower, row_upper = np.append(row_lower, 0), np.append(row_upper, 0)
    if disguise == "two_scales":
        # A binary column that a row of its own holds at 1, and that moves each row by a large amount.
        large = rng.integers(1, 10, m) * 1e10
        matrix = np.vstack([np.column_stack([matrix / 10, large]), [0] * n + [1]])
        row_lower, row_upper = np.append(row_lower / 10 + large, 1), np.append(row_upper / 10 + large, 1)
        lower, upper, cost, integer = np.append(lower, 0), np.append(upper, 1), np.append(cost, 0), True
    if disguise.endswith("scaled"):
        scale = 10.0 ** rng.integers(-9, 10, m) * rng.choice([1, 0.37, np.pi], m)
        matrix, row_lower, row_upper = matrix * scale[:, None], row_lower * scale, row_upper * scale
    return assemble(cost, matrix, row_lower, row_upper, lower=lower, upper=upper, integer=integer), origin


def check(seed, disguise, **options):
    rng = np.random.default_rng(seed)
    cost, matrix, row_lower, row_upper, upper = model = whole_model(rng)
    points = np.array(list(product(*(range(most + 1) for most in upper))))
    points = points[((points @ matrix.T >= row_lower) & (points @ matrix.T <= row_upper)).all(axis=1)]
    problem, origin = disguised(rng, disguise, *model)
    result = bnbsdp.solve(problem, **options)
    assert result.status == ("optimal" if len(points) else "infeasible")
    if len(points):
        chosen = result.x[: len(cost)] - origin
        assert (points == chosen).all(axis=1).any()
        assert chosen @ cost == (points @ cost).min()


SETTINGS = (
    {},
    {"presolve": False},
    {"enumeration_size": 0, "heuristics": False},
    {"presolve": False, "enumeration_size": 0, "heuristics": False},
)


@pytest.mark.parametrize("disguise", DISGUISES)
def test_the_optimum_survives_a_disguise_of_the_rows(disguise):
    for seed in seeds(8, 16):
        check(seed, disguise, **SETTINGS[seed % len(SETTINGS)])


def check_large_equalities(seed, **options):
    """Equalities with decimals that sum to as much as 1e12 leave the continuous columns one point."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 4))
    size = 10.0 ** rng.integers(6, 12)
    amounts = [Fraction(int(amount), 7) for amount in rng.integers(size, 10 * size, n)]
    cents = rng.integers(1, 99, (n + 1, n)) + 900 * np.eye(n + 1, n, dtype=int)
    switch = np.append(np.zeros(n, int), rng.integers(size, 10 * size))
    level = [float(row @ amounts / 100 + extra) for row, extra in zip(cents, switch.tolist(), strict=True)]
    matrix, integer = np.column_stack([cents / 100, switch]), np.arange(n + 1) == n
    problem = assemble(
        np.ones(n + 1), matrix, level, level, upper=np.where(integer, 1, np.inf), integer=integer
    )
    result = bnbsdp.solve(problem, **options)
    assert result.status == "optimal"
    assert result.x == pytest.approx([*map(float, amounts), 1], rel=1e-12)


def check_exact_spend(seed, **options):
    """One equality of large whole numbers over two binary columns and an integer one without bounds."""
    rng = np.random.default_rng(seed)
    lot, prices = int(rng.choice([3, 7, 100, 1000])), rng.integers(1e9, 1e12, 2)
    fund = int(prices @ rng.integers(2, size=2) + lot * rng.integers(1e9))
    left = {3 * a + 5 * b: fund - prices @ (a, b) for a, b in product((0, 1), repeat=2)}
    result = bnbsdp.solve(assemble([0, 3, 5], [[lot, *prices]], fund, fund, upper=[np.inf, 1, 1]), **options)
    assert result.status == "optimal"
    assert result.objective == min(cost for cost, rest in left.items() if rest >= 0 and rest % lot == 0)


@pytest.mark.parametrize("check_one", [check_large_equalities, check_exact_spend])
def test_large_sums_are_not_called_infeasible(check_one):
    for seed in range(15):
        check_one(seed)


def test_a_row_holds_to_the_rounding_error_of_its_terms_at_the_point():
    problem = assemble([0, 0], [[0.1, -0.3]], 0, 0, upper=np.inf, integer=False)
    assert problem.is_feasible(np.array([3e12 + 1e-3, 1e12]))
    assert not problem.is_feasible(np.array([3e12 + 1e-1, 1e12]))
    assert not problem.is_feasible(np.array([3 + 1e-3, 1]))


def test_a_row_of_whole_numbers_has_no_rounding_error():
    problem = assemble([0, 0, 0], [[4e15, -4e15, 1]], row_upper=0)
    assert problem.is_feasible(np.array([1.0, 1, 0]))
    assert not problem.is_feasible(np.array([1.0, 1, 1]))


def test_a_row_keeps_its_tolerance_when_its_largest_term_is_fixed():
    problem = assemble([0, 1, 2], [[1, 1e-3, 3e-3]], 1.0010001, 1.0010001, lower=[1, 0, 0])
    assert problem.is_feasible(np.array([1.0, 1, 0]))
    assert bnbsdp.solve(problem).objective == 1
