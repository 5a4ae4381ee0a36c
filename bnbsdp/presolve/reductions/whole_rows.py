"""Reductions of rows whose activity takes only a few values, or only multiples of a unit."""

import numpy as np
from scipy import sparse

from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import EXACT_LIMIT, is_whole
from bnbsdp.presolve.edits import InfeasibleError, add_rows, amend, drop_rows
from bnbsdp.presolve.polynomials import ONE, terms_of
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Ints

# Coefficients with up to six decimals are read as whole numbers.
DECIMALS = 1e6
# Making a row whole may scale its coefficients up to this size.
LARGEST_SCALED = 1e3


def divide_by_gcd(model: Presolved, budget: Budget) -> Presolved:
    """Divide rows over integer columns by their coefficients' common factor, and round the limits inwards."""
    problem, entries = model.problem, model.entries
    scaled = np.clip(entries.value * DECIMALS, -EXACT_LIMIT, EXACT_LIMIT)
    whole = np.rint(scaled)
    exact = (np.abs(scaled - whole) <= 1e-15 * np.abs(scaled)) & (np.abs(whole) < EXACT_LIMIT)
    rows = (entries.per_row(~exact | ~problem.integer[entries.column]) == 0) & ~problem.quadratic_rows
    filled = entries.row_length > 0
    rows &= filled
    if not rows.any():
        return model
    gcd, largest = np.ones((2, problem.n_rows))
    starts = problem.matrix.indptr[:-1][filled]
    gcd[filled] = np.maximum(np.gcd.reduceat(np.abs(whole).astype(np.int64), starts), 1)
    largest[filled] = np.maximum.reduceat(np.abs(entries.value), starts)
    unit = gcd / DECIMALS
    rows &= (unit >= 1) | (largest <= LARGEST_SCALED * unit)

    least, most = problem.row_lower - problem.row_tolerance, problem.row_upper + problem.row_tolerance
    lower = np.where(rows, np.ceil(least / unit) + 0.0, problem.row_lower)
    upper = np.where(rows, np.floor(most / unit), problem.row_upper)
    if (lower > upper)[rows].any():
        raise InfeasibleError
    if not (rows & ((unit != 1) | (lower != problem.row_lower) | (upper != problem.row_upper))).any():
        return model
    matrix = problem.matrix.copy()
    matrix.data = np.where(rows[entries.row], whole / gcd[entries.row], entries.value)
    # The rounded limits have used up the tolerance that these rows inherited.
    inherited = np.where(rows, 0.0, problem.tolerance.least)
    return amend(model, matrix=matrix, row_lower=lower, row_upper=upper, inherited_tolerance=inherited)


def round_to_reachable_sums(model: Presolved, budget: Budget) -> Presolved:
    """Move the limits of two-sided 0-1 rows with whole coefficients in to sums that some subset has."""
    problem, entries = model.problem, model.entries
    size, starts = np.abs(entries.value), problem.matrix.indptr
    total = entries.per_row(size)
    rows = entries.binary_rows & np.isfinite(problem.row_upper - problem.row_lower)
    rows &= (entries.per_row(~is_whole(size)) == 0) & (total > entries.row_length)
    rows &= total * entries.row_length <= model.parameters.subset_sum_operations
    lower, upper, least = problem.row_lower.copy(), problem.row_upper.copy(), entries.extreme(-1)
    for row in np.flatnonzero(rows).tolist():
        if budget.exhausted:
            break
        budget.spend(1e-5 + 2e-11 * total[row] * entries.row_length[row])
        sums = 1  # bit s says whether the activity can be least + s
        for step in size[starts[row] : starts[row + 1]].astype(int).tolist():
            sums |= sums << step
        first = int(np.clip(np.ceil(lower[row] - problem.row_tolerance[row] - least[row]), 0, total[row] + 1))
        last = int(np.clip(np.floor(upper[row] + problem.row_tolerance[row] - least[row]), -1, total[row]))
        inside = (sums & ((1 << last + 1) - 1)) >> first
        if not inside:
            raise InfeasibleError
        lower[row] = least[row] + first + (inside & -inside).bit_length() - 1
        upper[row] = least[row] + first + inside.bit_length() - 1
    if np.array_equal(lower, problem.row_lower) and np.array_equal(upper, problem.row_upper):
        return model
    return amend(model, row_lower=lower, row_upper=upper)


def tabulate_small_quadratic_rows(model: Presolved, budget: Budget) -> Presolved:
    """Drop quadratic rows on up to three binaries that always hold, and write those on two as linear rows."""
    problem, n = model.problem, model.problem.n_columns
    small = problem.quadratic_rows & (model.entries.per_row(~problem.binary[model.entries.column]) == 0)
    if not small.any():
        return model
    columns, excluded = truth_tables(problem, small)
    count = (columns >= 0).sum(axis=1)
    on_two, always_holds = count == 2, (count > 0) & ~excluded.any(axis=1)

    # An excluded state of two columns becomes the row that cuts off that state alone.
    row, state = np.nonzero(excluded[:, :4] & on_two[:, None])
    bits = (state[:, None] >> np.arange(2)) & 1
    entries = (2.0 * bits.ravel() - 1, columns[row, :2].ravel(), 2 * np.arange(len(row) + 1))
    clauses = sparse.csr_array(entries, (len(row), n))
    model = drop_rows(model, on_two | always_holds)
    return add_rows(model, clauses, -np.inf, bits.sum(axis=1) - 1.0, [problem.row_names[i] for i in row])


def truth_tables(problem: Problem, rows: Bools) -> tuple[Ints, Bools]:
    """For those of `rows` on at most three columns: the columns, and which of their 8 states break the row.

    State s gives the k-th column the value of bit k. Missing columns, and all of any other row, are -1.
    """
    n, terms = problem.n_columns, terms_of(problem)
    terms = terms.select(np.append(rows, False)[terms.owner])
    first = terms.owner * n + terms.first
    second = terms.owner * n + np.where(terms.second == ONE, terms.first, terms.second)
    keys = np.union1d(first, second)
    start = np.searchsorted(keys, np.arange(problem.n_rows + 1) * n)

    kept = (np.diff(start) <= 3)[terms.owner]
    owner, columns, on = terms.owner[kept], np.full((problem.n_rows, 3), -1), np.ones(8, dtype=int)
    for key in (first[kept], second[kept]):
        slot = np.searchsorted(keys, key) - start[owner]
        columns[owner, slot] = key % n
        on = on & (np.arange(8) >> slot[:, None])
    activity = np.zeros((problem.n_rows, 8))
    np.add.at(activity, owner, terms.weight[kept, None] * on)
    excess = np.maximum(problem.row_lower[:, None] - activity, activity - problem.row_upper[:, None])
    return columns, excess > problem.row_tolerance[:, None]
