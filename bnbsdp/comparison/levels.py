"""One level's bound on a minimising problem, and the model that the lifted levels work on."""

import math
from dataclasses import replace

import numpy as np

from bnbsdp.comparison.lift import LiftedLp
from bnbsdp.comparison.results import LEVELS, LevelStatus
from bnbsdp.model.events import Stage
from bnbsdp.model.limits import MATRIX_ORDER
from bnbsdp.model.objective import termwise_bound
from bnbsdp.model.options import EngineChoice
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.propagation import LARGEST_BOUND
from bnbsdp.presolve.side_ranges import side_columns, with_side_ranges
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.runtime.budget import Budget

# The lifted LP has a column for each pair of columns: at this size, two million, and about 2 GB in HiGHS.
MOST_LIFT_COLUMNS = 2000


def obstacle(problem: Problem, level: str) -> str | None:
    """Why this level cannot be computed, in words; None if it can."""
    if level == "lp":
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


def weaker(level: str) -> tuple[str, ...]:
    """The levels whose constraints this one includes, so that their bounds are bounds on its value too."""
    return () if level == "shor" else LEVELS[: LEVELS.index(level)]


def bound_at(level: str, problem: Problem, engine: EngineChoice, budget: Budget) -> tuple[float, LevelStatus]:
    """A safe bound, which is inf for an infeasible relaxation, and how its computation ended."""
    if level == "lp":
        solution = LpRelaxator(problem).solve(problem.box, None, math.inf, budget)
        if solution.unbounded:
            return -math.inf, LevelStatus.UNBOUNDED
        value, converged = solution.value, solution.x is not None
    elif level == "lift":
        value, converged = _lift(problem, budget)
    else:
        from bnbsdp.comparison.sdp_levels import level_bound

        relaxation = level_bound(problem, level, engine, budget)
        value, converged = relaxation.bound, relaxation.status == "converged"
    return max(value, termwise_bound(problem)), _status(value, converged, budget)


def _status(value: float, converged: bool, budget: Budget) -> LevelStatus:
    if value == math.inf:
        return LevelStatus.INFEASIBLE
    if converged:
        return LevelStatus.CONVERGED
    if budget.stop_requested():
        return LevelStatus.INTERRUPTED
    return LevelStatus.TIME_LIMIT if budget.interrupted else LevelStatus.STALLED


def _lift(problem: Problem, budget: Budget) -> tuple[float, bool]:
    if side_columns(problem).any():
        if (box := with_side_ranges(problem, problem.box)) is None:
            return math.inf, True
        problem = replace(problem, lower=box.lower, upper=box.upper, integer=problem.binary)
    best, converged = -math.inf, False
    for done, (value, last) in enumerate(LiftedLp(problem).rounds(budget), 1):
        best, converged = max(best, value), last
        budget.emit(Stage("round", done))
    return best, converged
