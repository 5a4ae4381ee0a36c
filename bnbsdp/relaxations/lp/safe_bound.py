"""The bound that any row multipliers give an LP, and the columns that it narrows.

With y_i >= 0 on a row's lower limit b_i, y_i <= 0 on its upper one, and reduced costs d = c - A'y,

    c.x >= b.y + sum_j min(d_j lower_j, d_j upper_j)        for every feasible x in the box.

With c = 0, a positive right side shows that there is no such x. The sums are taken in floating point, less
an allowance for their rounding errors, after Neumaier and Shcherbina.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import LinearReason
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import kernel

# Towards a bound this far away, a reduced cost that is mere noise would ruin the bound. There it is
# taken as zero, if it is below NOISE times the terms that cancelled in it.
FAR, NOISE = 1e9, 1e-9
# The same, more strictly, for a merely large bound: what is left of the terms must be rounding alone.
LARGE, ROUNDING = 1e4, 1e-13
# Entries of a computed vector below these shares of its largest may be errors that stand for zero.
NEGLIGIBLE_SHARES = (1e-14, 1e-11, 1e-8)


@dataclass(frozen=True, slots=True)
class DualBound:
    value: float
    multipliers: Floats
    reduced_costs: Floats  # shrunk towards zero by their rounding error

    @classmethod
    def infeasible(cls, ray: Floats, n_columns: int) -> "DualBound":
        return cls(np.inf, ray, np.zeros(n_columns))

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


def without_negligible_entries(vector: Floats) -> Iterator[Floats]:
    """Copies of the vector in which more and more of the smallest entries are zero."""
    sizes, kept = np.abs(vector), np.count_nonzero(vector)
    for share in NEGLIGIBLE_SHARES:
        large = sizes > share * sizes.max(initial=0.0)
        if large.sum() < kept:
            kept = large.sum()
            yield np.where(large, vector, 0.0)


def _combine(
    problem: Problem, cost: Floats, constant: float, lower: Floats, upper: Floats, y: Floats
) -> DualBound:
    """One stray multiplier on a column without a bound makes the bound -inf, so those are tried at zero."""
    dual = _bound_from(problem, cost, constant, lower, upper, y)
    if dual.value == -np.inf:
        for cleaned in without_negligible_entries(y):
            if (other := _bound_from(problem, cost, constant, lower, upper, cleaned)).value > -np.inf:
                y[:] = cleaned
                return other
    return dual


def _bound_from(
    problem: Problem, cost: Floats, constant: float, lower: Floats, upper: Floats, y: Floats
) -> DualBound:
    reduced, matrix = cost.copy(), problem.matrix
    rows = (matrix.indptr, matrix.indices, matrix.data, problem.row_lower, problem.row_upper)
    value = _safe_bound(*rows, lower, upper, y, reduced, np.abs(cost))
    if constant:
        # Added last, a large constant costs one rounding, not one for each term.
        value = math.nextafter(value + constant, -math.inf)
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
) -> float:
    """`reduced` and `sizes` come in as c and |c|. A sum of k terms errs by k eps times their sizes."""
    value, size, used = 0.0, 0.0, 2
    for i in range(len(y)):
        limit = row_lower[i] if y[i] > 0 else row_upper[i]
        if y[i] == 0 or not abs(y[i] * limit) < np.inf:
            y[i] = 0.0
            continue
        value += y[i] * limit
        size += abs(y[i] * limit)
        used += 1
        for k in range(starts[i], starts[i + 1]):
            reduced[columns[k]] -= y[i] * weights[k]
            sizes[columns[k]] += abs(y[i] * weights[k])

    terms = used
    for j in range(len(reduced)):
        error, best = used * EPSILON * sizes[j], np.inf
        noise = abs(reduced[j]) <= NOISE * sizes[j]
        ignored_from = LARGE if abs(reduced[j]) <= ROUNDING * sizes[j] else FAR
        nearest = min(max(0.0, lower[j]), upper[j])
        for side in range(2):
            cost = reduced[j] + (2 * side - 1) * error
            end = lower[j] if cost > 0 else upper[j]
            if cost == 0 or (noise and abs(end - nearest) >= ignored_from):
                end = nearest
            best = min(best, cost * end)
        if best != 0:
            value += best
            size += abs(best)
            terms += 1
        reduced[j] = 0.0 if noise else reduced[j] - (error if reduced[j] > 0 else -error)
    value -= terms * EPSILON * size
    return value if value < np.inf else -np.inf
