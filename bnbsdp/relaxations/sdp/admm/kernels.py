"""The compiled inner loop of the ADMM engine, in float32.

The projection onto the constraints is approximate: two sweeps of Hildreth's coordinate ascent, forwards and
then backwards, from the last iteration's multipliers. It needs no linear system, so rows come and go freely.
The sweeps read and write the upper triangle only.
"""

from typing import NamedTuple

import numpy as np

from bnbsdp.relaxations.sdp.admm.gemm import multiply
from bnbsdp.sdp.admm import OVER_RELAXATION
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import BOOL, F32, I64, U64, fast_kernel, inline_kernel, tight_kernel

# Rows that the descent multiplies at once: the height of a tile in `gemm`. Each row is then corrected for the
# moves of those before it in its block, so larger blocks cost more.
_BLOCK = 6


class KernelRows(NamedTuple):
    """Cuts b'Yb >= r, general rows, products and the unit diagonal, with the multipliers divided by rho."""

    indices: Ints
    coefficients: Floats
    sizes: Ints
    square_rhs: Floats
    unrolled: Ints  # the cut's size if the sweep has unrolled code for it, or else 0
    square_multipliers: Floats
    starts: Ints
    places: Ints
    values: Floats
    rhs: Floats
    inverse_norms: Floats  # 1 / |A_k|^2
    floors: Floats  # the least multiplier: 0, or hugely negative for an equality
    row_multipliers: Floats
    product_terms: Floats  # the preconditioner's; empty unless all products are kept nonnegative
    product_multipliers: Floats
    unit_diagonal: Floats

    @property
    def size(self) -> int:
        """About how many entries a sweep visits."""
        return len(self.places) + 8 * len(self.sizes) + len(self.product_multipliers) // 4


@inline_kernel
def _enforce_unrolled(
    Y: Floats, indices: Ints, signs: Floats, multipliers: Floats, k: int, size: int
) -> None:
    """Hildreth's step for b'Yb >= 1, where b has `size` entries +-1."""
    # Tuples stay in registers, whereas the arrays would be read again after every write to Y.
    i = (
        indices[k, 0],
        indices[k, 1],
        indices[k, 2],
        indices[k, 3],
        indices[k, 4],
        indices[k, 5],
        indices[k, 6],
    )
    s = signs[k, 0], signs[k, 1], signs[k, 2], signs[k, 3], signs[k, 4], signs[k, 5], signs[k, 6]
    total = F32(0)
    for b in range(1, size):
        part = F32(0)
        for a in range(size):
            if a < b:
                part += s[a] * Y[i[a], i[b]]
        total += part * s[b]
    step = max((F32((1 - size) / 2) - total) * F32(2 / (size * (size - 1))), -multipliers[k])
    if step != 0:
        multipliers[k] += step
        for b in range(1, size):
            for a in range(size):
                if a < b:
                    Y[i[a], i[b]] += step * s[b] * s[a]


@tight_kernel
def _enforce_any(Y: Floats, i: Ints, s: Floats, rhs: float, multiplier: float) -> float:
    """Hildreth's step for any b'Yb >= r, where b has the entries s at the indices i. Returns its length."""
    total, norm, squares = F32(0), F32(0), F32(0)
    for b in range(len(i)):
        for a in range(b):
            total += s[a] * s[b] * Y[i[a], i[b]]
        norm += squares * s[b] * s[b]
        squares += s[b] * s[b]
    step: float = max((F32(rhs / 2) - total) / norm, -multiplier) if norm > 0 else F32(0)
    if step != 0:
        for b in range(len(i)):
            for a in range(b):
                Y[i[a], i[b]] += step * s[a] * s[b]
    return step


@tight_kernel
def mark_unrolled(coefficients: Floats, sizes: Ints, rhs: Floats, unrolled: Ints) -> None:
    for k in range(U64(len(sizes))):
        size = np.int64(sizes[k])
        fits = (size == 3 or size == 5 or size == 7) and rhs[k] == 1 - size
        for a in range(U64(size)):
            fits &= abs(coefficients[k, a]) == 1
        unrolled[k] = size if fits else 0


