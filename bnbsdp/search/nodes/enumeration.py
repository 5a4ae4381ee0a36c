"""Finishing a node of few free binary columns by trying every point."""

import math
from functools import cache

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import kernel

# Points are taken 2 to this power at a time, between two looks at the budget.
BLOCK_BITS = 12
CALL_WORK, POINT_WORK, ENTRY_WORK = 6e-5, 1e-7, 5e-9
# A gap below this share of the costs' total is too fine for a relaxation, and so many columns are then
# enumerated.
RESOLUTION, LARGEST_UNRESOLVED = 1e-7, 20


def is_enumerable(problem: Problem, box: Box, options: Options) -> bool:
    """Whether the box is to be finished by enumeration, which cannot see a partition's unlisted rows."""
    free = box.lower < box.upper
    if problem.partition:
        return not free.any()
    return bool(np.count_nonzero(free) <= options.enumeration_size and problem.binary[free].all())


def is_past_resolution(problem: Problem, box: Box, gap: float, options: Options) -> bool:
    """Whether to enumerate a larger box, whose bound has stopped a tiny `gap` short of the cutoff.

    The relaxations of its children would hardly tell them apart, as in number partitioning.
    """
    if options.provable or not options.enumeration_size or problem.partition:
        return False
    free = box.lower < box.upper
    return bool(
        np.count_nonzero(free) <= LARGEST_UNRESOLVED
        and gap < RESOLUTION * (np.abs(problem.cost).sum() + np.abs(problem.pair_cost).sum())
        and problem.binary[free].all()
    )


def enumerate_box(problem: Problem, box: Box, incumbent: Incumbent, budget: Budget) -> float | None:
    """Offer the best point of the box, and return a bound on those not kept; None if interrupted."""
    free, bound = box.free, math.inf
    inner, outer = free[:BLOCK_BITS], free[BLOCK_BITS:]
    for block in range(2 ** len(outer)):
        if block and budget.interrupted:
            return None
        x = box.lower.copy()
        x[outer] = [(block >> k) & 1 for k in range(len(outer))]
        bound = min(bound, _enumerate_block(problem, x, inner, incumbent))
        if incumbent.undecided:
            return None
        budget.spend(CALL_WORK + POINT_WORK * 2 ** len(inner))
        budget.spend(ENTRY_WORK * (problem.matrix.nnz + 10 * len(problem.pairs)))
    return bound


def _enumerate_block(problem: Problem, x: Floats, free: Ints, incumbent: Incumbent) -> float:
    """The same for the points that differ from x, which is 0 there, only in the free columns."""
    points = _all_points(len(free))
    linear, quadratic = _objective_over(problem, x, free)
    values = problem.objective(x) + points @ linear
    if quadratic is not None:
        values += np.einsum("ij,ij->i", points @ quadratic, points)
    hopeless = float(values[values > incumbent.cutoff].min(initial=math.inf))
    values[values > incumbent.cutoff] = math.inf
    while not incumbent.undecided and (best := _best_feasible(problem, x, free, values)) >= 0:
        x[free] = points[best]
        is_enough = incumbent.offer(x) and incumbent.wanted == 1 and not incumbent.blurred
        if is_enough or values[best] > incumbent.cutoff:
            return min(float(values[best]), hopeless)
        # More points are wanted, or a lazy row or the original model, whose tolerances differ, has refused
        # this one, or rounding may hide a better one.
        values[best] = math.inf
    return hopeless


@cache
def _all_points(count: int) -> Floats:
    """Row k holds the binary digits of k."""
    return ((np.arange(2**count)[:, None] >> np.arange(count)) & 1).astype(np.float64)


def _objective_over(problem: Problem, x: Floats, free: Ints) -> tuple[Floats, Floats | None]:
    """The change of the objective from x, as linear.z + z'Qz in the free columns z."""
    linear = problem.cost[free]
    if not len(problem.pairs):
        return linear, None
    n, (i, j) = problem.n_columns, problem.pairs.T
    for one, other in ((i, j), (j, i)):
        linear = linear + np.bincount(one, problem.pair_cost * x[other], n)[free]
    place, quadratic = np.full(n, -1), np.zeros((len(free), len(free)))
    place[free] = np.arange(len(free))
    inside = (place[i] >= 0) & (place[j] >= 0)
    quadratic[place[i[inside]], place[j[inside]]] = problem.pair_cost[inside]
    return linear, quadratic


def _best_feasible(problem: Problem, x: Floats, free: Ints, values: Floats) -> int:
    """The feasible point of least finite value, or -1."""
    if values.min() == math.inf:
        return -1
    if not problem.n_rows:
        return int(values.argmin())
    linear, quadratic = problem.matrix, problem.pair_matrix
    rows = (linear.indptr, linear.indices, linear.data, quadratic.indptr, quadratic.indices, quadratic.data)
    limits = (problem.row_lower - problem.row_tolerance, problem.row_upper + problem.row_tolerance)
    return _scan(*rows, np.ascontiguousarray(problem.pairs, np.int32), *limits, x, free, values)


@kernel
def _scan(
    starts: Ints,
    columns: Ints,
    weights: Floats,
    pair_starts: Ints,
    products: Ints,
    pair_weights: Floats,
    pairs: Ints,
    lower: Floats,
    upper: Floats,
    x: Floats,
    free: Ints,
    values: Floats,
) -> int:
    """Each check starts at the row that failed last, which is the likeliest to fail again."""
    best, least, row = -1, np.inf, 0
    for point in range(len(values)):
        if values[point] >= least:
            continue
        for k in range(len(free)):
            x[free[k]] = (point >> k) & 1
        held = 0
        while held < len(lower):
            activity = 0.0
            for k in range(starts[row], starts[row + 1]):
                activity += weights[k] * x[columns[k]]
            for k in range(pair_starts[row], pair_starts[row + 1]):
                activity += pair_weights[k] * x[pairs[products[k], 0]] * x[pairs[products[k], 1]]
            if activity < lower[row] or activity > upper[row]:
                break
            held += 1
            row = row + 1 if row + 1 < len(lower) else 0
        if held == len(lower):
            best, least = point, values[point]
    return best
