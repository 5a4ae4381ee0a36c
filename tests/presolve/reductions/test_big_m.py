"""Big-M models against enumeration of the switches, with an LP that has no M for each choice."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog

import bnbsdp
from bnbsdp.model.assembly import assemble
from tests.presolve.checks import presolved


def schedule(rng):
    """Jobs on one machine. A rule is (row, limit, switch, value): row.x <= limit at that value."""
    n = 3
    unit, length = np.eye(n + 1), rng.integers(1, 90, n) / 10
    rules = [(unit[j] - unit[n], -length[j], None, None) for j in range(n)]
    rules += [(-unit[j], -rng.integers(9), None, None) for j in range(n) if rng.random() < 0.5]
    for k, (i, j) in enumerate(combinations(range(n), 2)):
        rules += [(unit[i] - unit[j], -length[i], k, 1), (unit[j] - unit[i], -length[j], k, 0)]
    return np.append(rng.integers(0, 3, n), 1), np.zeros(3), rules


def supply(rng):
    """Flows that must meet demands, and need their source to be open. Some have a least lot."""
    n, sources = 6, 3
    owner, scale = np.arange(n) % sources, 10.0 ** rng.integers(-2, 3)
    rules = [(-1.0 * (np.arange(n) // 3 == k), -scale * rng.integers(1, 9), None, None) for k in range(2)]
    for k in range(sources):
        rules.append((1.0 * (owner == k), 0, k, 0))
        if rng.random() < 0.4:
            rules.append((-1.0 * (owner == k), -scale * rng.integers(1, 9), k, 1))
    return rng.integers(0, 9, n) / 10, scale * rng.integers(1, 9, sources), rules


def with_big_m(cost, switch_cost, rules, big_m, sign):
    """The model over sign * x and the switches."""
    n, count = len(cost), len(switch_cost)
    matrix, limits = np.zeros((len(rules), n + count)), np.zeros(len(rules))
    for i, (row, limit, switch, value) in enumerate(rules):
        matrix[i, :n], limits[i] = sign * row, limit + big_m * (value == 1)
        if switch is not None:
            matrix[i, n + switch] = big_m if value else -big_m
    lower, upper = np.transpose([sorted([0, sign * np.inf])] * n + [[0, 1]] * count)
    integer = np.arange(n + count) >= n
    cost = np.append(sign * cost, switch_cost)
    return assemble(cost, matrix, row_upper=limits, lower=lower, upper=upper, integer=integer)


def best_value(cost, switch_cost, rules):
    values = []
    for choice in product((0, 1), repeat=len(switch_cost)):
        active = [rule[:2] for rule in rules if rule[2] is None or choice[rule[2]] == rule[3]]
        rows, limits = zip(*active, strict=True)
        if (lp := linprog(cost, np.array(rows), limits)).success:
            values.append(lp.fun + switch_cost @ choice)
    return min(values)


def check(seed, kind):
    rng = np.random.default_rng(seed)
    model = kind(rng)
    problem = with_big_m(*model, 10.0 ** rng.integers(5, 10), rng.choice([1, -1]))
    assert np.abs(presolved(problem)[0].problem.matrix.data).max(initial=0) < 1e4
    result = bnbsdp.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best_value(*model), rel=2e-6)


@pytest.mark.parametrize("kind", [schedule, supply])
def test_a_big_m_shrinks_to_the_size_of_the_data_and_the_optimum_stays(kind):
    for seed in range(8):
        check(seed, kind)


def test_a_column_that_its_cost_pushes_against_the_big_m_keeps_it():
    problem = assemble([-1, 5, 0], [[1, -1e6, 1]], row_upper=0, upper=[np.inf, 1, 3], integer=[0, 1, 0])
    assert bnbsdp.solve(problem).objective == pytest.approx(5 - 1e6)
