"""Equilibration: a change of units after which the data of a program are near 1.

Each constraint gets a factor, and so do the cost and the right-hand side. Each matrix X becomes D X D for
a diagonal D, which keeps it semidefinite. The factors first bring the geometric mean of every row and
column to 1 (Curtis and Reid), which forgets the units that the data came in. They then bring the root mean
square to 1 (Sinkhorn and Knopp), which a few negligible entries cannot sway. All factors are powers of two,
so scaling rounds nothing.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.sdp.interior.groups import Group
from bnbsdp.util.arrays import Floats, Ints

# Data whose binary logarithms are all within this size are left in their own units.
BALANCED = 6
# Each of the two stages ends after this many sweeps, or once no logarithm of a factor moves by more.
SWEEPS, SETTLED = 100, 0.05
# Binary logarithms of entries are clipped to this size before they are squared, to stay finite.
LARGEST_LOGARITHM = 400


class Scaling(NamedTuple):
    """The scaled data are rows * A * columns, cost * C * columns and rhs * rows * b."""

    rows: Floats
    columns: list[Floats]  # of each group
    cost: float
    rhs: float
    needed: bool  # otherwise every factor is 1

    def applied(self, groups: Sequence[Group]) -> list[Group]:
        scaled = []
        for (order, cost, A), columns in zip(groups, self.columns, strict=True):
            values = A.data * np.repeat(self.rows, np.diff(A.indptr)) * columns[A.indices]
            rows = sparse.csr_array((values, A.indices, A.indptr), shape=A.shape)
            scaled.append(Group(order, self.cost * cost * columns, rows))
        return scaled


def equilibrate(groups: Sequence[Group], rhs: Floats) -> Scaling:
    entries = _Entries(groups, rhs)
    if needed := entries.largest_logarithm() > BALANCED:
        entries.balance(lambda logs: logs, lambda means: means)
        entries.balance(
            lambda logs: np.exp2(2 * logs.clip(-LARGEST_LOGARITHM, LARGEST_LOGARITHM)),
            lambda means: np.log2(means, out=np.zeros_like(means), where=means > 0) / 2,
        )
    rows, indices = np.exp2(np.rint(entries.row_logs)), np.exp2(np.rint(entries.index_logs))
    parts = np.split(indices, entries.group_ends)
    columns = [group.outer(part) for group, part in zip(groups, parts, strict=False)]
    return Scaling(rows[:-1], columns, float(rows[-1]), float(indices[-1]) ** 2, needed)


class _Entries:
    """The binary logarithms of the non-zero data, each in one row and at two indices of a matrix.

    The cost is the last row, and the right-hand side is a matrix of order 1 at the last index.
    """

    def __init__(self, groups: Sequence[Group], rhs: Floats) -> None:
        m = len(rhs)
        self.group_ends = np.cumsum([len(group.cost) // group.order for group in groups])
        parts = [
            _upper_triangles(group, first)
            for group, first in zip(groups, [0, *self.group_ends], strict=False)
        ]
        demanding = np.flatnonzero(rhs)
        last = np.full(len(demanding), self.group_ends[-1])
        parts.append((demanding, last, last, rhs[demanding]))
        self._row, self._left, self._right, values = map(np.concatenate, zip(*parts, strict=True))
        self._logs = np.log2(np.abs(values))
        # Each A_i counts as much as its b_i, so that a dense matrix does not outvote the sparse ones.
        in_matrix = self._row[: len(values) - len(demanding)]
        self._weights = np.append(1 / np.bincount(in_matrix)[in_matrix], np.ones(len(demanding)))
        self.row_logs, self.index_logs = np.zeros(m + 1), np.zeros(self.group_ends[-1] + 1)

    def largest_logarithm(self) -> float:
        return float(np.abs(self._logs).max(initial=0))

    def balance(self, measure: Callable[[Floats], Floats], logarithm: Callable[[Floats], Floats]) -> None:
        """Divide the rows and the indices in turn by the mean `measure` of their entries."""
        row_weights, index_weights = self._by_row(self._weights), self._by_index(self._weights)
        row_weights[row_weights == 0] = index_weights[index_weights == 0] = 1
        for _ in range(SWEEPS):
            row_step = logarithm(self._by_row(self._weights * measure(self._logs)) / row_weights)
            self._logs -= row_step[self._row]
            index_step = logarithm(self._by_index(self._weights * measure(self._logs)) / index_weights) / 2
            self._logs -= index_step[self._left] + index_step[self._right]
            self.row_logs -= row_step
            self.index_logs -= index_step
            if np.abs(index_step).max() < SETTLED:
                break

    def _by_row(self, values: Floats) -> Floats:
        return np.bincount(self._row, values, len(self.row_logs)).astype(float)

    def _by_index(self, values: Floats) -> Floats:
        count = len(self.index_logs)
        return np.add(
            np.bincount(self._left, values, count), np.bincount(self._right, values, count), dtype=float
        )


def _upper_triangles(group: Group, first_index: int) -> tuple[Ints, Ints, Ints, Floats]:
    """The row, the two indices and the value of each entry of the constraints and the cost."""
    A, costly = group.rows, np.flatnonzero(group.cost)
    row = np.repeat(np.arange(A.shape[0] + 1), np.append(np.diff(A.indptr), len(costly)))
    left, column = np.divmod(np.append(A.indices, costly), group.order)
    right = left - left % group.order + column
    values, upper = np.append(A.data, group.cost[costly]), left <= right
    return row[upper], first_index + left[upper], first_index + right[upper], values[upper]
