"""The semidefinite program that the engines bound: a unit diagonal, a subspace and two families of rows."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.relaxations.sdp.cuts.hypermetric import HypermetricCuts
from bnbsdp.relaxations.sdp.cuts.rlt import RltCuts
from bnbsdp.util.arrays import Floats, Ints

# Equalities that depend on the others to within this are left out, which only weakens the bound.
_RANK_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Face:
    """The solutions of Es = 0, as orthonormal columns W of which only the first has an entry in row 0."""

    basis: Floats
    condition: float  # by how much rounding errors in E may be magnified in W

    @classmethod
    def null_space(cls, equalities: Floats) -> "Face":
        _, values, vectors = np.linalg.svd(equalities / np.linalg.norm(equalities, axis=1, keepdims=True))
        rank = int((values > _RANK_TOLERANCE * values[0]).sum())
        basis = vectors[rank:].T
        if basis.size and basis[0].any():
            mirror = basis[0].copy()  # a Householder reflection gathers row 0 in its first entry
            mirror[0] += np.copysign(np.linalg.norm(mirror), mirror[0])
            basis = basis - np.outer(basis @ mirror, mirror * (2 / (mirror @ mirror)))
            basis[:, 0] *= np.copysign(1.0, basis[0, 0])
        return cls(np.ascontiguousarray(basis), float(values[0] / values[rank - 1]))

    @property
    def anchor(self) -> float:
        """|W'e_0|^2: the shortest solution with s_0 = 1 has the squared length 1 / anchor."""
        return float(self.basis[0] @ self.basis[0])


@dataclass(frozen=True)
class Lagrangian:
    """constant + matrix.Y is at most the objective at every feasible Y. The matrix has a zero diagonal."""

    matrix: Floats
    constant: float
    magnitude: float  # the sum of the absolute terms that went in, for the rounding allowance

    @property
    def floor(self) -> float:
        """No matrix with entries in [-1, 1] has a lower value."""
        return self.constant - float(np.abs(self.matrix).sum()) - 1e-13 * self.magnitude

    @property
    def ceiling(self) -> float:
        """Clear of every value, so that a bound past it proves infeasibility, also in exact arithmetic."""
        return self.constant + float(np.abs(self.matrix).sum()) + 1e-6 * (1 + self.magnitude)


@dataclass(frozen=True)
class NodeSdp:
    """Minimise the objective over psd Y with diag Y = 1, a range in the subspace, the cuts and the products.

    The two families carry their multipliers: an engine starts from them, and returns better ones.
    """

    objective: Lagrangian
    face: Face | None
    cuts: HypermetricCuts
    products: RltCuts | None

    @property
    def order(self) -> int:
        return len(self.objective.matrix)

    @property
    def basis(self) -> Floats | None:
        return None if self.face is None else self.face.basis

    @property
    def visible_cost(self) -> Floats:
        """The part of the objective's matrix that acts on the subspace."""
        cost, W = self.objective.matrix, self.basis
        return cost if W is None else W @ (W.T @ cost @ W) @ W.T

    @property
    def constrained(self) -> bool:
        return self.products is not None or self.face is not None

    @property
    def n_constraints(self) -> int:
        return len(self.cuts) + len(self.products or ())

    def lagrangian(self) -> Lagrangian:
        """C - sum y_k A_k and b.y, for the multipliers that the families carry."""
        upper = np.zeros_like(self.objective.matrix)
        value, size = self.cuts.subtract_adjoint(upper)
        if self.products:
            more, larger = self.products.entries.subtract_adjoint(self.products.multipliers, upper)
            value, size = value + more, size + larger
        return Lagrangian(
            self.objective.matrix + upper + upper.T,
            self.objective.constant + value,
            self.objective.magnitude + size,
        )


def merge_into_first(matrix: Floats, position: Ints, sign: Floats) -> Floats:
    """The quadratic form after s_i = sign[i] * s_position[i], where indices go to 0 or keep their order."""
    kept = np.concatenate([[0], np.flatnonzero(position)])
    merged = np.where(position == 0, sign, 0).astype(matrix.dtype)
    border = matrix @ merged
    result = matrix.take(kept, 0).take(kept, 1)
    result[0] = result[:, 0] = border[kept]
    result[0, 0] = border @ merged
    return result
