"""Listing the 0-1 points of a small block that satisfy its quadratic rows.

A point is a mask of bits b, and a quadratic function is a matrix Q that stands for b'Qb. With the mask cut
into a high and a low half, its values on all points are one product of two thin matrices.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bnbsdp.model.tolerances import EPSILON
from bnbsdp.presolve.decomposition import WIDEST_BLOCK
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

# The low half has up to so many bits, and so many points are tested at once, which then stay in the cache.
LOW_BITS, CHUNK = 11, 2**17
# The rounding error of b'Qb, or of building Q, as a share of the sizes of its terms.
SUM_ERROR = 4 * WIDEST_BLOCK**2 * EPSILON
# The nominal work of setting up one function, and of its values on one chunk: for itself, and for each point.
FUNCTION_WORK, CALL_WORK, POINT_WORK = 1e-4, 3e-5, 1e-9


class Limit(NamedTuple):
    """b'Qb <= most."""

    Q: Floats
    most: float

    @classmethod
    def of_row(cls, Q: Floats, lower: float, upper: float, slack: float) -> list["Limit"]:
        sides = cls(Q, upper + slack), cls(-Q, slack - lower)
        return [side for side in sides if side.most < np.inf]

    def only_if(self, bit: int) -> "Limit":
        """The same where the bit is set, and no limit where it is not."""
        Q, room = self.Q.copy(), np.abs(self.Q).sum() + abs(self.most)
        Q[bit, bit] += room
        return Limit(Q, self.most + room)


def bits_of(masks: Ints, width: int) -> Floats:
    return np.asarray(masks[:, None] >> np.arange(width) & 1, float)


def feasible_points(cost: Floats, limits: list[Limit], budget: Budget) -> Iterator[tuple[Ints, Floats]]:
    """The masks within all limits and their costs, chunk by chunk. Rounding errors can only add masks."""
    low = min(len(cost), LOW_BITS)
    lows, highs = (bits_of(np.arange(1 << width), width) for width in (low, len(cost) - low))
    right = np.vstack([lows.T, np.ones((2, len(lows)))])

    def function(Q: Floats) -> Callable[[Ints], Floats]:
        """The values of b'Qb for some high halves and all low ones. It keeps little, as rows may be many."""
        of_low, across = (lows @ Q[:low, :low] * lows).sum(axis=1), (Q + Q.T)[low:, :low]

        def values(high: Ints) -> Floats:
            bits, left = highs[high], np.ones((len(high), low + 2))
            left[:, :low], left[:, low] = bits @ across, (bits @ Q[low:, low:] * bits).sum(axis=1)
            right[-1] = of_low
            return left @ right

        return values

    tests = [(function(Q), most + SUM_ERROR * (np.abs(Q).sum() + abs(most))) for Q, most in limits]
    costs, step = function(cost), CHUNK >> low
    budget.spend(FUNCTION_WORK * (1 + len(tests)))
    for start in range(0, len(highs), step):
        high = np.arange(start, min(start + step, len(highs)))
        feasible = np.ones((len(high), len(lows)), bool)
        for values, most in tests:
            budget.spend(CALL_WORK + POINT_WORK * feasible.size)
            feasible &= values(high) <= most
            if not (alive := feasible.any(axis=1)).all():
                high, feasible = high[alive], feasible[alive]
            if not len(high):
                break
        places = np.flatnonzero(feasible)
        yield high[places >> low] << low | places & len(lows) - 1, costs(high).take(places)
