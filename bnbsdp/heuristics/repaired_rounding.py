"""Rounding the first LP point of a large mixed model, whose dives would take many costly LPs."""

from bnbsdp.heuristics.context import Context
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


def round_and_repair(context: Context, budget: Budget) -> Floats | None:
    workspace, problem = context.workspace, context.workspace.problem
    if problem.matrix.nnz <= workspace.parameters.repair_entries or workspace.call_number(round_and_repair):
        return None
    if len(problem.pairs) or not problem.mixed_rows.any():
        return None
    from bnbsdp.heuristics.local.weighting import integer_choice_near

    assert context.point is not None
    return integer_choice_near(context.point.x, workspace, budget)
