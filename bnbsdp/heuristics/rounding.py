"""Rounding an LP point, and improving a solution one column at a time. Both see the linear rows only."""

import numpy as np

from bnbsdp.heuristics.context import Context
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import kernel

CALL_WORK, ENTRY_WORK = 1.5e-4, 2e-8


def try_safest_corner(context: Context, budget: Budget) -> Floats | None:
    problem = context.workspace.problem
    if len(problem.pairs) or not problem.is_feasible(corner := safest_corner(problem)):
        return None
    return shifted(problem, corner, budget)


def round_by_locks(context: Context, budget: Budget) -> Floats:
    assert context.point is not None
    return rounded(context.workspace.problem, context.point.x)


def trivial_points(problem: Problem) -> list[Floats]:
    """Those of the safest corner, the origin and the two extreme corners that are feasible."""
    origin = np.clip(0.0, problem.lower, problem.upper)
    corners = [np.where(np.isfinite(bounds), bounds, origin) for bounds in (problem.lower, problem.upper)]
    return [x for x in (safest_corner(problem), origin, *corners) if problem.is_feasible(x)]


def safest_corner(problem: Problem) -> Floats:
    """Each column at the bound towards which fewer rows lock it: feasible in covering and packing models."""
    down, up = problem.locks
    corner = np.where(down > up, problem.upper, problem.lower)
    return np.where(np.isfinite(corner), corner, np.clip(0.0, problem.lower, problem.upper))


def rounded(problem: Problem, x: Floats) -> Floats:
    """Each integer column goes the way that no row minds, or else to the nearest integer."""
    down, up = problem.locks
    shift = np.where(down == 0, -0.499, np.where(up == 0, 0.499, 0.0))
    return np.where(problem.integer, np.rint(x + shift), x)


def shifted(problem: Problem, x: Floats, budget: Budget) -> Floats:
    """From a feasible x, move each integer column, the costliest first, as far as it gains and can."""
    budget.spend(CALL_WORK + ENTRY_WORK * problem.matrix.nnz)
    columns, activity, x = problem.matrix.tocsc(), problem.matrix @ x, x.copy()
    # Half the tolerance, so that rounding errors cannot take a row past the whole.
    below = activity - problem.row_lower + problem.row_tolerance / 2
    above = problem.row_upper - activity + problem.row_tolerance / 2
    wanted = np.where(problem.cost > 0, problem.lower, problem.upper) - x
    order = np.argsort(-np.abs(problem.cost), kind="stable")
    order = order[(problem.integer & (problem.cost != 0) & (wanted != 0))[order]]
    _shift(columns.indptr, columns.indices, columns.data, below, above, order, wanted, x)
    return x


@kernel
def _shift(
    starts: Ints,
    rows: Ints,
    weights: Floats,
    below: Floats,
    above: Floats,
    order: Ints,
    wanted: Floats,
    x: Floats,
) -> None:
    """`below` and `above` hold the room that each row has left."""
    for j in order:
        sign, steps = 1.0 if wanted[j] > 0 else -1.0, abs(wanted[j])
        for k in range(starts[j], starts[j + 1]):
            steps = min(
                steps, (above[rows[k]] if sign * weights[k] > 0 else below[rows[k]]) / abs(weights[k])
            )
        if 1 <= steps < np.inf:
            move = sign * np.floor(steps)
            x[j] += move
            for k in range(starts[j], starts[j + 1]):
                below[rows[k]] += move * weights[k]
                above[rows[k]] -= move * weights[k]
