"""The model as the checker sees it, and the check of a solution against it."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from bnbsdp.formats.exact import ExactExpression, ExactModel
from bnbsdp.model.monomials import UNCERTIFIABLE
from bnbsdp.model.problem import Problem
from bnbsdp.proof.polynomials import CONSTANT, ONE, Exact, Extended, Polynomial, Rejected, Row
from bnbsdp.util.errors import InputError

# The most that a certificate may ask for on a row: this, or this share of its largest coefficient if less.
LARGEST_TOLERANCE = Fraction(1, 10**6)


@dataclass(frozen=True)
class Model:
    """Minimise `objective`, which is the file's times `sign`. Integer columns have whole bounds."""

    sign: int
    objective: Polynomial
    rows: list[Row]
    lower: list[Extended]
    upper: list[Extended]
    integer: tuple[bool, ...]
    column_names: tuple[str, ...]
    row_names: tuple[str, ...]

    @classmethod
    def of(cls, read: ExactModel) -> "Model":
        sign = 1 if read.sense == "min" else -1
        objective = _polynomial(read.objective) | {CONSTANT: _plain(read.constant)}
        rows = [
            Row(_polynomial(row), _limit(lower, -1), _limit(upper, 1))
            for row, lower, upper in zip(read.rows, read.row_lower, read.row_upper, strict=True)
        ]
        return cls(
            sign,
            {key: sign * weight for key, weight in objective.items()},
            rows,
            [_limit(bound, -1, whole) for bound, whole in zip(read.lower, read.integer, strict=True)],
            [_limit(bound, 1, whole) for bound, whole in zip(read.upper, read.integer, strict=True)],
            read.integer,
            read.column_names,
            read.row_names,
        )

    def is_binary(self, column: int) -> bool:
        return self.integer[column] and self.lower[column] >= 0 and self.upper[column] <= 1

    def lowest(self, p: Polynomial) -> Extended:
        """A lower bound of p within the columns' bounds. Only binary columns stand in products."""
        total: Extended = 0
        for (i, j), weight in p.items():
            if j == ONE:
                total += weight
            elif i != ONE:
                total += min(weight, 0)
            elif weight:
                end = self.lower[j] if weight > 0 else self.upper[j]
                if abs(end) == math.inf:
                    return -math.inf
                total += weight * end
        return total


def as_decimals(problem: Problem) -> ExactModel:
    """A model that has no file. Each number is the shortest decimal that prints as it, so 0.1 is 1/10."""
    if problem.monomials is not None:
        raise InputError(UNCERTIFIABLE)
    pairs = [(i, j) for i, j in problem.pairs.tolist()]

    def decimals(values: Any) -> Any:
        return tuple(Fraction(repr(value)) if math.isfinite(value) else None for value in values.tolist())

    def row(matrix: Any, number: int, keys: Any) -> Any:
        span = slice(*matrix.indptr[number : number + 2])
        return dict(zip((keys[k] for k in matrix.indices[span]), decimals(matrix.data[span]), strict=True))

    costs = dict(enumerate(decimals(problem.cost)))
    return ExactModel(
        problem.sense,
        Fraction(repr(float(problem.constant))),
        ExactExpression(costs, dict(zip(pairs, decimals(problem.pair_cost), strict=True))),
        tuple(
            ExactExpression(row(problem.matrix, i, range(len(costs))), row(problem.pair_matrix, i, pairs))
            for i in range(problem.n_rows)
        ),
        decimals(problem.row_lower),
        decimals(problem.row_upper),
        decimals(problem.lower),
        decimals(problem.upper),
        tuple(problem.integer.tolist()),
        problem.column_names,
        problem.row_names,
    )


def check_solution(
    model: Model, solution: dict[int, Exact], tolerances: dict[int, Exact]
) -> tuple[Exact, Exact]:
    """The minimised objective at a feasible point, and the most by which it misses a row that it may miss."""
    if max(solution, default=-1) >= len(model.integer):
        raise Rejected("the solution names a column that the model does not have")
    x = {ONE: 1} | {j: _column_value(model, j, solution.get(j, 0)) for j in range(len(model.integer))}

    def value(p: Polynomial) -> Exact:
        return sum(weight * x[i] * x[j] for (i, j), weight in p.items())

    worst: Exact = 0
    for number, row in enumerate(model.rows):
        miss = max((-value(side) for side in row.sides() if side is not None), default=0)
        scale = min(max(map(abs, row.terms.values()), default=1), 1)
        if miss > 0 and miss > min(tolerances.get(number, 0), LARGEST_TOLERANCE * scale):
            raise Rejected(f"the solution is not feasible: it violates row {model.row_names[number]}")
        worst = max(worst, miss)
    return value(model.objective), worst


def _column_value(model: Model, column: int, value: Exact) -> Exact:
    """A continuous value that was rounded to just outside a bound is moved onto it."""
    inside = min(max(value, model.lower[column]), model.upper[column])
    allowed = 0 if model.integer[column] else LARGEST_TOLERANCE
    if inside < model.lower[column] or not -allowed <= inside - value <= allowed:
        raise Rejected(f"the solution is not feasible: column {model.column_names[column]} is out of bounds")
    if model.integer[column] and value.denominator != 1:
        raise Rejected(f"the solution is not feasible: column {model.column_names[column]} is no integer")
    return _plain(Fraction(inside))


def _plain(value: Fraction) -> Exact:
    """Whole numbers as `int`, whose arithmetic is many times faster."""
    return value.numerator if value.denominator == 1 else value


def _limit(value: Fraction | None, direction: int, whole: bool = False) -> Extended:
    if value is None:
        return direction * math.inf
    return direction * math.floor(direction * value) if whole else _plain(value)


def _polynomial(expression: ExactExpression) -> Polynomial:
    linear = {(ONE, j): weight for j, weight in expression.linear.items()}
    return {key: _plain(weight) for key, weight in (linear | expression.products).items()}
