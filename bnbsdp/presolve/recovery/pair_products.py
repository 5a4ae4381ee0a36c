"""Columns that are a function of two factors, found by reasoning on their values.

A factor is a one-hot set, whose states are its members, or a binary column x, with the states 1 - x and x.
The rows that hold a column y and nothing but the factors f and g leave y an interval at each pair of states
(p, q). If that is always a point, or the cost and all other rows push y to the same end of it, then

    y = sum of T[p, q] * f_p * g_q.

Nothing depends on how the rows are scaled, signed, ordered or combined.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnbsdp.presolve.edits import drop_rows, substitute
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.one_hot import disjoint_sets, one_hot_rows
from bnbsdp.presolve.polynomials import ONE, PRINTING_NOISE, UNSEEN_SHARE, Terms
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.recovery.bookkeeping import defining_levels
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints

# The numbers in all tables together; it trades the largest model recovered against memory.
MOST_TABLE_CELLS = 2e7
# Three column numbers must fit into one int64 key.
MOST_COLUMNS = 2_000_000


@dataclass(frozen=True, slots=True)
class Factors:
    """A factor has the number of its first column. Number n is "no factor", which has one state."""

    of_column: Ints
    state: Ints  # that each column stands for
    members: Ints  # [factor, state]: the column of that state; ONE for 1 - x and past the last state
    size: Ints

    @classmethod
    def of(cls, n: int, sets: Iterable[Ints]) -> "Factors":
        sets = list(sets)
        of_column, state, size = np.arange(n), np.ones(n, dtype=int), np.append(np.full(n, 2), 1)
        members = np.full((n + 1, max(map(len, sets), default=2)), ONE)
        members[:n, 1] = of_column
        for columns in sets:
            of_column[columns], state[columns] = columns[0], np.arange(len(columns))
            members[columns[0], : len(columns)], size[columns[0]] = columns, len(columns)
        return cls(of_column, state, members, size)


class Ties(NamedTuple):
    """What the rows that hold only `column` and the factors `first` and `second` ask of that column.

    At the states (p, q) it is low[p, q] <= column <= high[p, q]. Those rows have `down_locks` of the column's
    locks against falling, and `up_locks` of those against rising.
    """

    column: Ints
    first: Ints
    second: Ints
    low: Floats
    high: Floats
    down_locks: Ints
    up_locks: Ints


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
    rows, single = _ties_of_rows(entries, factors, eligible)
    budget.spend(5e-8 * single.low.size + 1e-7 * len(entries.row))
    if budget.exhausted:
        return model
    groups = _gather(entries, single, *_candidates(entries, single, eligible))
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
    redundant[rows[_is_redundant(entries, single, Ties._make(part[chosen] for part in groups))]] = True
    definitions = _polynomials(factors, column, first, second, table[chosen])
    members = np.hstack([factors.members[first], factors.members[second]])
    return substitute(drop_rows(model, redundant), "pair", column, definitions, members)


def _sums_of_two(entries: Entries) -> Bools:
    """The columns that are not binary, and that a linear equality defines by two binary ones."""
    other = ~entries.problem.binary[entries.column]
    rows = (entries.row_length == 3) & (entries.per_row(other) == 1) & ~entries.problem.quadratic_rows
    return entries.per_column(other & rows[entries.row] & ~np.isnan(defining_levels(entries, False))) > 0


def _ties_of_rows(entries: Entries, factors: Factors, eligible: Bools) -> tuple[Ints, Ties]:
    """The tie that each row of at most three factors puts on each eligible column in it, and its row."""
    problem = entries.problem
    rows, held, weights = _short_rows(entries, factors, eligible)
    usable = np.append(problem.binary, True)
    others_usable = usable[held].sum(axis=1, keepdims=True) - usable[held] == 2
    row, slot = np.nonzero(np.append(eligible, False)[held] & others_usable)
    one, other = np.array([1, 0, 0])[slot], np.array([2, 2, 1])[slot]
    column, own = held[row, slot], weights[row, slot, 1]
    of_one, of_other = weights[row, one][:, :, None], weights[row, other][:, None, :]
    rest, source = of_one + of_other, rows[row]
    whole, divisor = problem.integer[column][:, None, None], own[:, None, None]

    def end(limit: Floats, direction: int) -> Floats:
        """Where the limit stops the column. Subtracting before dividing keeps whole numbers exact."""
        room = limit[:, None, None] - rest
        size = np.abs(of_one) + np.abs(of_other) + np.where(np.isfinite(room), np.abs(room), 0)
        slack = problem.tolerance.for_size(size, source[:, None, None]) * np.sign(divisor)
        rounded = direction * np.floor(direction * (room + direction * slack) / divisor)
        return np.where(whole, rounded, room / divisor)

    lower, upper = problem.row_lower[source], problem.row_upper[source]
    least, most = np.where(own > 0, lower, upper), np.where(own > 0, upper, lower)
    low, high = end(least, -1), end(most, +1)
    stops = np.isfinite(least).astype(int), np.isfinite(most).astype(int)
    return source, Ties(column, held[row, one], held[row, other], low, high, *stops)


def _short_rows(entries: Entries, factors: Factors, eligible: Bools) -> tuple[Ints, Ints, Floats]:
    """The rows of at most three factors, their factors [row, slot], and what each adds [row, slot, state]."""
    problem, states = entries.problem, factors.members.shape[1]
    n = problem.n_columns
    maybe = (entries.row_length <= 2 * states + 1) & ~problem.quadratic_rows & ~entries.imprecise
    maybe &= entries.per_row(eligible[entries.column]) > 0
    at = np.flatnonzero(maybe[entries.row])
    column = entries.column[at]
    keys, key = np.unique(entries.row[at] * n + factors.of_column[column], return_inverse=True)
    key_row, key_factor = np.divmod(keys, n)
    slot = np.arange(len(keys)) - np.searchsorted(key_row, key_row)
    short = maybe & (np.bincount(key_row, minlength=problem.n_rows) <= 3)
    if short.sum() * states**2 > MOST_TABLE_CELLS:
        short[:] = False

    place, kept = np.cumsum(short) - 1, short[key_row]
    held, weights = np.full((short.sum(), 3), n), np.zeros((short.sum(), 3, states))
    held[place[key_row[kept]], slot[kept]] = key_factor[kept]
    at, key = at[kept[key]], key[kept[key]]
    weights[place[key_row[key]], slot[key], factors.state[entries.column[at]]] = entries.value[at]
    # A smaller factor repeats its first state, so that all tables have one shape.
    padding = np.arange(states) >= factors.size[held][:, :, None]
    return np.flatnonzero(short), held, np.where(padding, weights[:, :, :1], weights)


def _key(n: int, column: Ints, first: Ints | int, second: Ints | int) -> Ints:
    return np.asarray((column * (n + 1) + first) * (n + 1) + second)


def _candidates(entries: Entries, single: Ties, eligible: Bools) -> tuple[Ints, Ints, Ints]:
    """Columns, each with a pair of factors that might define it.

    These are the pairs that share a row with it, and the factors of the rows that it is pushed against.
    """
    problem, n = entries.problem, entries.problem.n_columns
    keys = [_key(n, *single[:3])[single.second < n]]
    for direction, stops in ((-1, single.down_locks), (1, single.up_locks)):
        pushed = eligible & (direction * problem.cost <= 0)
        pushed &= entries.locks(direction) == np.bincount(single.column, stops, n)
        least, most = np.full(n, n), np.full(n, -1)
        for factor in (single.first, single.second):
            holds = (stops > 0) & (factor < n)
            np.minimum.at(least, single.column[holds], factor[holds])
            np.maximum.at(most, single.column[holds], factor[holds])
        # A binary column that nothing holds is no product; dual fixing will take it.
        pushed &= (least < n) | ~problem.binary
        keys.append(_key(n, np.arange(n), least, np.where(most > least, most, n))[pushed])
    rest, second = np.divmod(np.unique(np.concatenate(keys)), n + 1)
    return *np.divmod(rest, n + 1), second


def _gather(entries: Entries, single: Ties, column: Ints, first: Ints, second: Ints) -> Ties:
    """For each column and pair of factors: its bounds, and all its ties to both, one or neither of them."""
    problem, n = entries.problem, entries.problem.n_columns
    keys = _key(n, *single[:3])
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    keys = keys[order[starts]]
    lows = np.maximum.reduceat(single.low[order], starts)
    highs = np.minimum.reduceat(single.high[order], starts)
    falls, rises = (np.add.reduceat(stops[order], starts) for stops in (single.down_locks, single.up_locks))

    blank = np.zeros((len(column), *single.low.shape[1:]))
    low, high = blank + problem.lower[column, None, None], blank + problem.upper[column, None, None]
    down_locks, up_locks = np.zeros((2, len(column)), dtype=int)
    for wanted, distinct, axes in (
        (_key(n, column, n, n), True, (0, 1, 2)),
        (_key(n, column, first, n), first < n, (0, 1, 2)),
        (_key(n, column, second, n), second < n, (0, 2, 1)),
        (_key(n, column, first, second), second < n, (0, 1, 2)),
    ):
        at = np.searchsorted(keys, wanted)
        found = distinct & (np.append(keys, -1)[at] == wanted)
        at = at[found]
        low[found] = np.maximum(low[found], lows[at].transpose(axes))
        high[found] = np.minimum(high[found], highs[at].transpose(axes))
        down_locks[found] += falls[at]
        up_locks[found] += rises[at]
    return Ties(column, first, second, low, high, down_locks, up_locks)


def _tables(entries: Entries, groups: Ties) -> tuple[Floats, Bools]:
    """The value that each group would give its column at each pair of states, and whether it may."""
    problem, column = entries.problem, groups.column
    rises = (problem.cost[column] <= 0) & (groups.up_locks == entries.locks(+1)[column])
    falls = (problem.cost[column] >= 0) & (groups.down_locks == entries.locks(-1)[column])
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


def _is_redundant(entries: Entries, single: Ties, chosen: Ties) -> Bools:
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
