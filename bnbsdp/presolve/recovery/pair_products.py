"""Columns that are a function of two factors, found by reasoning on their values.

A factor is a one-hot set, whose states are its members, or a binary column x, with the states 1 - x and x.
The rows that hold a column y and nothing but the factors f and g leave y an interval at each pair of states
(p, q). If that is always a point, or the cost and all other rows push y to the same end of it, then

    y = sum of T[p, q] * f_p * g_q.

Nothing depends on how the rows are scaled, signed, ordered or combined.
"""

import numpy as np

from bnbsdp.presolve.edits import drop_rows, substitute
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.one_hot import disjoint_sets, one_hot_rows
from bnbsdp.presolve.polynomials import ONE, PRINTING_NOISE, UNSEEN_SHARE, Terms
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.recovery.bookkeeping import defining_levels
from bnbsdp.presolve.recovery.ties import Factors, Links, Ties, candidates, gather, links_of, table_count
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints

# The numbers in all tables together; it trades the largest model recovered against memory.
MOST_TABLE_CELLS = 2e7
# Tables of more states than this are built only for columns that pass a cheap test.
SMALL_TABLE = 4
# Three column numbers must fit into one int64 key.
MOST_COLUMNS = 2_000_000


def recover_binary_pairs(model: Presolved, budget: Budget) -> Presolved:
    """Substitute the columns that are a function of at most two binary columns."""
    return _recover(model, Factors.of(model.problem.n_columns, ()), budget)


def recover_colours(model: Presolved, budget: Budget) -> Presolved:
    """Substitute the columns that are a function of two one-hot sets, or of one and a binary column."""
    entries = model.entries
    rows = np.flatnonzero(one_hot_rows(entries) & (entries.row_length <= model.parameters.factor_states))
    # An assignment is covered by one-hot sets in two ways.
    for _ in range(2):
        sets = disjoint_sets(entries, rows)
        if not sets:
            break
        recovered = _recover(model, Factors.of(model.problem.n_columns, sets.values()), budget)
        if recovered is not model:
            return recovered
        rows = np.setdiff1d(rows, list(sets))
    return model


def _recover(model: Presolved, factors: Factors, budget: Budget) -> Presolved:
    entries, n = model.entries, model.problem.n_columns
    # A product's factor would make the result cubic, and a one-hot set is worth more whole.
    eligible = ~entries.in_products & (entries.per_column(one_hot_rows(entries)[entries.row]) == 0)
    if n > MOST_COLUMNS or not eligible.any():
        return model
    single, states = links_of(entries, factors, eligible), factors.members.shape[1]
    budget.spend(1e-7 * len(entries.row))
    pairs = candidates(entries, single, eligible)
    if states > SMALL_TABLE:
        # The locks are the same in tables of one state, which cost far less.
        hopeful = _has_hope(entries, gather(entries, single, 1, *pairs))
        single = Links._make(part[hopeful[single.column]] for part in single)
        pairs = candidates(entries, single, hopeful)
    tables = max(len(pairs[0]), table_count(entries, single))
    budget.spend((5e-9 * len(single.row) + 5e-8 * tables) * states**2)
    if budget.exhausted or tables * states**2 > MOST_TABLE_CELLS:
        return model
    groups = gather(entries, single, states, *pairs)
    table, valid = _tables(entries, groups)
    # A label such as x1 + 2 x2 <= 2 would get a product for the state that it excludes. Its row needs none.
    excludes = (groups.low > groups.high + _noise(entries, groups.column)).any(axis=(1, 2))
    if (valid & excludes & ~model.problem.binary[groups.column]).any():
        valid &= ~(excludes & _sums_of_two(entries)[groups.column])
    if not model.dual_reductions:
        # An integer column that only follows one other by its cost is no product, and its other values count.
        pinned = (groups.low >= groups.high).all(axis=(1, 2))
        valid &= pinned | (groups.second < n) | ~model.problem.integer[groups.column]
    chosen = _independent(entries, groups, np.flatnonzero(valid))
    if not len(chosen) or budget.exhausted:
        return model
    column, first, second = (part[chosen] for part in groups[:3])

    redundant = np.zeros(model.problem.n_rows, dtype=bool)
    redundant[single.row[_is_redundant(entries, single, Ties._make(part[chosen] for part in groups))]] = True
    definitions = _polynomials(factors, column, first, second, table[chosen])
    members = np.hstack([factors.members[first], factors.members[second]])
    return substitute(drop_rows(model, redundant), "pair", column, definitions, members)


def _sums_of_two(entries: Entries) -> Bools:
    """The columns that are not binary, and that a linear equality defines by two binary ones."""
    other = ~entries.problem.binary[entries.column]
    rows = (entries.row_length == 3) & (entries.per_row(other) == 1) & ~entries.problem.quadratic_rows
    return entries.per_column(other & rows[entries.row] & ~np.isnan(defining_levels(entries, False))) > 0


