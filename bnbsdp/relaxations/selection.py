"""Which relaxation bounds a node.

Dense products leave McCormick's LP nothing to hold on to, and go to the SDP unmeasured. For any other
model the two are compared in work. If a branching raises the LP bound by g, an SDP bound that is higher
by d saves d / g levels of the tree, so it is worth 2^(d / g) LP nodes. That is credited to an account
from which the SDP's own work is paid, and which a small share of the LP's work keeps open for new trials.
So the SDP is used for as long as it earns its keep, and a model that the LP solves quickly never loads it.
"""

import math
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING

from bnbsdp.model.box import Box
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.conflict_graph import ConflictGraph
from bnbsdp.relaxations.side_selection import judge_side_columns
from bnbsdp.relaxations.work_statistics import WorkStatistics
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.container import available_memory
from bnbsdp.util.arrays import Floats

if TYPE_CHECKING:
    from bnbsdp.relaxations.partition.relaxator import PartitionRelaxator
    from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator

# No SDP is considered beyond this many free columns: one eigendecomposition would take many seconds.
MOST_LIFTED_COLUMNS = 5000
# Below this many bytes an SDP is taken to fit without asking the system.
SURELY_FITS = 200e6
HEAD_START_NOTE = "SDP bounds for as long as they pay: dense conflicts or products leave the LP fractional"


class Plan(StrEnum):
    LP = "lp"
    SDP = "sdp"  # no LP is built, but to finish the nodes of a model with side columns
    BOTH = "both"  # the LP prunes what it can, and the SDP bounds the rest
    MEASURE = "measure"  # the LP, and the SDP while it pays


PLANS_OF = {"lp": (Plan.LP,), "sdp": (Plan.SDP, Plan.BOTH)}


