"""Product columns that one summed row for each factor switches off, as in sum(y[i,:]) <= M x[i]."""

import numpy as np
from scipy import sparse

from bnbsdp.presolve.edits import add_rows, drop_rows
from bnbsdp.presolve.entries import HUGE
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.util.csr import selection


def with_switches_split(model: Presolved) -> Presolved:
    """Add the rows y <= u x that such sums imply, if most columns y have two switches x.

    A sum goes if its M is so large that it says no more than these rows.
    """
    problem, entries = model.problem, model.entries
    n, row, column = problem.n_columns, entries.row, entries.column
    side = entries.only_side
    sums = (np.where(side > 0, problem.row_upper, problem.row_lower) == 0) & (entries.row_length > 2)
    if 2 * entries.row_length[sums].sum() <= n:
        return model
    weight = side[row] * entries.value
    switch = weight < 0
    fits = np.where(switch, problem.binary[column], ((problem.lower == 0) & (problem.upper < HUGE))[column])
    sums &= (entries.per_row(switch) == 1) & (entries.per_row(~fits) == 0)
    twice = entries.per_column(sums[row] & ~switch) == 2
    if 2 * twice.sum() <= n:
        return model
    sums &= entries.per_row(~switch & ~twice[column]) == 0
    if not sums.any():
        return model
    of_row = np.zeros(problem.n_rows, dtype=int)
    of_row[row[switch]] = column[switch]
    at = np.flatnonzero(sums[row] & ~switch)
    y, x = column[at], of_row[row[at]]
    matrix = sparse.csr_array(selection(y, n) - sparse.diags_array(problem.upper[y]) @ selection(x, n))
    names = [f"{problem.row_names[i]} for {problem.column_names[j]}" for i, j in zip(row[at], y, strict=True)]
    idle = sums & (entries.per_row(weight * np.where(sums[row], problem.upper[column], 0)) <= 0)
    return add_rows(drop_rows(model, idle), matrix, -np.inf, 0.0, names)
