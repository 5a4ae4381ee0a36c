"""Which relaxation bounds a node.

Dense products leave McCormick's LP nothing to hold on to, and go to the SDP unmeasured. For any other
model the two are compared in work. If a branching raises the LP bound by g, an SDP bound that is higher
by d saves d / g levels of the tree, so it is worth 2^(d / g) LP nodes. That is credited to an account
from which the SDP's own work is paid, and which a small share of the LP's work keeps open for new trials.
So the SDP is used for as long as it earns its keep, and a model that the LP solves quickly never loads it.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

if TYPE_CHECKING:
    from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator

# Products are dense from this many for each column on. One for each is enough in a model of at most
# SMALL_ORDER columns and fewer rows than columns: its SDP is cheap, and its LP has little to work with.
DENSE_PRODUCTS, SMALL_ORDER = 3, 300
# An SDP that costs more than this is measured against the LP, unless the products fill DENSE_CONFLICTS of
# the pairs: a large sparse model's LP is far cheaper, and sometimes exact.
CHEAP_SDP = 1.0
# No SDP is considered beyond this many free columns: one eigendecomposition would take many seconds.
LARGEST_ORDER = 5000
# Below this many bytes an SDP is taken to fit without asking the system.
SURELY_FITS = 200e6
# The SDP gets its first trial at once if this share of the pairs of columns is in conflict, and the LP
# leaves this share of the columns fractional: stable sets look so, partitioning and knapsack models do not.
DENSE_CONFLICTS, MOSTLY_FRACTIONAL = 0.03, 0.4
# It is then credited with this many cold bounds, to last until its warm bounds can be judged.
HEAD_START = 10.0
HEAD_START_NOTE = "SDP bounds for as long as they pay: dense conflicts or products leave the LP fractional"
# Otherwise the LP tree must first have cost this much, which is about what loading the SDP code costs.
PATIENCE = 1.5
# Trials may take this share of the LP's work at first; it halves by the time so many have not paid.
TRIAL_SHARE, TRIALS_TO_HALVE = 0.25, 3
# One bound earns at most this many times its work, so that a lucky one cannot fund a long losing streak.
LARGEST_RETURN = 4.0
# A trial is cut off at this many times its estimate.
TRIAL_OVERRUN = 3.0
# Where branching seems to gain nothing, the gap is assumed to close within this many levels.
DEEPEST = 30
# Strong branching may take this much work, and this share of the work of the nodes' own LPs more;
PROBING_WORK, PROBING_SHARE = 0.3, 0.5
# and while the SDP pays, this share of the SDP's work.
MEASURING_SHARE = 0.03
# So many nodes may skip their LP for each one that measures it.
UNMEASURED_NODES = 7


class Plan(StrEnum):
    LP = "lp"
    SDP = "sdp"  # no LP is ever built
    BOTH = "both"  # the LP prunes what it can, and the SDP bounds the rest
    MEASURE = "measure"  # the LP, and the SDP while it pays


PLANS_OF = {"lp": (Plan.LP,), "sdp": (Plan.SDP, Plan.BOTH)}


@dataclass(slots=True)
class WorkStatistics:
    """Where the work in the tree has gone, and what it has bought."""

    lp_nodes: float = 0.0
    lp_work: float = 0.0  # of the nodes' own LPs
    probing_work: float = 0.0
    heuristic_work: float = 0.0
    branchings: float = 0.0
    branching_gain: float = 0.0  # the sum of the geometric means of the two children's gains
    unmeasured_nodes: float = 0.0  # bounded by the SDP alone; the next three leave them out
    sdp_nodes: float = 0.0
    sdp_work: float = 0.0
    sdp_saved: float = 0.0  # the LP work that the SDP bounds were worth, and any head start

    def lp_tree_work(self, rise: float, gap: float) -> float:
        """What raising a node's bound by `rise` would cost by branching on LPs."""
        gain = max(self.branching_gain / max(self.branchings, 1), gap / DEEPEST if gap < math.inf else 0.0)
        levels = min(rise / gain, DEEPEST) if gain > 0 else DEEPEST * (rise > 0)
        return float(2 * (2**levels - 1) * self.lp_work / max(self.lp_nodes, 1))

    @property
    def sdp_pays(self) -> bool:
        return self.sdp_saved > self.sdp_work

    @property
    def skips_lp(self) -> bool:
        """An LP that is not cheap beside a paying SDP is solved only at a sample of the nodes."""
        if not self.sdp_pays or self.unmeasured_nodes >= UNMEASURED_NODES * self.sdp_nodes:
            return False
        return self.lp_work / max(self.lp_nodes, 1) > MEASURING_SHARE * self.sdp_work / self.sdp_nodes

    @property
    def may_probe(self) -> bool:
        """While the SDP chooses the columns, strong branching only measures what the LP could do."""
        if self.sdp_pays:
            return self.probing_work < MEASURING_SHARE * self.sdp_work
        return self.probing_work < PROBING_WORK + PROBING_SHARE * self.lp_work

    @property
    def sdp_balance(self) -> float:
        spent = self.lp_work + self.probing_work
        share = TRIAL_SHARE / (1 + (0 if self.sdp_pays else self.sdp_nodes) / TRIALS_TO_HALVE)
        return self.sdp_saved - self.sdp_work + (share * spent if spent > PATIENCE else 0.0)


