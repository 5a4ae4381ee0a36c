"""Reductions that compare one row at a time with its least and greatest activity in the box.

They follow Brearley, Mitra and Williams, with coefficient tightening after Crowder, Johnson and Padberg.
"""

import numpy as np

from bnbsdp.model.assembly import canonical
from bnbsdp.presolve.edits import InfeasibleError, amend, drop_rows, narrow, normalise_columns
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.propagation import LARGEST_BOUND, LEAST_SHRINK
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# A limit is redundant if the box passes it by at most this share of the row's base tolerance.
NEGLIGIBLE = 0.5
# A coefficient is tightened only by, and only to, this many times the row's tolerance.
SIGNIFICANT = 1e3


def drop_redundant_rows(model: Presolved, budget: Budget) -> Presolved:
    """Drop the limits that hold everywhere in the box, and the rows that have none left."""
    problem, entries = model.problem, model.entries
    slack = NEGLIGIBLE * problem.tolerance.base
    lower = np.where(entries.extreme(-1) >= problem.row_lower - slack, -np.inf, problem.row_lower)
    upper = np.where(entries.extreme(+1) <= problem.row_upper + slack, np.inf, problem.row_upper)
    free = (lower == -np.inf) & (upper == np.inf)
    if ((lower != problem.row_lower) | (upper != problem.row_upper))[~free].any():
        model = amend(model, row_lower=lower, row_upper=upper)
    return drop_rows(model, free)


def singleton_rows_to_bounds(model: Presolved, budget: Budget) -> Presolved:
    problem, entries = model.problem, model.entries
    single = (entries.row_length == 1) & ~problem.quadratic_rows
    if not single.any():
        return model
    own = single[entries.row]
    column, value = entries.column[own], entries.value[own]
    slack = problem.row_tolerance[single] / np.abs(value)
    whole = problem.integer[column]
    least, most = entries.limit(-1)[own] / value, entries.limit(1)[own] / value

    def intersected(slack: Floats) -> tuple[Floats, Floats]:
        lower, upper = problem.lower.copy(), problem.upper.copy()
        np.maximum.at(lower, column, np.where(whole, np.ceil(least - slack), least - slack))
        np.minimum.at(upper, column, np.where(whole, np.floor(most + slack), most + slack))
        return lower, upper

    lower, upper = intersected(np.where(whole, slack, 0.0))
    # Limits that cross within their tolerances meet at the one whose tolerance is finer.
    lowest, highest = intersected(slack)
    at = np.flatnonzero((lower > upper) & (lowest <= highest) & np.isfinite(lowest) & np.isfinite(highest))
    finer = np.where(lower[at] - lowest[at] <= highest[at] - upper[at], lower[at], upper[at])
    lower[at] = upper[at] = np.clip(finer, lowest[at], highest[at])
    return normalise_columns(narrow(drop_rows(model, single), lower, upper))


def tighten_bounds(model: Presolved, budget: Budget) -> Presolved:
    """Narrow each column to what its rows leave it, and notice the rows that cannot hold."""
    problem, entries = model.problem, model.entries
    least = np.maximum(entries.extreme(-1), problem.row_lower)
    if (least > np.minimum(entries.extreme(+1), problem.row_upper) + problem.row_tolerance).any():
        raise InfeasibleError
    slack = problem.row_tolerance[entries.row] / np.abs(entries.value)
    whole, width = problem.integer[entries.column], problem.upper - problem.lower
    step = np.where(problem.integer | np.isinf(width), 0, np.maximum(LEAST_SHRINK * width, 1e-3))

    def reach(direction: int, own: Floats, opposite: Floats) -> Floats:
        implied = direction * entries.implied_bound(direction)
        best = np.full(problem.n_columns, np.inf)
        np.minimum.at(best, entries.column, np.where(whole, np.floor(implied + slack), implied))
        best = np.maximum(best, direction * opposite)
        worthwhile = (best < direction * own - step) & (np.abs(best) < LARGEST_BOUND)
        return np.where(worthwhile, direction * best, own)

    lower = reach(-1, problem.lower, problem.upper)
    narrowed = narrow(model, lower, reach(+1, problem.upper, lower))
    return model if narrowed is model else normalise_columns(narrowed)


def tighten_coefficients(model: Presolved, budget: Budget) -> Presolved:
    """Where a one-sided row can be violated by at most d, cut the integer columns' coefficients down to d.

    One unit away from its worst bound, such a column makes the row redundant both before and after.
    """
    problem, entries = model.problem, model.entries
    side = entries.only_side
    excess = np.full(problem.n_rows, np.inf)
    for direction, limit in ((1, problem.row_upper), (-1, problem.row_lower)):
        rows = side == direction
        excess[rows] = direction * (entries.extreme(direction)[rows] - limit[rows])
    margin = (SIGNIFICANT * problem.row_tolerance)[entries.row]
    size, enough = np.abs(entries.value), excess[entries.row]
    at = np.flatnonzero(problem.integer[entries.column] & (size > enough + margin) & (enough > margin))
    if not len(at):
        return model
    row, column, matrix = entries.row[at], entries.column[at], problem.matrix.copy()
    matrix.data[at] = np.copysign(enough[at], entries.value[at])
    worst = np.where(side[row] * entries.value[at] > 0, problem.upper[column], problem.lower[column])
    change = np.bincount(row, (matrix.data[at] - entries.value[at]) * worst, problem.n_rows)
    return amend(
        model,
        matrix=canonical(matrix),
        row_lower=problem.row_lower + change,
        row_upper=problem.row_upper + change,
    )
