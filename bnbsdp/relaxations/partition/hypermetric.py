"""The hypermetric cuts of a partition into at most k classes (Deza, Grötschel and Laurent).

For an integer vector b, b'Tb is the sum over the classes of the square of b's sum in the class. So it is at
least the least sum of squares of k integers that add up to the sum of b. This one family holds transitivity,
the cliques of k + 1 items (Chopra and Rao) and the 2-partition inequalities (Grötschel and Wakabayashi).
A scan finds the worst triangle of each pair, and local searches grow the cuts that have a multiplier.
"""

from typing import Any

import numpy as np

from bnbsdp.model.parameters.partition import PartitionParameters
from bnbsdp.relaxations.partition import hypermetric_kernels as kernels
from bnbsdp.relaxations.sdp.cuts.family import most_violated
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from bnbsdp.relaxations.sdp.work import local_search_work, triangle_scan_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# A few times the resolution of the fixed-point copy.
_LEAST_THRESHOLD = 4 / kernels.UNIT


def least_square_sum(total: Any, count: int) -> Any:
    """Of `count` integers that add up to `total`."""
    quotient, rest = np.divmod(np.abs(total), count)
    return rest * (quotient + 1) ** 2 + (count - rest) * quotient**2


def fractionality(X: Floats, classes: int) -> float:
    """The largest T_ij (1 - T_ij)."""
    T = ((classes - 1) * X + 1) / classes
    return float((T * (1 - T)).max())


class PartitionSeparator:
    """For matrices X = (kT - J) / (k - 1) of one order."""

    def __init__(
        self,
        order: int,
        classes: int,
        tuning: PartitionParameters,
        threshold: float,
        rng: np.random.Generator,
    ) -> None:
        self._order, self._classes, self._tuning = order, classes, tuning
        self._threshold, self._rng = threshold, rng
        self.empty = SquareCuts.blank(0, tuning.widest_cut)
        self._fixed = np.zeros((order, -(-order // kernels.LANES) * kernels.LANES), np.int32)
        self._codes = rng.integers(1, 1 << 57, order)  # random numbers from which cuts are hashed
        self._triangles = SquareCuts.blank(order**2 // 2, tuning.widest_cut)
        self._larger = SquareCuts.blank(int(tuning.searches * order), tuning.widest_cut)
        # By the size of b's sum: the least value of b'Tb, and that of b'Xb.
        totals = np.arange(tuning.widest_cut + 2)
        self._least = least_square_sum(totals, classes)
        self._least_in_x = (classes * self._least - totals**2) / (classes - 1)

    def separate(
        self, cuts: SquareCuts, Y: Floats, variance: float, budget: Budget
    ) -> tuple[SquareCuts, float]:
        order, k, tuning = self._order, self._classes, self._tuning
        self._fixed[:, :order] = Y * (kernels.UNIT * (k - 1) / k) + kernels.UNIT / k
        self._fixed <<= kernels.INDEX_BITS
        # Near a partition the violations are small, and still keep the bound from reaching it.
        threshold = min(self._threshold, max(fractionality(Y, k) / 4, _LEAST_THRESHOLD))
        active = np.flatnonzero(cuts.multipliers)
        violation = np.empty(len(self._triangles))
        count = kernels.worst_triangles(self._fixed, threshold, self._triangles.arrays, violation)
        budget.spend(triangle_scan_work(order))
        worst = float(violation[:count].max(initial=0))
        chosen = most_violated(violation[:count], int(tuning.new_triangles * order), threshold)
        parts = [(cuts, active), (self._triangles, chosen)]
        if worst < tuning.larger_cuts_below:
            violation, sizes = np.empty(len(self._larger)), self._larger.sizes
            draws = self._rng.bit_generator.random_raw((len(violation), 2)).view(np.uint32)
            largest, found = min(tuning.widest_cut, order), (self._larger.arrays, violation)
            kernels.grow_cuts(self._fixed, self._least, k, largest, cuts.arrays, active, draws, found)
            budget.spend(local_search_work(order, 2 * len(violation)))
            worst = max(worst, float(violation.max(initial=0)))
            depth = np.where(violation > threshold, violation / sizes, 0)
            parts.append((self._larger, most_violated(depth, int(tuning.new_larger_cuts * order), 0)))
        result = SquareCuts.blank(sum(len(chosen) for _, chosen in parts), tuning.widest_cut)
        seen, count = np.zeros((2, 2 << len(result).bit_length()), np.int64), 0
        for source, chosen in parts:
            count = kernels.append_merged(
                source.arrays, chosen, self._codes, self._least_in_x, seen, result.arrays, count
            )
        # Cuts of one size in a row keep the branches of ADMM's sweeps predictable.
        by_size = np.argsort(result.sizes[:count], kind="stable")
        arrays: list[Any] = [array.take(by_size, 0) for array in result.arrays]
        return SquareCuts(*arrays), worst if worst > threshold else 0.0
