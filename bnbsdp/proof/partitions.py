"""The bound of a leaf in a model whose columns say which pairs of items share a class.

Let T_ij be 1 where i and j share a class. With n items, T is a sum of at most n matrices uu' whose 0-1
vectors u add up to the vector of ones. So b'Tb = sum (b.u)^2 >= |sum b| for any whole b, and by Cauchy and
Schwarz X = (nT - J) / (n - 1) is semidefinite. Its diagonal is 1, which is all that `lower_bound` needs.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import combinations

import numpy as np

from bnbsdp.proof import semidefinite
from bnbsdp.proof.certificate import Grouped, Pair
from bnbsdp.proof.polynomials import ONE, Box, Polynomial, Rejected, is_linear, lowest


class Pairs:
    """The pairs that the columns stand for. Making it checks that the rows allow only partitions."""

    def __init__(self, pairs: Sequence[Pair], n_columns: int, sides: Iterable[Polynomial], box: Box) -> None:
        """The `sides` have the values of the `box` put in."""
        self._pairs, self.n_items = pairs, max((pair.second for pair in pairs), default=0) + 1
        n = self.n_items
        if not 0 < len(pairs) == n_columns == n * (n - 1) // 2 or n > semidefinite.LARGEST_CHECKED_ORDER:
            raise Rejected("the model does not have one column for each pair of items")
        self._together = {(i, j): (column, value) for column, (i, j, value) in enumerate(pairs)}
        if self._together.keys() != set(combinations(range(n), 2)):
            raise Rejected("the model does not have one column for each pair of items")
        # A linear side that is negative at its least point excludes that point.
        excluded = {
            frozenset((j, int(weight < 0)) for (_, j), weight in side.items() if j != ONE)
            for side in sides
            if is_linear(side) and lowest(side) < 0
        }
        for triple in combinations(range(n), 3):
            a, b, c = (self._together[pair] for pair in combinations(triple, 2))
            for first, second, (column, value) in (a, b, c), (a, c, b), (b, c, a):
                point = [first, second, (column, 1 - value)]
                possible = all(box.get(j, each) == each for j, each in point)
                if possible and frozenset(each for each in point if each[0] not in box) not in excluded:
                    raise Rejected(
                        "the model lacks a transitivity row of items {}, {} and {}".format(*triple)
                    )

    def bound(self, residual: Polynomial, unit: int, known: Box, leaf: Grouped) -> Fraction:
        """A bound on residual / unit at the partitions with the `known` values, which are not in it."""
        if not is_linear(residual):
            raise Rejected("its objective or its products are not linear in the pairs")
        firsts, index = self._groups(known)
        order = len(firsts)
        if len(leaf.diagonal) != order or len(leaf.pair_multipliers) != order * (order - 1) // 2:
            raise Rejected("its matrix is of the wrong order")

        # T is over the groups, and M.T stays at most twice the residual.
        M = np.zeros((order, order), dtype=object)
        for (_, column), weight in residual.items():
            i, j, together = (0, 0, 1) if column == ONE else self._pairs[column]
            M[index[i], index[j]] += weight if together else -weight
            M[0, 0] += 0 if together else weight
        for (a, b), multiplier in zip(
            combinations(range(order), 2), leaf.pair_multipliers.tolist(), strict=True
        ):
            if multiplier < 0 and self._value(firsts[a], firsts[b], known) is not False:
                raise Rejected("a pair that may be together has a negative multiplier")
            numerator, denominator = multiplier.as_integer_ratio()
            M[a, b] -= numerator * unit // denominator
        M = M + M.T
        least = np.abs(np.sign(leaf.cuts).sum(axis=1))
        M -= semidefinite.square_sum_matrix(leaf.cuts, least, leaf.cut_multipliers, order, 2 * unit)

        n, on_x = self.n_items, semidefinite.lower_bound(M, 2 * unit, leaf.diagonal, [])
        return Fraction(int(M.sum()) + (n - 1) * on_x, 2 * unit * n)

    def _groups(self, known: Box) -> tuple[list[int], list[int]]:
        """The first item of each group, and each item's group: that of a first item it is together with."""
        firsts, index = list[int](), []
        for item in range(self.n_items):
            index.append(next((a for a, i in enumerate(firsts) if self._value(i, item, known)), len(firsts)))
            if index[-1] == len(firsts):
                firsts.append(item)
        return firsts, index

    def _value(self, i: int, j: int, known: Box) -> bool | None:
        """Whether the items i < j are together; None if that is open."""
        column, together = self._together[i, j]
        return known[column] == together if column in known else None
