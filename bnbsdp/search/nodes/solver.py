"""One node: propagate, bound, round, fix, branch."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.row_edits import without_rows
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.relaxations.interface import NodeBound
from bnbsdp.relaxations.selection import Chooser, Plan
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.branching import split_by_priority
from bnbsdp.search.nodes.enumeration import enumerate_box, is_enumerable
from bnbsdp.search.nodes.improvement import LiftedHeuristics
from bnbsdp.search.nodes.node import Node, Warm
from bnbsdp.search.nodes.pseudocosts import Knowledge
from bnbsdp.search.nodes.root import Root, narrowed_in_integers
from bnbsdp.search.nodes.state import Outcome, Split, Visit

if TYPE_CHECKING:
    from bnbsdp.search.nodes.lp_steps import LpSteps

NODE_WORK = 4e-5
UNSOLVED_NOTE = "a node's LP could not be solved accurately; its bound stands"


class Evaluator:
    """Evaluates the nodes of one search. A worker keeps one, and with it its HiGHS model."""

    def __init__(self, root: Root, options: Options) -> None:
        self._root, self._options, self._problem = root, options, root.problem
        self._mixed = not root.problem.integer.all()
        self._propagator = Propagator(root.problem)
        lifted = without_rows(root.problem, root.lp_only_rows)
        self._chooser = Chooser(lifted, options)
        self._rounding = LiftedHeuristics(lifted, options.heuristics, np.random.default_rng(options.seed))
        # What the root's reduced costs leave of its box, and the cutoff at which they do.
        self._root_box = self._global_box = root.problem.box
        self._global_cutoff = math.inf

    @cached_property
    def _lp_steps(self) -> "LpSteps":
        from bnbsdp.search.nodes.lp_steps import LpSteps

        return LpSteps(self._problem, self._propagate, self._options)

    def evaluate(self, node: Node, knowledge: Knowledge, incumbent: Incumbent, budget: Budget) -> Outcome:
        budget.spend(NODE_WORK)
        visit = Visit.of(node, self._root_box, knowledge, incumbent, budget, self._options.provable)
        if self._root.unbounded:
            return self._look_for_any_solution(visit)
        self._fix_by_root_costs(visit)
        return self._evaluate(visit)

    def _evaluate(self, visit: Visit) -> Outcome:
        """Each pass that does not end the visit has fixed or narrowed a column."""
        while not visit.closed and (box := self._propagate(visit.box, None, visit.budget)):
            visit.box = box
            if is_enumerable(self._problem, box, self._options):
                return self._enumerate(visit)
            if visit.budget.interrupted:
                return visit.leave_open()
            split = self._bound(visit)
            if visit.closed or self._is_unbounded(visit):
                return visit.end()
            if visit.budget.interrupted:
                return visit.leave_open()
            if split is not None:
                return visit.branch(split)
            if visit.box is box:
                visit.budget.note(UNSOLVED_NOTE, warning=True)
                return visit.end()
        return visit.end() if visit.closed else visit.end_infeasible()

    def _bound(self, visit: Visit) -> Split | None:
        """Bound the visit by the relaxations of the plan, and say where to branch if that is next."""
        plan = self._root.plan
        if plan is Plan.SDP:
            return self._bound_by_sdp(visit, math.inf)
        ledger = visit.knowledge.ledger
        if ledger.skips_lp and self._chooser.allowance(visit.box, math.inf, ledger, visit.budget):
            ledger.unmeasured_nodes += 1
            return self._bound_by_sdp(visit, math.inf)
        solution = self._lp_steps.bound(visit, self._global_box)
        if visit.closed or visit.budget.interrupted:
            return None
        if plan is Plan.BOTH:
            return self._bound_by_sdp(visit, math.inf)
        split = self._lp_steps.split(visit, solution)
        if plan is Plan.MEASURE and split is not None and solution.value > -math.inf:
            return self._bound_by_sdp_if_it_pays(visit, split)
        return split

    def _bound_by_sdp_if_it_pays(self, visit: Visit, split: Split) -> Split | None:
        ledger, budget, value = visit.knowledge.ledger, visit.budget, visit.bounds["lp"]
        work = self._chooser.allowance(visit.box, visit.incumbent.cutoff - value, ledger, budget)
        if not work:
            return split
        start = budget.work
        lifted_split = self._bound_by_sdp(visit, work)
        if "sdp" in visit.bounds:
            rise, gap = visit.bounds["sdp"] - value, visit.incumbent.cutoff - value
            self._chooser.settle(ledger, rise, gap, budget.work - start, budget)
        still_free = visit.box.lower[split.column] < visit.box.upper[split.column]
        return split if still_free and lifted_split and not ledger.sdp_pays else lifted_split

    def _bound_by_sdp(self, visit: Visit, work: float) -> Split | None:
        if self._root.plan is not Plan.SDP and not self._settle_fixings(visit):
            return None
        # The limit of the task around this node must not weaken its bound.
        budget = replace(visit.budget, work=0.0, work_limit=work, parent=visit.budget)
        improve = self._rounding.improver(visit)
        result = self._chooser.sdp.bound(visit.box, visit.warm.sdp, visit.incumbent.cutoff, budget, improve)
        visit.bounded(result.engine, result.value)
        visit.justify(result.reason)
        visit.warm = Warm(visit.warm.lp, result.warm or visit.warm.sdp)
        return self._after_sdp(visit, result)

    def _after_sdp(self, visit: Visit, result: NodeBound) -> Split | None:
        if result.x is not None and not visit.closed:
            visit.incumbent.offer(result.x)
        if len(result.box.free) < len(visit.box.free):
            visit.narrow(result.box)
            if not self._settle_fixings(visit):
                return None
        return None if visit.closed else split_by_priority(result, visit.box)

    def _settle_fixings(self, visit: Visit) -> bool:
        """Propagate the columns fixed since the pass began. False if that leaves nothing to relax."""
        box = self._propagate(visit.box, None, visit.budget)
        if box is None:
            visit.bound = math.inf
            return False
        visit.box = Box(box.lower, box.upper)
        return not is_enumerable(self._problem, box, self._options)

    def _propagate(self, box: Box, changed: int | None, budget: Budget) -> Box | None:
        implied = self._propagator.propagate(box, changed)
        budget.spend(self._propagator.work)
        return narrowed_in_integers(self._problem, box, implied) if implied and self._mixed else implied

    def _enumerate(self, visit: Visit) -> Outcome:
        bound = enumerate_box(self._problem, visit.box, visit.incumbent, visit.budget)
        if bound is None:
            return visit.leave_open()
        visit.bound = max(visit.bound, bound)
        return visit.end()

    def _fix_by_root_costs(self, visit: Visit) -> None:
        dual, cutoff = self._root.dual, visit.incumbent.cutoff
        if dual is not None and cutoff != self._global_cutoff:
            self._global_box = dual.narrowed(self._root_box, self._problem.integer, cutoff)
            self._global_cutoff = cutoff
        if self._global_box is not self._root_box:
            lower = np.maximum(visit.box.lower, self._global_box.lower)
            upper = np.minimum(visit.box.upper, self._global_box.upper)
            visit.narrow(Box(lower, upper))
            if (lower > upper).any():
                visit.bound = math.inf

    def _is_unbounded(self, visit: Visit) -> bool:
        return self._root.unbounded and visit.incumbent.value < math.inf

    def _look_for_any_solution(self, visit: Visit) -> Outcome:
        """Where the LP is unbounded, one solution decides, and no node has a finite bound until then."""
        outcome = visit.end() if self._is_unbounded(visit) else self._evaluate(visit)
        if self._is_unbounded(visit):
            return replace(outcome, children=(), finished=True, discarded=-math.inf, bounds={})
        children = tuple(replace(child, bound=-math.inf) for child in outcome.children)
        return replace(outcome, children=children, bounds={})
