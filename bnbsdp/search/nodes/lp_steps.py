"""The steps of a node that rest on its LP: bounding, taking its solution, fixing, and branching."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.lp.relaxator import LpRelaxator, LpSolution
from bnbsdp.relaxations.selection import WorkStatistics
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.branching import ReliabilityBranching, split_anywhere
from bnbsdp.search.nodes.improvement import LinearHeuristics
from bnbsdp.search.nodes.node import Changes, Node, Warm
from bnbsdp.search.nodes.state import Branching, NodeState
from bnbsdp.util.arrays import Floats

# What the Python around one LP costs.
NODE_WORK = 1.2e-4


class LpSteps:
    def __init__(
        self, problem: Problem, propagate: Callable[[Box, int | None, Budget], Box | None], options: Options
    ) -> None:
        self.problem, self.propagate = problem, propagate
        self.lp = LpRelaxator(problem)
        self._mixed = not problem.integer.all()
        self._branching = ReliabilityBranching(self.lp, propagate)
        rng = np.random.default_rng(options.seed)
        self._heuristics = LinearHeuristics(self, rng) if options.heuristics else None

    def bound(self, state: NodeState, global_box: Box | None = None) -> LpSolution:
        """Solve the visit's LP, look for solutions (heuristics do so in `global_box`), and fix columns."""
        solution = self._solve(state)
        if (x := solution.x) is not None:
            if not len(fractional_columns(x, self.problem.integer)):
                self.offer(x, state.box, state)
            elif self._heuristics and global_box:
                self._heuristics.run(state, solution, x, global_box)
            if not state.closed:
                state.narrow(solution.dual.narrowed(state.box, self.problem.integer, state.incumbent.cutoff))
        return solution

    def _solve(self, state: NodeState) -> LpSolution:
        budget, pseudocosts, cutoff = state.budget, state.pseudocosts, state.incumbent.cutoff
        start, decision = budget.work, state.node.decision
        solution = self.lp.solve(state.box, state.warm.lp, cutoff, budget)
        budget.spend(NODE_WORK)
        pseudocosts.work_statistics.lp_nodes += 1
        pseudocosts.work_statistics.lp_work += budget.work - start
        if decision and decision.distance and not state.engines and solution.value > -math.inf:
            gain = min(solution.value, cutoff) - decision.parent_value
            pseudocosts.observe(decision.column, decision.up, decision.distance, gain, solution.x is None)
        state.bounded("lp", solution.value)
        state.justify(solution.dual.reason)
        state.warm = Warm(solution.basis or state.warm.lp, state.warm.sdp)
        return solution

    def offer(self, x: Floats, box: Box, state: NodeState) -> None:
        """Offer x with its integer columns rounded, and with the best continuous values for them."""
        incumbent, integer, whole = state.incumbent, self.problem.integer, np.rint(x)
        if self._mixed:
            fixed = Box(np.where(integer, whole, box.lower), np.where(integer, whole, box.upper))
            if self.propagate(fixed, None, state.budget):
                completed = self.lp.solve(fixed, None, incumbent.cutoff, state.budget).x
                if completed is not None and not incumbent.offer(completed):
                    completed = self.lp.precise_point(fixed, state.budget)
                if completed is not None:
                    x = completed
        incumbent.offer(x)

    def split(self, state: NodeState, solution: LpSolution) -> Branching | None:
        """Where to branch; None if the visit's box was narrowed instead, or has no free integer column."""
        x, integer = solution.x, self.problem.integer
        if x is not None and solution.value > -math.inf:
            columns = fractional_columns(x, integer)
            inside = (state.box.lower[columns] < x[columns]) & (x[columns] < state.box.upper[columns])
            columns = columns[inside]
            if len(columns):
                return self._branching.choose(state, solution, x, columns)
        return split_anywhere(state.box, integer, x)

    def search(self, state: NodeState, box: Box, budget: Budget) -> None:
        """Search a box depth first for as long as the budget lasts, only for the solutions in it."""
        root = state.root_box
        pseudocosts = replace(
            state.pseudocosts.snapshot(), work_statistics=WorkStatistics(probing_work=math.inf)
        )
        stack = [Node(changes=Changes.between(root, box), warm=state.warm)]
        while stack and not budget.exhausted:
            inner = NodeState.of(stack.pop(), root, pseudocosts, state.incumbent, budget, provable=False)
            if inner.closed or (narrowed := self.propagate(inner.box, None, budget)) is None:
                continue
            inner.box = narrowed
            solution = self.bound(inner)
            if not inner.closed and (split := self.split(inner, solution)):
                stack += reversed(inner.branch(split).children)
