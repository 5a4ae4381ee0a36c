"""Rays, which show that an LP is unbounded or infeasible: a check, and LPs that find them.

HiGHS often names a status without giving a ray, or fails on the way to it. The two LPs here always have an
optimum, which is the ray if there is one.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import assemble
from bnbsdp.model.box import homogeneous
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.lp.safe_bound import without_negligible_entries
from bnbsdp.util.arrays import Floats

# Along a ray, a sum counts as zero if it is below this share of the terms that cancelled in it.
CANCELLED = 1e-11


def proves_unbounded(lp: Problem, ray: Floats) -> bool:
    """Whether the objective falls along the ray, and no bound or row ever stops it."""
    ray = np.clip(ray, homogeneous(lp.lower), homogeneous(lp.upper))
    for direction in (ray, *without_negligible_entries(ray)):
        change, error = lp.matrix @ direction, CANCELLED * (abs(lp.matrix) @ np.abs(direction))
        free = (change >= homogeneous(lp.row_lower) - error) & (change <= homogeneous(lp.row_upper) + error)
        if free.all() and lp.cost @ direction < -CANCELLED * (np.abs(lp.cost) @ np.abs(direction)):
            return True
    return False


def recession_lp(lp: Problem) -> Problem:
    """The LP over the directions, within the unit cube, that no bound or row stops."""
    lower, upper = np.maximum(homogeneous(lp.lower), -1.0), np.minimum(homogeneous(lp.upper), 1.0)
    return replace(
        lp,
        cost=lp.cost * (lower < upper),
        row_lower=homogeneous(lp.row_lower),
        row_upper=homogeneous(lp.row_upper),
        lower=lower,
        upper=upper,
    )


def elastic_lp(lp: Problem) -> Problem:
    """The LP that minimises the rows' total violation. If that is positive, its multipliers are a ray."""
    n_slacks, unit = 2 * lp.n_rows, sparse.eye_array(lp.n_rows)
    return assemble(
        np.concatenate([np.zeros(lp.n_columns), np.ones(n_slacks)]),
        sparse.hstack([lp.matrix, unit, -unit], format="csr"),
        lp.row_lower,
        lp.row_upper,
        lower=np.concatenate([lp.lower, np.zeros(n_slacks)]),
        upper=np.concatenate([lp.upper, np.full(n_slacks, np.inf)]),
        integer=False,
    )
