"""Finding the small blocks that hold a model's quadratic rows, whose feasible points can then be listed.

There are two shapes. Items may be assigned to bins, with each product and each quadratic row inside one bin.
Or a column for each pair of items describes a partition, and each other row speaks of one item's class.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.model.options import Options
from bnbsdp.model.parameters.patterns import PatternParameters
from bnbsdp.model.partition import Partition
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.partitions.transitivity import find_transitivity, has_many_triples
from bnbsdp.util.arrays import Bools, Ints
from bnbsdp.util.csr import components, entry_rows, incidence

# A block's 0-1 point is held as a mask of so many bits.
WIDEST_BLOCK = 27


class Bins(NamedTuple):
    """Blocks of columns. The rows that link them count columns: their coefficients are all 1, or all -1."""

    of_column: Ints  # the block of each column
    of_row: Ints  # that of each row; -1 for a linking row


class Classes(NamedTuple):
    """A partition whose other rows each hold only pairs of one item, their centre."""

    partition: Partition
    rows: Ints
    centres: Ints


def wanted_decomposition(problem: Problem, options: Options) -> Bins | Classes | None:
    """The blocks, if the options leave the bound to us. Rows that are still to come might not fit them."""
    chosen = options.lift or options.first is not None or options.second is not None
    free_choice = options.bound == options.engine == "auto" and not chosen
    if not (free_choice and options.presolve and options.dual_reductions) or options.provable:
        return None
    return decomposition(problem, options.parameters.patterns)


def decomposition(problem: Problem, tuning: PatternParameters) -> Bins | Classes | None:
    if not problem.pair_matrix.nnz or problem.n_columns < tuning.least_columns or not problem.binary.all():
        return None
    widest = min(WIDEST_BLOCK, tuning.most_points.bit_length() - 1)
    if np.diff(problem.pair_matrix.indptr).max() > widest * (widest - 1) // 2:
        return None
    factors = incidence(problem.pairs, problem.n_columns)
    supports = sparse.csr_array(abs(problem.matrix) + abs(problem.pair_matrix) @ factors)
    if not np.diff(supports.indptr).all():
        return None
    return _classes(problem, supports, widest) or _bins(problem, supports, widest, tuning)


def _classes(problem: Problem, supports: sparse.csr_array, widest: int) -> Classes | None:
    if problem.n_columns > widest * (widest - 1) // 2 or problem.pair_cost.any():
        return None
    found = find_transitivity(problem) if has_many_triples(problem) else None
    if found is None or len(found.columns) < problem.n_columns:
        return None
    rows, partition = np.delete(np.arange(problem.n_rows), found.rows), found.partition
    ends = np.eye(partition.n_items)[partition.ends].sum(axis=1)
    is_centre = (supports[rows] > 0) @ ends == np.diff(supports.indptr)[rows, None]
    return Classes(partition, rows, is_centre.argmax(axis=1)) if is_centre.any(axis=1).all() else None


def _bins(
    problem: Problem, supports: sparse.csr_array, widest: int, tuning: PatternParameters
) -> Bins | None:
    row, column, starts = entry_rows(supports), supports.indices, supports.indptr[:-1]
    joins = (problem.quadratic_rows | ~_counting_rows(problem))[row]
    tails, heads = np.hstack([problem.pairs.T, [column[joins], column[starts[row[joins]]]]])
    block = components(tails, heads, problem.n_columns).astype(np.int64)
    sizes = np.bincount(block)
    if sizes.max() > widest or (2.0**sizes).sum() > tuning.most_points:
        return None
    first, last = np.minimum.reduceat(block[column], starts), np.maximum.reduceat(block[column], starts)
    is_large = sizes[block] >= tuning.large_block
    if is_large.mean() < tuning.large_share or np.count_nonzero(first < last) > tuning.most_links:
        return None
    return Bins(block, np.where(first < last, -1, first))


def _counting_rows(problem: Problem) -> Bools:
    matrix = problem.matrix
    row, length = entry_rows(matrix), np.diff(matrix.indptr)
    ones, minus_ones = (np.bincount(row, matrix.data == each, problem.n_rows) for each in (1, -1))
    return np.asarray(np.maximum(ones, minus_ones) == length)
