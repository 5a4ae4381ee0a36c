"""The one rule for how far a row may be violated.

A row holds to FEASIBILITY, or to that share of its largest coefficient if that is below 1: its base
tolerance. Where the rounding error of its terms at the point is larger, it holds to that. Whole numbers below
2^53 add up exactly, so a row of whole terms and limits has no rounding error.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.tolerances import EPSILON, FEASIBILITY
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows, largest_entries

# Every whole number below this is a float64.
EXACT_LIMIT = 2.0**53
# A column with a wider range is not expected near its bounds: they stand for "no limit".
WIDE_RANGE = 1e9
# A rounding error of this share of a row's base tolerance would pass the tolerance of the LP solver.
VISIBLE_SHARE = 0.1


def rounding_error(size: Floats, count: Ints | int, whole: Bools | bool = False) -> Floats:
    """The error of a sum of `count` terms whose absolute values add up to `size`.

    Each term is rounded when it is read and when it is multiplied, and the errors of the additions add up
    like a random walk. `whole` marks the sums of whole numbers.
    """
    return np.where(whole & (size < EXACT_LIMIT), 0.0, EPSILON * (2 + np.sqrt(count)) * size)


def is_whole(values: Floats) -> Bools:
    """Which values have no fractional part. Infinity has none."""
    return np.asarray(values == np.rint(values))


def magnitudes(box: Box) -> Floats:
    """The largest absolute value of each column; for a column of wide range, the smallest."""
    nearest = np.abs(np.clip(0.0, box.lower, box.upper))
    return np.where(_is_wide(box), nearest, np.maximum(np.abs(box.lower), np.abs(box.upper)))


def _is_wide(box: Box) -> Bools:
    return ~(box.upper <= box.lower + WIDE_RANGE) | np.isinf(box.lower) | np.isinf(box.upper)


@dataclass(frozen=True)
class RowTolerance:
    """The tolerances of the rows lower <= matrix x + pair_matrix p(x) <= upper."""

    matrix: sparse.csr_array
    pair_matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    box: Box
    integer: Bools
    inherited: Floats  # of the first rows, from the rows that presolve made them of

    @cached_property
    def base(self) -> Floats:
        largest = np.maximum(largest_entries(self.matrix), largest_entries(self.pair_matrix))
        return FEASIBILITY * np.where(largest > 0, np.minimum(largest, 1.0), 1.0)

    @cached_property
    def least(self) -> Floats:
        """The tolerance that each row has at every point."""
        return np.maximum(
            self.base, np.append(self.inherited, np.zeros(len(self.base) - len(self.inherited)))
        )

    @cached_property
    def whole(self) -> Bools:
        """The rows whose limits, and whose terms at every feasible point, are whole numbers."""
        whole_columns = self.integer | ((self.box.lower == self.box.upper) & is_whole(self.box.lower))
        matrix, pair_matrix = self.matrix, self.pair_matrix
        whole = is_whole(self.lower) & is_whole(self.upper)
        whole[entry_rows(matrix)[~(is_whole(matrix.data) & whole_columns[matrix.indices])]] = False
        whole[entry_rows(pair_matrix)[~is_whole(pair_matrix.data)]] = False
        return whole

    def for_size(self, size: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The tolerance of the rows where the absolute values of their terms add up to `size`."""
        return np.maximum(self.least[rows], rounding_error(size, self._lengths[rows], self.whole[rows]))

    def terms(self, rows: Ints) -> Floats:
        """(least, rate, exact) of each row, for kernels: from the size `exact` on, rate * size counts."""
        rate = rounding_error(np.ones(len(rows)), self._lengths[rows])
        return np.column_stack([self.least[rows], rate, self.whole[rows] * float(EXACT_LIMIT)])

    def at(self, x: Floats, products: Floats) -> Floats:
        linear, quadratic = self._absolute
        return self.for_size(linear @ np.abs(x) + quadratic @ np.abs(products))

    @cached_property
    def greatest(self) -> Floats:
        """The largest tolerance that each row has at a point of the box where it is near a limit.

        There its positive and its negative terms differ by the limit, so the smaller of the two sums bounds
        them all. Columns of wide range count only as far as they must balance the other terms.
        """
        limits = np.abs([self.lower, self.upper])
        limit = np.where(np.isfinite(limits), limits, 0.0).max(axis=0)
        value, column, row = self.matrix.data, self.matrix.indices, entry_rows(self.matrix)
        products = np.bincount(entry_rows(self.pair_matrix), np.abs(self.pair_matrix.data), len(limit))
        total = np.bincount(row, np.abs(value) * magnitudes(self.box)[column], len(limit)) + products
        if (rounding_error(limit + 2 * total, self._lengths) <= self.least).all():
            return self.least
        ends = value * self.box.lower[column], value * self.box.upper[column]
        positive = np.bincount(row, np.maximum(np.maximum(*ends), 0), len(limit)) + products
        negative = np.bincount(row, np.maximum(-np.minimum(*ends), 0), len(limit)) + products
        return self.for_size(limit + 2 * np.minimum(total, np.minimum(positive, negative)))

    @cached_property
    def _lengths(self) -> Ints:
        return np.asarray(np.diff(self.matrix.indptr) + np.diff(self.pair_matrix.indptr))

    @cached_property
    def _absolute(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        return abs(self.matrix), abs(self.pair_matrix)
