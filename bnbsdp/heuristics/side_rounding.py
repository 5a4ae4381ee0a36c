"""Rounding the SDP solution of a model with side columns.

With the side columns held at their values in the relaxation, the rest is a 0-1 model, which hyperplane
rounding serves. Its point is then completed: the side columns take the best values that it leaves them.
"""

import numpy as np

from bnbsdp.heuristics.context import STEP_WORK, Context
from bnbsdp.heuristics.hyperplane import HyperplaneRounding
from bnbsdp.heuristics.rounding import rounded
from bnbsdp.model.box import Box
from bnbsdp.model.integrality import rounded_inwards
from bnbsdp.model.parameters.lp import DEFAULT_SIMPLEX
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.side_ranges import side_columns
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats
from bnbsdp.util.csr import entry_rows

# The nominal work of setting up the 0-1 model: for itself, and for each of its terms.
SETUP_WORK, TERM_WORK = 1.5e-3, 5e-7


def round_with_side_columns(context: Context, budget: Budget) -> Floats | None:
    problem, box, point = context.workspace.problem, context.box, context.point
    side = np.flatnonzero(side_columns(problem))
    if not len(side) or point is None or point.vectors is None:
        return None
    from bnbsdp.heuristics.sub_mip import restricted

    x = np.clip(rounded(problem, point.x), box.lower, box.upper)
    held = box.narrowed(side, x[side], x[side])
    if len(free := held.free):
        inner = restricted(problem, held)
        budget.spend(SETUP_WORK + TERM_WORK * (problem.matrix.nnz + len(problem.pairs)))
        vectors = point.vectors[np.append(0, free + 1)]
        found = HyperplaneRounding(inner).search(inner.box, vectors, context.workspace.rng, budget)
        x[free] = np.rint(point.x[free]) if found is None else found
    return completed(problem, x, budget)


def completed(problem: Problem, x: Floats, budget: Budget) -> Floats | None:
    """x with the best values in its side columns, or good ones if an integer one shares a row."""
    from bnbsdp.heuristics.sub_mip import restricted

    side, x = side_columns(problem), x.copy()
    inner = restricted(problem, problem.box.fixed(~side, x))
    budget.spend(SETUP_WORK + STEP_WORK)
    values = _one_by_one(inner) if (np.diff(inner.matrix.indptr) == 1).all() else _by_lp(inner, budget)
    if values is None or not np.isfinite(values).all():
        return None
    x[side] = values
    return x


def _one_by_one(problem: Problem) -> Floats:
    """Each row bounds one column, which goes to the end that its cost prefers."""
    matrix, lower, upper = problem.matrix, problem.lower.copy(), problem.upper.copy()
    ends = np.array([problem.row_lower, problem.row_upper])[:, entry_rows(matrix)] / matrix.data
    np.maximum.at(lower, matrix.indices, ends.min(axis=0))
    np.minimum.at(upper, matrix.indices, ends.max(axis=0))
    return Box(*rounded_inwards(lower, upper, problem.integer)).cheapest(problem.cost)


def _by_lp(problem: Problem, budget: Budget) -> Floats | None:
    from bnbsdp.relaxations.lp.polishing import polished_point

    x = polished_point(problem, problem.box, DEFAULT_SIMPLEX, budget)
    if x is None or not len(integer := np.flatnonzero(problem.integer)):
        return x
    whole = rounded(problem, x)[integer]
    return polished_point(problem, problem.box.narrowed(integer, whole, whole), DEFAULT_SIMPLEX, budget)
