"""The bound of a node by column generation over listed patterns.

Each block is replaced by the convex hull of its feasible points, which no relaxation of its quadratic rows
can beat. Pricing is a pass over the list, and the reduced costs shorten the list for the node's children.
"""

import math
from dataclasses import dataclass

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.decomposition import Bins, Classes
from bnbsdp.relaxations.interface import NodeBound, OnPoint, WarmStart
from bnbsdp.relaxations.patterns.blocks import BinBlocks, Blocks, ClassBlocks, Patterns
from bnbsdp.relaxations.patterns.listing import SUM_ERROR
from bnbsdp.relaxations.patterns.master import PATTERN_WORK, Master, MasterRows, Prices
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

# The nominal work of setting up a node's LP.
SETUP_WORK = 1e-3
# A pattern enters if it is cheaper than those in the LP by this share of the objective's terms.
LEAST_GAIN = 1e-10


@dataclass(frozen=True, slots=True)
class PatternWarmStart:
    patterns: Patterns | None  # all that a point within the cutoff may use; None if they are too many
    cutoff: float
    multipliers: Floats

    @property
    def nbytes(self) -> int:
        return self.multipliers.nbytes + sum(part.nbytes for part in self.patterns or ())


class PatternRelaxator:
    def __init__(self, problem: Problem, found: Bins | Classes, options: Options) -> None:
        self._problem, self._parameters, self._tuning = (
            problem,
            options.parameters,
            options.parameters.patterns,
        )
        self._blocks: Blocks = (
            BinBlocks(problem, found) if isinstance(found, Bins) else ClassBlocks(problem, found)
        )
        self._rows = MasterRows(self._blocks)
        self._size = float(np.abs(problem.cost).sum() + np.abs(problem.pair_cost).sum())
        self._error = 4 * SUM_ERROR * (abs(problem.constant) + self._size)
        self._listed: Patterns | None = None
        self._listed_cutoff = -math.inf

    def listed(self, cutoff: float, budget: Budget, on_trial: bool = False) -> Patterns | None:
        """The patterns of the whole model; None if the run is stopped, or if on trial they cost too much."""
        if self._listed is None or cutoff > self._listed_cutoff:
            chunks, count, last_work = [], 0, budget.work + self._tuning.listing_work
            for chunk in self._blocks.patterns(cutoff, budget):
                chunks.append(chunk)
                count += len(chunk.mask)
                too_costly = count > self._tuning.most_patterns or budget.work > last_work
                if (on_trial and too_costly) or budget.interrupted:
                    return None
            self._listed = Patterns(*map(np.concatenate, zip(*chunks, strict=True)))
            self._listed_cutoff = cutoff
        return self._listed

    def bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> NodeBound:
        patterns = None
        y: Floats = np.zeros(len(self._rows.limits))
        if isinstance(warm, PatternWarmStart):
            patterns, y = warm.patterns if cutoff <= warm.cutoff else None, warm.multipliers
        if (patterns := patterns or self.listed(cutoff, budget)) is None:
            return NodeBound(-math.inf, "lp", box)
        budget.spend(SETUP_WORK + 3 * PATTERN_WORK * len(patterns.mask))
        patterns = patterns.select(self._blocks.fit(patterns, box))
        # The patterns that were left out are known only to lie past the cutoff.
        closed = NodeBound(math.nextafter(cutoff, math.inf), "lp", box)
        if not np.bincount(patterns.block, minlength=self._blocks.count).all():
            return closed

        master = Master(self._blocks, self._rows, patterns, self._error, self._parameters.simplex)
        target = min(cutoff, self._problem.constant + self._size + self._error)
        best, best_y, x = master.price(y, budget), y, None
        prices = best
        for _ in range(self._tuning.most_rounds):
            if best.bound > target or budget.interrupted:
                break
            if not len(new := self._entering(patterns, master.entered, prices)):
                break
            master.enter(new)
            if (solution := master.solve(budget)) is None:
                break
            y, weights = solution
            x = self._blocks.point(patterns.select(master.entered[weights > 0]), weights[weights > 0])
            if (prices := master.price(y, budget)).bound > best.bound:
                best, best_y = prices, y
        if best.bound > target:
            return closed
        useful = best.reduced_costs <= cutoff - best.bound
        few = np.count_nonzero(useful) <= self._tuning.inherited_patterns
        child = PatternWarmStart(patterns.select(useful) if few else None, cutoff, best_y)
        if x is None:
            return NodeBound(best.bound, "lp", box, warm=child)
        x = np.clip(x, box.lower, box.upper)
        return NodeBound(best.bound, "lp", box, x, x * (1 - x), child)

    def _entering(self, patterns: Patterns, entered: Ints, prices: Prices) -> Ints:
        """The cheapest pattern of each block, and the cheapest of all, where they beat those in the LP."""
        reduced, in_lp = prices.reduced_costs, np.full(self._blocks.count, np.inf)
        np.minimum.at(in_lp, patterns.block[entered], reduced[entered])
        better = np.flatnonzero(reduced < (in_lp - LEAST_GAIN * self._size).take(patterns.block))
        cheapest = better[reduced[better] == 0]
        cheapest = cheapest[np.unique(patterns.block[cheapest], return_index=True)[1]]
        count = int(self._tuning.new_patterns * (len(self._rows.limits) + self._blocks.count))
        if len(better) > count:
            gains = reduced[better] - (in_lp.take(patterns.block[better]) if len(entered) else 0)
            better = better[np.argpartition(gains, count)[:count]]
        return np.union1d(cheapest, better)
