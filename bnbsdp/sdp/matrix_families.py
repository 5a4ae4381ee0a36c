"""The sets of matrices over which eigenvalues are optimised."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnbsdp.sdp.interior.free_variables import FreeVariables
from bnbsdp.sdp.program import Matrix, finite_array, flattened
from bnbsdp.util.arrays import Floats
from bnbsdp.util.csr import largest_entries
from bnbsdp.util.errors import InputError

# An asymmetry below this share of a matrix's largest entry is rounding.
ROUNDING = 1e-9
# So is a trace below this share of that entry.
CANCELLED = 1e-13


class Affine:
    """The family of matrices `constant + sum of x[i] * directions[i]`, for all vectors x.

    Args:
        constant: A dense or sparse matrix.
        directions: Matrices of the same shape, or one sparse matrix whose rows are the flattened matrices.

    Raises:
        InputError: The shapes do not agree, or an entry is not finite.
    """

    def __init__(self, constant: Matrix, directions: Matrix | Iterable[Matrix] = ()) -> None:
        self.constant = finite_array(constant, "the constant matrix", dimensions=2)
        if not self.constant.size:
            raise InputError("the constant matrix is empty")
        self.directions = flattened(directions, self.constant.shape).tocsr()

    def at(self, x: Floats) -> Floats:
        """The family's matrix for the vector `x`."""
        return self.constant + (self.directions.T @ x).reshape(self.constant.shape)

    def __neg__(self) -> "Affine":
        return Affine(-self.constant, -self.directions)

    def direction_traces(self) -> Floats:
        """Rounding is removed, as any trace other than zero lets the sum of all eigenvalues fall for ever."""
        traces = self.directions @ np.eye(len(self.constant)).ravel()
        return np.where(np.abs(traces) > CANCELLED * largest_entries(self.directions), traces, 0.0)

    def require_symmetric(self) -> None:
        rows, columns = self.constant.shape
        if rows == columns:
            everything = sparse.vstack(
                [sparse.csr_array(self.constant.reshape(1, -1)), self.directions], "csr"
            )
            mirrored = everything[:, np.arange(rows * rows).reshape(rows, rows).T.ravel()]
            if (largest_entries(everything - mirrored) <= ROUNDING * largest_entries(everything)).all():
                return
        raise InputError("eigenvalues need symmetric matrices; singular values do not")

    def dilated(self) -> "Affine":
        """The family [[0, A], [A', 0]], whose largest eigenvalues are the singular values of A."""
        rows, columns = self.constant.shape
        order = rows + columns
        i, j = np.indices((rows, columns)).reshape(2, -1)
        identity = sparse.eye_array(order * order, format="csr")
        embedding = identity[i * order + rows + j] + identity[(rows + j) * order + i]
        return Affine(
            (embedding.T @ self.constant.ravel()).reshape(order, order), self.directions @ embedding
        )


class Constrained:
    """The family of matrices X with `matrices[i]•X = rhs[i]` for each i.

    Args:
        order: A number, for the symmetric matrices of that order; or `(rows, columns)`, for all matrices of
            that shape.
        matrices: One matrix for each equality, or one sparse matrix whose rows are the flattened matrices.
        rhs: The right-hand side of each equality.

    Raises:
        InputError: The shapes do not agree, or an entry is not finite.
    """

    def __init__(
        self, order: int | tuple[int, int], matrices: Matrix | Iterable[Matrix], rhs: ArrayLike
    ) -> None:
        self._symmetric = not isinstance(order, tuple)
        self.shape = order if isinstance(order, tuple) else (order, order)
        if len(self.shape) != 2 or not all(
            isinstance(size, int | np.integer) and size > 0 for size in self.shape
        ):
            raise InputError(f"the order must be a positive integer, or a pair of them, not {order!r}")
        self.matrices = flattened(matrices, self.shape).tocsr()
        self.rhs = finite_array(rhs, "the right-hand side", dimensions=1)
        if self.matrices.shape[0] != len(self.rhs):
            raise InputError(
                f"there are {self.matrices.shape[0]} matrices for {len(self.rhs)} right-hand sides"
            )

    def as_affine(self) -> Affine:
        """One solution, plus the null space of the equalities."""
        entries = (
            symmetric_basis(self.shape[0]) if self._symmetric else sparse.eye_array(self.matrices.shape[1])
        )
        # These are the equalities that free variables put on a dual: B'y = c.
        solved = FreeVariables((entries @ self.matrices.T).toarray(), self.rhs)
        if solved.ray is not None:
            raise InputError("no matrix satisfies the equalities")
        return Affine((entries.T @ solved.offset).reshape(self.shape), solved.combinations @ entries)


def symmetric_basis(order: int) -> sparse.csr_array:
    """The flattened matrices (e_i e_j' + e_j e_i') / 2 for i <= j."""
    i, j = np.triu_indices(order)
    identity = sparse.eye_array(order * order, format="csr")
    return (identity[i * order + j] + identity[j * order + i]) / 2
