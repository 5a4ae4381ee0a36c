"""What the columns' bounds say about the rows, and what the rows say about the columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import VISIBLE_SHARE, rounding_error
from bnbsdp.model.tolerances import FEASIBILITY
from bnbsdp.presolve.conflict_graph import ConflictGraph
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows, selection

# A term of this size counts as infinite: taking it out of a sum again would leave too much rounding behind.
# The size shrinks with the row's base tolerance.
HUGE = 1e9
# A binary column is the switch of a big-M row if its coefficient is this many times all the others together.
SWITCH_RATIO = 1e3


@dataclass(frozen=True)
class Entries:
    """The linear entries of a problem's rows as flat arrays, in the order in which they are stored."""

    problem: Problem

    @cached_property
    def row(self) -> Ints:
        return entry_rows(self.problem.matrix)

    @cached_property
    def column(self) -> Ints:
        """In the type that numpy indexes with, which it would otherwise convert to at every use."""
        return self.problem.matrix.indices.astype(np.intp)

    @property
    def value(self) -> Floats:
        return self.problem.matrix.data

    @cached_property
    def row_length(self) -> Ints:
        return np.diff(self.problem.matrix.indptr)

    @cached_property
    def column_length(self) -> Ints:
        return np.bincount(self.column, minlength=self.problem.n_columns)

    @cached_property
    def in_products(self) -> Bools:
        """The columns that are a factor of some product."""
        return np.bincount(self.problem.pairs.ravel(), minlength=self.problem.n_columns) > 0

    @cached_property
    def binary_rows(self) -> Bools:
        """The linear rows whose columns are all binary."""
        return ~self.problem.quadratic_rows & (self.per_row(~self.problem.binary[self.column]) == 0)

    @cached_property
    def only_side(self) -> Ints:
        """+1 for a linear row with an upper limit only, -1 for one with a lower limit only, else 0."""
        problem = self.problem
        side = np.isfinite(problem.row_upper).astype(int) - np.isfinite(problem.row_lower)
        return np.where(problem.quadratic_rows, 0, side)

    @cached_property
    def equalities(self) -> Bools:
        return self.problem.row_lower == self.problem.row_upper

    @cached_property
    def imprecise(self) -> Bools:
        """The equalities with continuous columns whose rounding error an LP would notice.

        They define no column: dividing by its coefficient could magnify the error past other rows' tolerance.
        """
        problem = self.problem
        size = np.where(self.equalities, np.abs(problem.row_upper), 0.0)
        size += self.per_row(np.abs(self.value) * problem.binary[self.column])
        visible = rounding_error(size, self.row_length) > VISIBLE_SHARE * problem.tolerance.base
        return visible & self.equalities & (self.per_row(~problem.integer[self.column]) > 0)

    @cached_property
    def by_column(self) -> sparse.csc_array:
        return self.problem.matrix.tocsc()

    @cached_property
    def conflict_graph(self) -> ConflictGraph:
        return ConflictGraph.of(self.problem, self.problem.box)

    @cached_property
    def exclusive(self) -> Bools:
        """In each row, entries of binary columns of which no two can both be 1."""
        graph, large = self.conflict_graph, np.zeros(len(self.value), dtype=bool)
        large[graph.position[graph.in_clique & (graph.literals < self.problem.n_columns)]] = True
        # Entries of opposite signs are in the cliques of different sides, and do not exclude each other.
        rising = self.value > 0
        return large & (rising | (self.per_row(large & rising) == 0)[self.row])

    @cached_property
    def switches(self) -> Bools:
        """The entries of binary columns that dwarf the rest of their one-sided row: its big-M."""
        size = np.abs(self.value)
        large = size >= SWITCH_RATIO * (self.per_row(size)[self.row] - size)
        return (
            large
            & self.problem.binary[self.column]
            & ((self.only_side != 0) & (self.row_length > 1))[self.row]
        )

    def per_row(self, values: Floats | Bools) -> Floats:
        return np.asarray(np.bincount(self.row, values, self.problem.n_rows), float)

    def per_column(self, values: Floats | Bools) -> Floats:
        return np.asarray(np.bincount(self.column, values, self.problem.n_columns), float)

    def per_factor(self, values: Floats) -> Floats:
        """For each column, the sum of `values` over the products that it is a factor of."""
        return np.bincount(self.problem.pairs.ravel(), np.repeat(values, 2), self.problem.n_columns).astype(
            float
        )

    def limit(self, direction: int) -> Floats:
        """The limit of each entry's row that its column moves towards in `direction` (+1 or -1)."""
        rising = direction * self.value > 0
        return np.where(rising, self.problem.row_upper[self.row], self.problem.row_lower[self.row])

    def blocks(self, direction: int) -> Bools:
        """Whether each entry's row may stop its column from moving in `direction`."""
        return np.isfinite(self.limit(direction))

    def locks(self, direction: int) -> Floats:
        """For each column, the number of its entries that block it in `direction`."""
        return np.asarray(self.problem.locks[int(direction > 0)])

    def unblocked(self, direction: int) -> Bools:
        """The columns that no row can stop from moving in `direction`."""
        free = (self.locks(direction) == 0) & (self.problem.partition is None)
        free[self.problem.pairs[self.problem.pair_matrix.indices]] = False
        return free

    def extreme(self, direction: int) -> Floats:
        """A bound on each row's activity: from above for `direction` +1, from below for -1."""
        _, finite, infinite = self._extremes[direction]
        return np.where(infinite > 0, direction * np.inf, finite)

    def extreme_of_rest(self, direction: int) -> Floats:
        """The same for each entry's row without that entry."""
        own, finite, infinite = self._extremes[direction]
        unknown = infinite[self.row] > np.isinf(own)
        # The bound of a quadratic row is no sum over its binary columns.
        unknown |= self.problem.quadratic_rows[self.row] & self.in_products[self.column]
        return np.where(unknown, direction * np.inf, finite[self.row] - np.where(np.isinf(own), 0, own))

    def implied_bound(self, direction: int) -> Floats:
        """How far in `direction` each entry's row lets its column go, whatever the other columns are."""
        rest = np.where(direction * self.value > 0, self.extreme_of_rest(-1), self.extreme_of_rest(+1))
        return (self.limit(direction) - rest) / self.value

    @cached_property
    def _extremes(self) -> dict[int, tuple[Floats, Floats, Floats]]:
        """By direction: each entry's extreme, and each row's finite sum and count of infinite entries."""
        problem, extremes = self.problem, {}
        huge = HUGE * (problem.tolerance.base / FEASIBILITY)[self.row]
        for direction in (-1, 1):
            rising = direction * self.value > 0
            own = self.value * np.where(rising, problem.upper[self.column], problem.lower[self.column])
            own[np.abs(own) > huge] = direction * np.inf
            finite = self.per_row(np.where(np.isinf(own), 0, own))
            if problem.pair_matrix.nnz:
                finite += direction * self._reach_of_products(direction)
            extremes[direction] = own, finite, self.per_row(np.isinf(own))
        return extremes

    def _reach_of_products(self, direction: int) -> Floats:
        """How much the products can add to each row's extreme: the better of two term-by-term bounds.

        The second writes x y = (x + y - xor(x, y)) / 2, which is exact on the terms of a cut.
        """
        problem = self.problem
        products = direction * problem.pair_matrix
        linear = direction * problem.matrix.multiply(problem.binary).tocsr()
        first, second = (selection(problem.pairs[:, side], problem.n_columns) for side in (0, 1))
        halves = linear + products @ (first + second) / 2
        as_xors = _gain(halves) - _gain(linear) + _gain(-products) / 2
        return np.minimum(_gain(products), as_xors)


def _gain(matrix: sparse.csr_array) -> Floats:
    """The sum of each row's positive entries."""
    return np.bincount(entry_rows(matrix), np.maximum(matrix.data, 0), matrix.shape[0]).astype(float)
