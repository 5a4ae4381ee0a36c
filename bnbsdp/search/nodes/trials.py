"""Trying the cheap bounds of a quadratic model at the root, and choosing by what they achieve.

A large model gets the low-rank bound. A sparse one gets the LP with odd-cycle cuts, for a share of what one
SDP would cost, and for longer while it is on its way to close the gap. That LP stays if it has closed the
root, leaves a gap of few branchings, or has no rival. Otherwise the SDP goes first.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from bnbsdp.heuristics.schedule import Schedule
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.interface import RelaxedPoint
from bnbsdp.relaxations.lp.size import LpForm, has_rows_on_demand
from bnbsdp.relaxations.selection import Plan, RelaxationSelector
from bnbsdp.relaxations.work_statistics import WorkStatistics
from bnbsdp.runtime.blas import blas_threads
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.node import Warm
from bnbsdp.util.arrays import Floats

if TYPE_CHECKING:
    from bnbsdp.relaxations.lp.solution import LpSolution

# A gain below this share of the gap counts as none.
LEVEL = 1e-4


@dataclass(slots=True)
class Findings:
    plan: Plan
    why: str  # for the log
    cycles: bool = False  # whether the LP of the nodes has odd-cycle cuts
    bounds: dict[str, float] = field(default_factory=dict)  # under "lp" and "sdp"
    warm: Warm = field(default_factory=Warm)


class Trials:
    def __init__(
        self,
        problem: Problem,
        selector: RelaxationSelector,
        options: Options,
        incumbent: Incumbent,
        heuristics: Schedule,
    ) -> None:
        self._problem, self._catalogue, self._options = problem, selector.catalogue, options
        self._incumbent, self._tuning = incumbent, options.parameters.selection
        self._heuristics = heuristics

    def run(self, findings: Findings, statistics: WorkStatistics, budget: Budget) -> None:
        """`findings` come in as the model's structure suggests, and `statistics` as blank."""
        if self._catalogue.has_low_rank and not budget.interrupted:
            self._try_low_rank(findings, budget)
        is_open = findings.bounds.get("sdp", -math.inf) <= self._incumbent.cutoff
        if is_open and self._cycles_may_pay(findings.plan) and not budget.interrupted:
            self._try_cycles(findings, statistics, budget)

    def _round(self, point: RelaxedPoint, budget: Budget) -> float:
        self._heuristics.in_cutting_loop(self._problem.box, point, self._incumbent, budget)
        return self._incumbent.cutoff

    def _try_low_rank(self, findings: Findings, budget: Budget) -> None:
        box, relaxator = self._problem.box, self._catalogue.low_rank
        work, size = relaxator.estimate(box)
        if findings.plan is not Plan.SDP and (
            work > min(self._tuning.longest_trial, budget.seconds_left) or not self._catalogue.fits(size)
        ):
            return
        # Nothing is to hold this bound up. So its work earns the heuristics nothing, and its vectors are
        # rounded here only if no SDP of the root's node is about to do so.
        own = Budget(budget.deadline, budget.stop_requested, budget.emit)
        rounds = findings.plan is not Plan.SDP or self._cycles_may_pay(findings.plan)
        on_point = partial(self._round, budget=budget) if rounds else None
        with blas_threads(self._options.jobs):
            result = relaxator.bound(box, None, self._incumbent.cutoff, on_point, own)
        if result.x is not None and self._options.heuristics and not budget.interrupted:
            self._incumbent.offer(result.x)
        if math.isfinite(result.value):
            findings.bounds["sdp"], findings.warm = result.value, Warm(sdp=result.warm)

    def _cycles_may_pay(self, plan: Plan) -> bool:
        problem, options = self._problem, self._options
        sparse = 0 < len(problem.pairs) <= options.parameters.cycles.most_products * len(problem.box.free)
        if not sparse or options.provable or problem.partition:
            return False
        if plan is Plan.LP:
            return True
        if options.bound == "sdp" or self._catalogue.lp_is_huge:
            return False
        return plan is not Plan.SDP or self._catalogue.sdp.estimate(problem.box).work > self._tuning.cheap_sdp

    def _try_cycles(self, findings: Findings, statistics: WorkStatistics, budget: Budget) -> None:
        problem, tuning, catalogue = self._problem, self._tuning, self._catalogue
        sdp_work = math.inf if findings.plan is Plan.LP else catalogue.sdp.estimate(problem.box).work
        rival = findings.bounds.get("sdp", -math.inf)
        race = _CycleRace(self._problem, self._options, self._incumbent, self._heuristics, rival)
        solution = race.run(min(sdp_work, budget.seconds_left), findings.plan is Plan.SDP, budget)
        if not math.isfinite(solution.value):
            return
        findings.bounds["lp"], gap = solution.value, self._incumbent.cutoff - solution.value
        findings.warm = findings.warm._replace(lp=solution.basis)
        # Where rows leave most of the gap, the cuts would only slow every node.
        first = race.values[0] if race.values else solution.value
        gain, whole = solution.value - first, min(self._incumbent.cutoff - first, abs(first))
        findings.cycles = gap < 0 or not problem.n_rows or gain > tuning.least_cycle_gain * whole
        if not findings.cycles:
            findings.warm = findings.warm._replace(lp=None)
            return

        has_sdp = findings.plan is not Plan.LP and not catalogue.sdp_refusal(problem.box, budget)
        levels = min(
            gap / (tuning.gain_per_branching * np.abs(problem.pair_cost).mean() or 1.0), tuning.deepest
        )
        tree_work = tuning.node_share * race.work * 2**levels
        if findings.plan is Plan.LP:
            findings.why += "; with odd-cycle cuts"
        elif gap < 0 or (race.finished and tree_work < sdp_work if has_sdp else solution.value >= rival):
            findings.plan, findings.why = (
                Plan.MEASURE,
                "LP bounds with odd-cycle cuts, which leave a small gap",
            )
        elif has_sdp and race.finished:
            findings.plan = Plan.MEASURE
            findings.why = "SDP bounds for as long as they pay: odd-cycle cuts leave the LP a wide gap"
            statistics.sdp_saved = tuning.head_start * sdp_work
            statistics.lp_nodes, statistics.lp_work = 1, race.work
        elif findings.plan is Plan.SDP or not problem.n_rows:
            findings.plan = Plan.SDP
            findings.why = (
                f"{'SDP' if has_sdp else 'low-rank SDP'} bounds: the LP with odd-cycle cuts is too slow"
            )


