"""Working on all the rows of a compressed sparse matrix at once."""

import numpy as np
from scipy import sparse

from bnbsdp.util.arrays import Bools, Floats, Ints


def entry_rows(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.arange(matrix.shape[0]).repeat(matrix.indptr[1:] - matrix.indptr[:-1])


def largest_entries(matrix: sparse.csr_array) -> Floats:
    """The largest absolute value in each row; 0 in an empty one."""
    largest = np.zeros(matrix.shape[0])
    if matrix.nnz:
        np.maximum.at(largest, entry_rows(matrix), np.abs(matrix.data))
    return largest


def kept_rows(matrix: sparse.csr_array, kept: Bools) -> sparse.csr_array:
    """matrix[kept], without the checks that take most of scipy's time on a small matrix."""
    lengths = matrix.indptr[1:] - matrix.indptr[:-1]
    entries, starts = kept.repeat(lengths), np.append(0, lengths[kept].cumsum()).astype(matrix.indptr.dtype)
    return sparse.csr_array(
        (matrix.data[entries], matrix.indices[entries], starts), (len(starts) - 1, matrix.shape[1])
    )


def selection(columns: Ints, n_columns: int) -> sparse.csr_array:
    """The matrix that takes x to x[columns]."""
    count = len(columns)
    return sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), shape=(count, n_columns))


def spans(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """For the ranges [start, start + length): the range that each position belongs to, and the position."""
    which = np.arange(len(starts)).repeat(lengths)
    return which, np.arange(len(which)) + (starts - lengths.cumsum() + lengths)[which]


def starts_of(owners: Ints, count: int) -> Ints:
    """Where the entries of each of `count` owners begin, once they are sorted by owner."""
    return np.append(0, np.cumsum(np.bincount(owners, minlength=count))).astype(np.uint32)


def incidence(pairs: Ints, n_columns: int) -> sparse.csr_array:
    """A row for each pair, with a 1 in each of its two columns."""
    count = len(pairs)
    entries = np.ones(2 * count), pairs.ravel(), 2 * np.arange(count + 1)
    return sparse.csr_array(entries, shape=(count, n_columns), copy=True)


def components(first: Ints, second: Ints, count: int) -> Ints:
    """The number of each vertex's component, in the graph whose edges join first[k] and second[k]."""
    from scipy.sparse.csgraph import connected_components  # most runs never load it

    graph = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])
