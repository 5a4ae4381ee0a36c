"""What the rows that hold one column and at most two factors ask of that column, at each pair of states."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.polynomials import ONE
from bnbsdp.util.arrays import Bools, Floats, Ints

# The numbers in all tables together; it trades the largest model recovered against memory.
MOST_TABLE_CELLS = 2e7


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


def short_rows(entries: Entries, factors: Factors, eligible: Bools) -> tuple[Ints, Ints, Floats]:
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


def ties_of_rows(
    entries: Entries, rows: Ints, held: Ints, weights: Floats, eligible: Bools
) -> tuple[Ints, Ties]:
    """The tie that each of the short rows puts on each eligible column in it, and its row."""
    problem = entries.problem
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


def _key(n: int, column: Ints, first: Ints | int, second: Ints | int) -> Ints:
    return np.asarray((column * (n + 1) + first) * (n + 1) + second)


def candidates(entries: Entries, single: Ties, eligible: Bools) -> tuple[Ints, Ints, Ints]:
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


def gather(entries: Entries, single: Ties, column: Ints, first: Ints, second: Ints) -> Ties:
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
