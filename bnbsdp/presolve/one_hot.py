"""One-hot sets: binary columns of which exactly one is 1."""

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.presolve.entries import Entries
from bnbsdp.util.arrays import Bools, Ints


def one_hot_rows(entries: Entries) -> Bools:
    """The rows a * (x_1 + ... + x_k) = a with k >= 2."""
    problem = entries.problem
    uniform = entries.per_row(entries.value != problem.row_upper[entries.row]) == 0
    return entries.binary_rows & uniform & entries.equalities & (entries.row_length >= 2)


def one_hot_sets(problem: Problem, least_size: int) -> list[Ints]:
    """The columns of each such row that has at least so many."""
    entries, starts = Entries(problem), problem.matrix.indptr
    rows = np.flatnonzero(one_hot_rows(entries) & (entries.row_length >= least_size))
    return [entries.column[starts[row] : starts[row + 1]] for row in rows]


def disjoint_sets(entries: Entries, rows: Ints) -> dict[int, Ints]:
    """The columns of those of `rows` that share none with a row taken before them."""
    starts, sets = entries.problem.matrix.indptr, {}
    taken = np.zeros(entries.problem.n_columns, dtype=bool)
    for row in rows.tolist():
        members = entries.column[starts[row] : starts[row + 1]]
        if not taken[members].any():
            taken[members] = True
            sets[row] = members
    return sets
