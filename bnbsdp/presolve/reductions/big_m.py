"""Shrinking big-M coefficients, which an LP cannot resolve once M times its tolerance passes the data.

A big-M row holds at one value of its binary switch and is meant to say nothing at the other. M need only be
as large as the rest of the row can get, so the other columns want bounds. Where no row implies one, dominance
may: a column whose cost pushes it down need not rise above what its rows ask of it. This is the dual bound
strengthening of Achterberg, Bixby, Gu, Rothberg and Weninger, "Presolve reductions in mixed integer
programming" (2020), extended to chains of precedence rows.
"""

import numpy as np

from bnbsdp.model.assembly import canonical
from bnbsdp.model.row_tolerance import is_whole, rounding_error
from bnbsdp.presolve.edits import amend, limit_error, narrow, normalise_columns
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats

# M is left this many times the row's tolerance at least, so that the LP can still see it.
SMALLEST_M = 1e3
# Columns leave the set of chained ones in at most this many rounds.
MOST_ROUNDS = 10


def tighten_big_m(model: Presolved, budget: Budget) -> Presolved:
    """Cut each M down to what the rest of its row can reach, if that at least halves it."""
    problem, entries = model.problem, model.entries
    switch = entries.switches
    if not switch.any():
        return model
    row, side = entries.row[switch], entries.only_side[entries.row[switch]]
    # Read each row as rest + weight * switch <= limit. Where it is switched on, it says rest <= binding.
    weight = side * entries.value[switch]
    limit = np.where(side > 0, problem.row_upper[row], -problem.row_lower[row])
    size = entries.per_row(switch * np.maximum(entries.only_side[entries.row] * entries.value, 0))
    error = limit_error(problem, size, is_whole(size))[row]
    binding = _as_written(limit - np.maximum(weight, 0), error / 2)
    greatest = _greatest(entries, entries.only_side[entries.row] * entries.value * ~switch)[row]
    needed = np.maximum(greatest - binding, SMALLEST_M * problem.tolerance.base[row])
    shrinks = 2 * needed < np.abs(weight)
    if not shrinks.any():
        return model

    at = np.flatnonzero(switch)[shrinks]
    row, side, weight, binding, needed, error = (
        part[shrinks] for part in (row, side, weight, binding, needed, error)
    )
    matrix, inherited = problem.matrix.copy(), problem.tolerance.least.copy()
    matrix.data[at] = np.copysign(needed, matrix.data[at])
    inherited[row] = np.maximum(inherited[row], error)
    limit = binding + np.where(weight > 0, needed, 0.0)
    lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
    upper[row[side > 0]], lower[row[side < 0]] = limit[side > 0], -limit[side < 0]
    return amend(
        model, matrix=canonical(matrix), row_lower=lower, row_upper=upper, inherited_tolerance=inherited
    )


def bound_by_dominance(model: Presolved, budget: Budget) -> Presolved:
    """Bound the columns of big-M rows where some optimal point provably stays within the bound."""
    switch = model.entries.switches
    if not switch.any():
        return model
    before, entries = model, model.entries
    wanted = (entries.per_column((entries.per_row(switch) > 0)[entries.row]) > 0) & ~model.problem.binary
    # Each step keeps an optimal point of the model that the step before it left, so they cannot run at once.
    for direction in (-1, 1):
        for chains in (False, True):
            problem = model.problem
            start, end = (problem.lower, problem.upper) if direction < 0 else (-problem.upper, -problem.lower)
            bound = np.maximum(needed_by_rows(model.entries, direction, chains), start)
            with np.errstate(invalid="ignore"):
                useful = wanted & np.isfinite(bound) & (np.isinf(end) | (2 * (bound - start) < end - start))
            bound, free = np.where(useful, bound, np.inf), np.full(problem.n_columns, np.inf)
            model = narrow(model, -free, bound) if direction < 0 else narrow(model, -bound, free)
    return before if model is before else normalise_columns(model)


