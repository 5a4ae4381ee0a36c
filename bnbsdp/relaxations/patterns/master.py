"""The LP that mixes the patterns of each block so that the linking rows hold, and its safe bound.

For any multipliers y >= 0 of the rows a(p) >= b, and of either sign for equalities, no feasible point is
below

    constant + b.y + the sum over the blocks of the least cost(p) - a(p).y among their patterns.

HiGHS is given the dual LP, in which y is the point and a pattern is a row, so patterns enter as cuts do.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble, canonical
from bnbsdp.model.parameters.lp import SimplexParameters
from bnbsdp.presolve.decomposition import WIDEST_BLOCK
from bnbsdp.relaxations.lp.simplex import LpStatus, Simplex
from bnbsdp.relaxations.patterns.blocks import Blocks, Patterns, sums
from bnbsdp.relaxations.patterns.listing import SUM_ERROR, bits_of
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import selection

# HiGHS sees the costs scaled so that the largest is this, which its absolute tolerances suit.
LARGEST_COST = 1e3
# The multipliers are held below this multiple of the objective's range. An infeasible LP takes them there.
PENALTY = 10.0
# The nominal work of pricing: for itself, and for each pattern.
PRICING_WORK, PATTERN_WORK = 3e-4, 8e-9


class MasterRows:
    """The linking rows, and then their Chvátal-Gomory cuts on the sizes of the patterns.

    A pattern's size is what it adds to the sum of the rows with an upper limit. If the sizes add up to
    between L and U, then for each k their k-ths rounded down add up to at most U // k, and rounded up to at
    least L / k rounded up. Without these cuts the LP would fill one and a half bins.
    """

    def __init__(self, blocks: Blocks) -> None:
        matrix, lower, upper = blocks.links
        below, above = (lower > 0) & (lower != upper), upper < np.inf
        self.on_slots = canonical(sparse.vstack([matrix[below], -matrix[above]]))
        self.slot_sizes: Floats = above @ matrix
        sizes = np.arange(int(self.slot_sizes.reshape(blocks.count, -1).sum(axis=1).max()) + 1)
        least, most = np.maximum(lower[above], 0).sum(), upper[above].sum()
        k = np.arange(2, min(len(sizes), WIDEST_BLOCK + 1))
        up, down = k[least % k > 0], k[most % k > 0]
        self.on_sizes = -1.0 * np.vstack([-sizes // up[:, None], sizes // down[:, None]])
        self.limits = np.concatenate([lower[below], -upper[above], -(-least // up), -(most // down)])
        self.equal = np.zeros(len(self.limits), bool)
        self.equal[np.count_nonzero(below) : self.on_slots.shape[0]] = (lower == upper)[above]
        # No feasible point gives a row's terms more than this in all.
        self.reach = abs(self.on_slots).sum(axis=1).max(initial=0) + self.slot_sizes.sum() + blocks.count


class Prices(NamedTuple):
    bound: float  # safe
    reduced_costs: Floats  # of the patterns: a point that uses one is above the bound by at least so much


class Master:
    """For one node, in which every block has a pattern. `error` is that of the sum of a point's costs."""

    def __init__(
        self, blocks: Blocks, rows: MasterRows, patterns: Patterns, error: float, tuning: SimplexParameters
    ) -> None:
        self._blocks, self._rows, self._patterns, self._error = blocks, rows, patterns, error
        self._places = patterns.places()
        self._sizes = sums(rows.slot_sizes, self._places).astype(np.int64)
        self._unit = (float(np.abs(patterns.cost).max()) or 1.0) / LARGEST_COST
        self.entered: Ints = np.empty(0, np.int64)
        count, most = blocks.count, np.full(len(rows.limits), PENALTY * LARGEST_COST * blocks.count)
        lower = np.append(np.where(rows.equal, -most, 0.0), np.full(count, -np.inf))
        upper = np.append(most, np.full(count, np.inf))
        dual = assemble(-np.append(rows.limits, np.ones(count)), lower=lower, upper=upper, integer=False)
        self._simplex = Simplex(dual, tuning)

    def enter(self, numbers: Ints) -> None:
        new, rows, count = self._patterns.select(numbers), self._rows, self._blocks.count
        which, bit = np.nonzero(bits_of(new.mask, WIDEST_BLOCK))
        entries = np.ones(len(bit)), (new.block[which] * WIDEST_BLOCK + bit, which)
        slots = sparse.csr_array(entries, shape=(count * WIDEST_BLOCK, len(numbers)))
        linking = np.vstack([(rows.on_slots @ slots).toarray(), rows.on_sizes[:, self._sizes[numbers]]])
        matrix = canonical(sparse.hstack([canonical(linking.T), selection(new.block, count)]))
        self._simplex.add_rows(matrix, np.full(len(numbers), -np.inf), new.cost / self._unit)
        self.entered = np.append(self.entered, numbers)

    def solve(self, budget: Budget) -> tuple[Floats, Floats] | None:
        """The multipliers, and the weights of the patterns that have entered. None if HiGHS fails."""
        if self._simplex.run(np.inf, budget) is not LpStatus.OPTIMAL:
            return None
        if (point := self._simplex.point()) is None:
            return None
        return self._unit * point[: len(self._rows.limits)], np.maximum(-self._simplex.multipliers(), 0)

    def price(self, y: Floats, budget: Budget) -> Prices:
        rows, patterns = self._rows, self._patterns
        budget.spend(PRICING_WORK + PATTERN_WORK * len(patterns.cost))
        of_links, of_cuts = np.split(y, [rows.on_slots.shape[0]])
        reduced = patterns.cost - sums(of_links @ rows.on_slots, self._places)
        reduced -= (of_cuts @ rows.on_sizes).take(self._sizes)
        least = np.full(self._blocks.count, np.inf)
        np.minimum.at(least, patterns.block, reduced)
        reduced -= least.take(patterns.block)
        error = self._error + SUM_ERROR * (
            np.abs(y) @ (rows.reach + np.abs(rows.limits)) + np.abs(least).sum()
        )
        return Prices(float(self._blocks.constant + y @ rows.limits + least.sum() - error), reduced)
