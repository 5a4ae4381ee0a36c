"""A first basis for an LP with very long rows, from the LP over a sample of its columns.

In one pivot the dual simplex method moves many columns to their other bound. HiGHS takes quadratic time to
order them, and cannot be stopped meanwhile: minutes for the first pivot on a knapsack of 300,000 columns.
A sample with its share of the rows' limits has nearly the same multipliers, so few columns are left to move.
"""

import numpy as np

from bnbsdp.model.assembly import assemble
from bnbsdp.model.parameters.lp import SimplexParameters
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.lp.simplex import AT_LOWER, AT_UPPER, Basis, LpStatus, Simplex
from bnbsdp.runtime.budget import Budget


def sampled_basis(lp: Problem, parameters: SimplexParameters, budget: Budget) -> Basis | None:
    """None if the rows are short on average, or the sample's LP has no optimum."""
    if not lp.n_rows or lp.matrix.nnz <= parameters.long_row * lp.n_rows:
        return None
    # A column without two bounds cannot move between them, and may be needed for the rows to hold.
    boxed = np.isfinite(lp.lower) & np.isfinite(lp.upper)
    share = parameters.sample_share
    kept = ~boxed | (np.random.default_rng(0).random(lp.n_columns) < share)
    if 2 * kept.sum() > lp.n_columns:
        return None
    scale = np.where(boxed, 1.0, share)
    lower, upper = (scale * lp.lower)[kept], (scale * lp.upper)[kept]
    limits = share * lp.row_lower, share * lp.row_upper
    sample = assemble(lp.cost[kept], lp.matrix[:, kept], *limits, lower=lower, upper=upper, integer=False)

    simplex = Simplex(sample, parameters)
    simplex.load(sample.lower, sample.upper, sampled_basis(sample, parameters, budget))
    if simplex.run(np.inf, budget) is not LpStatus.OPTIMAL or (basis := simplex.basis()) is None:
        return None
    columns, rows = basis.statuses()
    reduced_costs = lp.cost - simplex.multipliers() @ lp.matrix
    statuses = np.where(reduced_costs < 0, AT_UPPER, AT_LOWER).astype(np.uint8)
    statuses[kept] = np.frombuffer(columns, np.uint8)
    return Basis.of_statuses(statuses.tobytes(), rows)
