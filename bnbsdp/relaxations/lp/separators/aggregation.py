"""Rounding cuts of aggregated rows with variable bounds, after Marchand and Wolsey.

From each row, further rows are added so as to cancel the continuous columns that lie far from their bounds.
A variable bound is a row such as x <= u y, of one continuous and one integer column. Where it is the nearest
bound of x, it is added too, which puts the integer column in the place of the continuous one. The sum is
divided by one of its integer coefficients and rounded. Flow covers are among the cuts that result.

All that is chosen here is the rows' multipliers, and `rounding.py` makes a valid cut of any.
"""

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.parameters.lp import LpCutParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.relaxations.lp.separators.rounding import SMALLEST_FRACTION, RoundingSeparator
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows
from bnbsdp.util.kernels import kernel

# A coefficient that has fallen to this share of what was added to it has cancelled.
CANCELLED = 1e-9
# A cut is made if the point misses its right side, which is 1, by this much.
LEAST_VIOLATION = 1e-3
# The nominal work of one round, and of each entry of a sum that is looked at.
ROUND_WORK, ENTRY_WORK = 5e-4, 6e-8

Csr = tuple[Ints, Ints, Floats]


def csr_parts(matrix: sparse.csr_array | sparse.csc_array) -> Csr:
    """A compressed matrix as the kernels take it."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def variable_bounds(problem: Problem) -> tuple[Ints, Ints]:
    """For each row of one continuous and one integer column, the entry of the first, and the row."""
    matrix = problem.matrix
    row, continuous = entry_rows(matrix), ~problem.integer[matrix.indices]
    is_bound = (np.diff(matrix.indptr) == 2) & (np.bincount(row, continuous, problem.n_rows) == 1)
    entries = np.flatnonzero(is_bound[row] & continuous)
    return entries, row[entries]


class AggregationSeparator:
    def __init__(self, problem: Problem, box: Box, parameters: LpCutParameters) -> None:
        self._problem, self._box, self._parameters = problem, box, parameters
        matrix = problem.matrix
        self._bounded, self._bound_rows = variable_bounds(problem)
        usable = (abs(matrix) @ ~problem.integer > 0) & (
            np.diff(matrix.indptr) <= parameters.aggregation_length
        )
        usable[self._bound_rows] = False
        self._rows = np.flatnonzero(usable)
        self._rng = np.random.default_rng(0)
        if len(self._rows):
            self._rounding = RoundingSeparator(problem, box, parameters)
            pointers, rows, values = csr_parts(matrix[self._rows].tocsc())
            self._parts = csr_parts(matrix), (pointers, self._rows[rows], values)

    def separate(self, x: Floats, budget: Budget) -> list[LinearCuts]:
        if not len(self._rows):
            return []
        multipliers = self._multipliers(x, budget)
        return (
            [self._rounding.separate(x, multipliers, budget, SMALLEST_FRACTION)]
            if multipliers.shape[0]
            else []
        )

    def _multipliers(self, x: Floats, budget: Budget) -> sparse.csr_array:
        problem, matrix, tuning = self._problem, self._problem.matrix, self._parameters
        offset = _from_nearer(x, self._box.lower, self._box.upper)
        slack = _from_nearer(matrix @ x, problem.row_lower, problem.row_upper)
        bound_entry, bound_row, distance = self._nearest_bounds(offset, slack)
        starts = self._rng.permutation(self._rows)
        starts = starts[np.argsort(np.abs(slack[starts]) > INTEGRALITY, kind="stable")]
        pointers, rows, weights, entries = _aggregate(
            *self._parts,
            (problem.integer, offset, distance, bound_entry, bound_row),
            slack,
            self._rng.random(problem.n_rows),
            starts[np.isfinite(slack[starts])],
            tuning.aggregation_rows,
            tuning.aggregation_length,
            tuning.aggregation_entries,
        )
        budget.spend(ROUND_WORK + ENTRY_WORK * (entries + matrix.nnz))
        return sparse.csr_array((weights, rows, pointers), shape=(len(pointers) - 1, problem.n_rows))

    def _nearest_bounds(self, offset: Floats, slack: Floats) -> tuple[Ints, Ints, Floats]:
        """The entry and row of each column's variable bound, or -1 if a simple bound is nearer; how near."""
        matrix = self._problem.matrix
        columns = matrix.indices[self._bounded]
        gaps = np.abs(slack[self._bound_rows] / matrix.data[self._bounded])
        nearer = np.flatnonzero((gaps <= np.abs(offset[columns]) + INTEGRALITY) & np.isfinite(gaps))
        nearer = nearer[np.argsort(gaps[nearer], kind="stable")]
        columns, first = np.unique(columns[nearer], return_index=True)
        nearest = nearer[first]
        entry, row, distance = np.full(len(offset), -1), np.full(len(offset), -1), np.abs(offset)
        entry[columns], row[columns] = self._bounded[nearest], self._bound_rows[nearest]
        distance[columns] = gaps[nearest]
        return entry, row, distance


