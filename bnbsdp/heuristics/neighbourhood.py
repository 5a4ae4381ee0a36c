"""Searching the neighbourhood in which an LP point and the best solution agree."""

from collections.abc import Callable

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats

# With fewer of the free integer columns fixed, the neighbourhood is about as hard as the whole.
LEAST_FIXED = 0.4


def search_neighbourhood(
    box: Box,
    integer: Bools,
    x: Floats,
    best: Floats | None,
    search: Callable[[Box, Budget], None],
    budget: Budget,
) -> None:
    """Fix the integer columns where x equals `best` (RINS), or else is whole (RENS); search the rest."""
    free = integer & (box.lower < box.upper)
    target = np.rint(x) if best is None else best
    agreed = free & (np.abs(x - target) <= INTEGRALITY) & (box.lower <= target) & (target <= box.upper)
    if LEAST_FIXED * free.sum() <= agreed.sum() < free.sum():
        search(box.narrowed(np.flatnonzero(agreed), target[agreed], target[agreed]), budget)