class _CycleRace:
    """One solve of the root's LP with odd-cycle cuts, whose points are rounded on the way."""

    def __init__(
        self, problem: Problem, options: Options, incumbent: Incumbent, heuristics: Schedule, rival: float
    ) -> None:
        """`rival` is the low-rank bound."""
        from bnbsdp.relaxations.lp.pooled import PooledLp

        self._lp = PooledLp(problem, LpForm(True, has_rows_on_demand(problem, options)), options)
        self._incumbent, self._heuristics, self._rival = incumbent, heuristics, rival
        self._tuning, self._rng = options.parameters.selection, np.random.default_rng(options.seed)
        self.values: list[float] = []  # of the LP after each round
        self._works: list[float] = []  # and the LP's work until then
        self.work, self.finished, self._rounding_work = 0.0, False, 0.0

    def run(self, sdp_work: float, first_lp_too: bool, budget: Budget) -> "LpSolution":
        """With `first_lp_too`, the limit also holds before there is any cut, as the LP may not be needed."""
        tuning, box, own = self._tuning, self._lp.problem.box, budget.portion(math.inf)
        limit = max(tuning.cycle_share * sdp_work, tuning.shortest_trial)
        stopped = False

        def is_over() -> bool:
            nonlocal stopped
            if self.values or first_lp_too:
                behind = bool(self.values) and self.values[-1] < self._rival
                allowed = min(limit, tuning.longest_trial) * tuning.behind_share if behind else limit
                stopped = stopped or (
                    own.work > allowed and not (own.work < 2 * sdp_work and self._is_closing())
                )
            return stopped or budget.stop_requested()

        def go_on(values: list[float], point: Floats) -> bool:
            self.values, self.work = [*self.values, values[-1]], own.work
            self._works.append(own.work)
            if len(values) > 1 and self._rounding_work <= tuning.rounding_share * own.work:
                self._round(point, budget)
            # Without rows, a bound that stands still may be exact, and more cuts then make the point whole.
            patient = not self._lp.problem.n_rows and own.work < min(sdp_work, tuning.longest_trial)
            return values[-1] <= self._incumbent.cutoff and (patient or not self._has_stalled())

        own.stop_requested = is_over
        solution = self._lp.solve(box, None, math.inf, own, go_on)
        self.work, self.finished = own.work, solution.x is not None
        if solution.point is not None and solution.value <= self._incumbent.cutoff:
            self._round(solution.point, budget)
        return solution

    def _recent_gain(self) -> float:
        """In the second half of the work so far."""
        earlier = max(bisect_right(self._works, self._works[-1] / 2) - 1, 0)
        return self.values[-1] - self.values[earlier]

    def _is_closing(self) -> bool:
        if len(self.values) < 2:
            return False
        gap, gain = self._incumbent.cutoff - self.values[-1], self._recent_gain()
        # If the bound has stood quite still for long, the gap is likely to be the incumbent's.
        is_level = len(self.values) > self._tuning.fewest_cycle_rounds and gain <= LEVEL * gap < math.inf
        return is_level or gap < self._tuning.closing_gains * gain

    def _has_stalled(self) -> bool:
        if len(self.values) <= self._tuning.fewest_cycle_rounds:
            return False
        wanted = min(self._incumbent.cutoff - self.values[-1], self.values[-1] - self.values[0])
        return self._recent_gain() <= self._tuning.stalled_share * wanted

    def _round(self, point: Floats, budget: Budget) -> None:
        assert self._lp.differences is not None
        box, start = self._lp.problem.box, budget.work
        x = self._lp.differences.rounded(point, box, self._rng)
        x = np.where(self._lp.problem.binary, x, point[: len(x)])
        # On a line, every hyperplane rounds to this very point, from which the local search then starts.
        vectors = np.append(1.0, 2 * np.clip(x, 0, 1) - 1)[:, None]
        budget.spend(2e-3 + 5e-7 * len(point))
        self._heuristics.in_cutting_loop(box, RelaxedPoint(x, vectors), self._incumbent, budget)
        self._rounding_work += budget.work - start