def _has_hope(entries: Entries, groups: Ties) -> Bools:
    """The columns that some pair of factors locks both ways, or alone locks against their cost."""
    hopeful = np.logical_or(*_pushes(entries, groups)) | ((groups.down_locks > 0) & (groups.up_locks > 0))
    return np.bincount(groups.column[hopeful], minlength=entries.problem.n_columns) > 0


def _pushes(entries: Entries, groups: Ties) -> tuple[Bools, Bools]:
    """Whether each column may rise, and whether it may fall, until its group's rows stop it."""
    cost, column = entries.problem.cost, groups.column
    return (
        (cost[column] <= 0) & (groups.up_locks == entries.locks(+1)[column]),
        (cost[column] >= 0) & (groups.down_locks == entries.locks(-1)[column]),
    )


def _tables(entries: Entries, groups: Ties) -> tuple[Floats, Bools]:
    """The value that each group would give its column at each pair of states, and whether it may."""
    problem, column = entries.problem, groups.column
    rises, falls = _pushes(entries, groups)
    rises &= np.isfinite(groups.high).all(axis=(1, 2))
    falls &= np.isfinite(groups.low).all(axis=(1, 2))
    noise = _noise(entries, column)
    pinned = (groups.low >= groups.high - noise).all(axis=(1, 2))
    valid = rises | falls | pinned
    table = np.where((rises & ~falls)[:, None, None], groups.high, groups.low)
    # Inside the bounds even where the interval is empty, so that one of the rows is violated there.
    table = np.clip(table, problem.lower[column, None, None], problem.upper[column, None, None])
    table[~valid] = 0
    whole = np.rint(table)
    return np.where(np.abs(table - whole) <= 1e-2 * noise, whole, table), valid


def _noise(entries: Entries, column: Ints) -> Floats:
    """For each column's table, a difference in value that none of its rows can see."""
    problem = entries.problem
    noise = np.full(problem.n_columns, PRINTING_NOISE)
    unseen = UNSEEN_SHARE * problem.tolerance.base[entries.row] / np.abs(entries.value)
    np.minimum.at(noise, entries.column, unseen)
    return noise[column, None, None]


def _independent(entries: Entries, groups: Ties, valid: Ints) -> Ints:
    """Groups of which none defines another's column or factor.

    In a full xor each of three columns is a function of the other two: the one with the fewest pairs goes.
    """
    problem, column = entries.problem, groups.column[valid]
    pairs = np.bincount(column)[column]
    rank = (problem.cost[column] == 0, entries.column_length[column], pairs, problem.binary[column])
    valid = valid[np.lexsort((-groups.second[valid], *rank))]
    defined, used, chosen = set[int](), set[int](), []
    for k, y, f, g in zip(valid.tolist(), *(part[valid].tolist() for part in groups[:3]), strict=True):
        if not (y in defined or y in used or f in defined or g in defined):
            defined.add(y)
            used.update((f, g))
            chosen.append(k)
    return np.array(chosen, dtype=int)


def _is_redundant(entries: Entries, single: Links, chosen: Ties) -> Bools:
    """The ties that substitution makes redundant: those of chosen groups that allow all pairs of states."""
    n = entries.problem.n_columns
    done = (chosen.low <= chosen.high + _noise(entries, chosen.column)).all(axis=(1, 2))
    pair = np.full((2, n), -1)
    pair[:, chosen.column[done]] = chosen.first[done], chosen.second[done]
    own = pair[:, single.column]
    inside = [(factor == n) | (factor == own).any(axis=0) for factor in (single.first, single.second)]
    return (own[0] >= 0) & inside[0] & inside[1]


def _polynomials(factors: Factors, column: Ints, first: Ints, second: Ints, table: Floats) -> Terms:
    """The sums of T[p, q] * f_p * g_q. A factor's states add up to 1, so the most common T is a constant."""
    states = np.arange(table.shape[1])
    of_first, of_second = (states < factors.size[factor, None] for factor in (first, second))
    real = of_first[:, :, None] & of_second[:, None, :]
    ascending = np.sort(np.where(real, table, np.inf).reshape(len(table), -1))
    base = ascending[np.arange(len(table)), (real.sum(axis=(1, 2)) - 1) // 2]
    table = np.where(real, table - base[:, None, None], 0)
    # In the basis (1, x) of a binary column, state 1 counts from state 0.
    lone = (factors.members[:, 0] == ONE) & (factors.size == 2)
    table[lone[first], 1, :] -= table[lone[first], 0, :]
    table[lone[second], :, 1] -= table[lone[second], :, 0]
    k, p, q = np.nonzero(table)
    products = Terms.of(
        column[k], factors.members[first[k], p], factors.members[second[k], q], table[k, p, q]
    )
    return Terms.joined(Terms.of(column, ONE, ONE, base), products).merged()
