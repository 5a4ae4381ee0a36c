"""Hypermetric cuts: the triangle, pentagonal and heptagonal inequalities (Deza and Laurent).

If b has an odd number of entries +-1 and s is in {-1, 1}^N, then b.s is odd, so b'Yb >= 1 for Y = ss'. A scan
finds the most violated triangle of each pair of indices. The larger cuts come from local searches that start
at cuts with a multiplier, after Helmberg and Rendl.
"""

import numpy as np

from bnbsdp.relaxations.sdp.cuts import hypermetric_kernels as kernels
from bnbsdp.relaxations.sdp.cuts.family import AnyLiftedNode, CutFamily, SeparatorSettings, most_violated
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from bnbsdp.relaxations.sdp.work import local_search_work, triangle_scan_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

SIZES = (3, 5, 7)
WIDTH = max(SIZES)
# The triangle scan has only so many bits for an index.
_LARGEST_SCANNED_ORDER = 1 << kernels.INDEX_BITS


class HypermetricSeparator:
    """For matrices of one order."""

    empty = SquareCuts.blank()

    def __init__(self, order: int, settings: SeparatorSettings) -> None:
        self._rng, self._order, parameters = settings.rng, order, settings.separation
        self._threshold, self._larger_below = (
            settings.cutting.hypermetric_threshold,
            parameters.larger_cuts_below,
        )
        width = -(-order // kernels.LANES) * kernels.LANES
        self._coarse, self._fine = np.zeros((order, width), np.int16), np.zeros((order, width), np.int32)
        self._codes = self._rng.integers(1, 1 << 59, order)  # random numbers from which cuts are hashed
        share = min(settings.cutting.hypermetric_share, settings.effort)
        searches = int(settings.effort * parameters.searches * order)
        self._limits, self._found = {}, {}
        for size in SIZES:
            per_row = parameters.new_triangles if size == 3 else parameters.new_larger_cuts
            self._limits[size] = max(1, int(share * per_row * order))
            self._found[size] = found = SquareCuts.blank(order**2 // 2 if size == 3 else searches)
            found.sizes[:], found.rhs[:] = size, 1 - size

    def separate(
        self, cuts: SquareCuts, Y: Floats, variance: float, budget: Budget
    ) -> tuple[SquareCuts, float]:
        """The result is grouped by size, which keeps the branches of ADMM's sweeps predictable."""
        kernels.to_fixed_point(Y.astype(np.float32, copy=False), self._coarse, self._fine)
        active, threshold = np.flatnonzero(cuts.multipliers), variance * self._threshold
        violations = {3: self._triangles(threshold, budget)}
        if len(active) and violations[3].max(initial=0) < self._larger_below * variance:
            violations |= {
                size: self._grown(cuts, active, size, budget) for size in SIZES[1:] if size <= self._order
            }

        result = SquareCuts.blank(len(active) + sum(self._limits.values()))
        seen, sizes = np.zeros(2 << len(result).bit_length(), np.int64), cuts.sizes[active]
        count, worst = 0, 0.0
        for size, found in self._found.items():
            count = kept = kernels.append_distinct(
                cuts.arrays, active[sizes == size], self._codes, seen, result.arrays, count
            )
            if size in violations:
                chosen = most_violated(violations[size], self._limits[size], threshold)
                count = kernels.append_distinct(found.arrays, chosen, self._codes, seen, result.arrays, count)
            if count > kept:
                worst = max(worst, float(violations[size].max()))
        return result.chosen(slice(count)), worst

    def _triangles(self, threshold: float, budget: Budget) -> Floats:
        found = self._found[3]
        violation = np.empty(len(found), np.float32)
        budget.spend(triangle_scan_work(self._order))
        count = kernels.worst_triangles(self._fine, threshold, found.indices, found.coefficients, violation)
        return violation[:count]

    def _grown(self, cuts: SquareCuts, active: Ints, size: int, budget: Budget) -> Floats:
        found, width = self._found[size], self._coarse.shape[1]
        violation = np.empty(len(found), np.float32)
        # The generator's raw 64-bit words, each split into two draws, cost a fifth of what `integers` does.
        draws = self._rng.bit_generator.random_raw((len(found), (WIDTH + 1) // 2)).view(np.uint32)
        outside = -(np.arange(width) < self._order).astype(np.int16)
        cut = np.zeros(width, np.int16), outside, np.zeros(WIDTH, np.uint64), np.zeros(WIDTH, np.int16)
        kernels.grow_cuts(
            self._coarse,
            cuts.arrays,
            active,
            draws,
            size,
            cut,
            (found.indices, found.coefficients, violation),
        )
        budget.spend(local_search_work(self._order, len(found)))
        return violation


def _separator(node: AnyLiftedNode, settings: SeparatorSettings) -> HypermetricSeparator | None:
    order = node.program.order
    return HypermetricSeparator(order, settings) if 3 <= order <= _LARGEST_SCANNED_ORDER else None


HYPERMETRIC = CutFamily("hypermetric", _separator, provable=True)
