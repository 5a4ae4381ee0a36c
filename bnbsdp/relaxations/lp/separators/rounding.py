"""Mixed-integer rounding cuts of combined rows; with the multipliers of a simplex tableau, Gomory's cuts.

Let z hold the columns and the rows' activities, so that any multipliers y give (A'y, -y).z = 0. Measure
each z_k by its distance t_k >= 0 from its nearer bound: sum g_k t_k = b. With f the fractional part of b
and f_k that of g_k, every feasible point has

    sum over whole t_k of min(f_k / f, (1 - f_k) / (1 - f)) t_k
        + sum over the others of max(g_k / f, -g_k / (1 - f)) t_k >= 1.

This holds whatever y is, so an inexact tableau can weaken a cut but not make it wrong.
"""

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.box import Box
from bnbsdp.model.parameters.lp import DEFAULT_CUTS, LpCutParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.relaxations.lp.relaxator import LpRelaxator
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats
from bnbsdp.util.csr import entry_rows, largest_entries

# Dividing by f or 1 - f magnifies rounding errors; both must be at least this.
LEAST_FRACTION = 0.02
# The terms that add up to b may be this large in all, which leaves f accurate to about 1e-10.
LARGEST_TERMS = 1e6
# A big M gives fractions down to this. The terms must then be smaller in proportion.
SMALLEST_FRACTION = 1e-4
# The right side is lowered by this to cover those errors.
SAFETY = 1e-7
# Coefficients below this share of a cut's largest are moved to the right side; below NOISE they are zero.
SMALLEST_SHARE, NOISE = 1e-5, 1e-13
# Smaller entries of the tableau are rounding errors.
SMALLEST_MULTIPLIER = 1e-11


def rounding_work(entries: int) -> float:
    """The nominal work of rounding combined rows with so many entries."""
    return 1.5e-3 + 2.5e-7 * entries


