"""Constraint matrices given by their entries, and their part of the Schur complement."""

from collections.abc import Callable
from functools import reduce
from operator import iadd

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from bnbsdp.util.arrays import Floats

# `EntrySchur` spends two matrix products on each row with several entries, so it takes only this many.
MOST_FULL_ROWS = 2
# With more rows than this off the diagonal, the compiled loop saves more time than it takes to load.
MOST_SINGLE_ROWS = 1500
# `EntrySchur` works on this many entries of M at a time, which stay in the cache.
CHUNK = 16_000


class SparseRows:
    """Row i of `matrix` is A_i, flattened from `shape`: a symmetric matrix, a stack of them, or a vector."""

    def __init__(self, matrix: sparse.csr_array, shape: tuple[int, ...]) -> None:
        self._matrix, self._transpose, self._shape = matrix, matrix.T, shape
        self._add_schur: Callable[[Floats, Floats, Floats], None]
        if len(shape) == 2 and (entries := EntrySchur(matrix, shape[0])).is_efficient:
            self._add_schur = entries
        else:
            # Loading numba takes longer than many a solve.
            from bnbsdp.sdp.interior.piece_schur import PieceSchur

            self._add_schur = PieceSchur(matrix, shape)

    def apply(self, X: Floats) -> Floats:
        return self._matrix @ X.ravel()

    def adjoint(self, y: Floats) -> Floats:
        return (self._transpose @ y).reshape(self._shape)

    def schur(self, X: Floats, G: Floats, M: Floats) -> None:
        self._add_schur(X, G, M)

    def squared_norms(self) -> Floats:
        return self._matrix.power(2).sum(axis=1)


class EntrySchur:
    """The Schur complement where nearly every A_i is w (e_a e_b' + e_b e_a'), as in most SDPs of graphs.

    Two such rows have M_ij = w_i w_j (X_ac G_bd + X_ad G_bc + X_bc G_ad + X_bd G_ac).
    """

    def __init__(self, matrix: sparse.csr_array, order: int) -> None:
        self._matrix, m = matrix, matrix.shape[0]
        entries = matrix.tocoo()
        a, b = np.divmod(entries.col, order)
        sizes = np.bincount(entries.row[a <= b], minlength=m)
        single = (a <= b) & (sizes[entries.row] == 1)
        self._full_rows = np.flatnonzero(sizes > 1)

        rows, ends, self._weights = entries.row[single], np.zeros((2, m), np.intp), np.zeros(m)
        ends[:, rows], self._weights[rows] = (a[single], b[single]), entries.data[single]
        diagonal = ends[0] == ends[1]
        # With diagonal entries only, the four terms are one.
        self._orientations = [ends] if diagonal.all() else [ends, ends[::-1]]
        self._weights[diagonal] /= len(self._orientations)
        mostly_single = len(self._full_rows) <= MOST_FULL_ROWS and 2 * np.count_nonzero(sizes) >= m
        self.is_efficient = mostly_single and (m <= MOST_SINGLE_ROWS or bool(diagonal.all()))

    def __call__(self, X: Floats, G: Floats, M: Floats) -> None:
        columns = [(X.take(c, axis=1) * self._weights, G.take(d, axis=1)) for c, d in self._orientations]
        height = 1 + CHUNK // (1 + len(M))
        for start in range(0, len(M), height):
            rows = slice(start, start + height)
            terms = (
                Xc[a[rows], start:] * Gd[b[rows], start:] for Xc, Gd in columns for a, b in self._orientations
            )
            M[rows, start:] += self._weights[rows, None] * reduce(iadd, terms)
        for i in self._full_rows:
            A = self._matrix[[i]].toarray().reshape(X.shape)
            column = self._matrix @ blas.dgemm(1.0, X.T, blas.dgemm(1.0, A.T, G.T)).T.ravel()
            column[self._full_rows[self._full_rows < i]] = 0  # added in their turn
            M[:i, i] += column[:i]
            M[i, i:] += column[i:]


class DenseColumns:
    """The coefficients of a vector of variables, as a dense matrix."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    def apply(self, X: Floats) -> Floats:
        return self._matrix @ X

    def adjoint(self, y: Floats) -> Floats:
        return y @ self._matrix

    def schur(self, X: Floats, G: Floats, M: Floats) -> None:
        scaled = self._matrix * np.sqrt(X * G)
        blas.dsyrk(1.0, scaled.T, beta=1.0, c=M.T, trans=1, lower=1, overwrite_c=1)

    def squared_norms(self) -> Floats:
        return np.square(self._matrix).sum(axis=1)
