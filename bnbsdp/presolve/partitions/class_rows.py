"""Reading the number and the loads of the classes from the rows of a model with pair columns.

A row on the pairs of one item i, sum_j w_j T_ij <= b, limits the load of its class. The rows that ask for a
pair that is together among every k + 1 items allow at most k classes.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from bnbsdp.model.partition import Partition
from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.presolve.edits import amend, drop_rows
from bnbsdp.presolve.partitions.loads import Load, with_loads
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.util.arrays import Bools, Floats, Ints

# Two rows' weights count as proportional if they differ by this share.
_ALIKE = 1e-14

# For each item, the rows on all of its pairs: their numbers, the other items' weights, and their limits.
_Stars = dict[int, list[tuple[int, Any, float, float]]]


def with_class_limits(model: Presolved) -> Presolved:
    """The rows that the partition's new limits imply are dropped."""
    problem, partition = model.problem, model.problem.partition
    assert partition is not None
    if not problem.n_rows:
        return model
    rows, dropped = _RowsOnPairs(model, partition), np.zeros(problem.n_rows, bool)
    partition = replace(partition, classes=_class_count(rows, partition.n_items, dropped))
    partition = with_loads(partition, _loads(rows, partition.n_items, dropped))
    return amend(drop_rows(model, dropped), partition=partition)


class _RowsOnPairs:
    """The rows in terms of T, with their tolerances in their limits."""

    def __init__(self, model: Presolved, partition: Partition) -> None:
        problem = model.problem
        constant = problem.matrix @ partition.flipped.astype(float)
        self.lower = problem.row_lower - constant - problem.row_tolerance
        self.upper = problem.row_upper - constant + problem.row_tolerance
        self.lengths, self._starts = np.diff(problem.matrix.indptr), problem.matrix.indptr
        self._ends = partition.ends[problem.matrix.indices]
        self._weights = problem.matrix.data * partition.signs[problem.matrix.indices]

    def of_length(self, length: int) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """The rows whose weights have one sign, made positive: their numbers, pairs, weights and limits."""
        rows = np.flatnonzero(self.lengths == length)
        entries = self._starts[rows, None] + np.arange(length)
        sign = np.sign(self._weights[entries[:, 0]])
        weights = self._weights[entries] * sign[:, None]
        lower, upper = np.sort([self.lower[rows] * sign, self.upper[rows] * sign], axis=0)
        kept = (weights > 0).all(axis=1)
        return rows[kept], self._ends[entries[kept]], weights[kept], lower[kept], upper[kept]


def _class_count(rows: _RowsOnPairs, n: int, dropped: Bools) -> int:
    for size in range(3, n + 1):
        if np.count_nonzero(rows.lengths == math.comb(size, 2)) < math.comb(n, size):
            continue
        numbers, ends, weights, lower, upper = rows.of_length(math.comb(size, 2))
        items = np.sort(ends.reshape(len(ends), size * (size - 1)), axis=1)
        clique = (np.count_nonzero(np.diff(items), axis=1) == size - 1) & (lower > 0)
        if len(np.unique(items[clique], axis=0)) == math.comb(n, size):
            dropped[numbers[clique & (lower <= weights.min(axis=1)) & (upper >= weights.sum(axis=1))]] = True
            return size - 1
    return n


def _loads(rows: _RowsOnPairs, n: int, dropped: Bools) -> list[Load]:
    """Each load is made of one row of item 0 and one of item 1, and needs a row of every item."""
    stars: _Stars = defaultdict(list)
    for number, ends, weights, lower, upper in zip(*rows.of_length(n - 1), strict=True):
        centre = int(np.bincount(ends.ravel()).argmax())
        if (ends == centre).any(axis=1).all():
            stars[centre].append((number, np.bincount(ends.sum(axis=1) - centre, weights, n), lower, upper))
    loads = []
    for _, first, _, _ in stars[0]:
        for _, second, _, _ in stars[1]:
            weights = np.append(second[0] * first[2] / second[2], first[1:])
            if _proportional(second, weights, 1):
                loads += _load(stars, weights, dropped)
                break
    return loads


def _load(stars: _Stars, weights: Floats, dropped: Bools) -> list[Load]:
    """The limits on these weights that hold in the class of every item."""
    n, limits = len(weights), []
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    for i in range(n):
        for number, row, low, high in stars[i]:
            if _proportional(row, weights, i):
                low, high = weights[i] + np.array([low, high]) * (weights[i - 1] / row[i - 1])
                lower[i], upper[i] = max(lower[i], low), min(upper[i], high)
                limits.append((number, low, high))
    least, most = lower.min(), upper.max()
    # The rows' tolerances may differ, so only limits that are whole tell whether a row is implied.
    if is_whole(weights).all():
        for number, low, high in limits:
            dropped[number] |= np.ceil(least) >= low and np.floor(most) <= high
    return [Load(weights, least, most)]


def _proportional(row: Floats, weights: Floats, centre: int) -> bool:
    ratios = np.delete(row / weights, centre)
    return bool(np.ptp(ratios) <= _ALIKE * ratios[0])
