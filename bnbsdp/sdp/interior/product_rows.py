"""Constraint matrices that are products of two linear forms, A_k = (u v' + v u') / 2."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import fast_kernel


class ProductRows:
    """The products of the rows `first[k]` and `second[k]` of `forms`, followed by dense `matrices`."""

    def __init__(self, forms: Floats, first: Ints, second: Ints, matrices: Floats) -> None:
        used, position = np.unique(np.concatenate([first, second]), return_inverse=True)
        self._forms = forms[used]
        self._first, self._second = position.astype(np.uint32).reshape(2, -1)
        self._U, self._V = forms[first], forms[second]
        self._matrices = matrices
        self._flat = matrices.reshape(len(matrices), forms.shape[1] ** 2)

    def apply(self, X: Floats) -> Floats:
        products = np.einsum("ij,ij->i", self._U @ X, self._V)
        return np.concatenate([products, self._flat @ X.ravel()]) if len(self._flat) else products

    def adjoint(self, y: Floats) -> Floats:
        count = len(self._U)
        half = (self._U.T * (0.5 * y[:count])) @ self._V
        if len(self._flat):
            half += (0.5 * y[count:] @ self._flat).reshape(half.shape)
        return half + half.T

    def schur(self, X: Floats, G: Floats, M: Floats) -> None:
        F = self._forms
        _add_products(F @ X @ F.T, F @ (G / 4) @ F.T, self._first, self._second, M)
        for column, A in enumerate(self._matrices, start=len(self._U)):
            half = X @ A @ G
            M[:, column] += self.apply(half + half.T) / 2

    def squared_norms(self) -> Floats:
        uu, vv, uv = (
            np.einsum("ij,ij->i", a, b) for a, b in [(self._U,) * 2, (self._V,) * 2, (self._U, self._V)]
        )
        return np.concatenate([(uu * vv + uv**2) / 2, np.einsum("ij,ij->i", self._flat, self._flat)])

    def flattened(self) -> sparse.csr_array:
        """A row for each constraint, with u v' for a product."""
        ones = np.ones((1, self._U.shape[1]))
        U, V = sparse.csr_array(self._U), sparse.csr_array(self._V)
        products = sparse.kron(U, ones, format="csr").multiply(sparse.kron(ones, V, format="csr"))
        return sparse.vstack([products, sparse.csr_array(self._flat)], format="csr")


class SlackRows:
    """One variable for each of some rows, which is subtracted from it."""

    def __init__(self, rows: Ints, row_count: int) -> None:
        self._rows, self._row_count = rows, row_count

    def apply(self, X: Floats) -> Floats:
        result = np.zeros(self._row_count)
        result[self._rows] = -X
        return result

    def adjoint(self, y: Floats) -> Floats:
        return -y[self._rows]

    def schur(self, X: Floats, G: Floats, M: Floats) -> None:
        M[self._rows, self._rows] += X * G

    def squared_norms(self) -> Floats:
        return -self.apply(np.ones(len(self._rows)))


@fast_kernel
def _add_products(
    X: Floats, G: Floats, first: NDArray[np.uint32], second: NDArray[np.uint32], M: Floats
) -> None:
    """Add X_up G_vq + X_uq G_vp + X_vp G_uq + X_vq G_up to M_kl, for k = (u, v) and later l = (p, q)."""
    count = len(first)
    for k in range(count):
        Xu, Xv, Gu, Gv = X[first[k]], X[second[k]], G[first[k]], G[second[k]]
        row, later_first, later_second = M[k, k:], first[k:], second[k:]
        for l in range(count - k):
            p, q = later_first[l], later_second[l]
            row[l] += Xu[p] * Gv[q] + Xu[q] * Gv[p] + Xv[p] * Gu[q] + Xv[q] * Gu[p]
