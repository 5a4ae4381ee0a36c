"""Lifted cover inequalities of single rows.

A row is read as a knapsack sum w_k l_k <= capacity over literals l_k with positive weights. Of a cover, a
set too heavy to fit, not all can be 1. Every other literal then gets the largest coefficient that keeps
the inequality valid, in the order of Gu, Nemhauser and Savelsbergh: the cover's literals that are 1 in
the LP are first held there, the fractional ones are lifted up, the held ones down, and the rest up.
"""

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.parameters.lp import DEFAULT_CUTS, LpCutParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.presolve.conflict_graph import ConflictGraph
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows
from bnbsdp.util.kernels import kernel

# The stages in which literals enter a cut: the cover, the fractional ones, those held at 1, and the rest.
COVER, EARLY, HELD, LATE = range(4)


def lifting_work(entries: int) -> float:
    """The nominal work of finding and lifting one cover in each row."""
    return 6e-4 + 4e-7 * entries


class CoverSeparator:
    def __init__(self, problem: Problem, box: Box, parameters: LpCutParameters = DEFAULT_CUTS) -> None:
        self._parameters = parameters
        weights, capacity = ConflictGraph.of(problem, box).binding()
        # Where all weights are equal, the row says all that its covers do, unless it leaves room.
        row = entry_rows(weights)
        first = weights.data[weights.indptr[row]]
        telling = (weights.data != first) | (capacity[row] / first % 1 > 0.01)
        rows = np.unique(row[telling])
        self._weights, self._capacity = weights[rows], capacity[rows]

    def separate(self, x: Floats, budget: Budget) -> list[LinearCuts]:
        literals = np.concatenate([x, 1 - x])
        fractional = np.abs(literals - 0.5) < 0.5 - INTEGRALITY
        rows = np.flatnonzero(self._weights @ fractional)
        if not len(rows):
            return []
        weights, capacity = self._weights[rows], self._capacity[rows]
        value = literals[weights.indices]
        budget.spend(3 * lifting_work(len(value)))
        missing = (1 - value) / weights.data + (value < INTEGRALITY) / weights.data.min()
        ways = ((-value, True), (-value, False), (missing, True))
        largest_sum = self._parameters.cover_largest_sum
        return [_lifted_covers(weights, capacity, value, key, hold, largest_sum) for key, hold in ways]


def _lifted_covers(
    weights: sparse.csr_array, capacity: Floats, value: Floats, key: Floats, hold: bool, largest_sum: int
) -> LinearCuts:
    """A cut for each row, from the cover that takes literals in the order of `key`."""
    order = np.lexsort((-weights.data, key, entry_rows(weights)))
    value, starts = value[order], weights.indptr.astype(np.int32)
    stage = np.where(value > INTEGRALITY, EARLY, LATE)
    held = (value > 1 - INTEGRALITY) & hold
    coefficients, upper = np.zeros(weights.nnz), np.zeros(len(capacity))
    table = np.empty(largest_sum + 1)
    _lift(starts, weights.data[order], capacity, held, stage, table, coefficients, upper)
    matrix = sparse.csr_array((coefficients, weights.indices[order], starts), shape=weights.shape)
    return LinearCuts.over_literals(matrix, upper)


@kernel
def _lift(
    starts: Ints,
    weights: Floats,
    capacity: Floats,
    held: Bools,
    stage: Ints,
    lightest: Floats,
    coefficients: Floats,
    upper: Floats,
) -> None:
    """lightest[z], for z up to `top`, is the least weight at which the cut's left side reaches z."""
    for row in range(len(capacity)):
        first, last, room = starts[row], starts[row + 1], capacity[row]
        # The shortest head of the row that is too heavy, less the literals that it can do without.
        end, total = first, 0.0
        while end < last and total <= room:
            total += weights[end]
            end += 1
        for k in range(end - 1, first - 1, -1):
            if total - weights[k] > capacity[row]:
                total -= weights[k]
            else:
                stage[k] = HELD if held[k] else COVER
                room -= weights[k] if held[k] else 0.0

        # The literals enter the cut stage by stage; `best` is what those before them can reach.
        lightest[0], top, limit, complete = 0.0, 0, 0, room >= 0
        for now in range(COVER, LATE + 1):
            for k in range(first, last):
                if stage[k] != now or not complete:
                    continue
                if now == EARLY and weights[k] > room:
                    stage[k] = LATE
                    continue
                room += weights[k] if now == HELD else 0.0
                left, best = room if now == HELD else room - weights[k], top
                while best > 0 and lightest[best] > left:
                    best -= 1
                gain = 1 if now == COVER else max(best - limit if now == HELD else limit - best, 0)
                if now == HELD or (now == COVER and left >= 0):
                    limit = limit + gain if now == HELD else max(limit, best + 1)
                coefficients[k] = gain
                reach = min(top + gain, limit) if now == LATE else top + gain
                complete = reach < len(lightest)
                if complete and gain > 0:
                    for z in range(reach, 0, -1):
                        taken = lightest[max(z - gain, 0)] + weights[k]
                        lightest[z] = min(lightest[z], taken) if z <= top else taken
                    top = reach
        upper[row] = limit
        for k in range(first, first if complete else last):
            coefficients[k] = 0.0
