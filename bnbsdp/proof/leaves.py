"""The bound that each kind of leaf proves on the feasible points of its box."""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from bnbsdp.model.reasons import LARGEST_ENUMERATION
from bnbsdp.proof import semidefinite
from bnbsdp.proof.certificate import Enumeration, Grouped, Leaf, Lifted, Linear, Products, Ray
from bnbsdp.proof.polynomials import (
    ONE,
    Box,
    Extended,
    Form,
    Polynomial,
    Rejected,
    add_to,
    fixed,
    is_linear,
    losses,
    lowest,
    monomial,
    scaled,
)
from bnbsdp.proof.program import ExactProgram

# Multipliers are rounded to multiples of 2^-PRECISION. Any multipliers give a bound, so that is harmless.
PRECISION = 256


def leaf_bound(program: ExactProgram, box: Box, leaf: Leaf) -> Extended:
    """No feasible point of the box has a lower objective. Infinity says that there is none."""
    match leaf:
        case Enumeration():
            return _enumerated(program, box)
        case Linear(products):
            return Fraction(lowest(_residual(program, products, box, box)), _unit(program))
        case Ray(products):
            if lowest(_less_products({}, program, products, box, box)) > 0:
                return math.inf
            raise Rejected("its ray does not show that it is empty")
        case Lifted():
            return _lifted(program, box, leaf)
        case Grouped():
            if program.pairs is None:
                raise Rejected("it rests on a partition, which the header does not state")
            known = _own_box(program, box, leaf)
            return program.pairs.bound(
                _residual(program, leaf.products, box, known), _unit(program), known, leaf
            )
    raise Rejected("propagation finds no contradiction in it")


def value_bounds(program: ExactProgram, box: Box, products: Products) -> Iterator[tuple[int, int, Fraction]]:
    """(column, value, bound): the linear bound on the part of the box where the column has that value."""
    residual = _residual(program, products, box, box)
    least = lowest(residual)
    for (column, value), rise in losses(scaled(residual, -1)).items():
        yield column, value, Fraction(least + rise, _unit(program))


def _enumerated(program: ExactProgram, box: Box) -> Extended:
    free = [j for j in range(program.n_columns) if j not in box]
    if len(free) > LARGEST_ENUMERATION:
        raise Rejected(f"it has {len(free)} free columns, too many to enumerate")
    masks = {ONE: 0} | {j: 1 << k for k, j in enumerate(free)}
    points = np.arange(2 ** len(free))

    def values(p: Polynomial) -> Any:
        result = np.zeros(len(points), dtype=np.int64 if sum(map(abs, p.values())) < 2**63 else object)
        for (i, j), weight in p.items():
            mask = masks[i] | masks[j]
            result[points & mask == mask] += weight
        return result

    for side in program.constraints.sides:
        if len(points) and lowest(side := fixed(side, box)) < 0:
            points = points[values(side) >= 0]
    if not len(points):
        return math.inf
    return Fraction(int(values(fixed(program.objective.terms, box)).min()), program.objective.denominator)


def _own_box(program: ExactProgram, box: Box, leaf: Lifted | Grouped) -> Box:
    known = {ONE: 1} | {j: value for j, value in enumerate(leaf.box.tolist()) if value >= 0}
    if len(leaf.box) != program.n_columns or not known.items() <= box.items():
        raise Rejected("its multipliers are for other fixings than those of the tree")
    return known


def _lifted(program: ExactProgram, box: Box, leaf: Lifted) -> Extended:
    """With s = (1, 2x - 1) over the leaf's own free columns, the objective is at least s'Ms / (8 unit)."""
    known = _own_box(program, box, leaf)
    position = {j: k for k, j in enumerate([ONE, *np.flatnonzero(leaf.box < 0).tolist()])}
    if not len(leaf.diagonal) == len(position) <= semidefinite.LARGEST_CHECKED_ORDER:
        raise Rejected(
            f"its matrix is of the wrong order, or of one above {semidefinite.LARGEST_CHECKED_ORDER}"
        )

    unit = 8 * _unit(program)
    M = semidefinite.sign_matrix(_residual(program, leaf.products, box, known), position)
    M -= semidefinite.hypermetric_matrix(leaf.cuts, leaf.cut_multipliers, len(position), unit)
    rows = (fixed(_equality(program, row), known) for row in np.unique(leaf.equalities).tolist())
    equalities = [u for row in rows if (u := semidefinite.sign_vector(row, position)).any()]
    return Fraction(semidefinite.lower_bound(M, unit, leaf.diagonal, equalities), unit)


def _equality(program: ExactProgram, row: int) -> Polynomial:
    form = 1 + 2 * (program.n_columns + row)
    if row < 0 or form not in program.vanishing or not is_linear(program.form(form).terms):
        raise Rejected(f"row {row} is no linear equality")
    return program.form(form).terms


def _unit(program: ExactProgram) -> int:
    return program.objective.denominator << PRECISION


def _residual(program: ExactProgram, products: Products, box: Box, known: Box) -> Polynomial:
    """unit * (objective - products), which is at most unit * objective at the feasible points of the box."""
    objective = scaled(fixed(program.objective.terms, known), 1 << PRECISION)
    return _less_products(objective, program, products, box, known)


def _less_products(
    p: Polynomial, program: ExactProgram, products: Products, box: Box, known: Box
) -> Polynomial:
    """p - unit * products, with the values of `known` put in; those are some or all of the box's."""

    @cache
    def form(number: int) -> Form:
        terms, denominator = program.form(number)
        return Form(fixed(terms, known), denominator)

    @cache
    def supposing(number: int) -> Box | None:
        return program.constraints.narrowed(box, [program.literal(number)])

    def vanishes(u: int, v: int) -> bool:
        if u in program.vanishing or v in program.vanishing:
            return True
        both_literals = u > 0 and v <= 2 * program.n_columns
        return both_literals and program.constraints.narrowed(supposing(u), [program.literal(v)]) is None

    unit = _unit(program)
    partners: dict[int, Polynomial] = defaultdict(dict)
    for first, second, multiplier in zip(*(part.tolist() for part in products), strict=True):
        u, v = min(first, second), max(first, second)
        numerator, denominator = multiplier.as_integer_ratio()
        weight = numerator * unit // (denominator * form(u).denominator * form(v).denominator)
        if weight < 0 and not vanishes(u, v):
            raise Rejected(f"the product of forms {u} and {v} has a negative multiplier but need not be 0")
        add_to(partners[u], form(v).terms, weight)
    for u, partner in partners.items():
        for left, a in form(u).terms.items():
            for right, b in partner.items():
                key = _product_key(left, right)
                p[key] = p.get(key, 0) - a * b
    return p


def _product_key(left: tuple[int, int], right: tuple[int, int]) -> tuple[int, int]:
    if left[0] == right[0] == ONE:
        return monomial(left[1], right[1])
    if ONE not in (left[1], right[1]):
        raise Rejected("a quadratic row is multiplied by more than a constant")
    return max(left, right)
