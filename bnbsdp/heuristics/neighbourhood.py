"""Searching the neighbourhood in which an LP point and the best solution agree.

This is RINS (Danna, Rothberg and Le Pape), or Berthold's RENS while there is no solution.
"""

import numpy as np

from bnbsdp.heuristics.context import Context
from bnbsdp.model.box import Box
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats


def search_neighbourhood(context: Context, budget: Budget) -> Floats | None:
    workspace, point, lp, before = context.workspace, context.point, context.lp, context.incumbent.x
    assert point is not None and lp is not None
    tuning, whole = workspace.parameters, lp.global_box
    box = neighbourhood(whole, workspace.problem.integer, point.x, before, tuning.least_fixed)
    if box is None or (before is not None and len(box.free) > tuning.most_left * len(whole.free)):
        return None
    from bnbsdp.heuristics.sub_mip import search_box

    return search_box(workspace.problem, box, before, int(workspace.rng.integers(1 << 30)), budget).x


def neighbourhood(box: Box, integer: Bools, x: Floats, best: Floats | None, least_fixed: float) -> Box | None:
    """Fix the integer columns where x equals `best`, or else is whole. None if that fixes too few, or all."""
    free = integer & (box.lower < box.upper)
    target = np.rint(x) if best is None else best
    agreed = free & (np.abs(x - target) <= INTEGRALITY) & (box.lower <= target) & (target <= box.upper)
    if not least_fixed * free.sum() <= agreed.sum() < free.sum():
        return None
    return box.narrowed(np.flatnonzero(agreed), target[agreed], target[agreed])
