"""Check that rewriting a model at another scale does not change what the solver chooses.

Each seed makes a small model of whole numbers and lists its points in exact arithmetic. The solver gets the
same model with some of these changes: a constant up to 1e13, costs or a row scaled from 1e-9 to 1e9, pairs
of cancelling terms, integer columns shifted by 1e9, a cost carried by a continuous column, and a feasible
start. Some models hold a penalty of up to 1e9. The point, the objective, the bound and the gap are checked.
"""

import itertools
import math
import sys
import tempfile
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import bnbsdp
from bnbsdp.model.assembly import assemble
from bnbsdp.proof import verify
from scripts.random_checks import all_agree, seeds_parser

# The chance of each change. They combine.
CHANCE = 0.3


@dataclass
class Whole:
    """Minimise cost.x + x.products.x over the whole 0 <= x <= upper with low <= matrix x <= high."""

    cost: np.ndarray
    products: np.ndarray
    matrix: np.ndarray
    low: np.ndarray
    high: np.ndarray
    upper: np.ndarray

    def values(self):
        """The objective at each feasible point."""
        x = np.array(list(itertools.product(*map(range, self.upper + 1))))
        x = x[((x @ self.matrix.T >= self.low) & (x @ self.matrix.T <= self.high)).all(axis=1)]
        values = x @ self.cost + ((x @ self.products) * x).sum(axis=1)
        return dict(zip(map(tuple, x.tolist()), values.tolist(), strict=True))


def whole_model(rng):
    n, m = rng.integers(3, 10), rng.integers(1, 4)
    upper = np.where(np.arange(n) < rng.choice([0, 0, 2]), 3, 1)
    matrix = rng.integers(-4, 9, (m, n))
    middle, width = matrix @ rng.integers(0, upper + 1), rng.choice([0, 1, 3, 60], (2, m))
    middle += rng.random() < 0.05
    binary = upper == 1
    products = np.triu(rng.integers(-9, 10, (n, n)), 1) * np.outer(binary, binary) * (rng.random() < 0.4)
    cost = rng.integers(-20, 21, n)
    if rng.random() < CHANCE:  # weight * (a.x - b)^2, less its constant
        weight, a = 10 ** rng.integers(1, 10), rng.integers(0, rng.choice([2, 9]), n) * binary
        cost += weight * (a * a - 2 * a * rng.integers(0, a.sum() + 1))
        products += 2 * weight * np.triu(np.outer(a, a), 1)
    return Whole(cost, products, matrix, middle - width[0], middle + width[1], upper)


class Rewritten:
    """The model that the solver gets, in fractions. Its first columns are the whole model's plus `shift`."""

    def __init__(self, whole, rng):
        self.whole, self.rng = whole, rng
        self.cost, self.lower, self.upper = whole.cost.tolist(), [0] * len(whole.cost), whole.upper.tolist()
        self.integer = [True] * len(self.cost)
        self.rows = [dict(enumerate(row)) for row in whole.matrix.tolist()]
        self.low, self.high = whole.low.tolist(), whole.high.tolist()
        self.further = []  # for each further column, its value at a point of the whole model
        self.shift, self.added = np.zeros(len(self.cost), int), 0
        self.constant, self.unit, self.sign = 0, 1, int(rng.choice([1, -1]))
        changes = [self._add_constant, self._scale_costs, self._scale_row, self._add_slack]
        # A cost on a continuous column leaves no steps, so the objective must stay small beside 1e6.
        if np.abs(whole.cost).max() < 100 and rng.random() < CHANCE / 2:
            self._carry_cost()
        else:
            changes = [self._shift_columns, self._cancel_in_costs, self._cancel_in_row, *changes]
        for change in changes:
            if rng.random() < CHANCE:
                change()

    def problem(self):
        factor, matrix = self.sign * self.unit, np.zeros((len(self.rows), len(self.cost)))
        for dense, row in zip(matrix, self.rows, strict=True):
            dense[list(row)] = list(row.values())
        # A program multiplies in floating point, where a file holds the nearest float.
        factor = float(factor) if self.rng.random() < 0.5 else factor
        i, j = np.nonzero(self.whole.products)
        return assemble(
            [float(factor * cost) for cost in self.cost],
            matrix,
            self.low,
            self.high,
            lower=self.lower,
            upper=self.upper,
            integer=self.integer,
            products=([-1] * len(i), i, j, [float(factor * q) for q in self.whole.products[i, j].tolist()]),
            constant=float(self.constant),
            sense="min" if self.sign > 0 else "max",
        )

    def point(self, x):
        return [*(x + self.shift), *(value(x) for value in self.further)]

    def objective(self, value):
        """The objective that a value of the whole model stands for."""
        return self.constant + self.sign * self.unit * (value + self.added)

    def _column(self, cost, lower, upper, value, integer=True):
        self.cost, self.integer = [*self.cost, cost], [*self.integer, integer]
        self.lower, self.upper = [*self.lower, lower], [*self.upper, upper]
        self.further.append(value)
        return len(self.cost) - 1

    def _row(self, row, low, high):
        self.rows, self.low, self.high = [*self.rows, row], [*self.low, low], [*self.high, high]

    def _power(self, least, most):
        return Fraction(10) ** int(self.rng.integers(least, most + 1))

    def _add_constant(self):
        self.constant = int(self.rng.integers(-999, 1000)) * self._power(-2, 10)

    def _scale_costs(self):
        self.unit = self._power(-9, 9)

    def _scale_row(self):
        factor = self._power(-9, 9)
        if len(self.whole.matrix) > 1:  # the first row may hold cancelling terms, which set its tolerance
            self.rows[1] = {j: factor * weight for j, weight in self.rows[1].items()}
            self.low[1], self.high[1] = factor * self.low[1], factor * self.high[1]

    def _shift_columns(self):
        products = self.whole.products
        loose = np.flatnonzero(~(products.any(axis=0) | products.any(axis=1)))
        for j in self.rng.permutation(loose)[:3].tolist():
            self.shift[j] = by = int(self.rng.choice([-1, 1])) * 10**9
            self.lower[j], self.upper[j] = by, self.upper[j] + by
            self.added += by * self.cost[j]
            for i, row in enumerate(self.rows):
                self.low[i], self.high[i] = self.low[i] + by * row[j], self.high[i] + by * row[j]

    def _cancel_in_costs(self):
        large, lower = int(self._power(6, 12)), int(self.rng.integers(2))
        pair = [self._column(cost, lower, 1, lambda x: 1) for cost in (large, -large)]
        self._row(dict(zip(pair, (1, -1), strict=True)), 0, 0)

    def _cancel_in_row(self):
        large = 5 * int(self._power(6, 10))
        self.rows[0] |= {self._column(0, 1, 1, lambda x: 1): weight for weight in (large + 1, -large)}
        self.low[0], self.high[0] = self.low[0] + 1, self.high[0] + 1

    def _add_slack(self):
        """A continuous column without a cost, which no point of the whole model needs."""
        slack = self._column(0, 0, math.inf, lambda x: 3 - x[0] + x[1], integer=False)
        self._row({0: 1, 1: -1, slack: 1}, 3 + int(self.shift[0] - self.shift[1]), math.inf)

    def _carry_cost(self):
        """The last column pays through t >= x. A start holds more of t than it needs."""
        j, spare = len(self.cost) - 1, float(self._power(-5, -1))
        carrier = self._column(7, 0, math.inf, lambda x: x[j] + spare, integer=False)
        self.cost[j] -= 7
        self._row({carrier: 1, j: -1}, 0, math.inf)


