"""What the integer columns ask of points and of bounds."""

import numpy as np

from bnbsdp.model.tolerances import FEASIBILITY, INTEGRALITY
from bnbsdp.util.arrays import Bools, Floats, Ints


def is_binary(lower: Floats, upper: Floats, integer: Bools) -> Bools:
    return integer & (lower > -1) & (upper < 2)


def fractional_columns(x: Floats, integer: Bools) -> Ints:
    return ((np.abs(x - np.rint(x)) > INTEGRALITY) & integer).nonzero()[0]


def rounded_inwards(lower: Floats, upper: Floats, integer: Bools) -> tuple[Floats, Floats]:
    """The bounds, with whole ones for the integer columns. They may cross."""
    whole_lower, whole_upper = np.ceil(lower - FEASIBILITY) + 0.0, np.floor(upper + FEASIBILITY)
    return np.where(integer, whole_lower, lower), np.where(integer, whole_upper, upper)
