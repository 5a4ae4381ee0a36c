"""Separation of triangle, pentagonal and heptagonal cuts."""

import numpy as np

from bnbsdp.relaxations.sdp.cuts import hypermetric_kernels as kernels
from bnbsdp.relaxations.sdp.cuts.hypermetric import SIZES, WIDTH, HypermetricCuts
from bnbsdp.relaxations.sdp.cuts.rlt_separation import most_violated
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

LARGEST_ORDER = 1 << kernels.INDEX_BITS
# New cuts of each size in a round, and local searches for each of the larger sizes, for each index.
_NEW_CUTS = {3: 5, 5: 4, 7: 4}
_SEARCHES = 6
# Larger cuts are sought once no triangle is violated by more: until then triangles gain more for less.
_GATE = 0.4


class HypermetricSeparator:
    """For matrices of one order.

    `share` scales how many cuts a round adds, for engines that pay for each; `effort`, how many it tries.
    """

    def __init__(self, order: int, rng: np.random.Generator, share: float = 1.0, effort: float = 1.0) -> None:
        self._rng, self._order = rng, order
        width = -(-order // kernels.LANES) * kernels.LANES
        self._coarse, self._fine = np.zeros((order, width), np.int16), np.zeros((order, width), np.int32)
        self._codes = rng.integers(1, 1 << 59, order)
        self._limits = {size: max(1, int(share * _NEW_CUTS[size] * order)) for size in SIZES}
        searches = int(effort * _SEARCHES * order)
        self._found = {
            size: HypermetricCuts.blank(order**2 // 2 if size == 3 else searches) for size in SIZES
        }
        for size, found in self._found.items():
            found.sizes[:] = size

    def separate(
        self, cuts: HypermetricCuts, Y: Floats, threshold: float, spread: float, budget: Budget
    ) -> tuple[HypermetricCuts, float]:
        """The cuts with a multiplier and the new ones, grouped by size; and the worst new violation.

        `spread` is the mean variance of the indices, by which `threshold` has already been scaled.
        """
        kernels.to_fixed_point(Y.astype(np.float32, copy=False), self._coarse, self._fine)
        active = np.flatnonzero(cuts.multipliers)
        violations = {3: self._triangles(threshold, budget)}
        if len(active) and violations[3].max(initial=0) < _GATE * spread:
            violations |= {
                size: self._grown(cuts, active, size, budget) for size in SIZES[1:] if size <= self._order
            }

        result = HypermetricCuts.blank(len(active) + sum(self._limits.values()))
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
        return result.head(count), worst

    def _triangles(self, threshold: float, budget: Budget) -> Floats:
        found = self._found[3]
        violation = np.empty(len(found), np.float32)
        budget.spend(1.5e-4 + 6e-11 * self._order**3)
        return violation[
            : kernels.worst_triangles(self._fine, threshold, found.indices, found.signs, violation)
        ]

    def _grown(self, cuts: HypermetricCuts, active: Ints, size: int, budget: Budget) -> Floats:
        found, width = self._found[size], self._coarse.shape[1]
        violation = np.empty(len(found), np.float32)
        # Raw bits, two draws to a word, cost a fifth of what `integers` does.
        draws = self._rng.bit_generator.random_raw((len(found), (WIDTH + 1) // 2)).view(np.uint32)
        outside = -(np.arange(width) < self._order).astype(np.int16)
        cut = np.zeros(width, np.int16), outside, np.zeros(WIDTH, np.uint64), np.zeros(WIDTH, np.int16)
        kernels.grow_cuts(
            self._coarse, cuts.arrays, active, draws, size, cut, (found.indices, found.signs, violation)
        )
        budget.spend(len(found) * (1e-7 + 2.4e-9 * self._order))
        return violation
