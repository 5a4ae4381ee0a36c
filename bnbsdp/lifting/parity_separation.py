"""Separation of triangle, pentagonal and heptagonal cuts."""

import numpy as np

from bnbsdp.lifting import parity_kernels
from bnbsdp.lifting.product_separation import most_violated
from bnbsdp.model.arrays import Floats
from bnbsdp.model.budget import Budget
from bnbsdp.sdp.parity_cuts import SIZES, WIDTH, ParityCuts

T = dict(add3=8, add5=3, add7=3, tr5=6, tr7=6, gate=0.3)
LARGEST_ORDER = 1 << parity_kernels.INDEX_BITS


class ParitySeparator:
    """For matrices of one order. `share` scales how many cuts a round adds, for engines that pay for each."""

    def __init__(self, order: int, rng: np.random.Generator, share: float = 1.0) -> None:
        self._rng = rng
        width = -(-order // parity_kernels.LANES) * parity_kernels.LANES
        self._coarse, self._fine = np.zeros((order, width), np.int16), np.zeros((order, width), np.int32)
        self._codes = rng.integers(1, 1 << 59, order)
        self._limits = {size: max(1, int(share * T[f"add{size}"] * order)) for size in SIZES}
        self._found = {
            size: ParityCuts.blank(order**2 // 2 if size == 3 else int(T[f"tr{size}"] * order))
            for size in SIZES
        }
        for size, found in self._found.items():
            found.sizes[:] = size

    def renewed(
        self, cuts: ParityCuts, Y: Floats, threshold: float, spread: float, budget: Budget
    ) -> tuple[ParityCuts, float]:
        """The cuts with a multiplier and those violated by over `threshold`; and the worst violation."""
        order = len(Y)
        parity_kernels.to_fixed_point(Y.astype(np.float32, copy=False), self._coarse, self._fine)
        active = np.flatnonzero(cuts.multipliers)
        sizes = cuts.sizes[active]
        result = ParityCuts.blank(len(active) + sum(self._limits.values()))
        seen = np.zeros(2 << len(result).bit_length(), np.int64)
        count, worst, grow = 0, 0.0, False
        for size, found in self._found.items():
            count = parity_kernels.append_distinct(
                cuts.arrays, active[sizes == size], self._codes, seen, result.arrays, count
            )
            violation = np.empty(len(found), np.float32)
            if size == 3:
                violation = violation[
                    : parity_kernels.worst_triangles(
                        self._fine, threshold, found.indices, found.signs, violation
                    )
                ]
                grow = len(active) > 0 and violation.max(initial=0) < T["gate"] * spread
                seeds = cuts.indices.take(active, 0), cuts.signs.take(active, 0), sizes
            elif grow and order >= size:
                draws = self._rng.integers(0, 1 << 30, (len(found), WIDTH))
                parity_kernels.grow_cuts(
                    self._coarse, seeds, draws, size, found.indices, found.signs, violation
                )
            else:
                continue
            chosen = most_violated(violation, self._limits[size], threshold)
            before = count
            count = parity_kernels.append_distinct(
                found.arrays, chosen, self._codes, seen, result.arrays, count
            )
            worst = max(worst, float(violation.max())) if count > before else worst
        budget.spend(1e-4 + 1e-10 * order**3 + 4e-8 * order**2 * grow)
        return result.head(count), worst
