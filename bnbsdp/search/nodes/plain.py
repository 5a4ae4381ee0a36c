"""A node of a plain search, which is the algorithm of section 5.1 of Alizadeh (1995) and nothing more.

The node's relaxation is solved: the LP, or M+(P1, P2) to convergence. If its point is integral, that is a
solution. Otherwise the node branches on the most fractional column. Nothing is propagated, fixed, cut or
rounded, so that two plain trees of one model differ in their bound alone.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.chosen_rows import multiplied_rows
from bnbsdp.model.integrality import fractional_columns
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.attained import Goal
from bnbsdp.relaxations.catalogue import MOST_LIFTED_COLUMNS
from bnbsdp.relaxations.lp.size import LpForm
from bnbsdp.relaxations.selection import Plan
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.branching import split_anywhere
from bnbsdp.search.nodes.enumeration import enumerate_box
from bnbsdp.search.nodes.node import Warm
from bnbsdp.search.nodes.state import Branching, NodeResult, NodeState
from bnbsdp.util.arrays import Floats

if TYPE_CHECKING:
    from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel
    from bnbsdp.search.nodes.lp_steps import LpSteps

# An SDP's point is far less exact than a simplex vertex. It counts as integral within this distance.
SDP_INTEGRALITY = 1e-2
# Fractions are compared to this many digits, so that rounding errors do not break ties between columns.
COMPARED_DIGITS = 3


def plain_plan(problem: Problem, options: Options, budget: Budget) -> Plan:
    """The paper's bound is the SDP, unless the LP is asked for or the model is no 0-1 program."""
    free = problem.box.free
    if options.bound == "lp":
        budget.note("a plain search with LP bounds")
    elif len(others := free[~problem.binary[free]]):
        name = problem.column_names[others[0]]
        budget.note(f"a plain search with LP bounds, as column {name} is not binary", warning=True)
    elif len(free) > MOST_LIFTED_COLUMNS:
        budget.note(f"a plain search with LP bounds: {len(free)} columns are too many to lift", warning=True)
    else:
        budget.note("a plain search with SDP bounds")
        return Plan.SDP
    return Plan.LP


def has_unbounded_lp(problem: Problem, options: Options, budget: Budget) -> bool:
    if np.isfinite(problem.upper - problem.lower).all():
        return False
    from bnbsdp.relaxations.lp.relaxator import LpRelaxator

    lp = LpRelaxator(problem, options.parameters.simplex)
    return lp.solve(problem.box, None, math.inf, budget).unbounded


class PlainSteps:
    def __init__(self, problem: Problem, plan: Plan, options: Options) -> None:
        self._problem, self._options = problem, options
        self._by_sdp = plan is Plan.SDP and bool(problem.binary[problem.box.free].all())

    @cached_property
    def _lp_steps(self) -> "LpSteps":
        from bnbsdp.search.nodes.lp_steps import LpSteps

        return LpSteps(
            self._problem, self._problem, LpForm(), lambda box, changed, budget: box, self._options
        )

    @cached_property
    def _lifted(self) -> "LiftedModel":
        from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftOptions

        return LiftedModel(self._problem, LiftOptions(*multiplied_rows(self._problem, self._options)))

    def evaluate(self, state: NodeState) -> NodeResult:
        if state.closed:
            return state.end()
        if not len(state.box.free):  # a single point
            value = enumerate_box(self._problem, state.box, state.incumbent, state.budget)
            if value is None:
                return state.leave_open()
            state.bound = max(state.bound, value)
            return state.end()
        x = self._bound_by_sdp(state) if self._by_sdp else self._bound_by_lp(state)
        if state.closed:
            return state.end()
        if state.budget.interrupted:
            return state.leave_open()
        split = self._most_fractional(state.box, x) or split_anywhere(state.box, self._problem.integer, x)
        if split is None and state.incumbent.settles(state.box, state.bound):
            state.bound = math.nextafter(state.incumbent.cutoff, math.inf)
        return state.end() if split is None else state.branch(split)

    def _bound_by_lp(self, state: NodeState) -> Floats | None:
        steps, integer = self._lp_steps, self._problem.integer
        solution = steps.lp.solve(state.box, state.warm.lp, state.incumbent.cutoff, state.budget)
        state.warm = Warm(solution.basis or state.warm.lp)
        for is_precise in (False, True):
            state.bounded("lp", solution.value)
            if solution.x is None or len(fractional_columns(solution.x, integer)):
                break
            steps.offer(solution.x, state.box, state)
            if state.closed or is_precise:
                break
            # Only the LP's errors can leave a node open whose point is integral.
            solution = steps.lp.solve_precisely(state.box, state.incumbent.cutoff, state.budget)
        return solution.x

    def _bound_by_sdp(self, state: NodeState) -> Floats | None:
        from bnbsdp.relaxations.sdp.convergence import Convergence
        from bnbsdp.relaxations.sdp.node_setup import SdpWarmStart
        from bnbsdp.relaxations.sdp.starts import Start

        options, node, cutoff = self._options, self._lifted.at(state.box), state.incumbent.cutoff
        engine = "ipm" if options.engine == "auto" else options.engine
        if node.contradicted:
            state.bounded(engine, math.inf)
            return None
        start, coordinates, warm = Start(node.program), node.coordinates, state.warm.sdp
        if isinstance(warm, SdpWarmStart) and warm.covers(coordinates.free):
            start = Start(*warm.passed_to(node.program, coordinates.index_map(warm.free)))
        goal = Goal(gap=cutoff - state.bound, cutoff=cutoff, all_digits=False)
        runs = Convergence(node, start, goal, options, state.budget)
        runs.solve()
        state.bounded(runs.attained.engine or engine, runs.attained.bound)
        if runs.matrix is None or state.closed:
            return None
        state.warm = Warm(sdp=SdpWarmStart.of(coordinates.free, runs.end.program, runs.end.state))
        x = coordinates.point(runs.matrix[0])
        if np.abs(x - np.rint(x)).max() <= SDP_INTEGRALITY:
            state.incumbent.offer(x)
        return x

    def _most_fractional(self, box: Box, x: Floats | None) -> Branching | None:
        if x is None:
            return None
        columns = fractional_columns(x, self._problem.integer)
        columns = columns[(box.lower[columns] < x[columns]) & (x[columns] < box.upper[columns])]
        if not len(columns):
            return None
        column = int(columns[np.argmin(np.abs(x[columns] % 1.0 - 0.5).round(COMPARED_DIGITS))])
        return Branching(column, float(math.floor(x[column])), bool(x[column] % 1.0 >= 0.5))
