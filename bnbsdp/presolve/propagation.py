"""Narrowing a box by what each row, taken alone, allows.

A row's activity lies between the sums of its terms' least and greatest values. What is left between that
range and the row's limits caps how far any one term may move. A product of two binaries is a term like
any other, whose range is the product of its factors' ranges.
"""

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.presolve.partitions.closure import closed
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows
from bnbsdp.util.kernels import kernel

# A column that is not binary is narrowed only by this share of its range: less would creep on for ever.
LEAST_SHRINK = 0.05
# Implied bounds beyond this size only spoil the numerics of whatever uses them.
LARGEST_BOUND = 1e8
# Propagation ends after this many passes' worth of row visits, even short of its fixed point.
MOST_PASSES = 20
CALL_WORK, ENTRY_WORK = 8e-6, 4e-9


class Propagator:
    """Propagates the linear and quadratic rows of one problem."""

    def __init__(self, problem: Problem) -> None:
        n, m = problem.n_columns, problem.n_rows
        rows = problem.matrix
        if problem.pair_matrix.nnz:
            rows = sparse.hstack([rows, problem.pair_matrix], format="csr")
        pairs = np.array(problem.pairs, dtype=np.int32).reshape(-1, 2)
        self._rows = (rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data.copy())
        self._columns = _rows_of_columns(rows, pairs, n)
        self._limits = (problem.row_lower.copy(), problem.row_upper.copy(), problem.row_tolerance.copy())
        self._kinds = (problem.integer.copy(), pairs)
        self._queue, self._queued = np.empty(m, np.int32), np.empty(m, np.bool_)
        self._everything = np.array([-1], np.int32)
        self._partition = problem.partition
        self.work = 0.0  # of the last call

    def propagate(self, box: Box, changed: Ints | int | None = None) -> Box | None:
        """The narrowed box, or None if it holds no feasible point.

        `changed` names the columns that were narrowed since the box was last propagated, if it was.
        """
        if self._partition is None:
            return self._by_listed_rows(box, changed)
        while transitive := closed(self._partition, box):
            self.work = CALL_WORK + ENTRY_WORK * len(box.lower)
            narrowed = self._by_listed_rows(transitive, None)
            if narrowed is None or len(narrowed.free) == len(transitive.free):
                return narrowed
            box = narrowed
        return None

    def _by_listed_rows(self, box: Box, changed: Ints | int | None) -> Box | None:
        if not len(self._queue):
            return box
        seeds = self._everything if changed is None else np.array(changed, np.int32, ndmin=1)
        lower, upper = np.array(box.lower, np.float64), np.array(box.upper, np.float64)
        scratch = (self._queue, self._queued)
        possible, entries = _propagate(
            *self._rows, *self._columns, *self._limits, *self._kinds, *scratch, seeds, lower, upper
        )
        self.work = CALL_WORK + ENTRY_WORK * (entries + len(lower))
        return Box(lower, upper) if possible else None


def _rows_of_columns(rows: sparse.csr_array, pairs: Ints, n: int) -> tuple[Ints, Ints]:
    """In compressed form, the rows in which each column stands, alone or as a factor."""
    row = entry_rows(rows)
    linear = rows.indices < n
    column = np.concatenate([rows.indices[linear], pairs[rows.indices[~linear] - n].ravel()])
    row = np.concatenate([row[linear], np.repeat(row[~linear], 2)])
    pattern = sparse.csr_array((np.ones(len(row)), (column, row)), shape=(n, rows.shape[0]))
    return pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)


@kernel
def _range_of(term: int, pairs: Ints, lower: Floats, upper: Floats) -> tuple[float, float]:
    if term < len(lower):
        return lower[term], upper[term]
    i, j = pairs[term - len(lower), 0], pairs[term - len(lower), 1]
    return lower[i] * lower[j], upper[i] * upper[j]


