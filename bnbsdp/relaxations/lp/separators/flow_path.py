"""Flow path inequalities, after Van Roy and Wolsey. They describe lot sizing in full, whatever its big M.

Let t >= 0 be the columns less their lower bounds. Adding up the rows along a path, and dropping the negative
terms, gives rows g_d.t >= b_d with 0 = b_0 < b_1 < ... < b_D. A column's switch is a whole number w_j >= 0
that is 0 only if t_j is: the column itself, or the y of a row x <= M y. Count each column in one of two ways:

    (max over d of g_dj) t_j        or        (sum of b_d - b_(d-1) over the d with g_dj > 0) w_j.

These terms add up to at least b_D. For take the last row d whose counted switches are all 0. The terms of the
first kind reach b_d, and each later row has a switch that brings its own rise.
"""

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.box import Box
from bnbsdp.model.parameters.lp import LpCutParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.model.tolerances import EPSILON, INTEGRALITY
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.relaxations.lp.separators.aggregation import (
    ENTRY_WORK,
    ROUND_WORK,
    Csr,
    csr_parts,
    variable_bounds,
)
from bnbsdp.relaxations.lp.separators.rounding import cleaned
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import kernel

# Each right side is lowered by this share of its terms, for the rounding errors of the sums.
SAFETY = 1e-12
# A sum's right side must be this many times the tolerances of its rows, or the cut would magnify them.
SIGNIFICANT = 1e3
# A cut is made if the point misses its right side by this share.
LEAST_VIOLATION = 1e-3


class FlowPathSeparator:
    def __init__(self, problem: Problem, box: Box, parameters: LpCutParameters) -> None:
        self._box, self._parameters, self._switches = box, parameters, _switches(problem, box)
        matrix, size = problem.matrix, abs(problem.matrix)
        self._is_switched = (self._switches >= 0) & ~problem.integer
        if not self._is_switched.any():
            return
        self._lower = np.where(np.isfinite(box.lower), box.lower, 0.0)
        usable = (size @ ~problem.integer > 0) & (size @ np.isinf(box.lower) == 0)
        usable &= np.diff(matrix.indptr) <= parameters.aggregation_length
        usable[variable_bounds(problem)[1]] = False
        # Each limit becomes a row of its own, which reads `>=` and is written in t.
        below, above = (
            np.flatnonzero(usable & np.isfinite(v)) for v in (problem.row_lower, problem.row_upper)
        )
        self._matrix = sparse.vstack([matrix[below], -matrix[above]], format="csr")
        self._origins = np.concatenate([below, above])
        limits = np.concatenate([problem.row_lower[below], -problem.row_upper[above]])
        terms = np.abs(limits) + (size @ np.abs(self._lower))[self._origins]
        self._limits = limits - self._matrix @ self._lower - SAFETY * terms
        self._tolerances = problem.row_tolerance[self._origins]
        self._parts = csr_parts(self._matrix), csr_parts(self._matrix.tocsc())
        self._starts = np.flatnonzero(self._matrix.maximum(0) @ self._is_switched)
        self._rng = np.random.default_rng(0)

    def separate(self, x: Floats, budget: Budget) -> list[LinearCuts]:
        if not self._is_switched.any():
            return []
        n, tuning = len(x), self._parameters
        origin = np.concatenate([self._lower, np.where(np.isfinite(self._box.upper), -self._box.upper, 0.0)])
        point = np.maximum(np.concatenate([x, -x]) - origin, 0.0)
        slack = np.maximum(self._matrix @ point[:n] - self._limits, 0.0)
        pointers, indices, weights, levels, entries = _follow_paths(
            *self._parts,
            (self._limits, self._tolerances, slack, self._origins),
            self._switches,
            point,
            self._rng.permutation(self._starts),
            tuning.path_rows,
            tuning.aggregation_length,
            tuning.aggregation_entries,
        )
        budget.spend(ROUND_WORK + ENTRY_WORK * (entries + self._matrix.nnz))
        if not len(levels):
            return []
        cuts = sparse.csr_array((weights, indices, pointers), shape=(len(levels), 2 * n))
        lower = levels + cuts @ origin - SAFETY * (levels + cuts @ np.abs(origin))
        return [cleaned(canonical(cuts[:, n:] - cuts[:, :n]), -lower, self._box, tuning)]


