"""Reductions that follow from the objective: dual fixing, contraction, and terms that the rows decide."""

import numpy as np

from bnbsdp.model.assembly import canonical
from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.presolve.edits import amend, fix, tie
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget

# A multiple of an equality leaves the costs if that makes them this many times smaller.
LARGE_MULTIPLE = 100.0
# The search for conflicting products reads at most this many entries.
MOST_CONFLICT_WORK = 2e7


def fix_by_cost(model: Presolved, budget: Budget) -> Presolved:
    """Move a column to a bound if no row stops it, and that never makes the objective worse."""
    problem, entries = model.problem, model.entries
    value = np.full(problem.n_columns, np.nan)
    for direction, bound in ((1, problem.upper), (-1, problem.lower)):
        worst = direction * problem.cost + entries.per_factor(np.maximum(direction * problem.pair_cost, 0))
        moves = (worst <= 0) & entries.unblocked(direction) & np.isfinite(bound)
        value[moves] = bound[moves]
    columns = np.flatnonzero(~np.isnan(value))
    return fix(model, "dual", columns, value[columns])


def contract_dominant_pairs(model: Presolved, budget: Budget) -> Presolved:
    """Tie a column in no row to a partner whose product outweighs all its other terms.

    With s = 2x - 1, the objective holds s_i (h_i + sum_k q_ik s_k) / 4, where h_i = 2 c_i + sum_k q_ik.
    If |q_ij| >= |h_i| + the other |q_ik|, then s_i = -sign(q_ij) s_j is always a best choice.
    """
    problem, entries = model.problem, model.entries
    q = problem.pair_cost
    if not len(q):
        return model
    total = np.abs(2 * problem.cost + entries.per_factor(q)) + entries.per_factor(np.abs(q))
    loose = entries.unblocked(1) & entries.unblocked(-1)
    dominant = (2 * np.abs(q)[:, None] >= total[problem.pairs]) & (q != 0)[:, None]
    pair, end = np.nonzero(loose[problem.pairs] & dominant)
    tied: dict[int, tuple[int, bool]] = {}
    partners = set()
    ends = problem.pairs[pair, end].tolist(), problem.pairs[pair, 1 - end].tolist()
    for i, j, opposite in zip(*ends, (q[pair] > 0).tolist(), strict=True):
        if not (i in tied or i in partners or j in tied):
            tied[i] = j, opposite
            partners.add(j)
    return tie(model, "contraction", tied)


def drop_conflicting_products(model: Presolved, budget: Budget) -> Presolved:
    """Drop the products of two columns that a linear row keeps from both being 1."""
    problem, entries = model.problem, model.entries
    if not len(problem.pairs) or not entries.exclusive.any():
        return model
    member = problem.matrix.copy()
    member.data = entries.exclusive.astype(float)
    member = canonical(member.T)
    if np.diff(member.indptr)[problem.pairs].sum() > MOST_CONFLICT_WORK:
        return model
    kept = member[problem.pairs[:, 0]].multiply(member[problem.pairs[:, 1]]).sum(axis=1) == 0
    if kept.all():
        return model
    pair_matrix = canonical(problem.pair_matrix[:, kept])
    return amend(model, pairs=problem.pairs[kept], pair_cost=problem.pair_cost[kept], pair_matrix=pair_matrix)


def remove_multiples_of_equalities(model: Presolved, budget: Budget) -> Presolved:
    """Where the costs on a 0-1 equality are a large multiple of it and a little more, keep the little."""
    problem, entries = model.problem, model.entries
    rows = entries.binary_rows & entries.equalities & (entries.row_length > 0)
    cheap = np.abs(problem.cost[entries.column]) < LARGE_MULTIPLE * np.abs(entries.value)
    rows &= entries.per_row(cheap | ~is_whole(entries.value)) == 0
    cost, constant, starts = problem.cost.copy(), problem.constant, problem.matrix.indptr
    for row in np.flatnonzero(rows).tolist():
        span = slice(starts[row], starts[row + 1])
        columns, values = entries.column[span], entries.value[span]
        # A whole multiple keeps whole costs whole, and is subtracted without rounding.
        multiple = np.rint(cost[columns[0]] / values[0])
        rest = cost[columns] - multiple * values
        if LARGE_MULTIPLE * np.abs(rest).max() < np.abs(cost[columns]).min():
            cost[columns] = rest
            constant += multiple * problem.row_upper[row]
    return model if np.array_equal(cost, problem.cost) else amend(model, cost=cost, constant=float(constant))
