"""How the factors of a model's products follow from binary columns.

An integer column is a sum of bits. A column of any kind follows from a linear equality whose other columns
do. What is left is truly continuous, and no product may hold it.
"""

from collections import deque

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Bools, Ints

BITS = -1  # in place of the row that defines a column


def plain_columns(problem: Problem) -> Bools:
    """The columns that can be a factor as they are."""
    return problem.binary | (problem.lower == problem.upper)


def factor_sources(problem: Problem, integers: Ints) -> tuple[dict[int, int], Ints]:
    """The row or `BITS` for each column that the factors rest on, and the factors that rest on nothing.

    Equalities go first, as they need no new columns. Where none is left, the next of `integers` gets bits.
    """
    assert problem.monomials is not None
    known, needed = plain_columns(problem), np.zeros(problem.n_columns, dtype=bool)
    needed[problem.monomials.columns] = True
    usable = (problem.row_lower == problem.row_upper) & ~problem.nonlinear_rows
    rows = np.flatnonzero(usable)
    matrix = problem.matrix[rows]
    by_column = matrix.tocsc()
    unknown = ((matrix != 0) @ (~known).astype(int)).astype(int)

    def members(k: int) -> Ints:
        return np.asarray(matrix.indices[matrix.indptr[k] : matrix.indptr[k + 1]])

    ready, spare = deque(np.flatnonzero(unknown == 1).tolist()), deque(integers.tolist())
    found: list[tuple[int, int]] = []
    missing = int((needed & ~known).sum())
    while missing and (ready or spare):
        k = ready.popleft() if ready else BITS
        columns = np.array([spare.popleft()]) if k == BITS else members(k)
        for j in columns[~known[columns]].tolist():
            known[j], missing = True, missing - needed[j]
            found.append((j, k))
            holding = by_column.indices[by_column.indptr[j] : by_column.indptr[j + 1]]
            unknown[holding] -= 1
            ready.extend(holding[unknown[holding] == 1].tolist())

    sources = {}
    for j, k in reversed(found):
        if needed[j]:
            sources[j] = BITS if k == BITS else int(rows[k])
            if k != BITS:
                needed[members(k)] = True
    return sources, np.flatnonzero(needed & ~known)


def continuous_factors(problem: Problem) -> Ints:
    """The factors that are truly continuous."""
    if problem.monomials is None or problem.integer[problem.monomials.columns].all():
        return np.empty(0, dtype=int)
    return factor_sources(problem, np.flatnonzero(problem.integer))[1]


def continuous_factor_message(name: str) -> str:
    return (
        f"column {name} stands in a product, but it is continuous, not binary or integer, and no equality "
        "defines it by such columns: count it in whole steps as a bounded integer, write its product with "
        "a binary column as big-M rows, or use a solver for continuous products, such as SCIP"
    )
