"""The short local search that follows a heuristic which has rounded an LP point."""

import numpy as np

from bnbsdp.heuristics.context import STEP_WORK, Workspace
from bnbsdp.heuristics.rounding import shifted
from bnbsdp.heuristics.tabu import TabuSearch
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


def polished(workspace: Workspace, x: Floats, budget: Budget) -> Floats:
    """x after shifting single columns, or after a tabu search if there are products."""
    problem, tuning = workspace.problem, workspace.parameters
    budget.spend(STEP_WORK)
    if not len(problem.pairs):
        return shifted(problem, x, budget) if problem.is_feasible(x) else x
    if not problem.binary.all():
        return x
    tabu = workspace.shared(TabuSearch)
    moves = min(tuning.tabu_moves * len(x), int(tuning.tabu_work / tabu.move_work))
    budget.spend(moves * tabu.move_work)
    found = tabu.improve(np.rint(x), moves, workspace.rng)
    return x if found is None else found