@tight_kernel
def _sweep_squares(Y: Floats, rows: KernelRows, listed: Ints, count: int, back: bool) -> None:
    """Over the first `count` of the listed cuts."""
    indices, signs, unrolled, multipliers = (
        rows.indices,
        rows.coefficients,
        rows.unrolled,
        rows.square_multipliers,
    )
    for turn in range(count):
        k = U64(listed[U64(count - 1 - turn if back else turn)])
        # A constant size lets the compiler unroll each of the common cases.
        if unrolled[k] == 3:
            _enforce_unrolled(Y, indices, signs, multipliers, k, 3)
        elif unrolled[k] == 5:
            _enforce_unrolled(Y, indices, signs, multipliers, k, 5)
        elif unrolled[k] == 7:
            _enforce_unrolled(Y, indices, signs, multipliers, k, 7)
        else:
            size = rows.sizes[k]
            multipliers[k] += _enforce_any(
                Y, indices[k, :size], signs[k, :size], rows.square_rhs[k], multipliers[k]
            )


@tight_kernel
def _sweep_rows(flat: Floats, rows: KernelRows, back: bool) -> None:
    starts, places, values, multipliers = rows.starts, rows.places, rows.values, rows.row_multipliers
    count = len(multipliers)
    for turn in range(count):
        k = U64(count - 1 - turn if back else turn)
        begin, end = U64(starts[k]), U64(starts[k + U64(1)])
        total = F32(0)
        for e in range(begin, end):
            total += values[e] * flat[places[e]]
        step = max((rows.rhs[k] - total - total) * rows.inverse_norms[k], rows.floors[k] - multipliers[k])
        if step != 0:
            multipliers[k] += step
            for e in range(begin, end):
                flat[places[e]] += step * values[e]


@tight_kernel
def _sweep_products(Y: Floats, terms: Floats, multipliers: Floats) -> None:
    """Hildreth's steps for all the products of one index at once, so that the loop vectorises."""
    slopes, levels, crowding = terms[0], terms[1], terms[2]
    order, begin = U64(len(slopes)), U64(0)
    for i in range(U64(1), order):
        slope, level, mean, moved = slopes[i], levels[i], Y[0, i], F32(0)
        norm, first = F32(1) + slope * slope, i + U64(1)
        for k in range(order - first):
            j = first + k
            value = Y[i, j] + slopes[j] * mean + slope * Y[0, j] + level * levels[j]
            step = max(-value / (norm + crowding[j]), -multipliers[begin + k])
            multipliers[begin + k] += step
            Y[i, j] += step
            Y[0, j] += slope * step
            moved += slopes[j] * step
        Y[0, i] += moved
        begin += order - first


@tight_kernel
def _fit_diagonal(Y: Floats, unit_diagonal: Floats) -> None:
    for i in range(U64(len(Y))):
        slope, level = unit_diagonal[0, i], unit_diagonal[1, i]
        step = (level - Y[i, i] - slope * Y[0, i]) / (F32(1) + F32(0.5) * slope * slope)
        Y[0, i] += F32(0.5) * slope * step
        Y[i, i] += step


@tight_kernel
def _mirror(Y: Floats) -> None:
    for i in range(U64(len(Y))):
        for j in range(i):
            Y[i, j] = Y[j, i]


@tight_kernel
def _sweep_twice(Y: Floats, flat: Floats, rows: KernelRows, listed: Ints, count: int) -> int:
    """The listed cuts that the forward sweep leaves without a multiplier are struck off. Returns the rest."""
    for sweep in range(2):
        _sweep_squares(Y, rows, listed, count, sweep == 1)
        _sweep_products(Y, rows.product_terms, rows.product_multipliers)
        _sweep_rows(flat, rows, sweep == 1)
        _fit_diagonal(Y, rows.unit_diagonal)
        if sweep == 0:
            kept = U64(0)
            for turn in range(U64(count)):
                listed[kept] = k = listed[turn]
                kept += U64(rows.square_multipliers[k] != 0)
            count = I64(kept)
    return count


def project(Y: Floats, rows: KernelRows) -> None:
    """Move Y, which already holds the adjoint of the multipliers, towards the constraints."""
    _sweep_twice(Y, Y.reshape(-1), rows, np.arange(len(rows.sizes), dtype=np.uint32), len(rows.sizes))
    _mirror(Y)


@tight_kernel
def row_norms(starts: Ints, values: Floats, inverse_norms: Floats) -> None:
    for k in range(len(inverse_norms)):
        total = F32(0)
        for e in range(U64(starts[k]), U64(starts[k + 1])):
            total += values[e] * values[e]
        inverse_norms[k] = F32(0.5) / total if total > 1e-18 else 0


