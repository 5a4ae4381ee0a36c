"""The levels of one minimising problem. Each has a clock of its own, and may start from a weaker one."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bnbsdp.comparison.lift import LiftedLp, setting_up_work
from bnbsdp.comparison.results import LevelStatus
from bnbsdp.model.chosen_rows import multiplied_rows
from bnbsdp.model.events import Stage
from bnbsdp.model.limits import MATRIX_ORDER
from bnbsdp.model.objective import termwise_bound
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.propagation import LARGEST_BOUND
from bnbsdp.presolve.side_ranges import side_columns, with_side_ranges
from bnbsdp.relaxations.attained import Attained, Goal
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.relaxations.lp.solution import LpSolution
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.supervisor import Overdue, Supervisor
from bnbsdp.util.display import number

if TYPE_CHECKING:
    from bnbsdp.comparison.sdp_levels import SolvedLevel

# The lifted LP has a column for each pair of columns: at this size, two million, and about 2 GB in HiGHS.
MOST_LIFT_COLUMNS = 2000

# The levels whose constraints each one includes, so that their bounds are bounds on its value too.
WEAKER = {
    "lp": (),
    "lp+cuts": ("lp",),
    "lift": ("lp",),
    "shor": (),
    "m+chosen": ("lp", "shor"),
    "m+box": ("lp", "lift", "shor"),
    "m+full": ("lp", "lift", "shor", "m+chosen", "m+box"),
    "m+cuts": ("lp", "lift", "shor", "m+chosen", "m+box", "m+full"),
}
# These take any columns, and bound the model before its products are recovered.
UNLIFTED = ("lp", "lp+cuts")

Report = Callable[[Attained], object]


class Outcome(NamedTuple):
    attained: Attained
    status: LevelStatus


def obstacle(problem: Problem, level: str) -> str | None:
    """Why this level cannot be computed, in words; None if it can."""
    if level in UNLIFTED:
        return None
    if problem.monomials is not None:
        return "some of its products are not of two binary columns"
    if side_columns(problem).any() and (box := with_side_ranges(problem, problem.box)):
        for column in np.flatnonzero(~(box.upper - box.lower < LARGEST_BOUND)):
            return (
                f"column {problem.column_names[column]} is not binary, and its rows give it no finite range"
            )
    most = MOST_LIFT_COLUMNS if level == "lift" else MATRIX_ORDER - 1
    return f"there are more than {most:,} columns" if problem.n_columns > most else None


class Levels:
    """`options` gives the engine, the time limit of a level, and the rows of m+chosen."""

    def __init__(self, problem: Problem, options: Options, sign: float) -> None:
        """`sign` turns a value into the user's sense, for showing progress."""
        self.problem, self._options, self._sign = problem, options, sign
        self._lp: LpSolution | None = None
        self.last_sdp: SolvedLevel | None = None

    def solve(self, level: str, goal: Goal, outer: Budget) -> Outcome:
        """A step that cannot be stopped is left to end by itself, and its last report stands."""
        reports = [Attained()]
        status = None
        with Supervisor(self._options.time_limit, outer.emit) as supervisor:

            def report(attained: Attained) -> None:
                reports.append(attained)
                supervisor.budget.emit(Stage("round", attained.rounds, detail=self._progress(attained)))

            supervisor.periodic_callbacks += [
                lambda: supervisor.stop() if outer.interrupted else None,
                supervisor.watch_memory,
            ]
            try:
                with suppress(Overdue):
                    attained, status = supervisor.run(self._solve, level, goal, supervisor.budget, report)
                    reports.append(attained)
            except MemoryError:
                supervisor.out_of_memory = True
            attained = reports[-1]
            if attained.bound == math.inf:
                status = LevelStatus.INFEASIBLE
            elif attained.converged:
                status = LevelStatus.CONVERGED
            elif supervisor.out_of_memory:
                status = LevelStatus.MEMORY_LIMIT
            elif supervisor.budget.interrupted:
                status = LevelStatus.TIME_LIMIT if supervisor.timed_out else LevelStatus.INTERRUPTED
        if status is not LevelStatus.UNBOUNDED:
            attained = replace(attained, bound=max(attained.bound, termwise_bound(self.problem)))
        return Outcome(attained, status or LevelStatus.STALLED)

    def _progress(self, attained: Attained) -> str:
        text = f"bound {number(self._sign * attained.bound, 7)}"
        if attained.estimate is None:
            return text
        return f"{text}, estimate {number(self._sign * attained.estimate, 7)}"

    def _solve(
        self, level: str, goal: Goal, budget: Budget, report: Report
    ) -> tuple[Attained, LevelStatus | None]:
        """What was attained, and the status if the clock and the bound do not tell it."""
        if level in UNLIFTED:
            return self._solve_lp(level == "lp+cuts", budget, report)
        if level == "lift":
            return self._solve_lift(budget, report)
        return self._solve_sdp(level, goal, budget, report)

    def _solve_lift(self, budget: Budget, report: Report) -> tuple[Attained, LevelStatus | None]:
        problem, attained = self.problem, Attained()
        if setting_up_work(problem) > budget.seconds_left:
            return attained, LevelStatus.TIME_LIMIT
        if side_columns(problem).any():
            if (box := with_side_ranges(problem, problem.box)) is None:
                return Attained(math.inf), None
            problem = replace(problem, lower=box.lower, upper=box.upper, integer=problem.binary)
        for attained in LiftedLp(problem).rounds(budget):
            report(attained)
        return attained, None

    def _solve_lp(self, cuts: bool, budget: Budget, report: Report) -> tuple[Attained, LevelStatus | None]:
        problem, parameters = self.problem, self._options.parameters
        lp = LpRelaxator(problem, parameters.simplex)
        self._lp = solution = lp.solve(problem.box, None, math.inf, budget)
        if solution.unbounded:
            return Attained(engine="lp"), LevelStatus.UNBOUNDED
        if cuts and solution.x is not None:
            from bnbsdp.relaxations.lp.cutting_loop import LpCuttingLoop

            report(Attained(solution.value, engine="lp"))
            solution = LpCuttingLoop(lp, problem.box, True, parameters.lp_cuts).run(solution, budget).solution
        attained = Attained(solution.value, engine="lp", constraints=lp.linear.n_rows)
        if solution.x is None or solution.value == -math.inf or (cuts and budget.interrupted):
            return attained, None
        return replace(attained, estimate=solution.value, violation=0.0, converged=True), None

    def _solve_sdp(
        self, level: str, goal: Goal, budget: Budget, report: Report
    ) -> tuple[Attained, LevelStatus | None]:
        from bnbsdp.comparison.sdp_levels import SdpLevel, solve_level
        from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftOptions

        problem, options = self.problem, self._options
        if self._lp is None and not len(problem.pairs):
            self._solve_lp(False, budget, report)
        first = np.full(problem.n_rows, level != "shor")
        second = np.full(problem.n_rows, level in ("m+full", "m+cuts"))
        if level == "m+chosen":
            first, second = multiplied_rows(problem, options)
        weaker = self.last_sdp if level in ("m+full", "m+cuts") else None
        lift = LiftOptions(first, second, rlt=level != "shor")
        task = SdpLevel(problem, lift, options, goal, level == "m+cuts", self._lp, weaker)
        solved = solve_level(task, budget, report)
        if solved.runs is not None and (level in ("m+box", "m+full", "m+chosen")):
            self.last_sdp = solved
        return solved.attained, LevelStatus.TIME_LIMIT if solved.out_of_time else None