def _as_written(values: Floats, error: Floats) -> Floats:
    """The short decimal within `error` of each value, if there is one: 0.006 for 1e7 - 9999999.994."""
    scale = 10.0 ** np.floor(-np.log10(np.clip(20 * error, 1e-15, 1.0)))
    decimal = np.rint(values * scale) / scale
    return np.where(np.abs(decimal - values) <= error, decimal, values)


def _greatest(entries: Entries, values: Floats) -> Floats:
    """An upper bound on each row's activity in the box, with these values in place of its entries."""
    problem, column = entries.problem, entries.column
    worst = np.where(values > 0, problem.upper[column], np.where(values < 0, problem.lower[column], 0.0))
    terms = values * worst
    whole = entries.per_row(~is_whole(values) | ~is_whole(worst)) == 0
    return entries.per_row(terms) + rounding_error(entries.per_row(np.abs(terms)), entries.row_length, whole)


def needed_by_rows(entries: Entries, direction: int, chains: bool = False) -> Floats:
    """For the columns that cost pushes in `direction`: how far they need go the other way. Else infinite.

    The text below is for columns that are pushed down; the others are negated, and so is their result.
    """
    problem = entries.problem
    pushed = (direction * problem.cost <= 0) & ~problem.binary
    if chains:
        return _horizon(entries, direction, pushed & ~problem.integer)
    # Above the value at which a column satisfies all its rows alone, lowering it harms nothing.
    blocks = entries.blocks(direction) & pushed[entries.column]
    rising = direction * entries.value > 0
    rest = np.where(rising, entries.extreme_of_rest(+1), entries.extreme_of_rest(-1))[blocks]
    value, limit = entries.value[blocks], entries.limit(direction)[blocks]
    error = rounding_error(np.abs(limit) + np.abs(rest), entries.row_length[entries.row[blocks]])
    whole = problem.tolerance.whole[entries.row[blocks]] & np.isfinite(rest)
    demand = (np.where(whole, 0.0, error) - direction * np.sign(value) * (limit - rest)) / np.abs(value)
    needed = np.where(pushed, -np.inf, np.inf)
    np.maximum.at(needed, entries.column[blocks], np.where(np.isfinite(rest), demand, np.inf))
    return np.where(problem.integer, np.ceil(needed), needed)


def _horizon(entries: Entries, direction: int, chained: Bools) -> Floats:
    """The same where rows say x_j >= x_k + lag, as between the start times of jobs.

    Lower all of the `chained` columns as far as the rows allow. Each then rests on a row without a
    predecessor x_k or on its bound, or at the end of a chain of tight rows that passes each column once. So
    none is above the highest such floor plus the sum of every column's longest lag.
    """
    problem, row, column = entries.problem, entries.row, entries.column
    floor = problem.lower if direction < 0 else -problem.upper
    blocks, side = entries.blocks(direction), entries.only_side[row]
    chained = chained & np.isfinite(floor) & (entries.per_column(blocks & (side == 0)) == 0)
    limit = np.where(entries.only_side > 0, problem.row_upper, -problem.row_lower)
    for _ in range(MOST_ROUNDS):
        own = blocks & chained[column]
        if not own.any():
            break
        alone = entries.per_row(own) == 1
        size = entries.per_row(own * np.abs(entries.value))
        predecessor = ~blocks & chained[column] & alone[row] & (np.abs(entries.value) == size[row])
        predecessor &= (entries.per_row(predecessor) == 1)[row]
        greatest = _greatest(entries, side * entries.value * ~(own | predecessor))[row[own]]
        lag = np.where(alone[row[own]], (greatest - limit[row[own]]) / size[row[own]], np.inf)
        if np.isinf(lag).any():
            chained[column[own][np.isinf(lag)]] = False
            continue
        follows = (entries.per_row(predecessor) > 0)[row[own]]
        longest = np.zeros(problem.n_columns)
        np.maximum.at(longest, column[own][follows], lag[follows])
        highest = max(floor[chained].max(), lag[~follows].max(initial=-np.inf))
        # A whole number, with room for the rounding errors of the lags.
        return np.where(chained, np.ceil(highest + longest.sum()) + 1, np.inf)
    return np.full(problem.n_columns, np.inf)
