"""What a certificate may assume of the rows that recovered products were substituted into.

In fractions, the row 0.1 y = 0.30000000000000004 x makes y only nearly 3 x. The checker charges the
difference to every row that held y. An equality is then none for it, and a symmetry of the rows is lost.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import VISIBLE_SHARE, is_whole
from bnbsdp.presolve.edits import DERIVED, amend
from bnbsdp.presolve.polynomials import PRINTING_NOISE
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.util.arrays import Bools
from bnbsdp.util.csr import entry_rows


def with_inexact_rows_widened(before: Presolved, recovered: Presolved) -> Presolved:
    """`recovered` itself, if whole numbers define its continuous columns, or these have left no rows.

    Otherwise those rows count as new ones, which a certificate spells out and the checker derives. A whole
    one follows by rounding. Any other is widened by more than recovery takes for noise.
    """
    given, problem = before.problem, recovered.problem
    removed = ~given.integer & ~np.isin(before.columns, recovered.columns)
    held = abs(given.matrix) @ removed > 0
    changed = np.isin(recovered.rows, before.rows[held]) | (recovered.rows < 0)
    whole_bounds = is_whole(given.lower[removed]) & is_whole(given.upper[removed])
    if not changed.any() or (_whole_rows(given)[held].all() and whole_bounds.all()):
        return recovered
    size = abs(problem.matrix).sum(axis=1) + abs(problem.pair_matrix).sum(axis=1)
    room = np.minimum(10 * PRINTING_NOISE * size, VISIBLE_SHARE * problem.tolerance.base)
    room *= changed & ~_whole_rows(problem)
    recovered = replace(recovered, rows=np.where(changed, DERIVED, recovered.rows))
    return amend(recovered, row_lower=problem.row_lower - room, row_upper=problem.row_upper + room)


def _whole_rows(problem: Problem) -> Bools:
    terms = sparse.hstack([problem.matrix, problem.pair_matrix], format="csr")
    whole = is_whole(problem.row_lower) & is_whole(problem.row_upper)
    whole[entry_rows(terms)[~is_whole(terms.data)]] = False
    return whole
