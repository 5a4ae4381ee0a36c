"""Finding the transitivity rows of a partition, however they are scaled, signed, ordered or repeated.

A row on three binary columns that excludes exactly one of their eight points is a clause. Transitivity says
of each triple of items that two of its pairs are not together while the third is apart. The items and the
meaning of each column are first guessed from a few of the clauses, and all clauses are then held against
that guess.
"""

import math
from typing import NamedTuple

import numpy as np

from bnbsdp.model.partition import Partition
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import FEASIBILITY
from bnbsdp.util.arrays import Bools, Floats, Ints

LEAST_ITEMS = 4
# Three columns and three values make one 63-bit key.
_COLUMN_BITS = 20
# A point is surely excluded if it passes the limit by the first share of the row's size, and surely allowed
# if it passes it by no more than the second share of a coefficient, or of 1.
_EXCLUDED, _ALLOWED = 10 * FEASIBILITY, FEASIBILITY / 10


class Transitivity(NamedTuple):
    rows: Ints  # the rows that say nothing else
    columns: Ints  # the pair columns, in ascending order
    partition: Partition  # on those columns


def has_many_triples(problem: Problem) -> bool:
    """A quick test that every transitivity model passes, even with a column for each ordered pair."""
    n = problem.n_columns
    if problem.n_rows < max(3 * math.comb(LEAST_ITEMS, 3), n**1.5 / 8) or n >> _COLUMN_BITS:
        return False
    return bool(np.count_nonzero(np.diff(problem.matrix.indptr) == 3) >= max(1, n**1.5 / 8))


def find_transitivity(problem: Problem) -> Transitivity | None:
    rows, keys = _clauses(problem)
    keys, clause_of_row = np.unique(keys, return_inverse=True)
    columns = np.array([keys >> (3 + place * _COLUMN_BITS) & (2**_COLUMN_BITS - 1) for place in (2, 1, 0)])
    values = np.array([keys >> place & 1 == 1 for place in (2, 1, 0)])
    # The keys are sorted, so the three clauses of a triple of items are next to each other.
    ends = _guessed_ends(columns[:, :-2][:, keys[:-2] >> 3 == keys[2:] >> 3], problem.n_columns)
    if ends is None:
        return None
    paired, n = np.flatnonzero(ends[0] >= 0), int(ends.max()) + 1
    if not len(paired) == len(np.unique(ends[0, paired] * n + ends[1, paired])) == math.comb(n, 2):
        return None
    # Three distinct pairs form a triangle if their six ends are only three items.
    masks = [(ends[0, each], ends[1, each]) for each in columns]
    low, high = np.minimum.reduce([i for i, _ in masks]), np.maximum.reduce([j for _, j in masks])
    from_low, to_high = sum(i == low for i, _ in masks), sum(j == high for _, j in masks)
    middles = sum(i for i, _ in masks) - 2 * low, sum(j for _, j in masks) - 2 * high
    triangle = (low >= 0) & (from_low == 2) & (to_high == 2) & (middles[0] == middles[1])
    # Two of a column's three clauses on a triple forbid "together". With two classes there is a fourth
    # clause, and a tie.
    votes = np.bincount(
        columns[:, triangle].ravel(), 2.0 * values[:, triangle].ravel() - 1, problem.n_columns
    )
    for flipped in (votes < 0, votes <= 0):
        transitive = triangle & ((values != flipped[columns]).sum(axis=0) == 2)
        if np.count_nonzero(transitive) == 3 * math.comb(n, 3):
            partition = Partition(np.ascontiguousarray(ends[:, paired].T), flipped[paired], n)
            return Transitivity(rows[transitive[clause_of_row]], paired, partition)
    return None


def _clauses(problem: Problem) -> tuple[Ints, Ints]:
    """The rows that are clauses, and for each a key of its three columns and the point that it excludes."""
    matrix = problem.matrix
    rows = np.flatnonzero((np.diff(matrix.indptr) == 3) & ~problem.quadratic_rows)
    entries = matrix.indptr[rows] + np.arange(3)[:, None]
    columns, weights = matrix.indices[entries].astype(np.int64), matrix.data[entries]
    sizes = np.abs(weights)
    size, smallest, highest = sizes.sum(axis=0), sizes.min(axis=0), np.maximum(weights, 0).sum(axis=0)
    allowed = _ALLOWED * np.minimum(smallest, 1)
    over, under = highest - problem.row_upper[rows], problem.row_lower[rows] - (highest - size)

    def excludes_one_point(excess: Floats, other_side: Floats) -> Bools:
        return (excess > _EXCLUDED * size) & (excess <= smallest + allowed) & (other_side <= allowed)

    upper = excludes_one_point(over, under)
    clause = (upper | excludes_one_point(under, over)) & problem.binary[columns].all(axis=0)
    values = (weights > 0) == upper
    keys = (columns[0] << 2 * _COLUMN_BITS | columns[1] << _COLUMN_BITS | columns[2]) << 3
    return rows[clause], (keys + 4 * values[0] + 2 * values[1] + values[2])[clause]


def _guessed_ends(triangles: Ints, n_columns: int) -> Ints | None:
    """The items i < j of each column, or -1, if the columns of each triangle were the pairs of a triple.

    Let the first triangle be (01, 02, 12). Of the columns that share a triangle with 01, those that also
    share one with 02 are the pairs of item 0, but for 12. Two of these name the third column of a triangle.
    """
    if not triangles.size:
        return None
    first, second, third = triangles[:, 0]
    star = np.ones(n_columns, bool)
    for column in first, second:
        star &= np.bincount(triangles[:, (triangles == column).any(axis=0)].ravel(), minlength=n_columns) > 0
    star[third] = False
    if np.count_nonzero(star) < LEAST_ITEMS - 1:
        return None
    item, ends = np.cumsum(star) * star, np.full((2, n_columns), -1)
    ends[0, star], ends[1, star] = 0, item[star]
    spanned = triangles[:, star[triangles].sum(axis=0) == 2]
    ends[:, (spanned * ~star[spanned]).sum(axis=0)] = np.sort(item[spanned], axis=0)[1:]
    return ends
