"""The Schur complement M_ij = trace(A_i X A_j G): the one linear system of an interior-point step.

It is dense, and is factored by Cholesky's method, with a raised diagonal where it is singular.
"""

import numpy as np
from scipy.linalg import blas, lapack

from bnbsdp.sdp.interior.conic import ConicProgram, Point
from bnbsdp.util.arrays import Floats

# Dependent rows make M singular, and so does rounding near the optimum. Its diagonal is then raised by the
# first of these shares that lets Cholesky's method through; refinement makes up for the change.
SHIFTS = (0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4)
# A shift up to this one is kept for the next iterations, which saves them the failed attempts.
LASTING_SHIFT = 1e-13
# An entry below this share of the mean may be all rounding error, and is shifted as if it had that size.
SMALL_ENTRY = 1e-2


class SchurSystem:
    """The Cholesky factor of M, in storage that every iteration uses again."""

    def __init__(self, program: ConicProgram) -> None:
        self._program = program
        self._matrix = np.empty((len(program.rhs), len(program.rhs)))
        self._level = 0

    @property
    def is_shifted(self) -> bool:
        return self._level > 0

    def factor(self, X: Point, G: Point) -> None:
        """Assemble and factor M. Raises LinAlgError if no shift helps."""
        M = self._matrix
        for level in range(self._level, len(SHIFTS)):
            M.fill(0)
            for block, left, right in zip(self._program.blocks, X, G, strict=True):
                block.rows.schur(left, right, M)
            if level:
                self._raise_diagonal(SHIFTS[level])
            if not len(M) or not lapack.dpotrf(M.T, lower=1, clean=0, overwrite_a=1)[1]:
                self._level = min(level, SHIFTS.index(LASTING_SHIFT))
                return
        raise np.linalg.LinAlgError("the Schur complement is not positive definite")

    def solve(self, rhs: Floats) -> Floats:
        if not len(rhs):
            return rhs
        L = self._matrix.T
        return blas.dtrsv(L, blas.dtrsv(L, rhs, lower=1), lower=1, trans=1, overwrite_x=1)

    def _raise_diagonal(self, share: float) -> None:
        diagonal = self._matrix.ravel()[:: len(self._matrix) + 1]
        squares = self._program.row_norms**2
        np.abs(diagonal, out=diagonal)
        diagonal += share * (diagonal + SMALL_ENTRY * (np.mean(diagonal / squares) or 1.0) * squares)
