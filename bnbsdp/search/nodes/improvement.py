"""Looking for solutions at a node: which heuristic runs when, and for how long."""

from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from bnbsdp.heuristics import diving
from bnbsdp.heuristics.neighbourhood import search_neighbourhood
from bnbsdp.heuristics.rounding import locks, rounded, safest_corner, shifted
from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.interface import OnPoint, RelaxedPoint
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.state import NodeState
from bnbsdp.util.arrays import Floats

if TYPE_CHECKING:
    from bnbsdp.heuristics.hyperplane import HyperplaneRounding
    from bnbsdp.heuristics.tabu import TabuSearch
    from bnbsdp.relaxations.lp.relaxator import LpSolution
    from bnbsdp.search.nodes.lp_steps import LpSteps

# In the tree, heuristics take this share of the LP work; more while no solution is known.
SHARE, SHARE_WITHOUT_SOLUTION = 0.08, 0.25
# One run may cost as much as this many node LPs, and this much work more.
RUN_LPS, RUN_WORK = 60, 0.02
# The neighbourhood search, every third turn, may cost so many runs; the root takes so many turns.
SEARCH_RUNS, ROOT_TURNS = 3, 3
# The most work of one tabu search, and its most moves for each column.
TABU_WORK, TABU_MOVES = 0.02, 3
STEP_WORK = 6e-5


def search_without_relaxation(
    problem: Problem, incumbent: Incumbent, options: Options, budget: Budget
) -> None:
    """Try the corner of the box that the rows mind least, and a short tabu search if all is binary."""
    if not options.heuristics or budget.interrupted:
        return
    if not len(problem.pairs):
        corner = safest_corner(problem)
        if problem.is_feasible(corner):
            incumbent.offer(shifted(problem, corner, budget))
    if problem.binary[problem.box.free].all():
        from bnbsdp.heuristics.hyperplane import HyperplaneRounding

        x = HyperplaneRounding(problem).search(problem.box, None, np.random.default_rng(options.seed), budget)
        if x is not None:
            incumbent.offer(x)


class LiftedHeuristics:
    """Solutions from the SDP's matrix. With heuristics off, only its x is rounded."""

    def __init__(self, problem: Problem, enabled: bool, rng: np.random.Generator) -> None:
        self._problem, self._enabled, self._rng = problem, enabled, rng

    @cached_property
    def _rounding(self) -> "HyperplaneRounding":
        from bnbsdp.heuristics.hyperplane import HyperplaneRounding

        return HyperplaneRounding(self._problem)

    def improver(self, state: NodeState) -> OnPoint | None:
        """What the cutting loop calls to lower its cutoff."""

        def improve(point: RelaxedPoint) -> float:
            found = self._rounding.search(state.box, point.vectors, self._rng, state.budget)
            if found is not None:
                state.incumbent.offer(found)
            return state.incumbent.cutoff

        return improve if self._enabled else None


class LinearHeuristics:
    """Solutions from the LP's point: rounding, dives by several rules, and a neighbourhood search."""

    def __init__(self, lp_steps: "LpSteps", rng: np.random.Generator) -> None:
        self._lp_steps, self._problem, self._locks = lp_steps, lp_steps.problem, locks(lp_steps.problem)
        self._rng, self._turn = rng, 0

    def run(self, state: NodeState, solution: "LpSolution", x: Floats, global_box: Box) -> None:
        """At the root they all run; in the tree they take turns, within their share of the work."""
        work_statistics, incumbent, start = (
            state.pseudocosts.work_statistics,
            state.incumbent,
            state.budget.work,
        )
        share = SHARE if incumbent.value < np.inf else SHARE_WITHOUT_SOLUTION
        if work_statistics.sdp_pays or work_statistics.heuristic_work > share * (
            work_statistics.lp_work + work_statistics.probing_work
        ):
            return
        work = RUN_WORK + RUN_LPS * work_statistics.lp_work / work_statistics.lp_nodes
        self._offer(rounded(self._problem, x, self._locks), state, global_box)
        for _ in range(1 if work_statistics.heuristic_work else ROOT_TURNS):
            if state.closed:
                break
            self._turn += 1
            if self._turn % 3:
                found = self._dive(state, solution, x, state.budget.portion(work))
            else:
                found = self._search(state, x, global_box, state.budget.portion(SEARCH_RUNS * work))
            if found is not None:
                self._offer(found, state, global_box)
        work_statistics.heuristic_work += state.budget.work - start

    @cached_property
    def _tabu(self) -> "TabuSearch":
        from bnbsdp.heuristics.tabu import TabuSearch

        return TabuSearch(self._problem)

    def _offer(self, x: Floats, state: NodeState, global_box: Box) -> None:
        """Offer x after a local search: shifting, or tabu search if there are products."""
        problem, budget = self._problem, state.budget
        budget.spend(STEP_WORK)
        if not len(problem.pairs) and problem.is_feasible(x):
            x = shifted(problem, x, budget)
        elif len(problem.pairs) and problem.binary.all():
            moves = min(TABU_MOVES * len(x), int(TABU_WORK / self._tabu.move_work))
            budget.spend(moves * self._tabu.move_work)
            found = self._tabu.improve(np.rint(x), moves, self._rng)
            x = x if found is None else found
        self._lp_steps.offer(x, global_box, state)

    def _dive(self, state: NodeState, solution: "LpSolution", x: Floats, budget: Budget) -> Floats | None:
        pseudocosts, best, warm = state.pseudocosts, state.incumbent.x, solution.basis
        rules = (
            diving.by_pseudocosts(pseudocosts.gains / np.maximum(pseudocosts.trials, 1)),
            diving.upwards,
            diving.by_locks(self._locks),
            diving.upwards if best is None else diving.towards(best),
        )

        def relax(box: Box, column: int) -> tuple[Box, Floats] | None:
            nonlocal warm
            budget.spend(STEP_WORK)
            if (narrowed := self._lp_steps.propagate(box, column, budget)) is None:
                return None
            step = self._lp_steps.lp.solve(narrowed, warm, state.incumbent.cutoff, budget)
            warm = step.basis or warm
            return None if step.x is None else (narrowed, step.x)

        rule = rules[(self._turn - self._turn // 3) % len(rules)]
        return diving.dive(state.box, x, self._problem.integer, rule, relax, budget)

    def _search(self, state: NodeState, x: Floats, global_box: Box, budget: Budget) -> Floats | None:
        before = state.incumbent.x
        search = partial(self._lp_steps.search, state)
        search_neighbourhood(global_box, self._problem.integer, x, before, search, budget)
        return None if state.incumbent.x is before else state.incumbent.x
