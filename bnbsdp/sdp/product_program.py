"""Semidefinite programs with a unit diagonal whose constraints are products of two linear forms."""

from dataclasses import dataclass

from scipy import sparse

from bnbsdp.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class ProductProgram:
    """Minimise cost.Y over Y = W R W', R psd and diag Y = 1, subject to A_k.Y >= rhs_k (or = where `equal`).

    The first constraints are products, A_k.Y = u'Yv for the rows u = forms[first[k]] and
    v = forms[second[k]]. The others are the symmetric `matrices`.
    """

    cost: Floats
    basis: Floats | None  # W, with orthonormal columns; None for the identity
    forms: sparse.csr_array
    first: Ints
    second: Ints
    matrices: Floats  # of shape (count, order, order)
    rhs: Floats
    equal: Bools


@dataclass(frozen=True)
class ProductIterate:
    """A primal matrix, and multipliers with the slack cost - Diag(diagonal) - sum multipliers_k A_k."""

    matrix: Floats
    diagonal: Floats
    multipliers: Floats
    converged: bool = False
