"""Reductions that look at one row at a time, or at rows that are multiples of each other."""

import numpy as np

from bnbsdp.model.budget import Budget
from bnbsdp.presolve.activity import Entries
from bnbsdp.presolve.edits import drop_rows, narrow, tidy
from bnbsdp.presolve.presolved import Presolved

# A limit that can be passed by at most this share of the row's tolerance limits nothing.
NEGLIGIBLE = 0.5


def drop_redundant_rows(model: Presolved, budget: Budget) -> Presolved:
    """Drop the rows that hold everywhere in the box."""
    problem, entries = model.problem, Entries(model.problem)
    slack = NEGLIGIBLE * problem.row_tolerance
    holds = (entries.extreme(-1) >= problem.row_lower - slack) & (
        entries.extreme(1) <= problem.row_upper + slack
    )
    return drop_rows(model, holds)


def singleton_rows_to_bounds(model: Presolved, budget: Budget) -> Presolved:
    problem, entries = model.problem, Entries(model.problem)
    single = (entries.row_length == 1) & ~problem.quadratic_rows
    if not single.any():
        return model
    at = single[entries.row]
    column, value = entries.column[at], entries.value[at]
    slack = problem.row_tolerance[single] / np.abs(value)
    whole = problem.integer[column]
    least, most = entries.limit(-1)[at] / value, entries.limit(1)[at] / value
    lower, upper = problem.lower.copy(), problem.upper.copy()
    np.maximum.at(lower, column, np.where(whole, np.ceil(least - slack), least))
    np.minimum.at(upper, column, np.where(whole, np.floor(most + slack), most))
    return tidy(narrow(drop_rows(model, single), lower, upper))
