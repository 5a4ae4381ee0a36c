"""Models with a column for each pair of items: their transitivity rows give way to a `Partition`."""

import numpy as np

from bnbsdp.presolve.edits import amend, drop_rows, fix, tie
from bnbsdp.presolve.partitions.class_rows import with_class_limits
from bnbsdp.presolve.partitions.transitivity import find_transitivity, has_many_triples
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.reductions.rows import drop_redundant_rows
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Ints


def recognise_pair_model(model: Presolved, provable: bool, budget: Budget) -> Presolved | None:
    """The model with its partition, or None if it is none. Its fixed columns must not have been removed.

    A certificate cannot follow any step but the dropping of the transitivity rows.
    """
    if len(model.problem.pairs) or not has_many_triples(model.problem):
        return None
    if not provable:
        model = _with_ordered_pairs_tied(model)
    if (found := find_transitivity(model.problem)) is None:
        return None
    dropped = np.zeros(model.problem.n_rows, bool)
    dropped[found.rows] = True
    model = drop_rows(model, dropped)
    others = np.delete(np.arange(model.problem.n_columns), found.columns)
    if len(others):
        if provable or (reduced := _without(model, others, budget)) is None:
            return None
        model = reduced
    model = amend(model, partition=found.partition)
    return model if provable else with_class_limits(model)


def _with_ordered_pairs_tied(model: Presolved) -> Presolved:
    """Substitute the rows x = y and x = 1 - y that pair off many free columns, as x_ij = x_ji does."""
    problem = model.problem
    matrix, limit = problem.matrix, problem.row_upper
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & (problem.row_lower == limit))
    entries = matrix.indptr[rows] + np.arange(2)[:, None]
    (first, second), (a, b) = matrix.indices[entries], matrix.data[entries]
    opposite = (a == b) & (limit[rows] == a)
    ties = (opposite | ((a == -b) & (limit[rows] == 0))) & problem.binary[first] & problem.binary[second]
    tied: dict[int, tuple[int, bool]] = {}
    partners, lower, upper = set(), problem.lower.copy(), problem.upper.copy()
    for i, j, flip in zip(first[ties].tolist(), second[ties].tolist(), opposite[ties].tolist(), strict=True):
        if not (i in tied or i in partners or j in tied or j in partners):
            tied[j] = i, flip
            partners.add(i)
            low, high = (1 - upper[j], 1 - lower[j]) if flip else (lower[j], upper[j])
            lower[i], upper[i] = max(lower[i], low), min(upper[i], high)
    if 3 * len(tied) < problem.n_columns or (lower > upper).any():
        return model
    return tie(amend(model, lower=lower, upper=upper), "ordered pairs", tied)


def _without(model: Presolved, others: Ints, budget: Budget) -> Presolved | None:
    """Remove the columns that are no pairs, such as x_ii, if their own rows or their costs settle them."""
    problem, entries = model.problem, model.entries
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for entry in np.flatnonzero((entries.row_length[entries.row] == 1) & np.isin(entries.column, others)):
        row, column, value = entries.row[entry], entries.column[entry], entries.value[entry]
        if problem.binary[column]:
            slack = problem.row_tolerance[row]
            fits = problem.row_lower[row] - slack <= [0, value], problem.row_upper[row] + slack >= [0, value]
            zero, one = fits[0] & fits[1]
            lower[column], upper[column] = max(lower[column], not zero), min(upper[column], one)
    model = drop_redundant_rows(amend(model, lower=lower, upper=upper), budget)
    value = np.where(lower == upper, lower, np.nan)
    for direction, bound in ((1, upper), (-1, lower)) if model.dual_reductions else ():
        moves = (direction * problem.cost <= 0) & model.entries.unblocked(direction) & (lower < upper)
        value[moves] = bound[moves]
    if not np.isfinite(value[others]).all():
        return None
    return fix(model, "fixed", others, value[others])
