"""The step of which an objective's costs are all multiples."""

import math
from fractions import Fraction

import numpy as np

from bnbsdp.model.tolerances import EPSILON, MOST_STEPS
from bnbsdp.util.arrays import Floats

# A computed cost counts as a multiple of a unit if it is one to this share of its size: dozens of roundings.
ROUNDING = 1e-14
# Past some size every number is that close to a multiple. It must then be within this share of the unit or
# within two roundings, and beyond the largest multiple even that shows nothing.
SHARE_OF_UNIT, LARGEST_MULTIPLE = 1e-3, 1e14
# Dividing by this finds thirds, sevenths and the other fractions that no decimal spells.
SMALL_DENOMINATORS = 5040
# The ratio of two costs is taken for a fraction only with a denominator up to this.
LARGEST_DENOMINATOR = 100_000
# The denominator of a smaller step would overflow a float.
TINIEST_STEP = 1e-280


def as_decimal(value: float) -> Fraction:
    """The shortest decimal that prints as this float, so 0.1 is 1/10."""
    return Fraction(repr(float(value)))


def common_step(costs: Floats) -> Fraction | None:
    """The largest number of which all costs are multiples, if their sizes add up to under 2^53 of it.

    The costs are first read as the decimals that they print as, and then as results of rounded arithmetic.
    """
    sizes = np.abs(costs[costs != 0])
    if not len(sizes):
        return Fraction(1)
    distinct, smallest = np.unique(sizes), max(float(sizes.sum()) / MOST_STEPS, TINIEST_STEP)
    if distinct[0] <= smallest:
        return None
    step = _decimal_step(distinct, smallest) or _rounded_step(distinct)
    return step if step and step > smallest else None


def _decimal_step(costs: Floats, smallest: float) -> Fraction | None:
    """Each pass takes costs until one makes the step finer, and then drops the multiples of that step."""
    step = Fraction(0)
    while len(costs):
        for taken, cost in enumerate(map(as_decimal, costs), 1):  # noqa: B007
            if not step or cost % step:
                step = step / (cost / step).denominator if step else cost
                break
        if step <= smallest:
            return None
        costs = costs[taken:]
        nearest = np.rint(costs / float(step)) * float(step.numerator) / float(step.denominator)
        costs = costs[nearest != costs]
    return step


def _rounded_step(costs: Floats) -> Fraction | None:
    first = math.floor(math.log10(costs[0])) + 1
    units = [Fraction(10) ** exponent for exponent in range(first, first - 15, -1)]
    for unit in (*units, Fraction(1, SMALL_DENOMINATORS)):
        # Most units fail on the first few costs.
        if _are_multiples(costs[:8], unit).all() and _are_multiples(costs, unit).all():
            return unit * int(np.gcd.reduce(np.rint(costs / float(unit)).astype(np.int64)))
    step = Fraction(float(costs[0]))
    while len(others := costs[~_are_multiples(costs, step)]):
        parts = (Fraction(float(others[0])) / step).limit_denominator(LARGEST_DENOMINATOR).denominator
        step /= parts
        if parts == 1 or not _are_multiples(others[:1], step).all():
            return None
    return step


def _are_multiples(costs: Floats, unit: Fraction) -> np.ndarray:
    multiples = costs / float(unit)
    allowed = np.minimum(ROUNDING * multiples, np.maximum(SHARE_OF_UNIT, 2 * EPSILON * multiples))
    return (np.abs(multiples - np.rint(multiples)) <= allowed) & (multiples < LARGEST_MULTIPLE)
