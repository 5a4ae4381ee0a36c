"""An exact lower bound on s'Ms over the vectors s of 1 and -1.

For any V, the remainder R = M - VV' gives s'Ms = |V's|^2 + s'Rs >= trace R - sum_(i != j) |R_ij|: the matrix
R, less a diagonal with that trace, is diagonally dominant. The same holds for M.X, where X is any
semidefinite matrix with a unit diagonal, and so with no entry above 1 in size.


Matrices hold Python integers, which cannot overflow. The two sums that are taken in int64 for speed state why
they cannot.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnbsdp.proof import hints
from bnbsdp.proof.polynomials import ONE, Polynomial, Rejected
from bnbsdp.util.arrays import Floats, Ints

Matrix = NDArray[Any]

LARGEST_CHECKED_ORDER = 2048
# A factor's entries are below 2^(2 LIMB), and LARGEST_CHECKED_ORDER * 2^(2 LIMB) is below 2^63.
LIMB = 25


def sign_vector(p: Polynomial, position: dict[int, int]) -> Matrix:
    """The u with u.s = 2 p(x), for a linear p, where s = (1, 2x - 1)."""
    u = np.zeros(len(position), dtype=object)
    for (_, j), weight in p.items():
        u[0] += weight
        u[position[j]] += weight
    return u


def sign_matrix(p: Polynomial, position: dict[int, int]) -> Matrix:
    """The symmetric M with s'Ms = 8 p(x). As 2 x_j = s_0 + s_j, each row and column is added to the first."""
    assert position[ONE] == 0
    M = np.zeros((len(position), len(position)), dtype=object)
    for (i, j), weight in p.items():
        M[position[i], position[j]] = weight
    M = M + M.T
    M[0] += M.sum(axis=0)
    M[:, 0] += M.sum(axis=1)
    return M


def hypermetric_matrix(cuts: Ints, multipliers: Floats, order: int, unit: int) -> Matrix:
    """The K with s'Ks = sum_k y_k ((b_k.s)^2 - 1), for whole y_k just below unit * multipliers_k.

    A sum of an odd number of terms 1 and -1 is not 0, so s'Ks >= 0.
    """
    if (np.count_nonzero(cuts, axis=1) % 2 == 0).any():
        raise Rejected("a cut has an even number of terms, so it is not valid")
    return square_sum_matrix(cuts, np.ones(len(cuts), int), multipliers, order, unit)


def square_sum_matrix(cuts: Ints, least: Ints, multipliers: Floats, order: int, unit: int) -> Matrix:
    """The K with K.Y = sum_k y_k (b_k'Yb_k - least_k) if Y_00 = 1. No least_k may pass the cuts' width."""
    if (multipliers < 0).any():
        raise Rejected("a cut has a negative multiplier")
    if np.abs(cuts).max(initial=0) > order:
        raise Rejected("a cut names a column that is not free")
    # Each cut adds at most width^2 weights to one entry, so no entry reaches 2^62.
    weights, shift = _whole(multipliers, 62 - (cuts.size * cuts.shape[1]).bit_length())
    rows, signs = np.abs(cuts), np.sign(cuts)
    padded = np.zeros((order + 1) ** 2, dtype=np.int64)
    for a in range(cuts.shape[1]):
        used = np.flatnonzero(signs[:, a])
        entries = (weights[used] * signs[used, a])[:, None] * signs[used]
        np.add.at(padded, (rows[used, a, None] * (order + 1) + rows[used]).ravel(), entries.ravel())
    K = padded.reshape(order + 1, order + 1)[1:, 1:].astype(object)
    K[0, 0] -= int(weights @ least)
    return np.asarray(K * _shifted(unit, shift))


def lower_bound(M: Matrix, unit: int, diagonal: Floats, equalities: list[Matrix]) -> int:
    """A number that s'Ms is not below wherever u.s = 0 for every u of `equalities`.

    With this diagonal, M / unit should be semidefinite there; that only decides how good the bound is.
    """
    slack = M.copy()
    whole, shift = _whole(diagonal, 62)
    np.fill_diagonal(slack, whole.astype(object) * _shifted(unit, shift))
    moved = M.trace() - slack.trace()  # s_i^2 = 1, so the diagonal only adds its sum
    if equalities:
        sizes = [max(map(abs, u)) for u in equalities]
        E = np.array([u / size for u, size in zip(equalities, sizes, strict=True)], dtype=float)
        guess = hints.equality_multipliers(_floats(slack, unit), E)
        for u, size, row in zip(equalities, sizes, guess, strict=True):
            whole, shift = _whole(row, 62)
            term = np.zeros_like(M)
            support = np.flatnonzero(u)
            term[support] = np.outer(u[support], whole.astype(object) * _shifted(unit // size, shift))
            slack = slack + term + term.T
    V, shift = _whole(hints.gram_factor(_floats(slack, unit)), 2 * LIMB)
    R = slack - _gram(V) * _shifted(unit, 2 * shift)
    return int(moved + R.trace() - 2 * np.abs(R[np.triu_indices(len(R), 1)]).sum())


def _gram(V: Ints) -> Matrix:
    """VV', from the two limbs of V."""
    high, low = V >> LIMB, V & (2**LIMB - 1)
    mixed = high @ low.T
    parts = [part.astype(object) for part in (high @ high.T, mixed + mixed.T, low @ low.T)]
    return np.asarray((((parts[0] << LIMB) + parts[1]) << LIMB) + parts[2])


def _whole(values: Floats, bits: int) -> tuple[Ints, int]:
    """Integers below 2^bits in size, and the shift for which they are close to values / 2^shift."""
    largest = float(np.abs(values).max(initial=0.0))
    if not math.isfinite(largest):
        raise Rejected("the multipliers are too large")
    shift = math.frexp(largest)[1] - bits
    return np.clip(np.ldexp(values, -shift).astype(np.int64), 1 - 2**bits, 2**bits - 1), shift


def _shifted(value: int, shift: int) -> int:
    return value << shift if shift >= 0 else value >> -shift


def _floats(M: Matrix, unit: int) -> Floats:
    return (M / unit).astype(float)
