"""Inequalities over 0-1 columns, and the values that each of them forces by itself."""

from collections import defaultdict
from collections.abc import Iterable

from bnbsdp.proof.polynomials import (
    ONE,
    Box,
    Form,
    Polynomial,
    fixed,
    highest,
    is_linear,
    losses,
    lowest,
    tighter_highest,
)


class Constraints:
    """The inequalities p(x) >= 0."""

    def __init__(self, polynomials: Iterable[Polynomial] = ()) -> None:
        self.sides: list[Polynomial] = []
        self._hurt: dict[tuple[int, int], set[int]] = defaultdict(set)  # the sides that a value may lower
        for p in polynomials:
            self.add(p)

    def add(self, p: Polynomial) -> None:
        terms = Form.of(p).terms
        if lowest(terms) >= 0:
            return
        for (i, j), weight in terms.items():
            for value in (0, 1) if i != ONE else (int(weight < 0),):
                self._hurt[i, value].add(len(self.sides))
                self._hurt[j, value].add(len(self.sides))
        self.sides.append(terms)

    def hurt_by(self, column: int, value: int) -> set[int]:
        return self._hurt.get((column, value), set())

    def propagated(self, box: Box, start: int = 0) -> Box | None:
        """The box with every value that the sides force, or None if one of them cannot hold in it.

        The sides before `start` have been propagated already.
        """
        return self._settled(dict(box), set(range(start, len(self.sides))))

    def narrowed(self, box: Box | None, values: Iterable[tuple[int, int]]) -> Box | None:
        """The same for a propagated box in which some more columns get a value."""
        if box is None:
            return None
        box, pending = dict(box), set[int]()
        return self._settled(box, pending) if self._assign(box, values, pending) else None

    def _settled(self, box: Box, pending: set[int]) -> Box | None:
        while pending:
            values = forced(self.sides[pending.pop()], box)
            if values is None or not self._assign(box, values, pending):
                return None
        return box

    def _assign(self, box: Box, values: Iterable[tuple[int, int]], pending: set[int]) -> bool:
        for column, value in values:
            if column not in box:
                box[column] = value
                pending |= self.hurt_by(column, value)
            elif box[column] != value:
                return False
        return True


def forced(p: Polynomial, box: Box) -> list[tuple[int, int]] | None:
    """The (column, value) without which p >= 0 cannot hold in the box; None if it cannot anyway."""
    p = fixed(p, box)
    room = highest(p)
    if room < 0 or (not is_linear(p) and tighter_highest(p) < 0):
        return None
    return [(column, 1 - value) for (column, value), loss in losses(p).items() if loss > room]
