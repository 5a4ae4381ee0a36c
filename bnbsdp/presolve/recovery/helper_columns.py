"""A few columns that together are a function of two binary columns, though none is by its own rows.

An example is the exclusive or y in x1 + x2 = y + 2 t. A group's rows hold only its columns and the two
factors, so its cheapest values at each of their four states are found by trying them all.
"""

from typing import NamedTuple

import numpy as np

from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.presolve.edits import drop_rows, substitute
from bnbsdp.presolve.entries import HUGE, Entries
from bnbsdp.presolve.polynomials import ONE, PRINTING_NOISE, ROUNDING_NOISE, Terms
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import components

# All columns of a group but the last are binary. The last may be of any kind, as its rows give its interval.
GROUP = 4
# A column in more short rows than this is taken for a factor.
MOST_OWN_ROWS = 6
# It trades the largest model recovered against memory.
MOST_ROWS = 500_000
# The values of the two factors and the binary columns of a group, with the factors changing slowest.
POINTS = np.indices((2,) * (GROUP + 1)).reshape(GROUP + 1, -1).astype(float)


class Groups(NamedTuple):
    members: Ints  # [group, slot]: the two factors, then the group's columns, padded at their front with ONE
    of_row: Ints  # the group whose own row it is, or -1


def recover_helper_columns(model: Presolved, budget: Budget) -> Presolved:
    problem, entries = model.problem, model.entries
    wanted = max(1, model.parameters.recovery_share * problem.n_columns)
    groups = _groups(entries, wanted)
    if groups is None:
        return model
    budget.spend(2e-6 * len(entries.row))
    table, valid = _tables(model, groups)
    members, table = groups.members[valid], table[valid]
    group, slot = np.nonzero(members[:, 2:] != ONE)
    if len(group) < wanted:
        return model
    column, first, second = members[group, slot + 2], members[group, 0], members[group, 1]
    neither, only_second, only_first, both = table[group, :, slot].T
    definitions = Terms.joined(
        Terms.of(column, ONE, ONE, neither),
        Terms.of(column, first, ONE, only_first - neither),
        Terms.of(column, second, ONE, only_second - neither),
        Terms.of(column, first, second, (both - only_first) - (only_second - neither)),
    )
    own = np.append(valid, False)[groups.of_row]
    return substitute(drop_rows(model, own), "pair", column, definitions.merged())


def _groups(entries: Entries, wanted: float) -> Groups | None:
    """The columns that short rows join to each other and to just two factors; None if they are too few."""
    problem, row, column = entries.problem, entries.row, entries.column
    n = problem.n_columns
    short = (entries.row_length <= GROUP + 2) & ~problem.quadratic_rows
    private = (entries.per_column(short[row]) <= MOST_OWN_ROWS) & ~entries.in_products
    inside = short[row] & private[column]
    count = entries.per_row(inside)
    if (inside & (count > 1)[row]).sum() < wanted or (count > 0).sum() > MOST_ROWS:
        return None
    leader = np.full(problem.n_rows, -1)
    leader[row[inside]] = column[inside]
    label = components(leader[row[inside]], column[inside], n).astype(np.int64)
    of_row = np.append(label, -1)[leader]
    own = of_row[row] >= 0
    # Each group's columns in the order of their slots.
    group, rest = np.divmod(
        np.unique((of_row[row] * 3 * n + (private * (2 - problem.binary))[column] * n + column)[own]), 3 * n
    )
    kind, member = np.divmod(rest, n)
    factors, binary, other = (np.bincount(group[kind == k], minlength=n) for k in range(3))
    fit = (factors == 2) & (other <= 1) & (binary + other >= 2) & (binary + other <= GROUP)
    fit[group[(kind == 0) & ~problem.binary[member]]] = False
    if (binary + other)[fit].sum() < wanted:
        return None
    slot = np.arange(len(group)) - np.searchsorted(group, group)
    slot += (kind > 0) * (GROUP - binary - other)[group]
    number = np.where(fit, np.cumsum(fit) - 1, -1)
    members, kept = np.full((fit.sum(), GROUP + 2), ONE), fit[group]
    members[number[group[kept]], slot[kept]] = member[kept]
    return Groups(members, np.append(number, -1)[of_row])


