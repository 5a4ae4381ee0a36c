"""Which relaxation bounds a node.

Dense products leave McCormick's LP nothing to hold on to, and go to the SDP unmeasured. Sparse ones get a
trial of odd-cycle cuts at the root, in `search/nodes/trials.py`. In the tree of any but a dense
model the two are compared in work. If a branching raises the LP bound by g, an SDP bound that is higher
by d saves d / g levels of the tree, so it is worth 2^(d / g) LP nodes. That is credited to an account
from which the SDP's own work is paid, and which a small share of the LP's work keeps open for new trials.
So the SDP is used for as long as it earns its keep, and a model that the LP solves quickly never loads it.
"""

import math
from enum import StrEnum

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.conflict_graph import ConflictGraph
from bnbsdp.relaxations.catalogue import MOST_LIFTED_COLUMNS, Catalogue
from bnbsdp.relaxations.interface import NodeBound, OnPoint, Relaxator, WarmStart
from bnbsdp.relaxations.side_selection import judge_side_columns
from bnbsdp.relaxations.work_statistics import WorkStatistics
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

HEAD_START_NOTE = "SDP bounds for as long as they pay: dense conflicts or products leave the LP fractional"
# One of many rounds of an SDP takes this share of a cold bound's work, and so does its last safe bound.
LAST_STEP_SHARE = 0.1


class Plan(StrEnum):
    LP = "lp"
    SDP = "sdp"  # no LP is built, but to finish the nodes of a model with side columns
    BOTH = "both"  # the LP prunes what it can, and the SDP bounds the rest
    MEASURE = "measure"  # the LP, and the SDP while it pays
    PATTERNS = "patterns"  # the LP over the listed points of small blocks


PLANS_OF = {"lp": (Plan.LP,), "sdp": (Plan.SDP, Plan.BOTH)}


class RelaxationSelector:
    """Chooses among the relaxations of the `catalogue`."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options, self._tuning = problem, options, options.parameters.selection
        self.catalogue = Catalogue(problem, options)
        self._last_estimate = 0.0
        self._announced: set[bool] = set()

    def plan(self, budget: Budget) -> tuple[Plan, str]:
        """What the model's structure and the options suggest, and why, in a line for the log."""
        problem, wanted, tuning, catalogue = self._problem, self._options.bound, self._tuning, self.catalogue
        columns, products = len(problem.box.free), len(problem.pairs)
        if problem.partition:  # presolve leaves the rows listed for whoever wants another relaxation
            return Plan.SDP, "SDP bounds on a matrix with one row for each item"
        if wanted == "lp":
            return Plan.LP, "LP bounds, as asked"
        no_lp = catalogue.has_low_rank and catalogue.lp_is_huge
        if columns > MOST_LIFTED_COLUMNS and not no_lp:
            return Plan.LP, f"LP bounds: {catalogue.sdp_refusal(problem.box, budget)}"
        refusal, needs_lp = judge_side_columns(problem, self._options)
        if refusal and not no_lp:
            return Plan.LP, f"LP bounds: {refusal}"
        simple = problem.n_rows < columns <= tuning.small_order
        dense = not needs_lp and products >= max(columns, 1) * (1 if simple else tuning.dense_products)
        if dense and products < tuning.dense_conflicts * columns**2 / 2:
            dense = catalogue.sdp.estimate(problem.box).work <= tuning.unmeasured_sdp
        dense = dense or no_lp or products > tuning.huge_products
        if wanted == "auto" and not dense:
            return Plan.MEASURE, "LP bounds; the SDP is tried if the LP tree grows costly"

        refusal = catalogue.sdp_refusal(problem.box, budget)
        # The low-rank bound ignores rows, so an LP that can be solved in time may be better.
        quick_lp = catalogue.lp_cost.work < min(budget.seconds_left, tuning.longest_trial) and not no_lp
        if refusal and catalogue.has_low_rank and not (problem.n_rows and quick_lp):
            return Plan.SDP, f"low-rank SDP bounds: {refusal}"
        if columns > MOST_LIFTED_COLUMNS or not catalogue.fits(catalogue.sdp.estimate(problem.box).bytes):
            return Plan.LP, f"LP bounds: {refusal}"
        if wanted == "sdp":
            return Plan.SDP if dense else Plan.BOTH, "SDP bounds, as asked"
        if refusal and quick_lp:
            return Plan.MEASURE, f"LP bounds: {refusal}"
        return Plan.SDP, f"SDP bounds: {products} products on {columns} columns are too dense for an LP"

    def sdp_bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint, budget: Budget
    ) -> NodeBound:
        """By the SDP with cuts, or by the low-rank bound where that does not fit the time or the memory."""
        catalogue = self.catalogue
        relaxator: Relaxator = catalogue.sdp
        if catalogue.has_low_rank and catalogue.sdp_refusal(box, budget):
            relaxator = catalogue.low_rank
        elif budget.deadline < math.inf:
            # A bound that comes after the deadline is lost, so the rounds end soon enough for the last step.
            last_step = LAST_STEP_SHARE * catalogue.sdp.estimate(box).work
            if last_step > self._tuning.shortest_trial:
                budget = budget.ending_early(min(last_step, budget.seconds_left / 2))
        return relaxator.bound(box, warm, cutoff, on_point, budget)

    def head_start(self, x: Floats, budget: Budget) -> float:
        """The work granted for a first trial, if dense conflicts leave the root's LP point x fractional."""
        problem, tuning = self._problem, self._tuning
        n = len(problem.box.free)
        fractional = len(fractional_columns(x, problem.integer))
        if n <= tuning.deepest or fractional < tuning.mostly_fractional * n:
            return 0.0
        if not len(problem.pairs) and 0 < np.count_nonzero(problem.cost[problem.binary]) < tuning.priced * n:
            return 0.0
        conflicts = ConflictGraph.of(problem, problem.box).packed_pairs()
        if conflicts + len(problem.pairs) < tuning.dense_conflicts * n * n / 2:
            return 0.0
        refusal = self.catalogue.sdp_refusal(problem.box, budget)
        return 0.0 if refusal else tuning.head_start * self.catalogue.sdp.estimate(problem.box).work

    def allowance(self, box: Box, gap: float, statistics: WorkStatistics, budget: Budget) -> float:
        """The work that the SDP may spend on a node whose LP bound is `gap` below the cutoff; 0 for none."""
        affordable = self._sdp_balance(statistics)
        if not statistics.sdp_pays:
            affordable = min(affordable, self._lp_tree_work(statistics, gap, gap))
        # Estimates change slowly from node to node, so most nodes are refused without one.
        if affordable <= self._last_estimate / 2:
            return 0.0
        work, size = self.catalogue.sdp.estimate(box)
        self._last_estimate = 0.0 if statistics.sdp_pays else work
        if (work > affordable and not statistics.sdp_pays) or self.catalogue.is_late(work, budget):
            return 0.0
        if not self.catalogue.fits(size):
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
        if not statistics.sdp_pays:
            return False
        # A costly LP, or one that was tried at the root, waits until the SDP has done many times its work.
        sdp_work = statistics.sdp_work + statistics.unmeasured_work
        if not statistics.sdp_nodes or statistics.work_per_lp > statistics.sdp_work / statistics.sdp_nodes:
            measuring_work = (statistics.sdp_nodes + 1) * statistics.work_per_lp
            return measuring_work > tuning.costly_measuring_share * sdp_work
        if statistics.unmeasured_nodes >= tuning.unmeasured_nodes * statistics.sdp_nodes:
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