class GomorySeparator:
    """Rounds the model's tight rows, and the tableau's rows of the most fractional columns."""

    def __init__(self, lp: LpRelaxator, box: Box, parameters: LpCutParameters) -> None:
        self._lp, self._box, self._parameters = lp, box, parameters
        self._model_rows = lp.linear.n_rows

    def separate(self, x: Floats, budget: Budget) -> list[LinearCuts]:
        linear, parameters = self._lp.linear, self._parameters
        count = min(parameters.tableau_rows, parameters.tableau_entries // (linear.n_columns + linear.n_rows))
        distance = np.abs(x - np.rint(x)) * linear.integer
        columns = np.argsort(-distance, kind="stable")[:count]
        tableau = self._lp.simplex.tableau_multipliers(columns[distance[columns] > LEAST_FRACTION])
        tableau[np.abs(tableau) < SMALLEST_MULTIPLIER] = 0.0
        rounding = RoundingSeparator(linear, self._box, parameters)
        single = rounding.single_rows(x, self._model_rows)
        return [
            rounding.separate(x, sparse.vstack([single, sparse.csr_array(tableau)], format="csr"), budget)
        ]


class RoundingSeparator:
    """Rounds any combinations of the rows of a linear problem, whose rows may include earlier cuts."""

    def __init__(self, problem: Problem, box: Box, parameters: LpCutParameters = DEFAULT_CUTS) -> None:
        self._parameters = parameters
        matrix, m = problem.matrix, problem.n_rows
        broken = ~is_whole(matrix.data) | ~problem.integer[matrix.indices]
        whole = np.bincount(entry_rows(matrix), broken, m) == 0
        lower = np.where(whole, np.ceil(problem.row_lower - problem.row_tolerance), problem.row_lower)
        upper = np.where(whole, np.floor(problem.row_upper + problem.row_tolerance), problem.row_upper)
        self._problem, self._box = problem, box
        self._lower, self._upper = np.concatenate([box.lower, lower]), np.concatenate([box.upper, upper])
        self._whole = np.concatenate([problem.integer, whole])

    def single_rows(self, x: Floats, n_rows: int) -> sparse.csr_array:
        """Multipliers that divide a tight row, among the first n_rows, by a fractional column's entry."""
        problem, matrix = self._problem, self._problem.matrix
        activity, row = matrix @ x, entry_rows(matrix)
        slack = np.minimum(activity - problem.row_lower, problem.row_upper - activity)
        fractional = problem.integer & (np.abs(x - np.rint(x)) > INTEGRALITY)
        size = np.abs(matrix.data)
        useful = fractional[matrix.indices] & (row < n_rows) & (slack[row] < 0.1 * size)
        useful &= (size != 1) | ~self._whole[problem.n_columns + row]
        row, size = row[useful], size[useful]
        early = np.arange(len(row)) - np.searchsorted(row, row) < self._parameters.rounding_divisors
        row, size = row[early], size[early]
        return sparse.csr_array((1 / size, row, np.arange(len(row) + 1)), shape=(len(row), problem.n_rows))

    def separate(
        self, x: Floats, multipliers: sparse.csr_array, budget: Budget, least_fraction: float = LEAST_FRACTION
    ) -> LinearCuts:
        matrix, n, count = self._problem.matrix, len(x), multipliers.shape[0]
        z = np.concatenate([x, matrix @ x])
        from_above = self._upper - z < z - self._lower
        origin, direction = np.where(from_above, self._upper, self._lower), np.where(from_above, -1.0, 1.0)
        loose = np.isinf(origin)
        origin[loose] = 0.0

        combined = sparse.hstack([multipliers @ matrix, -multipliers], format="csr")
        budget.spend(rounding_work(combined.nnz))
        row, k = entry_rows(combined), combined.indices
        fraction = -(combined @ origin) % 1.0
        size = abs(multipliers) @ (abs(matrix) @ np.abs(origin[:n]) + np.abs(origin[n:]))
        nearest = np.minimum(fraction, 1 - fraction)
        usable = (nearest >= least_fraction) & (
            size <= LARGEST_TERMS * np.minimum(nearest / LEAST_FRACTION, 1)
        )
        f, g = np.where(usable, fraction, 0.5)[row], combined.data * direction[k]
        whole = np.minimum(g % 1.0 / f, -g % 1.0 / (1 - f))
        weight = np.where(self._whole[k], whole, np.maximum(g / f, -g / (1 - f)))
        weight[(self._lower == self._upper)[k]] = 0.0
        usable &= np.bincount(row, loose[k] & (weight > NOISE), count) == 0

        over_z = sparse.csr_array((-weight * direction[k], k, combined.indptr), shape=combined.shape)[usable]
        upper = over_z @ origin - (1 - SAFETY)
        return cleaned(canonical(over_z[:, :n] + over_z[:, n:] @ matrix), upper, self._box, self._parameters)


def cleaned(matrix: sparse.csr_array, upper: Floats, box: Box, parameters: LpCutParameters) -> LinearCuts:
    """Scale to a largest coefficient of 1, relax the tiny ones away, and drop the dense cuts."""
    row, count = entry_rows(matrix), len(upper)
    largest = np.maximum(largest_entries(matrix), SMALLEST_SHARE)
    data = matrix.data / largest[row]
    bound = np.where(data > 0, box.lower[matrix.indices], box.upper[matrix.indices])
    tiny = np.abs(data) < SMALLEST_SHARE
    moved = tiny & (np.isfinite(bound) | (np.abs(data) > NOISE))
    upper = upper / largest - np.bincount(row[moved], data[moved] * bound[moved], count)
    matrix = canonical((np.where(tiny, 0.0, data), matrix.indices, matrix.indptr), matrix.shape)
    longest = parameters.rounding_length + parameters.rounding_length_share * matrix.shape[1]
    kept = np.isfinite(upper) & (np.diff(matrix.indptr) <= longest)
    return LinearCuts(matrix[kept], upper[kept] + 1e-9 * np.abs(upper[kept]))
