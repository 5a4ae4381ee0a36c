"""Parallel rows and dominated columns.

Rows are hashed to find those that are multiples of each other, after Tomlin and Welch. A column is dominated
if another can take its place in any solution at no greater cost, after Gamrath, Koch, Martin, Miltenberger
and Weninger.
"""

import numpy as np

from bnbsdp.presolve.edits import InfeasibleError, amend, drop_rows, fix
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import spans


def merge_parallel_rows(model: Presolved, budget: Budget) -> Presolved:
    """Of linear rows that are multiples of each other keep the first, with the limits of all."""
    problem = model.problem
    twin, keeper, ratio = _parallel_rows(model.entries)
    if not len(twin):
        return model
    least, most = np.sort([problem.row_lower[twin] * ratio, problem.row_upper[twin] * ratio], axis=0)
    lower, upper, slack = problem.row_lower.copy(), problem.row_upper.copy(), problem.row_tolerance.copy()
    np.maximum.at(lower, keeper, least)
    np.minimum.at(upper, keeper, most)
    np.maximum.at(slack, keeper, problem.row_tolerance[twin] * np.abs(ratio))
    if (lower > upper + slack).any():
        raise InfeasibleError
    # A limit that is taken from a twin keeps the twin's tolerance.
    taken = (least > problem.row_lower[keeper]) | (most < problem.row_upper[keeper])
    inherited = problem.tolerance.least.copy()
    np.maximum.at(inherited, keeper[taken], (problem.tolerance.least[twin] * np.abs(ratio))[taken])
    model = amend(model, row_lower=np.minimum(lower, upper), row_upper=upper, inherited_tolerance=inherited)
    return drop_rows(model, np.isin(np.arange(problem.n_rows), twin))


def _parallel_rows(entries: Entries) -> tuple[Ints, Ints, Floats]:
    """The rows that are a multiple of an earlier one, that earlier row, and its ratio to them."""
    problem = entries.problem
    # The two sides of a disjunction are parallel, but a big-M can shrink only in a one-sided row.
    big_m = entries.per_row(entries.switches) > 0
    rows = np.flatnonzero((entries.row_length > 0) & ~problem.quadratic_rows & ~big_m)
    starts, lead = problem.matrix.indptr, np.ones(problem.n_rows)
    lead[rows] = entries.value[starts[rows]]
    value = entries.value / lead[entries.row]
    mark = entries.per_row(np.round(value, 9) * _marks(problem.n_columns)[entries.column])
    _, first, group = np.unique(mark[rows], return_index=True, return_inverse=True)
    keeper = rows[first][group]
    alike = (keeper != rows) & (entries.row_length[keeper] == entries.row_length[rows])
    twin, keeper = rows[alike], keeper[alike]

    which, at = spans(starts[twin], entries.row_length[twin])
    other = at + (starts[keeper] - starts[twin])[which]
    differs = (entries.column[at] != entries.column[other]) | ~np.isclose(value[at], value[other], 1e-15, 0)
    same = np.bincount(which, differs, len(twin)) == 0
    return twin[same], keeper[same], (lead[keeper] / lead[twin])[same]


def fix_dominated_columns(model: Presolved, budget: Budget) -> Presolved:
    """Fix a binary column at 0 if a rival that it excludes costs no more and suits each row as well.

    Rivals are looked for among the columns that agree in all two-sided rows and share an exclusive row.
    """
    problem, entries = model.problem, model.entries
    exclusive = np.flatnonzero(entries.exclusive)
    by_length = exclusive[np.argsort(entries.row_length[entries.row[exclusive]], kind="stable")]
    home = np.full(problem.n_columns, -1)  # each column's longest exclusive row
    home[entries.column[by_length]] = entries.row[by_length]
    columns = np.flatnonzero((home >= 0) & ~entries.in_products)
    two_sided = np.isfinite(problem.row_upper - problem.row_lower)
    mark = entries.per_column(entries.value * (two_sided * _marks(problem.n_rows))[entries.row])
    columns = columns[np.lexsort((problem.cost[columns], mark[columns], home[columns]))]

    dominated = np.zeros(problem.n_columns, dtype=bool)
    for distance in range(1, model.parameters.dominance_rivals + 1):
        rival, column = columns[:-distance], columns[distance:]
        alike = (home[rival] == home[column]) & (mark[rival] == mark[column]) & ~dominated[column]
        if not alike.any() or budget.exhausted:
            break
        budget.spend(3e-4 + 1e-8 * len(entries.row))
        dominated[column[alike][_can_replace(entries, rival[alike], column[alike])]] = True
    return fix(model, "dominated", np.flatnonzero(dominated), 0.0)


def _can_replace(entries: Entries, rival: Ints, column: Ints) -> Bools:
    """Whether moving a unit from each column to its rival takes no row towards a limit."""
    problem = entries.problem
    change = (entries.by_column[:, rival] - entries.by_column[:, column]).tocoo()
    limit = np.where(change.data > 0, problem.row_upper[change.row], problem.row_lower[change.row])
    return np.bincount(change.col, np.isfinite(limit) & (change.data != 0), len(column)) == 0


def _marks(count: int) -> Floats:
    """Fixed weights whose sums tell different vectors apart; what they call equal is then compared."""
    return np.random.default_rng(0).uniform(1, 2, count)
