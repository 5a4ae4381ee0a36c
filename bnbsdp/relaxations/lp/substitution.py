"""An LP with its fixed columns substituted, and the others measured from a point of their box.

In x - 1e9 y >= 5 - 1e9 with y fixed at 1, HiGHS lets y drift within its tolerance, and the safe bound must
allow for rounding in terms of 1e9. As x >= 5 the row has neither fault. The same goes for a column whose
bounds are both near 1e9. Rows and columns keep their places, so multipliers and bases carry over.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import EXACT_LIMIT, rounding_error
from bnbsdp.util.arrays import Floats
from bnbsdp.util.csr import entry_rows


def substitution_work(rows: int, entries: int) -> float:
    """The nominal work of `substitute`."""
    return 5e-4 + 2e-6 * rows + 1e-7 * entries


@dataclass(frozen=True, slots=True)
class Substituted:
    lp: Problem  # over x - origin. Its row limits are right to half a unit in their last place
    origin: Floats
    rounding: Floats  # for each row, the rounding error that its original terms may carry

    def widened(self, share: float = 1.0) -> Problem:
        """The LP with each row relaxed by a share of that error, which must not make a model infeasible."""
        lp, room = self.lp, share * self.rounding
        return replace(lp, row_lower=lp.row_lower - room, row_upper=lp.row_upper + room)


def substitute(lp: Problem) -> Substituted:
    matrix, fixed = lp.matrix, lp.lower == lp.upper
    # A whole origin between zero and the box is subtracted from the bounds without error.
    nearest = np.clip(0.0, lp.lower, lp.upper)
    ends = np.abs([lp.lower, lp.upper])
    exact = ((ends <= EXACT_LIMIT) | (ends == np.inf)).all(axis=0)
    origin = np.where(fixed, lp.lower, np.trunc(nearest) * exact)

    row_lower, row_upper = lp.row_lower.copy(), lp.row_upper.copy()
    terms = _exact_products(matrix.data, -origin[matrix.indices])
    size = np.bincount(entry_rows(matrix), np.abs(terms[:, 0]), lp.n_rows)
    for row in np.flatnonzero(size):
        parts = terms[matrix.indptr[row] : matrix.indptr[row + 1]].ravel().tolist()
        row_lower[row], row_upper[row] = (
            math.fsum([row_lower[row], *parts]),
            math.fsum([row_upper[row], *parts]),
        )
    # Of a row's two limits the nearer counts: a far one often stands for none.
    limit = np.minimum(np.abs(lp.row_lower), np.abs(lp.row_upper))
    sizes = np.maximum(size, np.where(limit < np.inf, limit, 0.0), dtype=np.float64)
    rounding = rounding_error(sizes, np.diff(matrix.indptr), lp.tolerance.whole)

    free_part = canonical((matrix.data * ~fixed[matrix.indices], matrix.indices, matrix.indptr), matrix.shape)
    # A row with no column left is judged as a solution's rows are, and not by HiGHS's stricter tolerance.
    tolerance = np.maximum(lp.tolerance.least, rounding)
    holds = (np.diff(free_part.indptr) == 0) & (row_lower <= tolerance) & (row_upper >= -tolerance)
    row_lower[holds], row_upper[holds] = -np.inf, np.inf

    constant = math.fsum([lp.constant, *_exact_products(lp.cost, origin).ravel().tolist()])
    moved = replace(
        lp,
        cost=lp.cost * ~fixed,
        constant=math.nextafter(constant, -math.inf) if constant else 0.0,
        matrix=free_part,
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lp.lower - origin,
        upper=lp.upper - origin,
    )
    return Substituted(moved, origin, rounding)


def _exact_products(a: Floats, b: Floats) -> Floats:
    """For each k, the rounded product a_k b_k and its rounding error, by Dekker's method."""
    (a_high, a_low), (b_high, b_low), product = _halves(a), _halves(b), a * b
    error = a_low * b_low - (((product - a_high * b_high) - a_low * b_high) - a_high * b_low)
    return np.column_stack([product, error])


def _halves(a: Floats) -> tuple[Floats, Floats]:
    """Two numbers of 26 bits that add up to a, so that their products are exact."""
    scaled = (2.0**27 + 1) * a
    high = scaled - (scaled - a)
    return high, a - high
