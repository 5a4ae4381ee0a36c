"""Exact polynomials of degree two in 0-1 columns, and the bounds that follow from their terms one by one."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

# The column that is always 1. With it, (ONE, ONE) is the constant term and (ONE, j) a linear one.
ONE = -1
CONSTANT = (ONE, ONE)

Exact = int | Fraction
# A limit or a bound: exact, or one of the two infinities, which stand for "none" and "impossible".
Extended = Exact | float
# The coefficient of each x_i x_j with i < j, and the constant.
Polynomial = dict[tuple[int, int], Any]
# The columns that have a value at a node. ONE is always among them.
Box = dict[int, int]


class Rejected(Exception):
    """The certificate does not prove its claim about this model. The message says why."""


class Row(NamedTuple):
    """lower <= terms <= upper."""

    terms: Polynomial
    lower: Extended
    upper: Extended

    def sides(self) -> list[Polynomial | None]:
        """terms - lower and upper - terms, which are not negative; None where there is no limit."""
        return [
            None if abs(limit) == math.inf else add_to({CONSTANT: -sign * limit}, self.terms, sign)
            for sign, limit in ((1, self.lower), (-1, self.upper))
        ]


class Form(NamedTuple):
    """The polynomial terms / denominator, with integer terms."""

    terms: Polynomial
    denominator: int

    @classmethod
    def of(cls, p: Polynomial) -> "Form":
        denominator = math.lcm(*(weight.denominator for weight in p.values()))
        terms = {key: w.numerator * (denominator // w.denominator) for key, w in p.items() if w}
        return cls(terms, denominator)


def monomial(i: int, j: int) -> tuple[int, int]:
    """The key of x_i x_j. The square of a 0-1 column is the column."""
    return (ONE, j) if i == j else (i, j) if i < j else (j, i)


def literal(column: int, value: int) -> Polynomial:
    """1 where the column has this value, else 0."""
    return {(ONE, column): 1} if value else {CONSTANT: 1, (ONE, column): -1}


def columns_of(p: Polynomial) -> set[int]:
    return {j for key in p for j in key} - {ONE}


def is_linear(p: Polynomial) -> bool:
    return all(i == ONE for i, _ in p)


def add_to(p: Polynomial, q: Polynomial, factor: Exact = 1) -> Polynomial:
    """p += factor * q, in place."""
    for key, weight in q.items():
        p[key] = p.get(key, 0) + factor * weight
    return p


def scaled(p: Polynomial, factor: Exact) -> Polynomial:
    return {key: factor * weight for key, weight in p.items()}


def fixed(p: Polynomial, box: Box) -> Polynomial:
    """p with the values of the box put in."""
    result: Polynomial = {}
    for (i, j), weight in p.items():
        first, second = box.get(i), box.get(j)
        if first != 0 and second != 0:
            key = ((ONE, ONE) if first else (ONE, i)) if second else ((ONE, j) if first else (i, j))
            result[key] = result.get(key, 0) + weight
    return result


def mirrored(p: Polynomial) -> Polynomial:
    """p(1 - x)."""
    result: Polynomial = {}
    for (i, j), weight in p.items():
        for a, first in ((ONE, 1), (i, -1)) if i != ONE else ((ONE, 1),):
            for b, second in ((ONE, 1), (j, -1)) if j != ONE else ((ONE, 1),):
                key = monomial(a, b)
                result[key] = result.get(key, 0) + first * second * weight
    return result


def lowest(p: Polynomial) -> Any:
    """A lower bound over all 0-1 points: the constant and every negative term."""
    return sum(weight for key, weight in p.items() if weight < 0 or key == CONSTANT)


def highest(p: Polynomial) -> Any:
    """An upper bound: the constant and every positive term."""
    return sum(weight for key, weight in p.items() if weight > 0 or key == CONSTANT)


def tighter_highest(p: Polynomial) -> Exact:
    """The lesser of `highest` and the same bound on the terms of p written in s = 2x - 1."""
    centre, spread, linear = 0, 0, defaultdict[int, Any](int)
    for (i, j), weight in p.items():
        quarters = weight * (4 if j == ONE else 2 if i == ONE else 1)
        centre += quarters
        spread += abs(quarters) if i != ONE else 0
        linear[i] += quarters
        linear[j] += quarters
    spread += sum(abs(quarters) for j, quarters in linear.items() if j != ONE)
    return min(Fraction(centre + spread, 4), Fraction(highest(p)))


def losses(p: Polynomial) -> dict[tuple[int, int], Any]:
    """For each (column, value), by how much `highest` falls once the column has that value."""
    loss: dict[tuple[int, int], Any] = defaultdict(int)
    for (i, j), weight in p.items():
        if i != ONE:
            for column, other in (i, j), (j, i):
                linear, gain = p.get((ONE, other), 0), max(weight, 0)
                loss[column, 0] += gain
                loss[column, 1] += gain + max(linear, 0) - max(weight + linear, 0)
        elif j != ONE:
            loss[j, int(weight < 0)] += abs(weight)
    return loss


def common_step(p: Polynomial) -> Fraction:
    """The largest number of which every coefficient but the constant is a multiple; 0 if there is none."""
    terms, denominator = Form.of({key: weight for key, weight in p.items() if key != CONSTANT})
    return Fraction(math.gcd(*terms.values()), denominator)
