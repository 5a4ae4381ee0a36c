"""The rows of a partition's SDP beyond transitivity: the model's own, and those that its loads imply.

The load of item i's class is (Tw)_i, for the weights w. The sum of the squared loads is w'Tw, which is least
when the loads are as even as they can be, and greatest when as many as possible are at a limit.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from bnbsdp.model.partition import Partition
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import EXACT_LIMIT, is_whole
from bnbsdp.relaxations.partition.hypermetric import least_square_sum
from bnbsdp.relaxations.sdp.storage.entry_cuts import EntryCuts
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import entry_rows

NO_ITEM = -1
# The limits of a load that is not whole move apart by this share of the total, for the rounding of its sums.
_ROUNDING = 1e-12

# Rows lower <= matrix x <= upper on the columns, and the item whose class each of them is about.
_Block = tuple[sparse.csr_array, Floats, Floats, Ints]


class SideRows:
    """One-sided rows on the columns. Each is a side of `source`, where the model's own rows come first."""

    def __init__(self, problem: Problem) -> None:
        assert problem.partition is not None
        self._partition = partition = problem.partition
        totals = partition.weights.sum(axis=1)
        whole = is_whole(partition.weights).all(axis=1) & (totals**2 < EXACT_LIMIT)
        # The loads that are equal in all classes need no rows: they give a face.
        self.balanced = whole & (partition.most * partition.classes == totals) & (totals > 0)
        slack = np.where(problem.tolerance.whole, 0.0, problem.row_tolerance)
        own = (
            problem.matrix,
            problem.row_lower - slack,
            problem.row_upper + slack,
            np.full(len(slack), NO_ITEM),
        )
        blocks = [own]
        for load in np.flatnonzero(~self.balanced).tolist():
            blocks += _load_rows(partition, load, whole[load])
        matrix = sparse.vstack([block[0] for block in blocks], format="csr")
        lower, upper, items = (np.concatenate(part) for part in list(zip(*blocks, strict=True))[1:])
        above, below = np.flatnonzero(lower > -np.inf), np.flatnonzero((upper < np.inf) & (lower != upper))
        self.source = np.concatenate([above, below])
        self.is_upper = np.arange(len(self.source)) >= len(above)
        self._matrix = sparse.vstack([matrix[above], -matrix[below]], format="csr")
        self._rhs = np.concatenate([lower[above], -upper[below]])
        self._equal, self._items = (lower == upper)[self.source], items[self.source]
        self._row = entry_rows(self._matrix)

    def at(self, x: Floats, free: Ints, position: Ints) -> tuple[Ints, EntryCuts | None]:
        """The numbers of the rows that can still be violated, and these rows on X.

        At the point x, the pairs of the `free` columns are apart.
        """
        partition, count, k = self._partition, len(self._rhs), self._partition.classes
        if not count:
            return self.source, None
        is_free = np.zeros(len(x), bool)
        is_free[free] = True
        entries = np.flatnonzero(is_free[self._matrix.indices])
        row, column = self._row[entries], self._matrix.indices[entries]
        weight, rhs = self._matrix.data[entries] * partition.signs[column], self._rhs - self._matrix @ x
        live = (np.bincount(row, np.minimum(weight, 0), count) < rhs) | self._equal
        live &= np.bincount(row, minlength=count) > 0
        # Items that share an index have the same row, so only the first of them keeps it.
        live &= np.isin(self._items, [NO_ITEM, *np.unique(position, return_index=True)[1]], kind="table")
        rhs = (k * rhs - np.bincount(row, weight, count)) / (k - 1)
        kept = live[row]
        first, second = position[partition.ends[column[kept]].T]
        terms = (np.cumsum(live) - 1)[row[kept]], first, second, weight[kept]
        rows = EntryCuts.of(int(position.max()) + 1, terms, rhs[live], self._equal[live])
        return np.flatnonzero(live), rows


def _load_rows(partition: Partition, load: int, whole: bool) -> Iterator[_Block]:
    weights, least, most = partition.weights[load], partition.least[load], partition.most[load]
    (i, j), n, total = partition.ends.T, partition.n_items, weights.sum()
    slack, each = 0.0 if whole else _ROUNDING * total, np.arange(len(i))
    on_pairs = sparse.csr_array(
        (np.concatenate([weights[j], weights[i]]), (np.concatenate([i, j]), np.tile(each, 2))), (n, len(i))
    )
    on_pairs.eliminate_zeros()
    yield _on_columns(partition, on_pairs, least - weights - slack, most - weights + slack, np.arange(n))
    if whole and partition.classes < n and (least > 0 or most < total):
        squares = [least_square_sum(total, partition.classes), _most_square_sum(partition, load)]
        lower, upper = (np.array(squares)[:, None] - weights @ weights) / 2
        products = sparse.csr_array((weights[i] * weights[j])[None])
        yield _on_columns(partition, products, lower, upper, np.array([NO_ITEM]))


def _most_square_sum(partition: Partition, load: int) -> float:
    least = partition.least[load] if partition.all_used else 0.0
    spare = partition.weights[load].sum() - least * partition.classes
    room = partition.most[load] - least
    loads = least + np.clip(spare - room * np.arange(partition.classes), 0, room)
    return float(loads @ loads)


def _on_columns(
    partition: Partition, rows: sparse.csr_array, lower: Floats, upper: Floats, items: Ints
) -> _Block:
    """Rows on T as rows on the columns, of which some may be flipped."""
    constant = rows @ partition.flipped.astype(float)
    return sparse.csr_array(rows * partition.signs), lower - constant, upper - constant, items