class RelaxationSelector:
    """Holds the SDP relaxator, which is imported and built only when it is first needed."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options, self._tuning = problem, options, options.parameters.selection
        self._last_estimate = 0.0
        self._announced: set[bool] = set()

    @cached_property
    def sdp(self) -> "SdpRelaxator | PartitionRelaxator":
        if self._problem.partition:
            from bnbsdp.relaxations.partition.relaxator import PartitionRelaxator

            return PartitionRelaxator(self._problem, self._options)
        from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator

        return SdpRelaxator(self._problem, self._options)

    def plan(self, budget: Budget) -> tuple[Plan, str]:
        """What the model's structure and the options decide, and why, in a line for the log."""
        problem, wanted, tuning = self._problem, self._options.bound, self._tuning
        free = problem.box.free
        if problem.partition:  # presolve leaves the rows listed for whoever wants another relaxation
            return Plan.SDP, "SDP bounds on a matrix with one row for each item"
        if wanted == "lp":
            return Plan.LP, "LP bounds, as asked"
        if len(free) > MOST_LIFTED_COLUMNS:
            return Plan.LP, f"LP bounds: an SDP over {len(free)} columns would be too large"
        refusal, needs_lp = judge_side_columns(problem, self._options)
        if refusal:
            return Plan.LP, f"LP bounds: {refusal}"
        products, simple = len(problem.pairs), problem.n_rows < len(free) <= tuning.small_order
        dense = not needs_lp and products >= max(len(free), 1) * (1 if simple else tuning.dense_products)
        if dense and products < tuning.dense_conflicts * len(free) ** 2 / 2:
            dense = self.sdp.estimate(problem.box).work <= tuning.cheap_sdp
        if wanted == "auto" and not dense:
            return Plan.MEASURE, "LP bounds; the SDP is tried if the LP tree grows costly"
        work, size = self.sdp.estimate(problem.box)
        if not self._fits_memory(size):
            return Plan.LP, f"LP bounds: the SDP would need about {size / 1e6:.0f} MB, which is too much"
        if wanted == "sdp":
            return Plan.SDP if dense else Plan.BOTH, "SDP bounds, as asked"
        if work > budget.seconds_left:
            return Plan.MEASURE, "LP bounds: one SDP bound would not end within the time limit"
        return Plan.SDP, f"SDP bounds: {products} products on {len(free)} columns are too dense for an LP"

    def head_start(self, x: Floats, budget: Budget) -> float:
        """The work granted for a first trial, if dense conflicts leave the root's LP point x fractional."""
        problem, tuning = self._problem, self._tuning
        n = len(problem.box.free)
        fractional = len(fractional_columns(x, problem.integer))
        if n <= tuning.deepest or fractional < tuning.mostly_fractional * n:
            return 0.0
        conflicts = ConflictGraph.of(problem, problem.box).packed_pairs()
        if conflicts + len(problem.pairs) < tuning.dense_conflicts * n * n / 2:
            return 0.0
        work, size = self.sdp.estimate(problem.box)
        return tuning.head_start * work if work < budget.seconds_left and self._fits_memory(size) else 0.0

    def allowance(self, box: Box, gap: float, statistics: WorkStatistics, budget: Budget) -> float:
        """The work that the SDP may spend on a node whose LP bound is `gap` below the cutoff; 0 for none."""
        affordable = self._sdp_balance(statistics)
        if not statistics.sdp_pays:
            affordable = min(affordable, self._lp_tree_work(statistics, gap, gap))
        # Estimates change slowly from node to node, so most nodes are refused without one.
        if affordable <= self._last_estimate / 2:
            return 0.0
        work, size = self.sdp.estimate(box)
        self._last_estimate = 0.0 if statistics.sdp_pays else work
        if (work > affordable and not statistics.sdp_pays) or work > budget.seconds_left:
            return 0.0
        if not self._fits_memory(size):
            return 0.0
        return math.inf if statistics.sdp_pays else self._tuning.trial_overrun * work

    def record(
        self, statistics: WorkStatistics, rise: float, gap: float, work: float, budget: Budget
    ) -> None:
        """Record an SDP bound that took `work` and came out `rise` above the LP's."""
        rise, paid = max(min(rise, gap), 0.0), statistics.sdp_pays
        worth = self._lp_tree_work(statistics, rise, gap)
        statistics.sdp_nodes += 1
        statistics.sdp_work += work
        statistics.sdp_saved += min(worth, self._tuning.largest_return * work)
        if not (paid and statistics.sdp_pays) and statistics.sdp_pays not in self._announced:
            self._announced.add(statistics.sdp_pays)
            choice = "SDP bounds from here on" if statistics.sdp_pays else "LP bounds from here on"
            closed = (
                f"closed {rise / gap:.0%} of the LP's gap" if 0 < gap < math.inf else f"gained {rise:.6g}"
            )
            cost = f"{work * max(statistics.lp_nodes, 1) / max(statistics.lp_work, 1e-9):.0f}"
            budget.note(f"{choice}: the SDP {closed} for the work of {cost} LP nodes")

    def skips_lp(self, statistics: WorkStatistics) -> bool:
        """An LP that is not cheap beside a paying SDP is solved only at a sample of the nodes."""
        tuning = self._tuning
        due = statistics.unmeasured_nodes >= tuning.unmeasured_nodes * statistics.sdp_nodes
        if not statistics.sdp_pays or due:
            return False
        return statistics.work_per_lp > tuning.measuring_share * statistics.sdp_work / statistics.sdp_nodes

    def _lp_tree_work(self, statistics: WorkStatistics, rise: float, gap: float) -> float:
        """What raising a node's bound by `rise` would cost by branching on LPs."""
        deepest = self._tuning.deepest
        least_gain = gap / deepest if gap < math.inf else 0.0
        gain = max(statistics.branching_gain / max(statistics.branchings, 1), least_gain)
        levels = min(rise / gain, deepest) if gain > 0 else deepest * (rise > 0)
        return float(2 * (2**levels - 1) * statistics.work_per_lp)

    def _sdp_balance(self, statistics: WorkStatistics) -> float:
        """What the SDP has saved beyond its own work, plus the share of the LP's work that funds trials."""
        tuning, spent = self._tuning, statistics.lp_work + statistics.probing_work
        failures = 0 if statistics.sdp_pays else statistics.sdp_nodes
        share = tuning.trial_share / (1 + failures / tuning.trials_to_halve)
        return (
            statistics.sdp_saved - statistics.sdp_work + (share * spent if spent > tuning.patience else 0.0)
        )

    def _fits_memory(self, size: float) -> bool:
        if self._options.memory_limit is not None and size > self._options.memory_limit * 1e6:
            return False
        if size <= SURELY_FITS:
            return True
        return size <= available_memory() / 2
