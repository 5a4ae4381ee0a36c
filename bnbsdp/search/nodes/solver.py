"""One node: propagate, bound, round, fix, branch."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bnbsdp.heuristics.schedule import Schedule
from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.priorities import priorities_of
from bnbsdp.model.row_edits import without_rows
from bnbsdp.presolve.propagation import Propagator
from bnbsdp.relaxations.interface import NodeBound, RelaxedPoint
from bnbsdp.relaxations.selection import Plan, RelaxationSelector
from bnbsdp.runtime.blas import blas_threads
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.branching import split_by_priority
from bnbsdp.search.nodes.enumeration import enumerate_box, is_enumerable, is_past_resolution
from bnbsdp.search.nodes.history import History
from bnbsdp.search.nodes.node import Node, Warm
from bnbsdp.search.nodes.root import Root, narrowed_in_integers
from bnbsdp.search.nodes.set_branching import SetBranching
from bnbsdp.search.nodes.state import Branching, NodeResult, NodeState
from bnbsdp.util.arrays import Ints

if TYPE_CHECKING:
    from bnbsdp.search.nodes.lp_steps import LpSteps
    from bnbsdp.search.nodes.plain import PlainSteps

# The nominal work of the Python around one node.
NODE_WORK = 4e-5
UNSOLVED_NOTE = "a node's LP could not be solved accurately; its bound stands"


class NodeRecord(NamedTuple):
    """What `Options.audit` is shown of each node."""

    node: Node
    result: NodeResult
    cutoff: float


class NodeSolver:
    """Evaluates the nodes of one search. A worker keeps one, and with it its HiGHS model."""

    def __init__(self, root: Root, options: Options) -> None:
        self._root, self.options, self._problem = root, options, root.problem
        self._mixed = not root.problem.integer.all()
        self._priorities = priorities_of(root.problem, options)
        self._propagator = Propagator(root.problem)
        self._uncut = without_rows(root.problem, root.lp_only_rows)
        self._selector = RelaxationSelector(self._uncut, options)
        self._heuristics = Schedule(self._uncut, options)
        self._sets = SetBranching(self._uncut, options, self._priorities is not None)
        # What the root's reduced costs leave of its box, and the cutoff at which they do.
        self._root_box = self._global_box = root.problem.box
        self._global_cutoff = math.inf

    @cached_property
    def _lp_steps(self) -> "LpSteps":
        from bnbsdp.search.nodes.lp_steps import LpSteps

        return LpSteps(self._problem, self._uncut, self._root.form, self._propagate, self.options)

    @cached_property
    def _plain_steps(self) -> "PlainSteps":
        from bnbsdp.search.nodes.plain import PlainSteps

        return PlainSteps(self._problem, self._root.plan, self.options)

    def evaluate(self, node: Node, history: History, incumbent: Incumbent, budget: Budget) -> NodeResult:
        budget.spend(NODE_WORK)
        state = NodeState.of(node, self._root_box, history, incumbent, budget, self.options.provable)
        if self._root.unbounded:
            result = self._look_for_any_solution(state)
        else:
            self._fix_by_root_costs(state)
            result = self._evaluate(state)
        if self.options.audit:
            self.options.audit(NodeRecord(node, result, incumbent.cutoff))
        return result

    def _evaluate(self, state: NodeState) -> NodeResult:
        """Each pass that does not end the node has fixed or narrowed a column."""
        if self.options.plain:
            return self._plain_steps.evaluate(state)
        while not state.closed and (box := self._propagate(state.box, None, state.budget)):
            state.box = box
            if is_enumerable(self._problem, box, self.options):
                return self._enumerate(state)
            if state.budget.interrupted:
                return state.leave_open()
            split = self._bound(state)
            if state.closed or self._is_unbounded(state):
                return state.end()
            if state.budget.interrupted:
                return state.leave_open()
            if split is not None:
                gap = state.incumbent.cutoff - state.bound
                if is_past_resolution(self._problem, state.box, gap, self.options):
                    return self._enumerate(state)
                return state.branch(split)
            if state.box is box and state.incumbent.settles(box, state.bound):
                state.bound = math.nextafter(state.incumbent.cutoff, math.inf)
            elif state.box is box:
                state.budget.note(UNSOLVED_NOTE, warning=True)
                return state.end()
        return state.end() if state.closed else state.end_infeasible()

    def _bound(self, state: NodeState) -> Branching | None:
        """Bound the node by the relaxations of the plan, and say where to branch if that is next."""
        plan = self._root.plan
        if plan is Plan.PATTERNS:
            return self._bound_by_patterns(state)
        if plan is not Plan.LP and self._is_left_to_lp(state.box):
            solution = self._lp_steps.bound(state, None if plan is Plan.SDP else self._global_box)
            return None if state.closed or state.budget.interrupted else self._lp_steps.split(state, solution)
        if plan is Plan.SDP:
            return self._bound_by_sdp(state, math.inf)
        statistics = state.history.work
        if self._selector.skips_lp(statistics) and self._selector.allowance(
            state.box, math.inf, statistics, state.budget
        ):
            start, split = state.budget.work, self._bound_by_sdp(state, math.inf)
            statistics.unmeasured_nodes += 1
            statistics.unmeasured_work += state.budget.work - start
            return split
        solution = self._lp_steps.bound(state, self._global_box)
        if state.closed or state.budget.interrupted:
            return None
        if plan is Plan.BOTH:
            return self._bound_by_sdp(state, math.inf)
        split = self._lp_steps.split(state, solution)
        if plan is Plan.MEASURE and split is not None and solution.value > -math.inf:
            return self._bound_by_sdp_if_it_pays(state, split)
        return split

    def _is_left_to_lp(self, box: Box) -> bool:
        """Only an LP can settle side columns, so it takes the place of enumeration."""
        binary = self._problem.binary[box.free]
        return not binary.all() and int(binary.sum()) <= self.options.enumeration_size

    def _bound_by_sdp_if_it_pays(self, state: NodeState, split: Branching) -> Branching | None:
        statistics, budget, value = state.history.work, state.budget, state.bounds["lp"]
        work = self._selector.allowance(state.box, state.incumbent.cutoff - value, statistics, budget)
        if not work:
            return split
        start = budget.work
        lifted_split = self._bound_by_sdp(state, work)
        if "sdp" in state.bounds:
            rise, gap = state.bounds["sdp"] - value, state.incumbent.cutoff - value
            self._selector.record(statistics, rise, gap, budget.work - start, budget)
        still_free = state.box.lower[split.column] < state.box.upper[split.column]
        return split if still_free and lifted_split and not statistics.sdp_pays else lifted_split

    def _bound_by_sdp(self, state: NodeState, work: float) -> Branching | None:
        if self._root.plan is not Plan.SDP and not self._settle_fixings(state):
            return None
        # The limit of the task around this node must not weaken its bound.
        budget = replace(state.budget, work=0.0, work_limit=work, parent=state.budget)

        def on_point(point: RelaxedPoint) -> float:
            self._heuristics.in_cutting_loop(state.box, point, state.incumbent, state.budget)
            return state.incumbent.cutoff

        # No other node can be worked on beside the root.
        is_alone = (
            not state.node.depth and len(state.box.free) >= self.options.parameters.low_rank.least_order
        )
        with blas_threads(self.options.jobs if is_alone else 1):
            result = self._selector.sdp_bound(
                state.box, state.warm.sdp, state.incumbent.cutoff, on_point, budget
            )
        state.bounded(result.engine, result.value)
        state.justify(result.reason)
        state.warm = Warm(state.warm.lp, result.warm or state.warm.sdp)
        # The orbits are those from before the fixings, which inexact multipliers make lopsided.
        orbits = None if state.closed else self._sets.orbits(state.box, budget.work, state.budget)
        return self._follow(state, result, orbits)

    def _bound_by_patterns(self, state: NodeState) -> Branching | None:
        relaxator = self._selector.catalogue.patterns
        result = relaxator.bound(state.box, state.warm.lp, state.incumbent.cutoff, None, state.budget)
        state.bounded(result.engine, result.value)
        state.warm = Warm(lp=result.warm)
        return self._follow(state, result)

    def _follow(self, state: NodeState, result: NodeBound, orbits: Ints | None = None) -> Branching | None:
        if result.x is not None and not state.closed and not self._mixed:
            state.incumbent.offer(result.x)
        if len(result.box.free) < len(state.box.free):
            box = result.box if orbits is None else self._sets.fixed_by_orbits(result.box, orbits)
            state.narrow(box)
            if (box.lower > box.upper).any():
                state.bound = math.inf
            if state.closed or not self._settle_fixings(state):
                return None
        if state.closed:
            return None
        split = split_by_priority(result, state.box, self._problem.integer, self._priorities)
        return self._sets.widened(split, result, state.box, orbits)

    def _settle_fixings(self, state: NodeState) -> bool:
        """Propagate the columns fixed since the pass began. False if that leaves nothing to relax."""
        box = self._propagate(state.box, None, state.budget)
        if box is None:
            state.bound = math.inf
            return False
        state.box = Box(box.lower, box.upper)
        return not (is_enumerable(self._problem, box, self.options) or self._is_left_to_lp(box))

    def _propagate(self, box: Box, changed: int | None, budget: Budget) -> Box | None:
        implied = self._propagator.propagate(box, changed)
        budget.spend(self._propagator.work)
        return narrowed_in_integers(self._problem, box, implied) if implied and self._mixed else implied

    def _enumerate(self, state: NodeState) -> NodeResult:
        bound = enumerate_box(self._problem, state.box, state.incumbent, state.budget)
        if bound is None:
            return state.leave_open()
        state.bound = max(state.bound, bound)
        return state.end()

    def _fix_by_root_costs(self, state: NodeState) -> None:
        dual, cutoff = self._root.dual, state.incumbent.cutoff
        if dual is not None and cutoff != self._global_cutoff:
            self._global_box = dual.narrowed(self._root_box, self._problem.integer, cutoff)
            self._global_cutoff = cutoff
        if self._global_box is not self._root_box:
            lower = np.maximum(state.box.lower, self._global_box.lower)
            upper = np.minimum(state.box.upper, self._global_box.upper)
            state.narrow(Box(lower, upper))
            if (lower > upper).any():
                state.bound = math.inf

    def _is_unbounded(self, state: NodeState) -> bool:
        return self._root.unbounded and state.incumbent.value < math.inf

    def _look_for_any_solution(self, state: NodeState) -> NodeResult:
        """Where the LP is unbounded, one solution decides, and no node has a finite bound until then."""
        result = state.end() if self._is_unbounded(state) else self._evaluate(state)
        if self._is_unbounded(state):
            return replace(result, children=(), finished=True, discarded=-math.inf, bounds={})
        children = tuple(replace(child, bound=-math.inf) for child in result.children)
        return replace(result, children=children, bounds={})
