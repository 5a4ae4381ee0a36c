"""The Schur complement of any sparse constraint matrices, by the formula that suits each one's sparsity.

Each A_i's part is formed by a matrix product or entry by entry, as in Fujisawa, Kojima and Nakata's SDPA.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bnbsdp.util.arrays import Floats
from bnbsdp.util.kernels import fast_kernel

Indices = NDArray[np.uint32]

# How many multiplications of a matrix product take the time of one in a loop over scattered entries.
BLAS_ADVANTAGE = 16


class Pieces(NamedTuple):
    """A piece is the part of one A_i in one matrix of a stack: the sum of value (e_a e_b' + e_b e_a')."""

    first_piece: Indices  # of each matrix
    row: Indices  # of each piece
    first_entry: Indices  # of each piece
    a: Indices
    b: Indices
    values: Floats


class PieceSchur:
    """For a stack of matrices. One matrix is a stack of one, and a vector a stack of order 1."""

    def __init__(self, matrix: sparse.csr_array, shape: tuple[int, ...]) -> None:
        order = shape[-1] if len(shape) > 1 else 1
        self._stack = (matrix.shape[1] // order**2, order, order)
        self._pieces = _pieces(matrix.tocoo(), self._stack)

    def __call__(self, X: Floats, G: Floats, M: Floats) -> None:
        order = self._stack[1]
        X, G = (np.ascontiguousarray(matrix).reshape(self._stack) for matrix in (X, G))
        _add_pieces(X, G, self._pieces, np.empty((3, order, order)), np.full(order, -1), M)


def _pieces(entries: sparse.coo_array, stack: tuple[int, int, int]) -> Pieces:
    """The pieces, largest first. A piece's entries are read once for each piece before it."""
    matrix, a, b = np.unravel_index(entries.col, stack)
    upper = a <= b
    matrix, a, b, row = matrix[upper], a[upper], b[upper], entries.row[upper]
    values = entries.data[upper] * np.where(a == b, 0.5, 1.0)
    keys, piece, sizes = np.unique(matrix * entries.shape[0] + row, return_inverse=True, return_counts=True)
    piece_matrix, piece_row = np.divmod(keys, max(1, entries.shape[0]))
    ranking = np.lexsort((-sizes, piece_matrix))
    entry_order = np.argsort(np.argsort(ranking)[piece], kind="stable")
    first_piece = np.searchsorted(piece_matrix, np.arange(stack[0] + 1))
    first_entry = np.concatenate([[0], np.cumsum(sizes[ranking])])
    indices = (first_piece, piece_row[ranking], first_entry, a[entry_order], b[entry_order])
    return Pieces._make([*(array.astype(np.uint32) for array in indices), values[entry_order]])


@fast_kernel
def _add_pieces(
    X: Floats, G: Floats, pieces: Pieces, work: Floats, slot: NDArray[np.int64], M: Floats
) -> None:
    """Add A_j.T to M_ij for T = X A_i G = left'right, where only the non-zero rows of A_i take part.

    T is formed whole where the later pieces read much of it, and else entry by entry.
    """
    first_piece, row, first_entry, a, b, values = pieces
    left, right, T = work[0], work[1], work[2]
    for matrix in range(len(X)):
        end = first_piece[matrix + 1]
        for i in range(first_piece[matrix], end):
            start, stop = first_entry[i], first_entry[i + 1]
            rank = _split_product(
                X[matrix], G[matrix], a[start:stop], b[start:stop], values[start:stop], work, slot
            )
            reads = first_entry[end] - start
            whole = reads * (rank - 1) * BLAS_ADVANTAGE > (T.size + 400) * (rank + 4)
            if whole:
                np.dot(left[:rank].T, right[:rank], T)
            for j in range(i, end):
                total = 0.0
                for entry in range(first_entry[j], first_entry[j + 1]):
                    c, d = a[entry], b[entry]
                    if whole:
                        total += values[entry] * (T[c, d] + T[d, c])
                    else:
                        for s in range(rank):
                            total += values[entry] * (left[s, c] * right[s, d] + left[s, d] * right[s, c])
                M[min(row[i], row[j]), max(row[i], row[j])] += total


@fast_kernel
def _split_product(
    X: Floats, G: Floats, a: Indices, b: Indices, values: Floats, work: Floats, slot: NDArray[np.int64]
) -> int:
    """Put the rows of X into work[0] and those of A G into work[1] where A has a row; return their number."""
    rank = 0
    for entry in range(2 * len(values)):
        here, there = (a[entry // 2], b[entry // 2]) if entry % 2 else (b[entry // 2], a[entry // 2])
        if slot[here] < 0:
            slot[here] = rank
            for column in range(len(X)):
                work[0, rank, column] = X[here, column]
                work[1, rank, column] = 0.0
            rank += 1
        target, source, value = work[1, slot[here]], G[there], values[entry // 2]
        for column in range(len(X)):
            target[column] += value * source[column]
    for entry in range(len(values)):
        slot[a[entry]] = slot[b[entry]] = -1
    return rank
