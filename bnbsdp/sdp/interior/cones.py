"""The cones that a block of variables may lie in, with the linear algebra of an interior-point step.

A point is a vector, a symmetric matrix or a stack of small symmetric matrices. Formulas are written for one
matrix; a vector stands for a diagonal matrix, and a stack for a block-diagonal one.
"""

import math
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from bnbsdp.sdp.interior.lanczos import lowest_eigenvalue_estimate
from bnbsdp.util.arrays import Floats

# From this order on a step length is estimated by Lanczos: it has more overhead, but costs n^2 and not n^3.
LANCZOS_ORDER = 90


class Cone(Protocol):
    @property
    def degree(self) -> int:
        """The number of eigenvalues of a point."""

    def identity(self) -> Floats: ...

    def factor(self, X: Floats) -> Floats:
        """What `inverse` and `lowest_ratio` need to know of X. Raises LinAlgError unless X is interior."""

    def inverse(self, factor: Floats) -> Floats: ...

    def lowest_ratio(self, factor: Floats, D: Floats) -> float:
        """The least eigenvalue of X^-1 D: X + t D leaves the cone where t times it is -1."""

    def product(self, D: Floats, X: Floats) -> Floats:
        """D X, for a combination D of the cost, the constraint matrices and the identity."""

    def symmetric_product(self, G: Floats, T: Floats) -> Floats:
        """(G T + T'G) / 2, for a symmetric G."""


class Orthant:
    """Vectors without a negative entry."""

    def __init__(self, size: int) -> None:
        self.degree = size

    def identity(self) -> Floats:
        return np.ones(self.degree)

    def factor(self, X: Floats) -> Floats:
        if not X.min() > 0:
            raise np.linalg.LinAlgError("the vector is not positive")
        return 1 / X

    def inverse(self, factor: Floats) -> Floats:
        return factor

    def lowest_ratio(self, factor: Floats, D: Floats) -> float:
        return float((factor * D).min())

    def product(self, D: Floats, X: Floats) -> Floats:
        return D * X

    symmetric_product = product


class Semidefinite:
    """Positive semidefinite matrices of one order. `pattern`, if given, holds every entry that S can have.

    LAPACK wants columns first, so it is handed transposes, which need no copy. Large products use scipy's
    BLAS too: numpy carries a second copy, and the threads of the two would fight for the cores.
    """

    def __init__(self, order: int, pattern: sparse.csr_array | None = None) -> None:
        self.degree = order
        self._pattern = pattern
        self._places = None if pattern is None else pattern.tocoo().coords

    def identity(self) -> Floats:
        return np.eye(self.degree)

    def factor(self, X: Floats) -> Floats:
        L, failed = lapack.dpotrf(X.T, lower=1)
        if failed or not math.isfinite(L[-1, -1]):
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        return L

    def inverse(self, factor: Floats) -> Floats:
        lower = lapack.dpotri(factor, lower=1)[0]
        G = np.add(lower.T, lower, order="C")
        G.flat[:: self.degree + 1] *= 0.5
        return G

    def lowest_ratio(self, factor: Floats, D: Floats) -> float:
        if self.degree < LANCZOS_ORDER:
            scaled = lapack.dsygst(D.T, factor, lower=1)[0]
            return float(
                lapack.dsyevx(scaled, compute_v=0, range="I", il=1, iu=1, lower=1, abstol=1e-4)[0][0]
            )

        def scaled_times(v: Floats) -> Floats:
            image = blas.dsymv(1.0, D.T, blas.dtrsv(factor, v, lower=1, trans=1))
            return blas.dtrsv(factor, image, lower=1, overwrite_x=1)

        return lowest_eigenvalue_estimate(scaled_times, self.degree)

    def product(self, D: Floats, X: Floats) -> Floats:
        if self._pattern is None:
            return blas.dgemm(1.0, X.T, D.T).T
        self._pattern.data = D[self._places]
        return self._pattern @ X

    def symmetric_product(self, G: Floats, T: Floats) -> Floats:
        half = blas.dgemm(0.5, T.T, G.T)
        return np.add(half.T, half, order="C")


class SemidefiniteStack:
    """Many small semidefinite matrices of one order, which share each call to numpy."""

    def __init__(self, count: int, order: int) -> None:
        self.degree = count * order
        self._shape = (count, order, order)

    def identity(self) -> Floats:
        return np.broadcast_to(np.eye(self._shape[1]), self._shape).copy()

    def factor(self, X: Floats) -> Floats:
        return np.linalg.inv(np.linalg.cholesky(X))

    def inverse(self, factor: Floats) -> Floats:
        return factor.mT @ factor

    def lowest_ratio(self, factor: Floats, D: Floats) -> float:
        return float(np.linalg.eigvalsh(factor @ D @ factor.mT).min())

    def product(self, D: Floats, X: Floats) -> Floats:
        return D @ X

    def symmetric_product(self, G: Floats, T: Floats) -> Floats:
        whole = G @ T
        return (whole + whole.mT) / 2
