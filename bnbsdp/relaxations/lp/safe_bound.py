"""The bound that any row multipliers give an LP, and the columns that it narrows.

With y_i >= 0 on a row's lower limit b_i, y_i <= 0 on its upper one, and reduced costs d = c - A'y,

    c.x >= b.y + sum_j min(d_j lower_j, d_j upper_j)        for every feasible x in the box.

With c = 0, a positive right side shows that there is no such x.
"""

from dataclasses import dataclass

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import LinearReason
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import kernel

# Towards a bound this far away, a reduced cost that is mere noise would ruin the bound. There it is
# taken as zero, if it is below NOISE times the terms that cancelled in it (or the largest multiplier).
FAR, NOISE = 1e9, 1e-9
# The same, more strictly, for a merely large bound: what is left of the terms must be rounding alone.
LARGE, ROUNDING = 1e4, 1e-13


@dataclass(frozen=True, slots=True)
class DualBound:
    value: float
    multipliers: Floats
    reduced_costs: Floats  # shrunk towards zero by their rounding error

    @property
    def reason(self) -> LinearReason:
        return LinearReason(self.value, self.multipliers)

    def narrowed(self, box: Box, integer: Bools, cutoff: float) -> Box:
        """The box that was bounded, less the integer values at which the bound would pass the cutoff."""
        room, costs = cutoff - self.value, self.reduced_costs[: len(integer)]
        if not 0 <= room < np.inf:
            return box
        reach = np.minimum(box.upper - box.lower, FAR)
        columns = ((np.abs(costs) * reach > room) & integer).nonzero()[0]
        if not len(columns):
            return box
        costs, lower, upper = costs[columns], box.lower[columns], box.upper[columns]
        steps = np.floor(room / np.abs(costs) * (1 + 4 * EPSILON))
        rising = costs > 0
        return box.narrowed(
            columns, np.where(rising, lower, upper - steps), np.where(rising, lower + steps, upper)
        )


def dual_bound(problem: Problem, lower: Floats, upper: Floats, multipliers: Floats) -> DualBound:
    """The safe bound of a linear problem. Multipliers that cannot be used are set to zero in place."""
    return _combine(problem, problem.cost, problem.constant, lower, upper, multipliers)


def proves_infeasible(problem: Problem, lower: Floats, upper: Floats, ray: Floats) -> bool:
    return _combine(problem, np.zeros(len(lower)), 0.0, lower, upper, ray).value > 0


def _combine(
    problem: Problem, cost: Floats, constant: float, lower: Floats, upper: Floats, y: Floats
) -> DualBound:
    reduced, matrix = cost.copy(), problem.matrix
    rows = (matrix.indptr, matrix.indices, matrix.data, problem.row_lower, problem.row_upper)
    value = _safe_bound(*rows, lower, upper, y, reduced, np.abs(cost), float(constant))
    return DualBound(value, y, reduced)


@kernel
def _safe_bound(
    starts: Ints,
    columns: Ints,
    weights: Floats,
    row_lower: Floats,
    row_upper: Floats,
    lower: Floats,
    upper: Floats,
    y: Floats,
    reduced: Floats,
    sizes: Floats,
    constant: float,
) -> float:
    """`reduced` and `sizes` come in as c and |c|. A sum of k terms errs by k eps times their sizes."""
    value, size, used, largest = constant, abs(constant), 2, 0.0
    for i in range(len(y)):
        limit = row_lower[i] if y[i] > 0 else row_upper[i]
        if y[i] == 0 or not abs(y[i] * limit) < np.inf:
            y[i] = 0.0
            continue
        value += y[i] * limit
        size += abs(y[i] * limit)
        used += 1
        largest = max(largest, abs(y[i]))
        for k in range(starts[i], starts[i + 1]):
            reduced[columns[k]] -= y[i] * weights[k]
            sizes[columns[k]] += abs(y[i] * weights[k])

    terms = used
    for j in range(len(reduced)):
        error, best = used * EPSILON * sizes[j], np.inf
        noise = abs(reduced[j]) <= NOISE * max(sizes[j], largest)
        ignored_from = LARGE if abs(reduced[j]) <= ROUNDING * sizes[j] else FAR
        for side in range(2):
            cost = reduced[j] + (2 * side - 1) * error
            end = lower[j] if cost > 0 else upper[j]
            if cost == 0 or (noise and abs(end) >= ignored_from and lower[j] < upper[j]):
                end = min(max(0.0, lower[j]), upper[j])
            best = min(best, cost * end)
        if best != 0:
            value += best
            size += abs(best)
            terms += 1
        reduced[j] = 0.0 if noise else reduced[j] - (error if reduced[j] > 0 else -error)
    value -= terms * EPSILON * size
    return value if value < np.inf else -np.inf
