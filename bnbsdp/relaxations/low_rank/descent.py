"""Least C.VV' over matrices V with unit rows: Burer and Monteiro's form of the SDP with a unit diagonal.

A sweep moves each row in turn to its best place against the others, and somewhat beyond. This is the mixing
method of Wang, Chang and Kolter, over-relaxed. It runs in float32: the safe bound holds for any V.
"""

import math

import numpy as np
from scipy import sparse

from bnbsdp.model.parameters.low_rank import LowRankParameters
from bnbsdp.relaxations.low_rank.safe_bound import Matrix, Multipliers, proof_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import F32, fast_kernel


def rank_for(order: int, parameters: LowRankParameters) -> int:
    """A multiple of 8, which fills whole vector registers."""
    return 8 * math.ceil(parameters.rank_share * math.sqrt(2 * order) / 8)


def sweep_work(order: int, entries: int, parameters: LowRankParameters) -> float:
    is_dense = entries > parameters.dense_share * order**2
    dense = 5e-11 * order**2 + 2e-10 * order * parameters.block_rows
    return 2e-5 + rank_for(order, parameters) * (2e-9 * order + (dense if is_dense else 2e-10 * entries))


def random_vectors(order: int, parameters: LowRankParameters, rng: np.random.Generator) -> Floats:
    vectors = rng.standard_normal((order, rank_for(order, parameters)), dtype=np.float32)
    unit: Floats = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return unit


def descended(
    matrix: Matrix, start: Floats, parameters: LowRankParameters, budget: Budget
) -> tuple[Floats, Multipliers]:
    """Better vectors and their multipliers, for a symmetric matrix with a zero diagonal.

    Under a time limit it stops soon enough for the multipliers to be proved.
    """
    order, vectors = len(start), np.array(start, F32, order="C")
    sweeps = _Sweeps(matrix, parameters)
    work = sweep_work(order, matrix.size, parameters)
    for done in range(1, parameters.most_sweeps + 1):
        sweeps.run(vectors)
        budget.spend(work)
        if budget.exhausted or budget.seconds_left < 2 * proof_work(order) + 10 * work:
            break
        if done % parameters.sweeps == 0:
            multipliers = Multipliers.of(matrix, vectors, budget)
            if multipliers.shortfall <= parameters.accuracy:
                return vectors, multipliers
    return vectors, Multipliers.of(matrix, vectors, budget)


class _Sweeps:
    """A dense matrix is split: the kernel takes the blocks on its diagonal, and BLAS all the rest."""

    def __init__(self, matrix: Matrix, parameters: LowRankParameters) -> None:
        self._step, order = F32(parameters.over_relaxation), matrix.shape[0]
        scale = 1 / (max(matrix.max(), -matrix.min()) or 1.0)
        self._outside: Floats | None = None
        if isinstance(matrix, np.ndarray):
            size = parameters.block_rows
            self._blocks = [slice(first, min(first + size, order)) for first in range(0, order, size)]
            self._outside = np.multiply(matrix, scale, out=np.empty(matrix.shape, F32), casting="same_kind")
            blocks = [sparse.coo_array(matrix[rows, rows]) for rows in self._blocks]
            matrix = sparse.csr_array(sparse.block_diag(blocks))
            for rows in self._blocks:
                self._outside[rows, rows] = 0
        else:
            self._blocks = [slice(0, order)]
        starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
        self._inside = starts, columns, (scale * matrix.data).astype(F32)

    def run(self, vectors: Floats) -> None:
        for rows in self._blocks:
            pulls = np.zeros_like(vectors) if self._outside is None else self._outside[rows] @ vectors
            sweep(*self._inside, rows.start, pulls, vectors, self._step)


@fast_kernel
def sweep(
    starts: Ints, columns: Ints, weights: Floats, first: int, pulls: Floats, vectors: Floats, step: float
) -> None:
    """Move the vectors from `first` on. `pulls` has their rows of CV, but for the entries given here."""
    rank = vectors.shape[1]
    for row in range(len(pulls)):
        pull, own = pulls[row], vectors[first + row]
        for k in range(starts[first + row], starts[first + row + 1]):
            weight, other = weights[k], vectors[columns[k]]
            for r in range(rank):
                pull[r] += weight * other[r]
        square = F32(0)
        for r in range(rank):
            square += pull[r] * pull[r]
        if square < 1e-30:
            continue
        factor, square = step / np.sqrt(square), F32(0)
        for r in range(rank):
            own[r] = (F32(1) - step) * own[r] - factor * pull[r]
            square += own[r] * own[r]
        factor = F32(1) / np.sqrt(square)
        for r in range(rank):
            own[r] *= factor