@fast_kernel
def factor_steps(
    matrices: Floats,
    V: Floats,
    Q: Floats,
    damping: Floats,
    rows: KernelRows,
    count: int,
    limits: tuple[float, float],
    period: int,
) -> tuple[int, bool]:
    """Up to `count` iterations that update the factor of Z = VV' in place of a decomposition of M.

    `matrices` holds C/rho, Z, M, the adjoint B of the multipliers, and a scratch matrix. With the
    eigenvectors Q of an earlier M, the Newton-like step is V += Q (damping * Q'(M - Z)V). Returns the
    iterations done, and whether the last step was refused as too long or growing. Q is then out of date, and
    the caller must decompose M to bring Z up to it. Cuts without a multiplier are looked at once in `period`
    iterations.
    """
    Z, Y = matrices[1], matrices[4]
    flat = matrices.reshape(5, -1)
    pull, z, m, b, y = flat[0], flat[1], flat[2], flat[3], flat[4]
    wide, turned = np.empty_like(V), np.empty_like(damping)
    flipped = np.empty((V.shape[1], len(V)), F32)
    v, w, t, scale = V.reshape(-1), wide.reshape(-1), turned.reshape(-1), damping.reshape(-1)
    listed, n_listed = np.empty(len(rows.sizes), np.uint32), I64(0)
    longest, negligible = limits
    shortest, done, refused = longest, 0, False
    # Until the end, only the upper triangles are kept, and b stands for B - M - C/rho.
    for e in range(len(y)):
        b[e] -= m[e] + pull[e]
    while done < count:
        if done % period == 0:
            n_listed = len(listed)
            for k in range(U64(n_listed)):
                listed[k] = k
        done += 1
        for e in range(len(y)):
            y[e] = z[e] + z[e] + b[e]
        n_listed = _sweep_twice(Y, y, rows, listed, n_listed)
        for e in range(len(y)):
            residual = y[e] - z[e]
            b[e] = F32(1 - OVER_RELAXATION) * residual - z[e]
            m[e] += F32(OVER_RELAXATION) * residual
            y[e] = m[e] - z[e]
        _mirror(Y)
        multiply(Y, V, wide, BOOL(False))
        multiply(Q.T, wide, turned, BOOL(False))
        length = F32(0)
        for e in range(len(t)):
            t[e] *= scale[e]
            length += t[e] * t[e]
        if length > min(longest, 2 * shortest + negligible):
            refused = True
            break
        shortest = min(shortest, length)
        multiply(Q, turned, wide, BOOL(False))
        for e in range(len(v)):
            v[e] += w[e]
        for c in range(U64(len(flipped))):
            for i in range(U64(len(V))):
                flipped[c, i] = V[i, c]
        multiply(V, flipped, Z, BOOL(True))
    for e in range(len(y)):
        b[e] += m[e] + pull[e]
    for kept in range(1, 4):
        _mirror(matrices[kept])
    return done, refused


@tight_kernel
def _descend_block(
    slack: Floats, vectors: Floats, begin: int, end: int, pulls: Floats, overshoot: float, diagonal: Floats
) -> None:
    """`pulls` starts as the block's rows of SV. Each is overwritten by its vector's move."""
    rank = U64(vectors.shape[1])
    for r in range(U64(end - begin)):
        i = U64(begin) + r
        for earlier in range(r):
            weight = slack[i, U64(begin) + earlier]
            for c in range(rank):
                pulls[r, c] += weight * pulls[earlier, c]
        squared, along = F32(0), F32(0)
        for c in range(rank):
            squared += pulls[r, c] * pulls[r, c]
            along += pulls[r, c] * vectors[i, c]
        diagonal[i] = length = np.sqrt(squared)
        towards, keep = F32(0), F32(0)
        if length > 1e-15:
            ahead = 1 + overshoot
            norm = np.sqrt(ahead**2 + overshoot**2 + 2 * ahead * overshoot * along / length)
            towards, keep = F32(-ahead / (norm * length)), F32(-1 - overshoot / norm)
        for c in range(rank):
            pulls[r, c] = towards * pulls[r, c] + keep * vectors[i, c]
            vectors[i, c] += pulls[r, c]


@fast_kernel
def descend(slack: Floats, vectors: Floats, sweeps: int, overshoot: float, diagonal: Floats) -> None:
    """Coordinate descent of sum S_ij v_i.v_j over unit vectors, in place, for S with a zero diagonal.

    At a minimum, sum_j S_ij v_j = -d_i v_i, and d is the diagonal that makes S semidefinite.
    """
    order, rank = vectors.shape
    pulls = np.empty((_BLOCK, rank), F32)
    for _ in range(sweeps):
        for begin in range(0, order, _BLOCK):
            end = min(begin + _BLOCK, order)
            multiply(slack[begin:end], vectors, pulls[: end - begin], BOOL(False))
            _descend_block(slack, vectors, begin, end, pulls, overshoot, diagonal)
