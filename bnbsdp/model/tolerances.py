"""The tolerances that decide what is feasible and what is optimal."""

# A row holds to this, or to this share of its largest coefficient if that is below 1.
FEASIBILITY = 1e-6
# A relaxation's value this close to an integer is a candidate for rounding; the rounded point is checked.
INTEGRALITY = 1e-6
# The relative gap that counts as optimal where the objective does not move in steps.
OPTIMALITY_GAP = 1e-6
# The objective moves in steps if the sizes of its costs add up to fewer than this many.
MOST_STEPS = 2**53
# Bounds and right-hand sides from this size on mean "no limit", as in MPS files.
INFINITY = 1e20
# The spacing of float64 at 1, from which the allowances of the safe bounds are built.
EPSILON = 2.0**-52


def optimality_gap(varying: float, largest_cost: float) -> float:
    """The absolute gap that counts as optimal where the objective does not move in steps.

    `varying` is the objective less its constant, and `largest_cost` the largest coefficient in size.
    """
    return OPTIMALITY_GAP * max(abs(varying), min(1.0, largest_cost))