def _switches(problem: Problem, box: Box) -> Ints:
    """Each column's switch: k for x_k less its lower bound, n + k for its upper bound less x_k, or -1."""
    matrix, n = problem.matrix, problem.n_columns
    whole_lower = problem.integer & is_whole(box.lower) & np.isfinite(box.lower)
    switches = np.where(whole_lower, np.arange(n), -1)
    own, rows = variable_bounds(problem)
    other = 2 * matrix.indptr[rows] + 1 - own
    # Read each row as a x + c y <= limit, with a > 0. The switch is off at the bound of y that holds x down.
    sign, column, switch = np.sign(matrix.data[own]), matrix.indices[own], matrix.indices[other]
    a, c = sign * matrix.data[own], sign * matrix.data[other]
    limit = np.where(sign > 0, problem.row_upper[rows], -problem.row_lower[rows])
    off = np.where(c < 0, box.lower[switch], box.upper[switch])
    found = np.isfinite(off) & is_whole(off) & np.isfinite(limit) & np.isfinite(box.lower[column])
    found[found] = limit[found] - c[found] * off[found] <= a[found] * box.lower[column[found]]
    switches[column[found]] = (switch + n * (c > 0))[found]
    return switches


@kernel
def _follow_paths(
    by_row: Csr,
    by_column: Csr,
    rows: tuple[Floats, Floats, Floats, Ints],
    switches: Ints,
    point: Floats,
    starts: Ints,
    most_rows: int,
    most_length: int,
    most_entries: int,
) -> tuple[Ints, Ints, Floats, Floats, int]:
    """The violated cuts as a CSR matrix over t and the switches, their right sides, and the entries read.

    A path goes on by cancelling the negative term that is largest at the point, as dropping it loses most.
    """
    indptr, indices, data = by_row
    limits, tolerances, slack, origins = rows
    n, room = len(switches), most_entries + 2 * most_length
    total, steepest, rises = np.zeros(n), np.zeros(n), np.zeros(n)
    support, member, path = np.empty(n, np.int64), np.full(n, -1, np.int64), np.empty(most_rows, np.int64)
    pointers, levels = np.zeros(len(starts) * most_rows + 1, np.int64), np.empty(len(starts) * most_rows)
    columns, weights = np.empty(room, np.int64), np.empty(room)
    found = entries = 0
    for start in starts:
        row, factor, size, right, level, tolerance = start, 1.0, 0, 0.0, 0.0, 0.0
        for depth in range(most_rows):
            if entries > most_entries or size > most_length:
                break
            path[depth] = origins[row]
            right, tolerance = right + factor * limits[row], tolerance + factor * tolerances[row]
            for k in range(indptr[row], indptr[row + 1]):
                j, term = indices[k], factor * data[k]
                if member[j] != start:
                    member[j], total[j], steepest[j], rises[j], support[size] = start, 0.0, 0.0, 0.0, j
                    size += 1
                total[j] = total[j] + term if abs(total[j] + term) > 4 * EPSILON * abs(term) else 0.0
            entries += size

            if right > max(level, SIGNIFICANT * tolerance):
                end, activity = pointers[found], 0.0
                for k in range(size):
                    j = support[k]
                    if total[j] > 0:
                        steepest[j], rises[j] = max(steepest[j], total[j]), rises[j] + (right - level)
                    if steepest[j] > 0:
                        switched = (
                            switches[j] >= 0 and rises[j] * point[switches[j]] <= steepest[j] * point[j]
                        )
                        columns[end], weights[end] = (switches[j], rises[j]) if switched else (j, steepest[j])
                        activity, end = activity + weights[end] * point[columns[end]], end + 1
                level = right
                if activity < (1 - LEAST_VIOLATION) * level:
                    levels[found], pointers[found + 1] = level, end
                    found += 1

            row, saved = -1, INTEGRALITY
            for k in range(size):
                j = support[k]
                if -total[j] * point[j] <= saved:
                    continue
                entries += by_column[0][j + 1] - by_column[0][j]
                for entry in range(by_column[0][j], by_column[0][j + 1]):
                    other, value = by_column[1][entry], by_column[2][entry]
                    saving = -total[j] * (point[j] - slack[other] / value)
                    is_new = value > 0 and saving > saved
                    for step in range(depth + 1):
                        is_new = is_new and path[step] != origins[other]
                    if is_new:
                        row, factor, saved = other, -total[j] / value, saving
            if row < 0:
                break
    end = pointers[found]
    return pointers[: found + 1], columns[:end], weights[:end], levels[:found], entries
