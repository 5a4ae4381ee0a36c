"""Telling the user of a rewrite that would bring SDP bounds.

A hint is given only where the columns that the rewrite removes are most of those that keep the model from
being a dense one over few binary columns. An ordinary linear model gets none.
"""

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.presolve.edits import amend
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.recovery.summed_products import recover_summed_products
from bnbsdp.runtime.budget import Budget

# With fewer columns to remove the LP does well enough, and with more left over the SDP would be slow.
FEWEST_REMOVED, MOST_LEFT = 20, 1000
# The dense products that an SDP wants, for each column that is left.
DENSITY = 2


def rewrite_hint(model: Presolved, budget: Budget) -> str | None:
    """For a model whose products have been recovered as far as they can be."""
    if model.problem.n_columns < FEWEST_REMOVED or not model.problem.binary.any():
        return None
    hint = _half_of_the_rows(model.entries) or _collected_products(model.entries) or _small_m(model, budget)
    return hint and f"{hint}. That would bring SDP bounds; see docs/modelling.md"


def _would_be_dense(removed: int, left: int, products: float) -> bool:
    return removed >= FEWEST_REMOVED and left <= MOST_LEFT and products >= DENSITY * left


def _half_of_the_rows(entries: Entries) -> str | None:
    """Columns that short rows tie to just two binary ones, from one side, while other rows push them away."""
    problem, row, column = entries.problem, entries.row, entries.column
    n, others = problem.n_columns, entries.per_row(~problem.binary[column])[row] - ~problem.binary[column]
    short = ((entries.row_length <= 3) & (entries.only_side != 0))[row] & (others == 0)
    own = sparse.csr_array((np.ones(short.sum()), (column[short], row[short])), (n, problem.n_rows))
    partners = canonical(own @ abs(problem.matrix))  # a column is its own partner
    tied = np.diff(partners.indptr) == 3
    tied &= (partners @ tied.astype(float) == partners.diagonal()) & ~entries.in_products
    in_the_way = np.zeros(len(row), bool)
    for direction in (-1, 1):
        held = entries.per_column(short & entries.blocks(direction)) > 0
        in_the_way |= ~short & entries.blocks(direction) & (tied & held)[column]
    count = len(np.unique(column[in_the_way]))
    if not _would_be_dense(count, n - count, count + len(problem.pairs)):
        return None
    at = in_the_way.argmax()
    y, names = column[at], problem.column_names
    first, second = (names[j] for j in partners[[y]].indices if j != y)
    return (
        f"{count} columns, such as {names[y]}, are tied to two binary columns ({first} and {second}) from "
        f"one side only, and row {problem.row_names[row[at]]} pushes the other way. "
        "If they stand for products, add the rows of the other side"
    )


def _collected_products(entries: Entries) -> str | None:
    """Binary columns that only repeat a sum of products. Any other column would have been substituted."""
    problem, row, column = entries.problem, entries.row, entries.column
    alone = (problem.quadratic_rows & entries.equalities & (entries.row_length == 1))[row]
    alone &= ~entries.in_products[column]
    count = len(np.unique(column[alone]))
    left = problem.n_columns - count
    if count < left or not _would_be_dense(count, left, len(problem.pairs)):
        return None
    at = alone.argmax()
    return (
        f"{count} columns, such as {problem.column_names[column[at]]} in row {problem.row_names[row[at]]}, "
        "only collect sums of products. Use each sum in place of its column"
    )


def _small_m(model: Presolved, budget: Budget) -> str | None:
    """Columns that would be summed products if their big-M held at every 0-1 point. That is tried out."""
    problem, entries = model.problem, model.entries
    row, binary, size = entries.row, problem.binary[entries.column], np.abs(entries.value)
    long = (entries.per_row(~binary) == 1) & (entries.row_length > 3) & (entries.only_side != 0)
    count = len(np.unique(entries.column[long[row] & ~binary]))
    if not _would_be_dense(count, problem.n_columns - count, entries.row_length[long].sum() / 2):
        return None
    by_size = np.lexsort((size * binary, row))
    switch = by_size[problem.matrix.indptr[1:][long] - 1]
    rows, side, weight = row[switch], entries.only_side[long], entries.value[switch]
    wider = 2 * entries.per_row(size * binary)[rows]
    # The row stays as it is for the value of its switch at which it binds.
    moved = np.zeros(problem.n_rows)
    moved[rows] = (side * weight > 0) * side * (wider - size[switch])
    matrix = problem.matrix.copy()
    matrix.data[switch] = np.copysign(wider, weight)
    tried = amend(
        model, matrix=matrix, row_lower=problem.row_lower + moved, row_upper=problem.row_upper + moved
    )
    left = recover_summed_products(tried, budget).problem
    removed = problem.n_columns - left.n_columns
    if 2 * removed < count or not _would_be_dense(removed, left.n_columns, len(left.pairs)):
        return None
    k = int(np.argmax((wider / 2 - size[switch]) / size[switch]))
    return (
        f"{removed} columns would be sums of products if their big-M held at every 0-1 point. Raise each M "
        f"to the sum of the other coefficients: for {problem.column_names[entries.column[switch[k]]]} in row "
        f"{problem.row_names[rows[k]]}, from {size[switch[k]]:g} to {wider[k] / 2 - size[switch[k]]:g}"
    )
