"""Proving that an inequality holds at every 0-1 point that satisfies some others."""

from collections import Counter
from fractions import Fraction

from bnbsdp.proof.polynomials import (
    CONSTANT,
    Box,
    Form,
    Polynomial,
    add_to,
    columns_of,
    fixed,
    highest,
    is_linear,
    losses,
    lowest,
    scaled,
)
from bnbsdp.proof.propagation import Constraints, forced

# An attempt gives up after this many states or cases, so that a false cut is rejected in seconds.
MOST_STATES, MOST_CASES = 200_000, 50_000


def is_implied(claim: Polynomial, constraints: Constraints, box: Box | None) -> bool:
    """Whether claim >= 0 could be shown at the feasible points of a propagated box."""
    if box is None:
        return True
    claim = Form.of(fixed(claim, box)).terms
    if lowest(claim) >= 0:
        return True
    overlaps = Counter(k for column, value in losses(claim) for k in constraints.hurt_by(column, value))
    sources = [fixed(constraints.sides[k], box) for k, _ in overlaps.most_common()]
    return (
        any(_by_multiple(claim, _saturated(side)) for side in sources)
        or any(_by_knapsack(claim, side) for side in sources)
        or _by_cases(claim, constraints, box)
    )


def _saturated(side: Polynomial) -> Polynomial:
    """A linear side is sum a_l literal_l >= b with a > 0. No a_l need be larger than b."""
    need = -lowest(side)
    if need <= 0 or not is_linear(side):
        return side
    terms = {key: max(-need, min(weight, need)) for key, weight in side.items() if key != CONSTANT}
    return terms | {CONSTANT: -need - lowest(terms)}


def _by_multiple(claim: Polynomial, side: Polynomial) -> bool:
    """claim - t * side > -1 term by term, for a t > 0. That is enough, as the claim's values are whole."""
    shared = [key for key, weight in side.items() if key != CONSTANT and weight * claim.get(key, 0) > 0]
    if not shared:
        return False
    for key in {choose(shared, key=lambda key: abs(side[key])) for choose in (min, max)}:
        t = Fraction(claim[key], side[key])
        if lowest(add_to(scaled(claim, t.denominator), side, -t.numerator)) > -t.denominator:
            return True
    return False


def _by_knapsack(claim: Polynomial, side: Polynomial) -> bool:
    """Dynamic programming over the claim's columns finds no point with side >= 0 > claim.

    A state maps the least value that the claim can still take to the highest that the side can.
    """
    if not (is_linear(claim) and is_linear(side)):
        return False
    states, visited = {lowest(claim): highest(side)}, 0
    for key in claim.keys() - {CONSTANT}:
        c, s = claim[key], side.get(key, 0)
        moves = [(value * c - min(c, 0), value * s - max(s, 0)) for value in (0, 1)]
        reached = sorted((low + rise, -(high + fall)) for low, high in states.items() for rise, fall in moves)
        states, best = {}, -1
        for low, negated in reached:
            if low < 0 and -negated > best:
                states[low] = best = -negated
        visited += len(states)
        if visited > MOST_STATES:
            return False
    return not states


def _by_cases(claim: Polynomial, constraints: Constraints, box: Box) -> bool:
    """Splitting on the claim's columns and propagating finds no point with claim <= -1."""
    negation, columns = add_to({CONSTANT: -1}, claim, -1), sorted(columns_of(claim))
    boxes: list[Box | None] = [box]
    for _ in range(MOST_CASES):
        if not boxes:
            return True
        case = boxes.pop()
        if case is None or (values := forced(negation, case)) is None:
            continue
        column = next((j for j in columns if j not in case), None)
        if column is None:
            return False
        for choice in [values] if values else [[(column, 0)], [(column, 1)]]:
            boxes.append(constraints.narrowed(case, choice))
    return False
