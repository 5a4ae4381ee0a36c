"""A bound on C.Y over the psd matrices with a unit diagonal, from any unit vectors.

If C + diag(d) is semidefinite, then C.Y >= -sum d. Near an optimum V, the numbers d_i = -v_i.(CV)_i nearly
make it so. They are raised by a share that a Krylov space estimates, and a Cholesky factorisation is the
proof, with Rump's allowance for its rounding. That takes a tenth of the time of the least eigenvalue.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from bnbsdp.model.tolerances import EPSILON
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# A numpy array, or a sparse one in CSR form.
Matrix = Any

# The Krylov space of V and its images under the slack has this many blocks.
KRYLOV_BLOCKS = 4
# Its estimate is too low, so the first share tried is this much larger, and each further one again.
MARGIN, GROWTH = 1.5, 3.0
# A smaller share would gain nothing, and float32 vectors may not support it.
LEAST_SHARE = 1e-6
# Every d_i is raised by the share of itself plus this part of the mean, since d_i may be 0.
FLOOR = 0.1
# Backward errors of the sums and of LAPACK, in units of epsilon times order times the terms' size.
ROUNDING = 4.0
# A factorisation cannot be stopped. It may start if it is expected to end within these seconds of a deadline.
OVERRUN = 0.1
# Beyond this order it would take more than a gigabyte, and the bound is only that of the single entries.
LARGEST_FACTORISATION = 12_000


def proof_work(order: int) -> float:
    return 1e-4 + 4e-9 * order**2 + 1e-11 * order**3


@dataclass(frozen=True, slots=True)
class Multipliers:
    """C + diag(diagonal + share * weights) is expected to be semidefinite from the share `shortfall` on."""

    diagonal: Floats
    weights: Floats
    shortfall: float

    @classmethod
    def of(cls, matrix: Matrix, vectors: Floats, budget: Budget) -> "Multipliers":
        order, rank = vectors.shape
        factor = vectors.astype(np.float64)
        diagonal = np.maximum(-np.einsum("ij,ij->i", matrix @ factor, factor), 0.0)
        weights = diagonal + (FLOOR * diagonal.mean() or 1.0)
        budget.spend(KRYLOV_BLOCKS * rank * (2e-10 * matrix.size + 1e-9 * order * rank))

        # Rayleigh and Ritz's method, on the slack scaled by the weights from both sides.
        root = np.sqrt(weights)[:, None]
        blocks, images = [factor * root], []
        for _ in range(KRYLOV_BLOCKS):
            unscaled = blocks[-1] / root
            images.append((matrix @ unscaled + diagonal[:, None] * unscaled) / root)
            blocks.append(images[-1])
        basis, image = np.hstack(blocks[:-1]), np.hstack(images)
        lengths = np.linalg.norm(basis, axis=0) + 1e-300
        basis, image = basis / lengths, image / lengths
        sizes, axes = linalg.eigh(basis.T @ basis)
        kept = sizes > 1e-10 * sizes[-1]
        axes = axes[:, kept] / np.sqrt(sizes[kept])
        least = linalg.eigvalsh(axes.T @ (basis.T @ image) @ axes)[0]
        return cls(diagonal, weights, max(-float(least), 0.0))


def safe_minimum(matrix: Matrix, multipliers: Multipliers, magnitude: float, budget: Budget) -> float:
    """No Y has a lower value. `magnitude` is the sum of the absolute terms from which C was computed."""
    order = len(multipliers.diagonal)
    # Entries in [-1, 1] give this much without any factorisation.
    total, share = _absolute_sum(matrix), max(MARGIN * multipliers.shortfall, LEAST_SHARE)
    while order <= LARGEST_FACTORISATION and proof_work(order) < budget.seconds_left + OVERRUN:
        diagonal = multipliers.diagonal + share * multipliers.weights
        if not diagonal.sum() < total or (budget.seconds_left > 0 and budget.stop_requested()):
            break
        is_proved = _is_definite(matrix, diagonal)
        budget.spend(proof_work(order))
        if is_proved:
            total = float(diagonal.sum())
            break
        share *= GROWTH
    # The factor is exact for a matrix that is off by (order + 1) epsilon times the trace, in norm.
    return -total - ROUNDING * EPSILON * (order + 2) * (magnitude + order * total)


def _absolute_sum(matrix: Matrix) -> float:
    rows = matrix if isinstance(matrix, np.ndarray) else [matrix.data]
    return float(sum(np.abs(row).sum() for row in rows))


def _is_definite(matrix: Matrix, diagonal: Floats) -> bool:
    slack = matrix.copy() if isinstance(matrix, np.ndarray) else matrix.toarray(order="C")
    np.fill_diagonal(slack, diagonal)
    factor, failure = linalg.lapack.dpotrf(slack.T, lower=True, clean=False, overwrite_a=True)
    return not failure and bool(np.isfinite(factor.diagonal()).all())