def _from_nearer(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """Each value less its nearer limit."""
    return values - np.where(upper - values < values - lower, upper, lower)


@kernel
def _aggregate(
    by_row: Csr,
    by_column: Csr,
    columns: tuple[Bools, Floats, Floats, Ints, Ints],
    slack: Floats,
    tie_break: Floats,
    starts: Ints,
    most_rows: int,
    most_length: int,
    most_entries: int,
) -> tuple[Ints, Ints, Floats, int]:
    """The multipliers of the sums that promise a violated cut, as a CSR matrix, and the entries read."""
    indptr, indices, data = by_row
    integer, offset, distance, bound_entry, bound_row = columns
    n, room = len(integer), most_entries + 3 * most_length + most_rows
    total, with_bounds, support = np.zeros(n), np.zeros(n), np.empty(n, np.int64)
    member, used = np.full(n, -1, np.int64), np.full(len(slack), -1, np.int64)
    fractional, coefficients, offsets = np.empty(n, np.int64), np.empty(n), np.empty(n)
    path, factors = np.empty(most_rows, np.int64), np.empty(most_rows)
    pointers = np.zeros(len(starts) * most_rows + 1, np.int64)
    rows, weights = np.empty(room, np.int64), np.empty(room)
    found = entries = 0
    for start in starts:
        row, factor, size = start, 1.0, 0
        for depth in range(most_rows):
            if entries > most_entries or size > most_length:
                break
            path[depth], factors[depth], used[row] = row, factor, start
            for k in range(indptr[row], indptr[row + 1]):
                j, term = indices[k], factor * data[k]
                if member[j] != start:
                    member[j], total[j], support[size] = start, 0.0, j
                    size += 1
                total[j] = total[j] + term if abs(total[j] + term) > CANCELLED * abs(term) else 0.0
            entries += size + depth + 1

            # The sum says that its terms, each measured from its nearest bound, add up to a constant.
            end, above, below, count = pointers[found], 0.0, 0.0, 0
            for k in range(depth + 1):
                rows[end], weights[end], term = path[k], factors[k], -factors[k] * slack[path[k]]
                above, below, end = above + max(term, 0.0), below + max(-term, 0.0), end + 1
            for k in range(size):
                j = support[k]
                if total[j] == 0:
                    continue
                whole, weight, term = j, total[j], 0.0
                if bound_row[j] >= 0:
                    other = 2 * indptr[bound_row[j]] + 1 - bound_entry[j]
                    rows[end], weights[end] = bound_row[j], -total[j] / data[bound_entry[j]]
                    whole, weight = indices[other], weights[end] * data[other]
                    term, end = -weights[end] * slack[bound_row[j]], end + 1
                elif not integer[j]:
                    term = weight * offset[j]
                above, below = above + max(term, 0.0), below + max(-term, 0.0)
                if integer[whole] and abs(offset[whole]) > INTEGRALITY:
                    if with_bounds[whole] == 0 and count < n:
                        fractional[count] = whole
                        count += 1
                    with_bounds[whole] += weight
            for k in range(count):
                coefficients[k], offsets[k] = with_bounds[fractional[k]], offset[fractional[k]]
                with_bounds[fractional[k]] = 0.0
            divisor = _best_divisor(coefficients[:count], offsets[:count], above, below)
            if divisor > 0:
                for k in range(pointers[found], end):
                    weights[k] /= divisor
                found += 1
                pointers[found] = end

            row, farthest = -1, INTEGRALITY
            for k in range(size):
                j = support[k]
                if not integer[j] and total[j] != 0 and abs(total[j]) * distance[j] > farthest:
                    entry = _tightest_entry(by_column, j, distance[j], slack, tie_break, used, start)
                    entries += by_column[0][j + 1] - by_column[0][j]
                    if entry >= 0:
                        row, factor = by_column[1][entry], -total[j] / by_column[2][entry]
                        farthest = abs(total[j]) * distance[j]
            if row < 0:
                break
    return pointers[: found + 1], rows[: pointers[found]], weights[: pointers[found]], entries


@kernel
def _tightest_entry(
    by_column: Csr, column: int, distance: float, slack: Floats, tie_break: Floats, used: Ints, start: int
) -> int:
    """The column's entry in an unused row whose slack is least, and less than the column's; else -1."""
    indptr, rows, data = by_column
    best, least = -1, distance
    for k in range(indptr[column], indptr[column + 1]):
        gap = abs(slack[rows[k]] / data[k]) + INTEGRALITY * tie_break[rows[k]]
        if used[rows[k]] != start and gap < least:
            best, least = k, gap
    return best


@kernel
def _best_divisor(coefficients: Floats, offsets: Floats, above: float, below: float) -> float:
    """Of the first integer coefficients, and of the best one's halves, that with the most violated cut.

    `above` and `below` are the sums of the positive and of the negative continuous terms. 0 stands for none.
    """
    constant, tried = above - below, min(len(offsets), 8)
    for k in range(len(offsets)):
        constant += coefficients[k] * offsets[k]
    best, most = 0.0, LEAST_VIOLATION
    winner = 0.0
    for trial in range(tried + 3):
        if trial == tried:
            winner = best
        divisor = abs(coefficients[trial]) if trial < tried else winner / 2 ** (trial - tried + 1)
        f = constant / divisor % 1.0
        if not SMALLEST_FRACTION <= f <= 1 - SMALLEST_FRACTION:
            continue
        violation = 1 - (above / f + below / (1 - f)) / divisor
        for k in range(len(offsets)):
            own = coefficients[k] * np.sign(offsets[k]) / divisor % 1.0
            violation -= min(own / f, (1 - own) / (1 - f)) * abs(offsets[k])
        if violation > most * (1 + 1e-6):
            best, most = divisor, violation
    return best
