"""Choosing the column to branch on: by the SDP's priorities, or by reliability branching on the LP."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.model.parameters.search import BranchingParameters
from bnbsdp.model.priorities import foremost
from bnbsdp.model.reasons import Exclusion
from bnbsdp.relaxations.interface import NodeBound
from bnbsdp.relaxations.work_statistics import WorkStatistics
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.pseudocosts import Pseudocosts
from bnbsdp.search.nodes.state import Branching, NodeState
from bnbsdp.util.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from bnbsdp.relaxations.lp.relaxator import LpRelaxator

# Gains below this share of the average count as this, so that the other side still decides.
LEAST_GAIN = 1e-4
# The nominal work of the Python around one probe.
PROBE_WORK = 8e-5


def split_by_priority(
    relaxation: NodeBound, box: Box, integer: Bools, priorities: Floats | None = None
) -> Branching:
    """The free integer column that the relaxation likes best, among those that the user's priorities do."""
    free = box.free[integer[box.free]]
    x = np.full(len(box.lower), 0.5) if relaxation.x is None else relaxation.x
    if priorities is not None:
        # Splitting a wide range at a whole value may leave the bound as it is, again and again.
        useful = box.upper - box.lower <= 1
        useful[fractional_columns(x, integer & (box.lower < x) & (x < box.upper))] = True
        free = foremost(free[useful[free]] if useful[free].any() else free, priorities)
    priority = -np.abs(x - 0.5) if relaxation.priority is None else relaxation.priority
    column = int(free[np.argmax(priority[free])])
    at = float(np.clip(np.floor(x[column]), box.lower[column], box.upper[column] - 1))
    return Branching(column, at, bool(x[column] >= at + 0.5))


def split_anywhere(box: Box, integer: Bools, x: Floats | None) -> Branching | None:
    """A split for when the LP offers none, having failed or being integral only to its tolerance."""
    free = np.flatnonzero(integer & (box.lower < box.upper))
    if not len(free):
        return None
    column = int(free[0 if x is None else np.argmax(np.abs(x - np.rint(x))[free])])
    lower, upper = box.lower[column], box.upper[column]
    middle = (lower + upper) / 2 if upper - lower < math.inf else 0.0
    at = np.clip(np.floor(middle if x is None else x[column]), lower, upper - 1)
    return Branching(column, float(at), False)


@dataclass(frozen=True, slots=True)
class _Ranking:
    """The fractional columns of an LP point, scored by the product of what their two sides would gain."""

    columns: Ints
    points: Floats
    gains: Floats  # a row for down and one for up
    scores: Floats
    least_gain: float
    bounds: dict[int, tuple[float, float]]  # of the two sides, for the places that were probed

    @classmethod
    def of(cls, pseudocosts: Pseudocosts, columns: Ints, points: Floats, closure_weight: float) -> "_Ranking":
        trials, total = pseudocosts.trials.take(columns, 1), pseudocosts.gains.take(columns, 1)
        average, fraction = total.sum() / max(trials.sum(), 1.0), points % 1.0
        # A tenth of a trial at the average stands in for the sides that were never tried.
        weight = 1 / (trials + 0.1)
        gains = (total + 0.1 * average) * weight
        gains[0] *= fraction
        gains[1] *= 1 - fraction
        unit = average or 1.0
        merit = gains + unit * (LEAST_GAIN + closure_weight * weight * pseudocosts.closures.take(columns, 1))
        return cls(columns, points, gains, merit[0] * merit[1], LEAST_GAIN * unit, {})

    def measured(self, place: int, sides: tuple[float, float], parent_value: float) -> None:
        self.bounds[place], self.gains[:, place] = sides, np.subtract(sides, parent_value)
        self.scores[place] = np.maximum(self.gains[:, place], self.least_gain).prod()


class ReliabilityBranching:
    """Achterberg, Koch and Martin's rule: rank the columns by pseudocosts, and try those not yet trusted."""

    def __init__(
        self,
        lp: "LpRelaxator",
        propagate: Callable[[Box, int, Budget], Box | None],
        tuning: BranchingParameters,
    ) -> None:
        self._lp, self._propagate, self._tuning = lp, propagate, tuning

    def choose(self, state: NodeState, solution: NodeBound, x: Floats, columns: Ints) -> Branching | None:
        """The best split, or None if a probe has narrowed the node's box instead."""
        statistics, tuning = state.history.work, self._tuning
        ranking = _Ranking.of(state.history.pseudocosts, columns, x[columns], tuning.closure_weight)
        if len(columns) > 1 and self._may_probe(statistics) and not self._probe(state, solution, ranking):
            return None
        k = int(ranking.scores.argmax())
        statistics.branchings += 1
        statistics.branching_gain += math.sqrt(ranking.gains[0, k] * ranking.gains[1, k])
        point, sides = float(ranking.points[k]), ranking.bounds.get(k, (-math.inf, -math.inf))
        return Branching(
            int(columns[k]), float(math.floor(point)), point % 1.0 >= tuning.up_from, point, sides
        )

    def _may_probe(self, statistics: WorkStatistics) -> bool:
        tuning = self._tuning
        if statistics.sdp_pays:
            return statistics.probing_work < tuning.measuring_share * statistics.sdp_work
        return statistics.probing_work < tuning.probing_work + tuning.probing_share * statistics.lp_work

    def _probe(self, state: NodeState, solution: NodeBound, ranking: _Ranking) -> bool:
        """Replace the most promising guesses by measurements. False if one has narrowed the box."""
        scores = ranking.scores
        trusted = (
            state.history.pseudocosts.trials.take(ranking.columns, 1).min(axis=0) >= self._tuning.reliable
        )
        if trusted.all():
            return True
        best, misses = scores[trusted].max(initial=0.0), 0
        order = np.argsort(-scores, kind="stable")
        order = order[~trusted[order]]
        for k in order[: self._tuning.most_probes].tolist():
            sides = self._try(state, solution, int(ranking.columns[k]), float(ranking.points[k]))
            if sides is None:
                return False
            ranking.measured(k, sides, solution.value)
            best, misses = (scores[k], 0) if scores[k] > best else (best, misses + 1)
            if (
                misses >= self._tuning.lookahead
                or not self._may_probe(state.history.work)
                or state.budget.interrupted
            ):
                break
        scores[order[len(ranking.bounds) :]] = -1.0
        return True

    def _try(
        self, state: NodeState, solution: NodeBound, column: int, point: float
    ) -> tuple[float, float] | None:
        """The bounds of the two sides; or, if one is hopeless, None after narrowing the box to the other."""
        box, budget, cutoff = state.box, state.budget, state.incumbent.cutoff
        ranges = ((box.lower[column], math.floor(point)), (math.ceil(point), box.upper[column]))
        values = [solution.value] * 2
        for up in (True, False):
            start = budget.work
            side = self._propagate(box.narrowed(column, *ranges[up]), column, budget)
            dual = side and self._lp.probe(side, solution.warm, cutoff, self._tuning.pivots, budget)
            budget.spend(PROBE_WORK)
            state.history.work.probing_work += budget.work - start
            value = values[up] = max(dual.value if dual else math.inf, solution.value)
            closed = value > cutoff or value == math.inf
            distance = 1 - point % 1.0 if up else point % 1.0
            state.history.pseudocosts.observe(
                column, up, distance, min(value, cutoff) - solution.value, closed
            )
            if closed:
                state.justify(Exclusion(column, int(up), dual.reason if dual else None))
                state.discard(value)
                state.box = box.narrowed(column, *ranges[not up])
                return None
        return values[0], values[1]
