"""What the rows that hold one column and at most two factors ask of that column, at each pair of states."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.polynomials import ONE
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import kernel

# The cells that all rows together may have to visit, which takes about a second.
MOST_VISITS = 2e8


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


class Links(NamedTuple):
    """Rows that read `own * column + of_first[p] + of_second[q]` at the states (p, q) of two factors."""

    column: Ints
    first: Ints
    second: Ints
    row: Ints
    own: Floats
    of_first: Floats
    of_second: Floats
    down_locks: Ints
    up_locks: Ints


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
    if short.sum() * states**2 > MOST_VISITS:
        short[:] = False

    place, kept = np.cumsum(short) - 1, short[key_row]
    held, weights = np.full((short.sum(), 3), n), np.zeros((short.sum(), 3, states))
    held[place[key_row[kept]], slot[kept]] = key_factor[kept]
    at, key = at[kept[key]], key[kept[key]]
    weights[place[key_row[key]], slot[key], factors.state[entries.column[at]]] = entries.value[at]
    # A smaller factor repeats its first state, so that all tables have one shape.
    padding = np.arange(states) >= factors.size[held][:, :, None]
    return np.flatnonzero(short), held, np.where(padding, weights[:, :, :1], weights)


def links_of(entries: Entries, factors: Factors, eligible: Bools) -> Links:
    """One for each eligible column in each row of at most three factors."""
    problem = entries.problem
    rows, held, weights = _short_rows(entries, factors, eligible)
    usable = np.append(problem.binary, True)
    others_usable = usable[held].sum(axis=1, keepdims=True) - usable[held] == 2
    row, slot = np.nonzero(np.append(eligible, False)[held] & others_usable)
    one, other = np.array([1, 0, 0])[slot], np.array([2, 2, 1])[slot]
    source, own = rows[row], weights[row, slot, 1]
    limited = np.isfinite([problem.row_lower[source], problem.row_upper[source]])
    down_locks, up_locks = np.where(own > 0, limited, limited[::-1]).astype(int)
    columns = held[row, slot], held[row, one], held[row, other]
    return Links(*columns, source, own, weights[row, one], weights[row, other], down_locks, up_locks)


@kernel
def _narrow_tables(
    table: Ints,
    own: Floats,
    whole: Bools,
    of_first: Floats,
    of_second: Floats,
    limits: Floats,
    tolerances: Floats,
    ends: Floats,
) -> None:
    """Link k narrows the lows `ends[0, table[k]]` and the highs `ends[1, table[k]]`."""
    for k in range(len(own)):
        least, rate, exact = tolerances[k, 0], tolerances[k, 1], tolerances[k, 2]
        for side in range(2):
            limit, outwards = limits[k, side], 2.0 * side - 1
            if abs(limit) == np.inf:
                continue
            end = side if own[k] > 0 else 1 - side
            direction = 2.0 * end - 1
            for p in range(ends.shape[2]):
                for q in range(ends.shape[3]):
                    # Subtracting before dividing keeps whole numbers exact.
                    room = limit - (of_first[k, p] + of_second[k, q])
                    reach = direction * room / own[k]
                    if whole[k]:
                        size = abs(of_first[k, p]) + abs(of_second[k, q]) + abs(room)
                        slack = least if size < exact else max(least, rate * size)
                        reach = np.floor(direction * (room + outwards * slack) / own[k])
                    if reach < direction * ends[end, table[k], p, q]:
                        ends[end, table[k], p, q] = direction * reach


def _key(n: int, column: Ints, first: Ints | int, second: Ints | int) -> Ints:
    return np.asarray((column * (n + 1) + first) * (n + 1) + second)


def candidates(entries: Entries, single: Links, eligible: Bools) -> tuple[Ints, Ints, Ints]:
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


def table_count(entries: Entries, single: Links) -> int:
    """The links of one column to the same factors share a table."""
    return len(np.unique(_key(entries.problem.n_columns, *single[:3])))


def gather(entries: Entries, single: Links, states: int, column: Ints, first: Ints, second: Ints) -> Ties:
    """For each column and pair of factors: its bounds, and all its links to both, one or neither of them."""
    problem, n = entries.problem, entries.problem.n_columns
    keys, table = np.unique(_key(n, *single[:3]), return_inverse=True)
    lows, highs = ends = np.full((2, len(keys), states, states), np.inf)
    lows[:] = -np.inf
    limits = np.column_stack([problem.row_lower[single.row], problem.row_upper[single.row]])
    terms = single.own, problem.integer[single.column], single.of_first, single.of_second
    _narrow_tables(table, *terms, limits, problem.tolerance.terms(single.row), ends)
    falls, rises = (np.bincount(table, stops).astype(int) for stops in (single.down_locks, single.up_locks))

    blank = np.zeros((len(column), states, states))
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