@kernel
def _narrow(j: int, low: float, high: float, integer: Bools, lower: Floats, upper: Floats) -> bool:
    """Intersect column j with [low, high], as far as that is worth it and leaves a point."""
    if integer[j]:
        low, high = np.ceil(low) + 0.0, np.floor(high) + 0.0
    width = upper[j] - lower[j]
    least = max(LEAST_SHRINK * width, 1e-3) if width < np.inf else 0.5
    narrowed = False
    if low > lower[j] + least and abs(low) < LARGEST_BOUND:
        lower[j], narrowed = min(low, upper[j]), True
    if high < upper[j] - least and abs(high) < LARGEST_BOUND:
        upper[j], narrowed = max(high, lower[j]), True
    return narrowed


@kernel
def _propagate(
    starts: Ints,
    terms: Ints,
    weights: Floats,
    column_starts: Ints,
    column_rows: Ints,
    row_lower: Floats,
    row_upper: Floats,
    tolerance: Floats,
    integer: Bools,
    pairs: Ints,
    queue: Ints,
    queued: Bools,
    seeds: Ints,
    lower: Floats,
    upper: Floats,
) -> tuple[bool, int]:
    """Narrow lower and upper in place. Returns whether a point may be left, and the entries read."""
    n, m = len(lower), len(row_lower)
    everything = len(seeds) == 1 and seeds[0] < 0
    head = entries = 0
    tail = m if everything else 0
    for row in range(m):
        queue[row], queued[row] = row, everything
    for s in range(0 if everything else len(seeds)):
        for k in range(column_starts[seeds[s]], column_starts[seeds[s] + 1]):
            if not queued[column_rows[k]]:
                queue[tail], queued[column_rows[k]] = column_rows[k], True
                tail += 1

    while head < tail and head < MOST_PASSES * (m + n):
        row = queue[head % m]
        head += 1
        queued[row] = False
        # Each side reads sum sign * weight * term <= limit, and leaves `slack` with every term at its least.
        for side in range(2):
            sign = 1.0 - 2.0 * side
            slack = row_upper[row] if side == 0 else -row_lower[row]
            if slack == np.inf:
                continue
            size, widest, unbounded = abs(slack), 0.0, 0
            entries += starts[row + 1] - starts[row]
            for k in range(starts[row], starts[row + 1]):
                low, high = _range_of(terms[k], pairs, lower, upper)
                least = sign * weights[k] * (low if sign * weights[k] > 0 else high)
                widest = max(widest, abs(weights[k]) * (high - low))
                if least == -np.inf:
                    unbounded += 1
                else:
                    slack -= least
                    size += abs(least)
            slack += EPSILON * size * (starts[row + 1] - starts[row])
            if unbounded == 0 and slack < -tolerance[row]:
                return False, entries
            if unbounded > 1 or (unbounded == 0 and widest <= slack):
                continue

            # No term can rise by more than the slack. Beside one without a least value, only that is capped.
            for k in range(starts[row], starts[row + 1]):
                term, weight = terms[k], sign * weights[k]
                low, high = _range_of(term, pairs, lower, upper)
                anchor = low if weight > 0 else high
                if low == high or (unbounded == 1 and abs(anchor) < np.inf):
                    continue
                room = slack + (tolerance[row] if term >= n or integer[term] else 0.0)
                if unbounded == 0 and abs(weight) * (high - low) <= room:
                    continue
                limit = room / weight + (anchor if unbounded == 0 else 0.0)
                low, high = (-np.inf, limit) if weight > 0 else (limit, np.inf)
                for factor in range(1 if term < n else 2):
                    j = term if term < n else pairs[term - n, factor]
                    # A product of 1 needs both factors; one of 0 binds a factor once the other is 1.
                    if term >= n and weight > 0 and lower[pairs[term - n, 1 - factor]] < 1:
                        continue
                    if not _narrow(j, low, high, integer, lower, upper):
                        continue
                    for c in range(column_starts[j], column_starts[j + 1]):
                        if not queued[column_rows[c]]:
                            queue[tail % m], queued[column_rows[c]] = column_rows[c], True
                            tail += 1
    return True, entries
