"""The steps of a node that rest on its LP: bounding, taking its solution, fixing, and branching."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.heuristics.schedule import Schedule
from bnbsdp.model.box import Box
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.model.options import Options
from bnbsdp.model.priorities import foremost, priorities_of
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.relaxations.interface import NodeBound, RelaxedPoint, WarmStart
from bnbsdp.relaxations.lp.polishing import is_polished, polished_point
from bnbsdp.relaxations.lp.pooled import lp_of
from bnbsdp.relaxations.lp.size import LpForm
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.branching import ReliabilityBranching, split_anywhere
from bnbsdp.search.nodes.node import Warm
from bnbsdp.search.nodes.state import Branching, NodeState
from bnbsdp.util.arrays import Floats

# The nominal work of the Python around one LP.
NODE_WORK = 1.2e-4


class LpSteps:
    def __init__(
        self,
        problem: Problem,
        uncut: Problem,
        form: LpForm,
        propagate: Callable[[Box, int | None, Budget], Box | None],
        options: Options,
    ) -> None:
        """`uncut` is `problem` without the rounding cuts, whose safety margins would blur a solution."""
        self.problem, self.propagate = problem, propagate
        self._uncut, self._parameters = uncut, options.parameters.simplex
        self.lp = lp_of(problem, form, options)
        self._mixed = not problem.integer.all()
        self._priorities = priorities_of(problem, options)
        self._branching = ReliabilityBranching(self.lp, propagate, options.parameters.branching)
        self._heuristics = Schedule(problem, options)

    def bound(self, state: NodeState, global_box: Box | None) -> NodeBound:
        """Solve the node's LP, look for solutions (heuristics do so in any `global_box`), and fix columns."""
        start, incumbent = state.budget.work, state.incumbent

        def on_point(point: RelaxedPoint) -> float:
            self._record(state, start, point.value, point.warm, solved=True)
            if not len(fractional_columns(point.x, self.problem.integer)):
                self.offer(point.x, state.box, state)
            elif global_box is not None:
                tools = _Tools(self, state, global_box)
                self._heuristics.after_lp(
                    state.box, point, incumbent, tools, state.history.work, state.budget
                )
            return incumbent.cutoff

        result = self.lp.bound(state.box, state.warm.lp, incumbent.cutoff, on_point, state.budget)
        if result.x is None:
            self._record(state, start, result.value, None, solved=False)
        state.justify(result.reason)
        if not state.closed:
            state.narrow(result.box)
            if result.x is not None and self._needs_precision(result.x, state.box):
                return self._bound_precisely(state, result)
        return result

    def _record(
        self, state: NodeState, start: float, value: float, basis: WarmStart | None, solved: bool
    ) -> None:
        """Learn from an LP that began at the work `start`. The heuristics' work is not the LP's."""
        history, decision = state.history, state.node.decision
        state.budget.spend(NODE_WORK)
        history.work.lp_nodes += 1
        history.work.lp_work += state.budget.work - start
        if decision and decision.distance and not state.engines and value > -math.inf:
            gain = min(value, state.incumbent.cutoff) - decision.parent_value
            history.pseudocosts.observe(decision.column, decision.up, decision.distance, gain, not solved)
        state.bounded("lp", value)
        state.warm = Warm(basis or state.warm.lp, state.warm.sdp)

    def _needs_precision(self, x: Floats, box: Box) -> bool:
        """Whether x is integral, so that only the LP's errors can explain that its node is still open.

        If a free column is slightly off its integer, as under a big M, branching on it is the remedy.
        """
        integer = self.problem.integer
        if len(fractional_columns(x, integer)):
            return False
        free = x[integer & (box.lower < box.upper)]
        return bool((np.abs(free - np.rint(free)) <= 4 * EPSILON * np.abs(free)).all())

    def _bound_precisely(self, state: NodeState, rough: NodeBound) -> NodeBound:
        solution = self.lp.solve_precisely(state.box, state.incumbent.cutoff, state.budget)
        if solution.value > rough.value:
            state.bounded("lp", solution.value)
            state.justify(solution.dual.reason)
        if solution.x is None:
            return rough
        if not len(fractional_columns(solution.x, self.problem.integer)):
            self.offer(solution.x, state.box, state)
        return replace(rough, value=max(solution.value, rough.value), x=solution.x)

    def offer(self, x: Floats, box: Box, state: NodeState) -> None:
        """Offer x with its integer columns rounded, and with the best continuous values for them."""
        incumbent, integer, whole = state.incumbent, self.problem.integer, np.rint(x)
        if self._mixed:
            fixed = box.fixed(integer, whole)
            if self.propagate(fixed, None, state.budget) and self._complete(fixed, state):
                return
        incumbent.offer(x)

    def _complete(self, fixed: Box, state: NodeState) -> bool:
        """Offer the best point of a box whose integer columns are fixed. False if the LP finds none.

        The incumbent keeps whatever is best within the rows' tolerance, so a point that leans on that
        tolerance would displace the exact vertex. It is offered only if no polished one is found.
        """
        incumbent = state.incumbent
        solution = self.lp.solve(fixed, None, incumbent.cutoff, state.budget)
        if solution.x is None:
            return incumbent.cutoff < solution.value < math.inf
        if is_polished(self._uncut, solution.x, solution.value) and incumbent.offer(solution.x):
            return True
        polished = polished_point(self._uncut, fixed, self._parameters, state.budget)
        if polished is not None and (incumbent.offer(polished) or self._uncut.is_feasible(polished)):
            return True
        return incumbent.offer(solution.x)

    def split(self, state: NodeState, solution: NodeBound) -> Branching | None:
        """Where to branch; None if the node's box was narrowed instead, or has no free integer column."""
        x, integer = solution.x, self.problem.integer
        if x is not None and solution.value > -math.inf:
            columns = fractional_columns(x, integer)
            inside = (state.box.lower[columns] < x[columns]) & (x[columns] < state.box.upper[columns])
            columns = foremost(columns[inside], self._priorities)
            if len(columns):
                return self._branching.choose(state, solution, x, columns)
        return split_anywhere(state.box, integer, x)


@dataclass(frozen=True, slots=True)
class _Tools:
    """The `LpTools` of one node."""

    steps: LpSteps
    state: NodeState
    global_box: Box

    @property
    def mean_gains(self) -> Floats:
        pseudocosts = self.state.history.pseudocosts
        return pseudocosts.gains / np.maximum(pseudocosts.trials, 1)

    def relax(self, box: Box, column: int, warm: WarmStart | None, budget: Budget) -> NodeBound | None:
        if (narrowed := self.steps.propagate(box, column, budget)) is None:
            return None
        solution = self.steps.lp.solve(narrowed, warm, self.state.incumbent.cutoff, budget)
        return NodeBound(solution.value, "lp", narrowed, solution.x, warm=solution.basis)

    def complete(self, x: Floats) -> None:
        self.steps.offer(x, self.global_box, self.state)
