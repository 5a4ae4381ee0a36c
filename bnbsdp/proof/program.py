"""The pure 0-1 program that the tree is about. Its optimum is not above the model's."""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

from bnbsdp.proof.certificate import Header
from bnbsdp.proof.elimination import Elimination, Fact
from bnbsdp.proof.implication import is_implied
from bnbsdp.proof.model import Model
from bnbsdp.proof.partitions import Pairs
from bnbsdp.proof.polynomials import (
    CONSTANT,
    ONE,
    Box,
    Exact,
    Form,
    Polynomial,
    Rejected,
    Row,
    add_to,
    columns_of,
    common_step,
    fixed,
    literal,
    lowest,
    mirrored,
    scaled,
)
from bnbsdp.proof.propagation import Constraints


class ExactProgram:
    """Minimise `objective` over the 0-1 points of `root` at which no form is negative."""

    def __init__(self, model: Model, header: Header) -> None:
        reduced = _Reduced(model, header)
        self.n_columns = len(reduced.number) - 1
        self.constraints = Constraints()
        self.vanishing: set[int] = set()  # the forms of equality rows
        self._row_forms: list[Form | None] = []
        for row in header.rows:
            self._add(reduced.sides(row))

        objective, box = reduced.objective(), reduced.box
        sides = self.constraints.sides
        self.pairs = Pairs(header.pairs, self.n_columns, sides, box) if header.pairs else None
        self.true_step = common_step(objective)
        self.total_cost = sum(abs(cost) for key, cost in objective.items() if key != CONSTANT)
        if header.mirror is not None:
            objective, box = self._break_symmetry(objective, box, *header.mirror)
        objective = fixed(objective, box)
        if header.step:
            objective = _rounded(objective, header.step)
        self.objective, self.step = Form.of(objective), common_step(objective)

        self.root = self.constraints.propagated(box) if reduced.has_points else None
        for number, cut in enumerate(header.cuts):
            self._add_cut(number, cut)

    def form(self, number: int) -> Form:
        if number == 0:
            return Form({CONSTANT: 1}, 1)
        if 0 < number <= 2 * self.n_columns:
            return Form(literal(*self.literal(number)), 1)
        place = number - 1 - 2 * self.n_columns
        if not 0 <= place < len(self._row_forms) or (form := self._row_forms[place]) is None:
            raise Rejected(f"form {number} is no inequality of the model")
        return form

    def literal(self, number: int) -> tuple[int, int]:
        """The column and value at which this form is 1."""
        return (number - 1) // 2, number % 2

    def rounded_up(self, bound: Exact) -> Exact:
        """The least value from `bound` on that the objective can take."""
        constant = Fraction(self.objective.terms.get(CONSTANT, 0), self.objective.denominator)
        return constant + self.step * math.ceil((bound - constant) / self.step) if self.step else constant

    def _add(self, sides: list[Polynomial | None]) -> None:
        first = 1 + 2 * self.n_columns + len(self._row_forms)
        lower, upper = sides
        if lower is not None and upper is not None and not any(add_to(dict(lower), upper).values()):
            self.vanishing |= {first, first + 1}
        for side in sides:
            self._row_forms.append(None if side is None else Form.of(side))
            if side is not None:
                self.constraints.add(side)

    def _add_cut(self, number: int, cut: Row) -> None:
        _check_columns(cut, self.n_columns)
        sides = cut.sides()
        if not all(side is None or is_implied(side, self.constraints, self.root) for side in sides):
            raise Rejected(f"cut {number} does not follow from the rows before it")
        known = len(self.constraints.sides)
        self._add(sides)
        self.root = self.root and self.constraints.propagated(self.root, known)

    def _break_symmetry(
        self, objective: Polynomial, box: Box, column: int, value: int
    ) -> tuple[Polynomial, Box]:
        """If x -> 1 - x maps the rows onto themselves, half of the points are enough.

        The objective is lowered by the most that the map can raise it, which is 0 if it is symmetric too.
        """
        sides = [side for p in self.constraints.sides if lowest(side := fixed(p, box)) < 0]
        if column in box or column >= self.n_columns or _shapes(sides) != _shapes(map(mirrored, sides)):
            raise Rejected("the model does not have the symmetry x -> 1 - x")
        change = lowest(add_to(dict(objective), mirrored(objective), -1))
        return add_to(objective, {CONSTANT: min(change, 0)}), box | {column: value}


