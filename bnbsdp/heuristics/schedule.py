"""Which primal heuristic runs when, and for how long. A new one needs only a line in `HEURISTICS`."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from itertools import cycle

import numpy as np

from bnbsdp.heuristics.context import Context, Heuristic, LpTools, Solutions, Workspace
from bnbsdp.heuristics.diving import dive_by_next_rule
from bnbsdp.heuristics.hyperplane import round_by_hyperplanes, search_from_random_points
from bnbsdp.heuristics.neighbourhood import search_neighbourhood
from bnbsdp.heuristics.partitions import round_to_partition, search_partitions
from bnbsdp.heuristics.polishing import polished
from bnbsdp.heuristics.repaired_rounding import round_and_repair
from bnbsdp.heuristics.rounding import round_by_locks, try_safest_corner
from bnbsdp.heuristics.side_rounding import round_with_side_columns
from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.interface import RelaxedPoint
from bnbsdp.relaxations.work_statistics import WorkStatistics
from bnbsdp.runtime.budget import Budget


class Timing(Enum):
    BEFORE_ROOT = auto()
    IN_CUTTING_LOOP = auto()  # of an SDP
    AFTER_LP = auto()


@dataclass(frozen=True, slots=True)
class Entry:
    run: Heuristic
    timing: Timing
    # After an LP, the costly heuristics take turns: each gets this many in a row. With 0 it runs every time.
    turns: int = 0
    runs: float = math.inf  # the work of one turn, as a multiple of the usual run's


HEURISTICS = [
    Entry(try_safest_corner, Timing.BEFORE_ROOT),
    Entry(search_from_random_points, Timing.BEFORE_ROOT),
    Entry(round_by_hyperplanes, Timing.IN_CUTTING_LOOP),
    Entry(round_with_side_columns, Timing.IN_CUTTING_LOOP),
    Entry(round_by_locks, Timing.AFTER_LP),
    Entry(round_and_repair, Timing.AFTER_LP),
    Entry(dive_by_next_rule, Timing.AFTER_LP, turns=2, runs=1),
    Entry(search_neighbourhood, Timing.AFTER_LP, turns=1, runs=3),
]
# A model that carries a partition has rows that the others cannot see.
PARTITION_HEURISTICS = [
    Entry(search_partitions, Timing.BEFORE_ROOT),
    Entry(round_to_partition, Timing.IN_CUTTING_LOOP),
]


class Schedule:
    """Runs the table's heuristics on one model. With heuristics off, it runs none."""

    def __init__(self, problem: Problem, options: Options) -> None:
        parameters, rng = options.parameters, np.random.default_rng(options.seed)
        self._workspace = Workspace(problem, parameters.heuristics, rng, parameters.partition)
        table = PARTITION_HEURISTICS if problem.partition else HEURISTICS
        self._entries = table if options.heuristics else []
        self._turns = cycle([entry for entry in self._entries for _ in range(entry.turns)])

    def before_root(self, incumbent: Solutions, budget: Budget) -> None:
        if not budget.interrupted:
            context = Context(self._workspace, self._workspace.problem.box, incumbent)
            self._run_all(Timing.BEFORE_ROOT, context, budget)

    def in_cutting_loop(self, box: Box, point: RelaxedPoint, incumbent: Solutions, budget: Budget) -> None:
        self._run_all(Timing.IN_CUTTING_LOOP, Context(self._workspace, box, incumbent, point), budget)

    def after_lp(
        self,
        box: Box,
        point: RelaxedPoint,
        incumbent: Solutions,
        lp: LpTools,
        statistics: WorkStatistics,
        budget: Budget,
    ) -> None:
        """The root takes several turns. In the tree the heuristics stay within their share of the work."""
        tuning, start = self._workspace.parameters, budget.work
        share = tuning.share if incumbent.value < math.inf else tuning.share_without_solution
        if statistics.heuristic_debt(share) or statistics.sdp_pays or not self._entries:
            return
        context = Context(self._workspace, box, incumbent, point, lp)
        self._run_all(Timing.AFTER_LP, context, budget)
        work = tuning.run_work + tuning.run_lps * statistics.work_per_lp
        for _ in range(1 if statistics.heuristic_work else tuning.root_turns):
            if point.value > incumbent.cutoff:
                break
            entry = next(self._turns)
            self._run(entry, context, budget.portion(entry.runs * work))
        statistics.heuristic_work += budget.work - start

    def _run_all(self, timing: Timing, context: Context, budget: Budget) -> None:
        for entry in self._entries:
            if entry.timing is timing and not entry.turns:
                self._run(entry, context, budget)

    def _run(self, entry: Entry, context: Context, budget: Budget) -> None:
        if (x := entry.run(context, budget)) is not None:
            if context.lp is None:
                context.incumbent.offer(x)
            else:
                context.lp.complete(polished(self._workspace, x, budget))
