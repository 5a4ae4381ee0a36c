"""The bounds that the columns have at a node."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True, slots=True)
class Box:
    """lower <= x <= upper. The arrays are never changed in place."""

    lower: Floats
    upper: Floats

    @property
    def free(self) -> Ints:
        """The columns that are not fixed."""
        return np.flatnonzero(self.lower < self.upper)

    def narrowed(self, columns: Ints | int, lower: Floats | float, upper: Floats | float) -> "Box":
        """A copy in which `columns` have these bounds."""
        box = Box(self.lower.copy(), self.upper.copy())
        box.lower[columns] = lower
        box.upper[columns] = upper
        return box

    def fixed(self, columns: Bools, x: Floats) -> "Box":
        """A copy in which the marked columns have their values in x."""
        return Box(np.where(columns, x, self.lower), np.where(columns, x, self.upper))

    def cheapest(self, cost: Floats) -> Floats:
        """Each column at the bound that its cost prefers, which may be infinite, or else nearest to 0."""
        idle = np.clip(0.0, self.lower, self.upper)
        return np.where(cost > 0, self.lower, np.where(cost < 0, self.upper, idle))


def homogeneous(limits: Floats) -> Floats:
    """The limits that a direction must keep: zero in place of each finite one."""
    return np.where(np.isfinite(limits), 0.0, limits)
