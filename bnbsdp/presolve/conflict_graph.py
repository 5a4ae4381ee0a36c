"""The conflict graph: which literals cannot both be 1. Literal j is x_j, and literal n + j is 1 - x_j.

Each side of a linear row is read as a knapsack, sum of w_l * l <= capacity, over literals with positive
weights. Two literals conflict if their weights together pass the capacity. The graph keeps the knapsacks and
not the pairs, so a clique row of k literals takes k entries and not k^2. This follows Atamtürk, Nemhauser and
Savelsbergh, "Conflict graphs in solving integer programming problems" (2000).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import spans
from bnbsdp.util.kernels import kernel

# The conflicts that propagation finds are remembered up to this many bytes.
MEMORY = 50_000_000
# The nominal work of the Python around one propagation.
PROPAGATION_CALL_WORK = 8e-6


@dataclass(frozen=True)
class Knapsacks:
    """Knapsack k holds the `literals` and `weights` from starts[k] to starts[k + 1]."""

    starts: Ints
    literals: Ints
    weights: Floats
    capacity: Floats
    n_literals: int

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def owner(self) -> Ints:
        """The knapsack of each entry."""
        return np.repeat(np.arange(len(self.capacity)), self.lengths)

    @cached_property
    def in_clique(self) -> Bools:
        """The entries that take over half of their knapsack. Those of one knapsack conflict pairwise."""
        return 2 * self.weights > self.capacity[self.owner]

    def conflicting_pairs(self, least_weight: Floats | None = None) -> tuple[Ints, Ints]:
        """Each pair (first > second) in conflict, once. This takes n_literals^2 bytes, as an SDP can afford.

        With `least_weight`, only the pairs of which one literal has that weight in their knapsack.
        """
        # The heavier literal of a pair in conflict takes over half of the capacity.
        least = self.capacity / 2 if least_weight is None else least_weight
        adjacent = np.zeros((self.n_literals, self.n_literals), bool)
        _mark_pairs(self.starts, self.literals, self.weights, self.capacity, least, adjacent)
        first, second = np.nonzero(adjacent)
        return first, second

    def binding(self) -> tuple[sparse.csr_array, Floats]:
        """The weights, as a matrix over the literals, and the capacities of those that can be violated."""
        shape = len(self.capacity), self.n_literals
        weights = sparse.csr_array((self.weights, (self.owner, self.literals)), shape=shape)
        binding = weights.sum(axis=1) > self.capacity
        return weights[binding], self.capacity[binding]


@dataclass(frozen=True)
class ConflictGraph(Knapsacks):
    """The knapsacks of a problem's linear rows: first those of the upper limits, then of the lower ones."""

    row: Ints  # of each knapsack
    is_upper: Bools  # whether it comes from the upper limit
    position: Ints  # of each entry, in the problem's matrix
    whole_row: Bools  # whether the knapsack has a literal for every column of its row

    @classmethod
    def of(cls, problem: Problem, box: Box) -> "ConflictGraph":
        """Fixed columns, and those that are not binary, are put at their most favourable bounds."""
        n, matrix, linear = problem.n_columns, problem.matrix, ~problem.quadratic_rows
        above = np.flatnonzero(linear & (problem.row_upper < np.inf))
        below = np.flatnonzero(linear & (problem.row_lower > -np.inf))
        row = np.concatenate([above, below])
        limit = np.concatenate([problem.row_upper[above], -problem.row_lower[below]])
        count, lengths = len(row), np.diff(matrix.indptr)[row]
        is_upper = np.arange(count) < len(above)

        owner, position = spans(matrix.indptr[row], lengths)
        value, column = np.where(is_upper[owner], 1, -1) * matrix.data[position], matrix.indices[position]
        least = value * np.where(value > 0, box.lower[column], box.upper[column])
        size = np.abs(limit) + np.bincount(owner, np.abs(least) + np.abs(value), count)
        capacity = limit - np.bincount(owner, least, count) + problem.row_tolerance[row]
        capacity += 4 * EPSILON * size * lengths

        free = (problem.binary & (box.lower < box.upper))[column]
        held = np.bincount(owner[free], minlength=count)
        starts, literals = np.append(0, np.cumsum(held)), (column + n * (value < 0))[free]
        weights = np.abs(value[free])
        return cls(starts, literals, weights, capacity, 2 * n, row, is_upper, position[free], held == lengths)

    @cached_property
    def packings(self) -> Bools:
        """The knapsacks that are a whole row of the form "at most one of these literals"."""
        unit = np.bincount(self.owner, self.weights != 1, len(self.row)) == 0
        return self.whole_row & unit & (self.lengths >= 2) & (np.floor(self.capacity) == 1)

    def packed_pairs(self) -> float:
        """The pairs of columns that share a packing, counted once for each row that they share."""
        _, first = np.unique(self.row[self.packings], return_index=True)
        lengths = self.lengths[self.packings][first]
        return float((lengths * (lengths - 1.0) / 2).sum())


class ImpliedConflicts:
    """The conflicts along chains of rows as well: those that propagating a literal finds, on demand."""

    def __init__(self, problem: Problem, box: Box) -> None:
        self._box, self._propagator = box, Propagator(problem)
        self.free: Bools = np.tile(problem.binary & (box.lower < box.upper), 2)
        self._known: dict[int, Bools] = {}

    def of(self, literal: int, budget: Budget) -> Bools:
        """The free literals of other columns that are 0 wherever this one is 1."""
        n = len(self._box.lower)
        budget.spend(lookup_work(n))
        if literal not in self._known:
            column, value = literal % n, float(literal < n)
            box = self._propagator.propagate(self._box.narrowed(column, value, value), column)
            budget.spend(self._propagator.work + PROPAGATION_CALL_WORK)
            # An impossible literal conflicts with all; it is enough that branching finds it out.
            box = box or self._box
            excluded = np.concatenate([box.upper == 0, box.lower == 1]) & self.free
            excluded[[column, n + column]] = False
            if 2 * n * len(self._known) > MEMORY:
                self._known.clear()
            self._known[literal] = excluded
        return self._known[literal]


def lookup_work(columns: int) -> float:
    """The nominal work of going through the conflicts of one literal."""
    return 4e-6 + 2e-9 * columns


@kernel
def _mark_pairs(
    starts: Ints, literals: Ints, weights: Floats, capacity: Floats, least: Floats, adjacent: Bools
) -> None:
    for k in range(len(capacity)):
        for p in range(starts[k], starts[k + 1]):
            if weights[p] < least[k]:
                continue
            for q in range(starts[k], starts[k + 1]):
                if q != p and weights[p] + weights[q] > capacity[k]:
                    adjacent[max(literals[p], literals[q]), min(literals[p], literals[q])] = True
