"""Products that only summed equalities tie to their factors, after Adams and Johnson, and after Liberti.

A row sum(a y) = c x, with a, c > 0, y >= 0 and x binary, holds each y at 0 while x is 0. A column that is at
most 1, and stands in such rows of two binaries, is therefore at most their product. If one of its rows also
holds whenever every y equals its product, then no y of that row can be below its product.
"""

import numpy as np

from bnbsdp.model.row_edits import without_rows
from bnbsdp.presolve.edits import drop_rows, substitute
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.polynomials import Terms
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.recovery.implied_rows import implied_rows
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Ints
from bnbsdp.util.csr import components

# A column with a smaller share of its row's coefficient could hide a shortfall in the row's tolerance.
LEAST_SHARE = 1e-3


def recover_summed_equalities(model: Presolved, budget: Budget) -> Presolved:
    problem, entries = model.problem, model.entries
    n, row, column = problem.n_columns, entries.row, entries.column
    balanced = entries.equalities & (problem.row_upper == 0)
    if entries.row_length[balanced].sum() < 2 * model.parameters.recovery_share * n:
        return model
    balanced &= ~problem.quadratic_rows
    head = _heads(entries, balanced)
    summing = head >= 0
    member = summing[row] & (np.arange(len(row)) != head[row])
    if member.sum() < 2 * model.parameters.recovery_share * n:
        return model
    budget.spend(1e-6 * len(row))
    is_factor = np.bincount(column[head[summing]], minlength=n) > 0
    group = _equal_columns(entries, balanced, is_factor)
    of_member, heads = group[column[member]], head[row[member]]
    first, second = np.full(n, n), np.full(n, -1)
    np.minimum.at(first, of_member, column[heads])
    np.maximum.at(second, of_member, column[heads])

    def in_any(groups: Ints) -> Bools:
        return np.bincount(groups, minlength=n) > 0

    share = np.abs(entries.value[member] / entries.value[heads])
    at_most_one = in_any(group[problem.upper <= 1]) | in_any(of_member[share >= 1])
    third_factor = (column[heads] != first[of_member]) & (column[heads] != second[of_member])
    unfit = is_factor | entries.in_products | (problem.lower != 0) | (problem.upper < 1)
    good = at_most_one & (second >= 0) & ~in_any(np.append(group[unfit], of_member[third_factor]))
    summing &= np.bincount(row[member], ~good[of_member] | (share < LEAST_SHARE), problem.n_rows) == 0
    good &= in_any(of_member[summing[row[member]]])
    if not (good & (first < second)).any():
        return model

    columns = np.flatnonzero(good[group])
    products = Terms.of(columns, second[group[columns]], first[group[columns]], 1).merged()
    trial = substitute(model, "pair", columns, products)
    touched = entries.per_row(good[group[column]]) > 0
    rows, base = (without_rows(trial.problem, np.flatnonzero(gone)) for gone in (~touched, touched))
    implied = np.zeros(problem.n_rows, dtype=bool)
    implied[touched] = implied_rows(rows, base, budget, by_fitting=False)
    pinned = in_any(of_member[(summing & implied)[row[member]]])
    return drop_rows(trial, implied) if pinned[good].all() else model


def _heads(entries: Entries, balanced: Bools) -> Ints:
    """For each row sum(a y) = c x of two or more columns y >= 0, the entry of x; else -1."""
    problem, row = entries.problem, entries.row
    rising = entries.value > 0
    risers = entries.per_row(rising)[row]
    alone = np.where(rising, risers, entries.row_length[row] - risers) == 1
    fits = np.where(alone, problem.binary[entries.column], problem.lower[entries.column] >= 0)
    summing = balanced & (entries.row_length > 2) & (entries.per_row(~fits) == 0)
    head, at = np.full(problem.n_rows, -1), np.flatnonzero(alone & summing[row])
    head[row[at]] = at
    return head


def _equal_columns(entries: Entries, balanced: Bools, is_factor: Bools) -> Ints:
    """A number for each column, which is the same for those that rows y = y' make equal."""
    problem = entries.problem
    rows = balanced & (entries.row_length == 2) & (entries.per_row(entries.value) == 0)
    rows &= entries.per_row(is_factor[entries.column]) == 0
    first, second = entries.column[rows[entries.row]].reshape(-1, 2).T
    return components(first, second, problem.n_columns)
