"""Floating-point guesses that make a semidefinite bound strong. No guess can make one wrong."""

import numpy as np

from bnbsdp.util.arrays import Floats

# Directions in which the equalities are smaller than this are taken for rounding.
RANK_TOLERANCE = 1e-10


def equality_multipliers(slack: Floats, equalities: Floats) -> Floats:
    """An L for which slack + E'L + L'E is the slack on the null space of E, and large across it."""
    inverse = np.linalg.pinv(equalities, rcond=RANK_TOLERANCE)
    across = inverse @ equalities
    lift = np.linalg.norm(slack) * np.eye(len(slack))
    return np.asarray(inverse.T @ ((slack @ across + lift) / 2 - slack))


def gram_factor(slack: Floats) -> Floats:
    """A V with VV' close to the slack less its least eigenvalue."""
    values, vectors = np.linalg.eigh(slack)
    return np.asarray(vectors * np.sqrt(values - values[0]))
