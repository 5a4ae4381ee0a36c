"""Lazy separation of the products u'Yv >= 0: all of them at once are the entries of F1 Y F2'."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from bnbsdp.relaxations.sdp.cuts.rlt import FormTable, RltCuts
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows

# Products evaluated in one piece: bounds the memory, and the time between two looks at the budget.
_BLOCK = 1 << 20
# Spelled-out entries that one round may add, in units of order^2: two dense rows multiply to half of one.
_NEW_ENTRIES = 40


class RltSeparator:
    """Over the forms `rows` by themselves, and the products of each pair of id lists in `factors`."""

    def __init__(self, table: FormTable, rows: Ints, factors: Sequence[tuple[Ints, Ints]]) -> None:
        self._table, self._rows = table, rows
        linear, quadratic = table.linear, table.quadratic
        owners = entry_rows(linear)
        squares = np.bincount(owners, linear.data**2 * (linear.indices > 0), linear.shape[0])
        if quadratic.nnz:
            squares += quadratic.multiply(quadratic).sum(axis=1)
        self._norms = np.sqrt(np.where(squares > 0, squares, 1.0))
        unit = sparse.csr_array(
            (linear.data / self._norms[owners], linear.indices, linear.indptr), linear.shape
        )
        self._blocks = []
        for left, right in factors:
            if len(left) and len(right):
                pieces = np.array_split(left, min(len(left), 1 + len(left) * len(right) // _BLOCK))
                self._blocks.append((right, unit[right], [(piece, unit[piece]) for piece in pieces]))

    def separate(
        self, products: RltCuts, Y: Floats, limit: int, threshold: float, budget: Budget
    ) -> tuple[RltCuts, float]:
        """The equalities and active products, then up to `limit` more; and the worst new violation."""
        kept = products.chosen(products.equal | (products.multipliers != 0))
        count = self._table.linear.shape[0]
        found = list(self._violated(Y, limit + len(kept) - int(kept.equal.sum()), threshold, budget))
        first, second, violation = (np.concatenate(part) for part in zip(*found, strict=True))
        keys, once = np.unique(
            np.maximum(first, second) * count + np.minimum(first, second), return_index=True
        )
        new = ~np.isin(keys, kept.first * count + kept.second, assume_unique=True)
        keys, violation = keys[new], violation[once][new]
        first, second = np.divmod(keys[np.argsort(-violation, kind="stable")[:limit]], count)
        entries = np.cumsum(self._table.lengths[first] * self._table.lengths[second])
        affordable = entries <= _NEW_ENTRIES * len(Y) ** 2
        return kept.extended(first[affordable], second[affordable]), float(violation.max(initial=0))

    def _violated(
        self, Y: Floats, limit: int, threshold: float, budget: Budget
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        values = self._table.linear @ Y[0]
        if self._table.quadratic.nnz:
            values += self._table.quadratic @ Y.ravel()
        violation = -(values / self._norms)[self._rows]
        worst = most_violated(violation, limit, threshold)
        # A row by itself goes before its products, which follow it in being violated.
        yield self._rows[worst], np.zeros(len(worst), np.int64), 2 * violation[worst]
        for right, right_forms, pieces in self._blocks:
            image = np.ascontiguousarray((right_forms @ -Y).T)
            for left, left_forms in pieces:
                if budget.interrupted:
                    return
                violation = (left_forms @ image).ravel()
                worst = most_violated(violation, limit, threshold)
                budget.spend(1e-4 + 4e-10 * left_forms.nnz * len(right) + 2e-9 * len(violation))
                yield left[worst // len(right)], right[worst % len(right)], violation[worst]


def most_violated(violation: Floats, limit: int, threshold: float) -> Ints:
    violated = np.flatnonzero(violation > threshold)
    return (
        violated if len(violated) <= limit else violated[np.argpartition(-violation[violated], limit)[:limit]]
    )