def check(seed):
    """Raises AssertionError if the solver's answer is wrong."""
    rng = np.random.default_rng(seed)
    whole = whole_model(rng)
    values, model = whole.values(), Rewritten(whole, rng)
    problem = model.problem()
    options = {
        "jobs": 1,
        "presolve": bool(rng.random() < 0.7),
        "heuristics": bool(rng.random() < 0.3),
        "enumeration_size": int(rng.choice([0, 3, 12])),
        "bound": str(rng.choice(["auto", "lp", "sdp"] if problem.binary.all() else ["auto", "lp"])),
    }
    if values and rng.random() < CHANCE:
        ranked = sorted(values, key=values.get)
        options["start"] = model.point(np.array(ranked[rng.integers(min(len(ranked), rng.choice([3, 999])))]))
    limit = [{}, {"gap": 0.1}, {"node_limit": 2}][rng.choice(3, p=[0.8, 0.1, 0.1])]
    if problem.binary.all() and rng.random() < CHANCE:
        result = _certified(problem, options | limit)
    else:
        result = bnbsdp.solve(problem, **options, **limit)
    allowed = {"optimal" if values else "infeasible", *(name.replace("gap", "gap_limit") for name in limit)}
    assert result.status in allowed, f"{result.status} with {options | limit}"
    if values:
        _check_figures(result, model, values, limit.get("gap"))


def _certified(problem, options):
    with tempfile.TemporaryDirectory() as folder:
        result = bnbsdp.solve(problem, certificate=Path(folder, "proof"), **options)
        verdict = verify(problem, Path(folder, "proof"))
    assert verdict.valid, f"the certificate is rejected: {verdict.reason}"
    return result


def _check_figures(result, model, values, gap):
    best, sign = model.objective(min(values.values())), model.sign
    terms = sum(abs(cost) * max(1, abs(lower)) for cost, lower in zip(model.cost, model.lower, strict=True))
    rounding = 1e-15 * float(abs(best) + model.unit * (terms + int(np.abs(model.whole.products).sum())))
    carried = any(cost and not whole for cost, whole in zip(model.cost, model.integer, strict=True))
    rounding += 1e-6 * float(model.unit * terms) * carried
    assert result.bound is None or sign * (result.bound - best) <= rounding, "the bound cuts off the optimum"
    if result.x is None:
        return
    point = tuple((result.x[: len(model.shift)] - model.shift).tolist())
    assert point in values, "the point is infeasible"
    if result.status == "optimal":
        assert values[point] == min(values.values()), f"{values[point]} for {min(values.values())}"
        assert abs(result.objective - result.bound) <= rounding * carried, "the bound is not the objective"
    if result.status == "optimal" or not carried:
        assert abs(result.objective - model.objective(values[point])) <= rounding, "the objective is wrong"
    if result.bound is not None:
        distance = abs(result.objective - result.bound)
        expected = distance and (distance / abs(result.objective) if result.objective else None)
        assert result.gap == expected, "the gap is not relative"
        assert result.status != "gap_limit" or distance <= gap * abs(result.objective) + rounding


def main():
    return not all_agree(check, seeds_parser(__doc__, 2000).parse_args())


if __name__ == "__main__":
    sys.exit(main())