def _tables(model: Presolved, groups: Groups) -> tuple[Floats, Bools]:
    """The best values [group, state of the factors, column], and the groups that may be held to them."""
    problem, entries, columns = model.problem, model.entries, groups.members[:, 2:]
    outside = groups.of_row[entries.row] < 0
    # Another row may want a column lower or higher than its cheapest value, and so may a list of solutions.
    wanted_low, wanted_high = (
        np.append(
            (entries.per_column(outside & entries.blocks(way)) > 0) | (not model.dual_reductions), False
        )
        for way in (1, -1)
    )
    low, high, exact = _intervals(entries, groups)
    feasible = low <= high
    cost = np.append(problem.cost, 0.0)[columns]
    rises = np.where(cost[:, -1] == 0, wanted_high[columns[:, -1]], cost[:, -1] < 0)
    last = np.where(rises[:, None, None], high, low)
    valid = (
        exact & np.all(feasible.any(axis=2), axis=1) & (~feasible | (np.abs(last) < HUGE)).all(axis=(1, 2))
    )

    def with_last(values: Floats) -> Floats:
        """[group, state of the factors, trial, column]"""
        trials = np.broadcast_to(POINTS[2:].T.reshape(4, -1, GROUP - 1), (*values.shape, GROUP - 1))
        return np.concatenate([trials, values[..., None]], axis=3)

    values = with_last(np.where(feasible & valid[:, None, None], last, 0.0))
    best = np.where(feasible, np.einsum("gstc,gc->gst", values, cost), np.inf).argmin(axis=2)
    table = np.take_along_axis(values, best[:, :, None, None], axis=2)
    spoilt = wanted_low[columns][:, None, None] & (with_last(low) < table)
    spoilt |= wanted_high[columns][:, None, None] & (with_last(high) > table)
    return table[:, :, 0], valid & ~(spoilt.any(axis=3) & feasible).any(axis=(1, 2))


def _intervals(entries: Entries, groups: Groups) -> tuple[Floats, Floats, Bools]:
    """What the own rows leave to the last column [group, state of the factors, trial]. It may be empty.

    That is exact for the groups marked in the last array, whose rows are multiples of whole ones.
    """
    problem, last = entries.problem, groups.members[:, -1]
    rows = np.flatnonzero(groups.of_row >= 0)
    rows = rows[np.argsort(groups.of_row[rows], kind="stable")]
    group, block = groups.of_row[rows], problem.matrix[rows].tocoo()
    weights = np.zeros((len(rows), GROUP + 2))
    weights[block.row, (groups.members[group[block.row]] == block.col[:, None]).argmax(axis=1)] = block.data
    numbers, whole = _in_whole_numbers(
        np.column_stack([weights, problem.row_lower[rows], problem.row_upper[rows]])
    )
    rest, own = numbers[:, :-3] @ POINTS, numbers[:, -3:-2]
    below, above = numbers[:, -2:-1] - rest, numbers[:, -1:] - rest
    divisor = np.where(own == 0, 1.0, own)
    broken = (below > 0) | (above < 0)
    low = np.where(own == 0, np.where(broken, np.inf, -np.inf), np.where(own > 0, below, above) / divisor)
    high = np.where(own == 0, np.where(broken, -np.inf, np.inf), np.where(own > 0, above, below) / divisor)
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    low = np.maximum(np.maximum.reduceat(low, starts), problem.lower[last, None])
    high = np.minimum(np.minimum.reduceat(high, starts), problem.upper[last, None])
    integer, shape = problem.integer[last, None], (len(last), 4, -1)
    low, high = np.where(integer, np.ceil(low), low), np.where(integer, np.floor(high), high)
    return low.reshape(shape), high.reshape(shape), np.logical_and.reduceat(whole, starts)


def _in_whole_numbers(rows: Floats) -> tuple[Floats, Bools]:
    """A row with fractions is divided by its smallest number. Also return which rows are whole after that."""
    size = np.where(np.isfinite(rows), np.abs(rows), 0.0)
    unit = np.where(is_whole(rows).all(axis=1), 1.0, np.where(size > 0, size, np.inf).min(axis=1))[:, None]
    error = np.abs(np.rint(size / unit) * unit - size)
    whole = (error <= np.minimum(ROUNDING_NOISE * size, PRINTING_NOISE)) & (size <= HUGE * unit)
    return np.rint(rows / unit), whole.all(axis=1)
