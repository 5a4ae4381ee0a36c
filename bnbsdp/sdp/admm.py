"""The alternating direction method for min C.Y over Y in K and Y = W R W' with R psd, in its plain form.

With a copy Z of Y and the scaled multiplier U of Y = Z, one iteration is

    Y = the projection of Z - U - C/rho onto K
    M = alpha Y + (1 - alpha) Z + U
    Z = W psd(W'MW) W',   U = M - Z.

The dual slack is -rho U: it is semidefinite on the range of W, and complementary to Z, at every iterate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import get_lapack_funcs

from bnbsdp.util.arrays import Floats

# alpha: longer steps save a third of the iterations; near 2 they stop converging.
OVER_RELAXATION = 1.5


@dataclass(frozen=True)
class Split:
    psd: Floats  # Z
    multiplier: Floats  # U
    rho: float

    def with_rho(self, rho: float) -> "Split":
        """The same primal and dual matrices under another penalty."""
        return Split(self.psd, self.multiplier * (self.rho / rho), rho)


def spectrum(matrix: Floats, basis: Floats | None = None) -> tuple[Floats, Floats]:
    """The eigenvalues of W'MW in ascending order, and W times its eigenvectors, in the precision of M."""
    if basis is not None:
        matrix = basis.T @ matrix @ basis
    if not len(matrix):
        return matrix.diagonal(), matrix if basis is None else basis
    values, vectors, failure = get_lapack_funcs("syevd", (matrix,))(matrix.T)
    if failure or not np.isfinite(values).all():
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values, vectors if basis is None else basis @ vectors


def split(
    cost: Floats,
    project: Callable[[Floats], Floats],
    state: Split,
    iterations: int,
    basis: Floats | None = None,
    clip: Callable[[Floats], Floats] | None = None,
) -> Split:
    """Iterate from `state`, in its precision. `project` maps onto K, and may overwrite its argument.

    `clip` projects the ascending eigenvalues onto a set of non-negative ones, to narrow the cone for Z.
    """
    Z, U = state.psd, state.multiplier
    pull = (cost / state.rho).astype(Z.dtype)
    for _ in range(iterations):
        Y = project(Z - U - pull)
        M = OVER_RELAXATION * Y + (1 - OVER_RELAXATION) * Z + U
        values, vectors = spectrum(M, basis)
        values = values if clip is None else clip(values)
        factor = vectors[:, values > 0] * np.sqrt(values[values > 0])
        Z = factor @ factor.T
        U = M - Z
    return Split(Z, U, state.rho)
