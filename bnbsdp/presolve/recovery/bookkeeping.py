"""Columns that one row defines: an equality, or the only row that their cost pushes them against."""

import numpy as np

from bnbsdp.presolve.edits import bounds_as_rows, drop_rows, substitute
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.polynomials import OBJECTIVE, ONE, Terms, snapped, terms_of
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows

# Dividing a row by less than this share of its size would magnify its rounding errors too much.
SMALLEST_PIVOT = 1e-9
# A column that follows a continuous one multiplies the LP's error in it, by at most this.
MOST_MAGNIFICATION = 1e3


def substitute_bookkeeping(model: Presolved, budget: Budget) -> Presolved:
    """Substitute every non-binary column that a row defines, as far as the fill allows."""
    problem, entries = model.problem, model.entries
    if problem.binary.all():
        return model
    level = defining_levels(entries, by_cost=~problem.integer | model.dual_reductions)
    wanted = ~np.isnan(level) & ~problem.binary[entries.column]
    fill_limit = model.parameters.recovery_fill * (problem.matrix.nnz + problem.pair_matrix.nnz)
    return _eliminate(model, "row", wanted, level, fill_limit, budget)


def substitute_cheap_definitions(model: Presolved, budget: Budget) -> Presolved:
    """Substitute where the model gets no denser: in equalities of two columns, and columns of one row."""
    problem, entries = model.problem, model.entries
    binary, row = problem.binary[entries.column], entries.row
    doubleton = ((entries.row_length == 2) & entries.equalities & ~problem.quadratic_rows)[row]
    # A binary column may be a factor, so it may only become another binary column or its complement.
    doubleton &= ~binary | entries.binary_rows[row]
    continuous = entries.per_row(np.abs(entries.value) * ~problem.integer[entries.column])
    doubleton &= continuous[row] <= MOST_MAGNIFICATION * np.abs(entries.value)
    singleton = (entries.column_length[entries.column] == 1) & ~binary
    if not (doubleton | singleton).any():
        return model
    level = defining_levels(entries, by_cost=model.dual_reductions)
    return _eliminate(model, "definition", ~np.isnan(level) & (doubleton | singleton), level, np.inf, budget)


def defining_levels(entries: Entries, by_cost: Bools | bool = True) -> Floats:
    """For each entry, the activity at which its row defines its column; NaN if it does not.

    An inequality defines only the columns marked in `by_cost`, since it does so at the optimum alone.
    """
    problem, column = entries.problem, entries.column
    level = np.where(entries.equalities[entries.row], problem.row_upper[entries.row], np.nan)
    for direction, bound in ((1, problem.upper), (-1, problem.lower)):
        blocks = entries.blocks(direction)
        pushed = (direction * problem.cost <= 0) & (entries.locks(direction) == 1) & ~entries.in_products
        before_bound = direction * entries.implied_bound(direction) <= direction * bound[column]
        level = np.where(blocks & (pushed & by_cost)[column] & before_bound, entries.limit(direction), level)
    pivotal = np.abs(entries.value) >= SMALLEST_PIVOT * entries.per_row(np.abs(entries.value))[entries.row]
    pivotal &= ~entries.imprecise[entries.row]
    return np.where(pivotal & (~problem.integer[column] | _stays_whole(entries, level)), level, np.nan)


def _stays_whole(entries: Entries, level: Floats) -> Bools:
    """Whether the level and the rest of each entry's row are whole multiples of the entry."""
    problem, size = entries.problem, np.abs(entries.value)
    unit = np.full(problem.n_rows, np.inf)
    np.minimum.at(unit, entries.row, size)
    odd = entries.per_row((size % unit[entries.row] != 0) | ~problem.integer[entries.column])
    paired = entry_rows(problem.pair_matrix)
    odd += np.bincount(paired, problem.pair_matrix.data % unit[paired] != 0, problem.n_rows)
    return (odd[entries.row] == 0) & (size == unit[entries.row]) & (level % size == 0)


def _eliminate(
    model: Presolved, rule: str, wanted: Bools, level: Floats, fill_limit: float, budget: Budget
) -> Presolved:
    """Solve rows for the columns of `wanted` entries. The columns' bounds stay behind as rows."""
    problem, entries = model.problem, model.entries
    budget.spend(3e-7 * len(level))
    pivots = _independent_pivots(entries, np.flatnonzero(wanted), fill_limit)
    if not len(pivots):
        return model
    rows, columns, pivot = entries.row[pivots], entries.column[pivots], entries.value[pivots]
    place = np.full(problem.n_rows + 1, -1)
    place[rows] = np.arange(len(rows))
    terms = terms_of(problem)
    terms = terms.select((terms.owner != OBJECTIVE) & (place[terms.owner] >= 0))
    k = place[terms.owner]
    rest = Terms.of(columns[k], terms.first, terms.second, snapped(-terms.weight / pivot[k]))
    constants = Terms.of(columns, ONE, ONE, snapped(level[pivots] / pivot))
    definitions = Terms.joined(constants, rest.select(terms.first != columns[k]))

    model = drop_rows(model, place[:-1] >= 0)
    model = bounds_as_rows(model, columns, problem.lower[columns], problem.upper[columns])
    return substitute(model, rule, columns, definitions)


def _independent_pivots(entries: Entries, wanted: Ints, fill_limit: float) -> Ints:
    """Each row's best entry among `wanted`, if no row that is taken holds the column of another."""
    problem, column = entries.problem, entries.column[wanted]
    bounds = np.isfinite(problem.lower[column]).astype(int) + np.isfinite(problem.upper[column])
    wanted = wanted[np.lexsort((bounds, entries.column_length[column], problem.integer[column]))]
    wanted = wanted[np.sort(np.unique(entries.row[wanted], return_index=True)[1])]
    row_size = entries.row_length + np.diff(problem.pair_matrix.indptr)
    fills = (entries.column_length[entries.column[wanted]] - 1) * row_size[entries.row[wanted]]

    starts = problem.matrix.indptr
    defined: set[int] = set()
    used: set[int] = set()
    pivots = []
    for entry, fill in zip(wanted.tolist(), fills.tolist(), strict=True):
        j, row = int(entries.column[entry]), entries.row[entry]
        members = entries.column[starts[row] : starts[row + 1]].tolist()
        if fill <= fill_limit and j not in used and defined.isdisjoint(members):
            defined.add(j)
            used.update(members)
            pivots.append(entry)
            fill_limit -= fill
    return np.array(pivots, dtype=int)