class _Reduced:
    """What is known of the model after its replacements, in the numbers of the columns that are left."""

    def __init__(self, model: Model, header: Header) -> None:
        self._elimination = Elimination(model)
        for replacement in header.replacements:
            self._elimination.replace(replacement)
        kept = sorted(set(range(len(model.integer))) - {each.column for each in header.replacements})
        for j in kept:
            if not model.is_binary(j):
                raise Rejected(f"column {model.column_names[j]} is not binary, and is not replaced")
        self.number = {ONE: ONE} | {j: k for k, j in enumerate(kept)}
        self.has_points = all(low <= high for low, high in zip(model.lower, model.upper, strict=True))
        self.box = {ONE: 1} | {
            self.number[j]: int(model.lower[j]) for j in kept if model.lower[j] == model.upper[j]
        }

    def objective(self) -> Polynomial:
        side = self._renumbered(self._elimination.negated_objective.side)
        if side is None:
            raise Rejected("a replaced column of the objective is not tied to its replacement")
        return scaled(side, -1)

    def sides(self, row: int | Row) -> list[Polynomial | None]:
        if isinstance(row, Row):
            _check_columns(row, len(self.number) - 1)
            if not all(side is None or self._follows(side) for side in row.sides()):
                raise Rejected("a row of the reduced model does not follow from the model")
            return row.sides()
        if row >= len(self._elimination.rows):
            raise Rejected(f"the model has no row {row}")
        return [self._strongest(fact) if fact else None for fact in self._elimination.rows[row]]

    def _strongest(self, fact: Fact) -> Polynomial | None:
        """The fact without its slack if the other facts show that it needs none."""
        tight = self._renumbered(fact.terms)
        if tight is not None and (not fact.slack or self._follows(tight)):
            return tight
        return self._renumbered(fact.side)

    def _follows(self, claim: Polynomial) -> bool:
        return is_implied(claim, *self._known)

    @cached_property
    def _known(self) -> tuple[Constraints, Box | None]:
        sides = (self._renumbered(fact.side) for fact in self._elimination.facts)
        constraints = Constraints(side for side in sides if side is not None)
        return constraints, constraints.propagated(self.box)

    def _renumbered(self, p: Polynomial | None) -> Polynomial | None:
        """None if a replaced column is still in it."""
        if p is None or not columns_of(p := {key: w for key, w in p.items() if w}) <= self.number.keys():
            return None
        return {(self.number[i], self.number[j]): weight for (i, j), weight in p.items()}


def _check_columns(row: Row, n_columns: int) -> None:
    if max(columns_of(row.terms), default=-1) >= n_columns:
        raise Rejected("a row of the certificate names a column that the reduced model does not have")


def _shapes(sides: Iterable[Polynomial]) -> set[frozenset[tuple[tuple[int, int], int]]]:
    """The sides, each with its common factor taken out."""
    factored = ((side, math.gcd(*side.values())) for side in sides)
    return {frozenset((key, w // factor) for key, w in side.items() if w) for side, factor in factored}


def _rounded(objective: Polynomial, step: Exact) -> Polynomial:
    """A polynomial that is nowhere above the objective, with multiples of `step` for coefficients."""
    near = {key: (2 * w + step) // (2 * step) * step for key, w in objective.items() if key != CONSTANT}
    return near | {CONSTANT: lowest(add_to(dict(objective), near, -1))}
