"""Finishing a node of few free binary columns by trying every point."""

import numpy as np

from bnbsdp.model.arrays import Bools, Floats, Ints
from bnbsdp.model.box import Box
from bnbsdp.model.budget import Budget
from bnbsdp.model.problem import Problem
from bnbsdp.search.incumbent import Incumbent

# Points are valued 2 to this power at a time, and checked in blocks of about this many numbers.
BLOCK_BITS, CHECKED_AT_ONCE = 12, 1_000_000
CALL_WORK, NUMBER_WORK = 8e-5, 3e-9


def enumerate_box(problem: Problem, box: Box, incumbent: Incumbent, budget: Budget) -> float | None:
    """Offer the best point of the box, and return a bound on all its points; None if interrupted."""
    free = box.free
    constant, linear, quadratic = _objective_over(problem, box, free)
    low = min(len(free), BLOCK_BITS)
    bits = np.zeros((2**low, len(free)))
    bits[:, :low] = (np.arange(2**low)[:, None] >> np.arange(low)) & 1
    size = problem.n_columns + problem.n_rows + len(problem.pairs) * (problem.pair_matrix.nnz > 0)
    at_once, bound = max(CHECKED_AT_ONCE // max(size, 1), 1), np.inf
    for high in range(2 ** (len(free) - low)):
        bits[:, low:] = [(high >> k) & 1 for k in range(len(free) - low)]
        values = constant + ((bits @ quadratic + linear) * bits).sum(axis=1)
        budget.spend(CALL_WORK + NUMBER_WORK * (bits.size + len(problem.pairs)))
        hopeful = values <= incumbent.cutoff
        bound = min(bound, values[~hopeful].min(initial=np.inf))
        order = np.flatnonzero(hopeful)[np.argsort(values[hopeful], kind="stable")]
        for start in range(0, len(order), at_once):
            block = order[start : start + at_once]
            if values[block[0]] > incumbent.cutoff:
                bound = min(bound, values[block[0]])
                break
            points = np.tile(box.lower, (len(block), 1))
            points[:, free] = bits[block]
            budget.spend(NUMBER_WORK * len(block) * (size + problem.matrix.nnz / 4))
            feasible = _feasible(problem, points)
            bound = min(bound, _offer_best(points[feasible], values[block][feasible], incumbent))
            if start and budget.interrupted:
                return None
        if high and budget.interrupted:
            return None
    return float(bound)


def _offer_best(points: Floats, values: Floats, incumbent: Incumbent) -> float:
    """The value of the first of these sorted points that is accepted or no longer needed."""
    for point, value in zip(points, values.tolist(), strict=True):
        if value > incumbent.cutoff or incumbent.offer(point):
            return float(value)
    return np.inf


def _objective_over(problem: Problem, box: Box, free: Ints) -> tuple[float, Floats, Floats]:
    """The objective as constant + linear.z + z'Qz in the free columns z, the others being fixed."""
    linear, quadratic = problem.cost[free], np.zeros((len(free), len(free)))
    if len(problem.pairs):
        n, (i, j) = problem.n_columns, problem.pairs.T
        for one, other in ((i, j), (j, i)):
            linear = linear + np.bincount(one, problem.pair_cost * box.lower[other], n)[free]
        place = np.full(n, -1)
        place[free] = np.arange(len(free))
        inside = (place[i] >= 0) & (place[j] >= 0)
        quadratic[place[i[inside]], place[j[inside]]] = problem.pair_cost[inside]
    return problem.objective(box.lower), linear, quadratic


def _feasible(problem: Problem, points: Floats) -> Bools:
    activity = points @ problem.matrix.T if problem.n_rows else points[:, :0]
    if problem.pair_matrix.nnz:
        activity += problem.products(points.T).T @ problem.pair_matrix.T
    excess = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
    return np.asarray((excess <= problem.row_tolerance).all(axis=1))
