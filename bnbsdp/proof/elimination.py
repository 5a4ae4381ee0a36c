"""Replacing columns by polynomials in the others, without losing a feasible point or raising the objective.

The checker does not ask that a column y equal its replacement q. It works out how far apart they can be,

    q(x) - below <= y <= q(x) + above        at every feasible point,

and charges that distance to each inequality in which it replaces y. For a recovered product the distance is
0 on the side that matters; a wrong replacement only weakens what can be proved afterwards.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from bnbsdp.proof.certificate import Replacement
from bnbsdp.proof.model import Model
from bnbsdp.proof.polynomials import (
    CONSTANT,
    ONE,
    Box,
    Extended,
    Polynomial,
    Rejected,
    Row,
    add_to,
    columns_of,
    fixed,
    literal,
    scaled,
)
from bnbsdp.proof.propagation import Constraints

# Two one-hot sets of 300 columns each need this many.
MOST_CASES = 100_000

# For each sign, the polynomials of which a fact says: sign * y >= polynomial.
Limits = dict[int, list[Polynomial]]


@dataclass(eq=False)
class Fact:
    """terms + slack >= 0 at every feasible point of the model. With infinite slack it says nothing."""

    terms: Polynomial
    slack: Extended = 0

    @property
    def side(self) -> Polynomial | None:
        return None if self.slack == math.inf else add_to({CONSTANT: self.slack}, self.terms)


class Elimination:
    """The model's inequalities, as more and more of its columns are replaced."""

    def __init__(self, model: Model) -> None:
        for p in model.objective, *(row.terms for row in model.rows):
            if not all(map(model.is_binary, _factors(p))):
                raise Rejected("the model has a product of a column that is not binary")
        self.model = model
        self.facts: list[Fact] = []
        self._holding: dict[int, dict[Fact, None]] = defaultdict(dict)  # ordered sets
        self._settled = {ONE: 1} | {
            j: int(lower)
            for j, lower in enumerate(model.lower)
            if lower == model.upper[j] and model.is_binary(j)
        }
        # The objective is the fact "its true value - terms + slack >= 0", of which only -terms is kept.
        self.negated_objective = Fact(fixed(scaled(model.objective, -1), self._settled))
        self.rows = [[self._add(side) for side in row.sides()] for row in model.rows]
        self._replaced: set[int] = set()

    def replace(self, replacement: Replacement) -> None:
        """Only linear terms are replaced. A fact that keeps y in a product is of no use in the end."""
        y, q, factors = replacement
        named = columns_of(q) | set(factors)
        if max(named | {y}) >= len(self.model.integer) or y in named or y in self._replaced:
            raise Rejected(f"the replacement of column {y} does not fit the model")
        if not all(map(self.model.is_binary, _factors(q) | set(factors))):
            raise Rejected(f"the replacement of column {self.model.column_names[y]} has a non-binary factor")
        q = fixed(q, self._settled)
        for side in Row({(ONE, y): 1}, self.model.lower[y], self.model.upper[y]).sides():
            self._add(side)
        holding = [fact for fact in self._holding.pop(y, {}) if fact.terms.get((ONE, y))]
        limits = _limits(y, holding)
        below, above = self._distances(y, q, factors, limits) if y not in self._settled else (0, 0)
        if below == above == math.inf and (exact := _nearest(q, limits)):
            # The least rounding in q is without end on an unbounded column, so the row's own numbers serve.
            q, (below, above) = exact, self._distances(y, exact, factors, limits)
        for fact in [self.negated_objective, *holding]:
            if weight := fact.terms.pop((ONE, y), 0):
                distance = above if weight > 0 else below
                fact.slack = (
                    math.inf if math.inf in (distance, fact.slack) else fact.slack + abs(weight) * distance
                )
                add_to(fact.terms, q, weight)
        for j in columns_of(q):
            self._holding[j] |= dict.fromkeys(holding)
        self._replaced.add(y)

    def _add(self, side: Polynomial | None) -> Fact | None:
        if side is None:
            return None
        self.facts.append(fact := Fact(fixed(side, self._settled)))
        for j in columns_of(fact.terms):
            self._holding[j][fact] = None
        return fact

    def _distances(
        self, y: int, q: Polynomial, factors: tuple[int, ...], limits: Limits
    ) -> tuple[Extended, Extended]:
        """The most by which y is below and above q. A case that leaves y no value becomes a fact."""
        distances: dict[int, Extended] = {1: 0, -1: 0}
        for case in self._cases(factors, y):
            here = {sign: [fixed(limit, case) for limit in limits[sign]] for sign in limits}
            ends = {sign: self._end(y, here[sign]) for sign in limits}
            if -math.inf not in ends.values() and ends[1] + ends[-1] > 0:
                self._exclude(case)
                continue
            for sign in limits:
                candidates = here[sign] if ends[sign] == -math.inf else [{CONSTANT: ends[sign]}, *here[sign]]
                target = fixed(q, case)
                gaps = (-self.model.lowest(add_to(limit, target, -sign)) for limit in candidates)
                distances[sign] = max(distances[sign], min(gaps, default=math.inf))
        return distances[1], distances[-1]

    def _end(self, y: int, limits: list[Polynomial]) -> Extended:
        """The best constant among these lower limits of y, or of -y."""
        end = max(map(self.model.lowest, limits), default=-math.inf)
        return math.ceil(end) if self.model.integer[y] and end != -math.inf else end

    def _exclude(self, case: Box) -> None:
        clause: Polynomial = {CONSTANT: -1}
        for column in case.keys() - {ONE}:
            add_to(clause, literal(column, 1 - case[column]))
        self._add(clause)

    def _cases(self, factors: tuple[int, ...], y: int) -> Iterator[Box]:
        """The values of the factors, less those that rows among them exclude, as in a one-hot set."""
        allowed = {ONE, *factors}
        near = {fact for j in factors for fact in self._holding[j]} if len(factors) > 2 else set()
        within = (fact for fact in near if all(i in allowed and j in allowed for i, j in fact.terms))
        constraints = Constraints(side for fact in within if (side := fact.side) is not None)
        boxes = [constraints.propagated({ONE: 1})]
        for _ in range(4 * MOST_CASES):
            if not boxes:
                return
            if (box := boxes.pop()) is None:
                continue
            if (column := next((j for j in factors if j not in box), None)) is None:
                yield box
            else:
                boxes += [constraints.narrowed(box, [(column, value)]) for value in (0, 1)]
        raise Rejected(f"the replacement of column {self.model.column_names[y]} has too many cases")


def _limits(y: int, holding: list[Fact]) -> Limits:
    limits: Limits = {1: [], -1: []}
    for fact in holding:
        if (side := fact.side) is not None:
            weight = side.pop((ONE, y))
            factor = -1 if abs(weight) == 1 else Fraction(-1, abs(weight))
            limits[1 if weight > 0 else -1].append(scaled(side, factor))
    return limits


def _nearest(q: Polynomial, limits: Limits) -> Polynomial | None:
    """Of y's limits on the columns of q, the one whose coefficients differ least from q's."""
    own = (scaled(limit, sign) for sign in limits for limit in limits[sign])
    alike = (p for p in own if columns_of(p) == columns_of(q))
    return min(alike, key=lambda p: sum(map(abs, add_to(dict(p), q, -1).values())), default=None)


def _factors(p: Polynomial) -> set[int]:
    return {j for key, weight in p.items() if weight and key[0] != ONE for j in key}
