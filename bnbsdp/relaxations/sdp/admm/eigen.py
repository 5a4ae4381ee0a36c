"""The eigendecomposition of a small float32 matrix: Householder's reduction, then the implicit QL method.

At these orders LAPACK spends most of its time between its calls of BLAS. Here the rows are padded to whole
vector registers, and the matrix is passed over in panels of that width.
"""

import math

import numpy as np

from bnbsdp.relaxations.sdp.admm.lanes import LANES, added, load, scaled, store
from bnbsdp.sdp.admm import spectrum
from bnbsdp.util.arrays import Floats
from bnbsdp.util.kernels import F32, U64, tight_kernel

# Past this order LAPACK's divide and conquer wins, since it needs fewer operations.
_LARGEST_ORDER = 160
# An off-diagonal entry counts as zero below this share of the matrix's largest entry.
_NEGLIGIBLE = 4e-6
# QL takes about two sweeps for each eigenvalue.
_MOST_SWEEPS = 40


def quick_spectrum(matrix: Floats, basis: Floats | None = None) -> tuple[Floats, Floats]:
    """What `spectrum` returns, for a float32 matrix."""
    order = len(matrix) if basis is None else basis.shape[1]
    if not 0 < order <= _LARGEST_ORDER:
        return spectrum(matrix, basis)
    if basis is not None:
        matrix = basis.T @ matrix @ basis
    if not math.isfinite(scale := np.abs(matrix).max() + F32(1e-30)):
        raise np.linalg.LinAlgError("the matrix is not finite")
    width = -(-order // LANES) * LANES
    reflections, rows = np.zeros((2, order, width), F32)
    np.divide(matrix, scale, out=reflections[:, :order])
    values, beside = np.zeros((2, order))
    _tridiagonalise(reflections, values, beside, np.zeros((3, width), F32))
    _multiply_reflections(reflections, rows)
    if not _diagonalise(values, beside, rows):
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    ascending = values.argsort()
    vectors = rows[ascending, :order].T
    return (scale * values[ascending]).astype(F32), vectors if basis is None else basis @ vectors


@tight_kernel
def _tridiagonalise(A: Floats, diagonal: Floats, beside: Floats, work: Floats) -> None:
    """From the last row up. Row k is overwritten by the u of its reflection I - uu'.

    A reflection adds uw' + wu' to the block above it. That waits in rows 0 and 1 of `work` for the next pass,
    which also gathers in row 2 the product of the block with the next u.
    """
    for k in range(len(A) - 1, -1, -1):
        row, squares = U64(k), 0.0
        own_u, own_w = work[0, row], work[1, row]
        for j in range(U64(A.shape[1])):
            entry = A[row, j] + own_u * work[1, j] + own_w * work[0, j]
            A[row, j] = entry if j <= row else F32(0)
        diagonal[row], A[row, row] = A[row, row], 0
        if k == 0:
            break
        for j in range(row):
            squares += A[row, j] * A[row, j]
        last, factor = A[row, k - 1], F32(0)
        if squares > 1e-20:
            beside[k - 1] = length = -math.copysign(math.sqrt(squares), last)
            A[row, k - 1], factor = last - length, F32(1 / math.sqrt(squares - length * last))
        for j in range(U64(A.shape[1])):
            A[row, j] *= factor
        for panel in range(0, k, LANES):
            u, w = load(work, 0, panel), load(work, 1, panel)
            product = scaled(0, u)
            for i in range(row):
                entries = added(added(load(A, i, panel), work[0, i], w), work[1, i], u)
                store(A, i, panel, entries)
                product = added(product, A[row, i], entries)
            store(work, 2, panel, product)
        along = F32(0)
        for j in range(U64(A.shape[1])):
            along += A[row, j] * work[2, j]
        for j in range(U64(A.shape[1])):
            work[0, j] = A[row, j]
            work[1, j] = F32(0.5) * along * A[row, j] - work[2, j] if j < row else F32(0)


@tight_kernel
def _multiply_reflections(reflections: Floats, Q: Floats) -> None:
    """Q starts as zero. Its rows become the basis in which the matrix is tridiagonal."""
    for k in range(U64(len(Q))):
        for panel in range(0, np.int64(k), LANES):
            along = scaled(0, load(Q, 0, panel))
            for i in range(k):
                along = added(along, reflections[k, i], load(Q, i, panel))
            along = scaled(-1, along)
            for i in range(k):
                store(Q, i, panel, added(load(Q, i, panel), reflections[k, i], along))
        Q[k, k] = 1
    for k in range(U64(len(Q))):
        for i in range(k):
            Q[k, i], Q[i, k] = Q[i, k], Q[k, i]


@tight_kernel
def _diagonalise(d: Floats, e: Floats, rows: Floats) -> bool:
    """QL with Wilkinson's shift, for the diagonal d and the entries e beside it. False if it fails."""
    for first in range(len(d)):
        for sweep in range(_MOST_SWEEPS + 1):
            last = first
            while abs(e[last]) > _NEGLIGIBLE:
                last += 1
            if last == first:
                break
            if sweep == _MOST_SWEEPS:
                return False
            g = (d[first + 1] - d[first]) / (2 * e[first])
            g = d[last] - d[first] + e[first] / (g + math.copysign(math.sqrt(g * g + 1), g))
            sine, cosine, change = 1.0, 1.0, 0.0
            for turn in range(last - first):
                i, below = U64(last - turn - 1), U64(last - turn)
                f, b = sine * e[i], cosine * e[i]
                e[below] = length = math.sqrt(f * f + g * g)
                sine, cosine, g = f / length, g / length, d[below] - change
                r = (d[i] - g) * sine + 2 * cosine * b
                change = sine * r
                d[below], g = g + change, cosine * r - b
                for panel in range(0, rows.shape[1], LANES):
                    upper, lower = load(rows, i, panel), load(rows, below, panel)
                    store(rows, below, panel, added(scaled(sine, upper), cosine, lower))
                    store(rows, i, panel, added(scaled(cosine, upper), -sine, lower))
            d[first] -= change
            e[first], e[last] = g, 0.0
    return True
