"""Working on all the rows of a compressed sparse matrix at once."""

import numpy as np
from scipy import sparse

from bnbsdp.util.arrays import Floats, Ints


def entry_rows(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def largest_entries(matrix: sparse.csr_array) -> Floats:
    """The largest absolute value in each row; 0 in an empty one."""
    largest = np.zeros(matrix.shape[0])
    np.maximum.at(largest, entry_rows(matrix), np.abs(matrix.data))
    return largest


def selection(columns: Ints, n_columns: int) -> sparse.csr_array:
    """The matrix that takes x to x[columns]."""
    count = len(columns)
    return sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), shape=(count, n_columns))


def spans(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """For the ranges [start, start + length): the range that each position belongs to, and the position."""
    which = np.repeat(np.arange(len(starts)), lengths)
    return which, np.arange(len(which)) + (starts - np.cumsum(lengths) + lengths)[which]