class RelaxationSelector:
    """Holds the SDP bounder, which is imported and built only when it is first needed."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self._last_estimate = 0.0
        self._announced: set[bool] = set()

    @cached_property
    def sdp(self) -> "SdpRelaxator":
        from bnbsdp.relaxations.sdp.relaxator import SdpRelaxator

        return SdpRelaxator(self._problem, self._options)

    def plan(self, budget: Budget) -> tuple[Plan, str]:
        """What the model's structure and the options decide, and why, in a line for the log."""
        problem, wanted = self._problem, self._options.bound
        free = problem.box.free
        if wanted == "lp":
            return Plan.LP, "LP bounds, as asked"
        if len(others := free[~problem.binary[free]]):
            which = f"{len(others)} column(s), such as {problem.column_names[others[0]]},"
            return Plan.LP, f"LP bounds: {which} are not binary and cannot be lifted"
        if len(free) > LARGEST_ORDER:
            return Plan.LP, f"LP bounds: an SDP over {len(free)} columns would be too large"
        products, simple = len(problem.pairs), problem.n_rows < len(free) <= SMALL_ORDER
        dense = products >= max(len(free), 1) * (1 if simple else DENSE_PRODUCTS)
        if dense and products < DENSE_CONFLICTS * len(free) ** 2 / 2:
            dense = self.sdp.estimate(problem.box)[0] <= CHEAP_SDP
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
        problem = self._problem
        n = len(problem.box.free)
        fractional = len(fractional_columns(x, problem.integer))
        if n <= DEEPEST or fractional < MOSTLY_FRACTIONAL * n:
            return 0.0
        if _conflict_count(problem) + len(problem.pairs) < DENSE_CONFLICTS * n * n / 2:
            return 0.0
        work, size = self.sdp.estimate(problem.box)
        return HEAD_START * work if work < budget.seconds_left and self._fits_memory(size) else 0.0

    def allowance(self, box: Box, gap: float, work_statistics: WorkStatistics, budget: Budget) -> float:
        """The work that the SDP may spend on a node whose LP bound is `gap` below the cutoff; 0 for none."""
        affordable = work_statistics.sdp_balance
        if not work_statistics.sdp_pays:
            affordable = min(affordable, work_statistics.lp_tree_work(gap, gap))
        # Estimates change slowly from node to node, so most nodes are refused without one.
        if affordable <= self._last_estimate / 2:
            return 0.0
        work, size = self.sdp.estimate(box)
        self._last_estimate = 0.0 if work_statistics.sdp_pays else work
        if (work > affordable and not work_statistics.sdp_pays) or work > budget.seconds_left:
            return 0.0
        if not self._fits_memory(size):
            return 0.0
        return math.inf if work_statistics.sdp_pays else TRIAL_OVERRUN * work

    def settle(
        self, work_statistics: WorkStatistics, rise: float, gap: float, work: float, budget: Budget
    ) -> None:
        """Book an SDP bound that took `work` and came out `rise` above the LP's."""
        rise, paid = max(min(rise, gap), 0.0), work_statistics.sdp_pays
        worth = work_statistics.lp_tree_work(rise, gap)
        work_statistics.sdp_nodes += 1
        work_statistics.sdp_work += work
        work_statistics.sdp_saved += min(worth, LARGEST_RETURN * work)
        if not (paid and work_statistics.sdp_pays) and work_statistics.sdp_pays not in self._announced:
            self._announced.add(work_statistics.sdp_pays)
            choice = "SDP bounds from here on" if work_statistics.sdp_pays else "LP bounds from here on"
            closed = (
                f"closed {rise / gap:.0%} of the LP's gap" if 0 < gap < math.inf else f"gained {rise:.6g}"
            )
            cost = f"{work * max(work_statistics.lp_nodes, 1) / max(work_statistics.lp_work, 1e-9):.0f}"
            budget.note(f"{choice}: the SDP {closed} for the work of {cost} LP nodes")

    def _fits_memory(self, size: float) -> bool:
        if self._options.memory_limit is not None and size > self._options.memory_limit * 1e6:
            return False
        if size <= SURELY_FITS:
            return True
        import psutil

        return bool(size <= psutil.virtual_memory().available / 2)


def _conflict_count(problem: Problem) -> float:
    """The pairs of columns in rows that allow at most one of their literals to be 1, with repeats."""
    matrix = problem.matrix
    lengths, positive = np.diff(matrix.indptr), (matrix > 0).sum(axis=1)
    unit = abs(matrix).sum(axis=1) == lengths
    one = (problem.row_upper == 1 - (lengths - positive)) | (problem.row_lower == positive - 1)
    return float((lengths * (lengths - 1.0) / 2)[unit & one].sum())
