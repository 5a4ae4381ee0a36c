"""The threshold method for a bottleneck objective (Edmonds and Fulkerson).

Whether any point reaches a given level is a question about conflicts alone. Bisection on the levels finds a
good solution by the heuristics, and a bound by the LP of the conflicts' cliques. The search then starts again
between the two, with the conflicts that every better point must respect.
"""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from bnbsdp.heuristics.schedule import Schedule
from bnbsdp.heuristics.side_rounding import completed
from bnbsdp.model.options import Options
from bnbsdp.model.tolerances import FEASIBILITY
from bnbsdp.presolve.bottleneck import Bottleneck
from bnbsdp.presolve.edits import InfeasibleError, amend
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.presolve.reduce import presolve_again
from bnbsdp.presolve.reductions.clique_merging import merge_cliques
from bnbsdp.presolve.reductions.few_integers import implied_integers
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.util.arrays import Floats

# The nominal work of building the model of one level: for itself, and for each entry.
BUILD_WORK, ENTRY_WORK = 2e-3, 3e-7
CLEARANCE = 100 * FEASIBILITY


class Thresholds:
    def __init__(self, bottleneck: Bottleneck, incumbent: Incumbent, options: Options) -> None:
        self._bottleneck, self._incumbent, self._options = bottleneck, incumbent, options

    def narrowed(self, model: Presolved, bound: float, budget: Budget) -> Presolved:
        """The model for the points below the cutoff, of which none is below `bound`."""
        bottleneck, incumbent = self._bottleneck, self._incumbent
        if self._options.heuristics:
            self._improve(self._levels(bound), budget)
        least = self._proved(self._levels(bound), budget)
        cutoff, value = incumbent.cutoff, incumbent.value
        if least > cutoff:
            return replace(model, infeasible=True)
        # An LP would take a bound that is only just off a level for the level itself, and spoil the digits.
        least -= CLEARANCE * abs(bottleneck.problem.cost[bottleneck.column]) * (bottleneck.error > 0)
        if implied_integers(model.entries)[bottleneck.column]:
            model = amend(model, integer=model.problem.integer | (model.problem.cost != 0))
        try:
            model = bottleneck.with_conflicts(model, cutoff + bottleneck.error)
            # At the cutoff itself, the rows' tolerance would let the incumbent pass for a better point.
            model = bottleneck.between(model, least, value + bottleneck.error)
        except InfeasibleError:
            return replace(model, infeasible=True)
        return presolve_again(model, model.problem.box, self._options, budget)

    def _levels(self, bound: float) -> Floats:
        levels, most = self._bottleneck.levels, min(self._incumbent.value, self._bottleneck.worst)
        return np.unique(levels[(levels >= bound) & (levels <= most + self._bottleneck.error)])

    def _improve(self, levels: Floats, budget: Budget) -> None:
        """A solution often lies well below the level that was asked for. The bisection goes on from it."""
        low, high = 0, int(np.searchsorted(levels, self._incumbent.cutoff, "right"))
        while low < high and not budget.interrupted:
            middle = (low + high) // 2
            if self._reach(levels[middle], budget):
                high = min(middle, int(np.searchsorted(levels, self._incumbent.cutoff, "right")))
            else:
                low = middle + 1

    def _reach(self, level: float, budget: Budget) -> bool:
        if (model := self._model(level + self._bottleneck.error, budget)) is None:
            return False
        found = Incumbent(model.problem)
        Schedule(model.problem, self._options).before_root(found, budget)
        x = None if found.x is None else completed(self._bottleneck.problem, model.restore(found.x), budget)
        return x is not None and self._incumbent.offer(x)

    def _proved(self, levels: Floats, budget: Budget) -> float:
        """A value below which there is no point."""
        from bnbsdp.relaxations.lp.relaxator import LpRelaxator

        error, refuted = self._bottleneck.error, [-math.inf]

        def may_be_beaten(level: float) -> bool:
            if budget.interrupted:
                return True
            if (model := self._model(math.nextafter(level - error, -math.inf), budget)) is not None:
                lp = LpRelaxator(model.problem, self._options.parameters.simplex)
                if lp.solve(model.problem.box, None, math.inf, budget).value < math.inf:
                    return True
            refuted.append(level - 2 * error)
            return False

        bisect_left(levels.tolist(), True, key=may_be_beaten)
        return max(refuted)

    def _model(self, most: float, budget: Budget) -> Presolved | None:
        budget.spend(BUILD_WORK + ENTRY_WORK * self._bottleneck.problem.matrix.nnz)
        try:
            model = self._bottleneck.threshold_model(most)
        except InfeasibleError:
            return None
        possible = Propagator(model.problem).propagate(model.problem.box)
        return merge_cliques(model, budget) if possible else None
