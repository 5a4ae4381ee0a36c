"""The continuous values of a solution, to all the digits that the model gives them.

The warm-started LP's vertex may lean on HiGHS's tolerance or on a cut's safety margin, and shows 31.5000005
for 31.5. With the integer columns fixed, the LP is then solved precisely and without those cuts.
"""

from dataclasses import replace

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.parameters.lp import SimplexParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.relaxations.lp.mccormick import linearise
from bnbsdp.relaxations.lp.precise import solve_precisely
from bnbsdp.relaxations.lp.safe_bound import FAR
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# A polished point breaks no row by more than this share of its base tolerance, or of its terms.
TOLERANCE_SHARE, TERMS_SHARE = 1e-6, 1e-14
# The rounding of its integer terms, such as a big M, is at most this share of the base tolerance.
BLUR_SHARE = 1e-3
# Its value meets the LP's bound to this share of the objective's terms.
VALUE_SHARE = 1e-9


def is_polished(problem: Problem, x: Floats, bound: float) -> bool:
    """Whether x is the vertex of an LP with this safe bound, but for rounding.

    A column that HiGHS left just outside its bounds, and that was moved back, shows in the value.
    """
    terms = np.abs(problem.cost) @ np.abs(x) + np.abs(problem.pair_cost).sum()
    if problem.objective(x) - bound > VALUE_SHARE * terms + 4 * EPSILON * abs(problem.constant):
        return False
    activity, sizes, base = problem.activity(x), abs(problem.matrix), problem.tolerance.base
    excess = np.maximum(problem.row_lower - activity, activity - problem.row_upper)
    exact = excess <= TOLERANCE_SHARE * base + TERMS_SHARE * (sizes @ np.abs(x))
    sharp = EPSILON * (sizes @ np.abs(x * problem.integer)) <= BLUR_SHARE * base
    return bool((exact & sharp).all())


def polished_point(
    problem: Problem, box: Box, parameters: SimplexParameters, budget: Budget
) -> Floats | None:
    """An optimal point of the box's LP.

    Far bounds are lifted if the optimum can do without them, because a vertex on one has no digits left
    for the rows.
    """
    linear, n = linearise(problem), problem.n_columns

    def optimal_point(lower: Floats, upper: Floats) -> Floats | None:
        lower, upper = np.append(lower, linear.lower[n:]), np.append(upper, linear.upper[n:])
        x = solve_precisely(replace(linear, lower=lower, upper=upper), np.inf, parameters, budget).x
        return None if x is None else x[:n]

    lower, upper = box.lower, box.upper
    nearest = np.clip(0.0, lower, upper)
    far_below, far_above = nearest - lower >= FAR, upper - nearest >= FAR
    if np.isfinite(lower[far_below]).any() or np.isfinite(upper[far_above]).any():
        x = optimal_point(np.where(far_below, -np.inf, lower), np.where(far_above, np.inf, upper))
        if x is not None and ((lower <= x) & (x <= upper)).all():
            return x
    return optimal_point(lower, upper)
