"""The bounds that the columns have at a node."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.util.arrays import Floats, Ints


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
