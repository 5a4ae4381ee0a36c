"""The semidefinite program that the engines bound: a unit diagonal, a face of the cone, and families of cuts.

Linear equalities Es = 0 leave the matrices ss' no interior. Facial reduction (Borwein and Wolkowicz) restores
it by writing Y = W R W', with W a basis of their solutions.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bnbsdp.relaxations.sdp.cuts.nonnegativity import NONNEGATIVITY
from bnbsdp.relaxations.sdp.storage.interface import Cuts, IndexMap
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from bnbsdp.util.arrays import Floats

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
        """Above the value of every matrix, by enough that a bound past it proves infeasibility exactly."""
        return self.constant + float(np.abs(self.matrix).sum()) + 1e-6 * (1 + self.magnitude)

    @property
    def provable_ceiling(self) -> float:
        """The same for the checker of a certificate, which knows the maximum only term by term."""
        return max(self.ceiling, 1.001 * self.magnitude + 1e-3)


@dataclass(frozen=True)
class NodeSdp:
    """Minimise the objective over the psd Y with diag Y = 1 that lie on the face and satisfy the cuts.

    The cuts carry their multipliers: an engine starts from them, and returns better ones.
    """

    objective: Lagrangian
    face: Face | None = None
    cuts: Mapping[str, Cuts] = field(default_factory=dict)  # by the family's name
    # Whether the model's rows shape this program. Its solution may then lean far to one side, so ADMM is
    # preconditioned, and the safe bound is that of the sphere. A lifted 0-1 matrix with a face must set it.
    constrained: bool = False

    @property
    def order(self) -> int:
        return len(self.objective.matrix)

    @property
    def basis(self) -> Floats | None:
        return None if self.face is None else self.face.basis

    @property
    def visible_cost(self) -> Floats:
        """The part of the objective's matrix that acts on the face."""
        cost, W = self.objective.matrix, self.basis
        return cost if W is None else W @ (W.T @ cost @ W) @ W.T

    @cached_property
    def held(self) -> dict[str, Cuts]:
        """The families that have rows, in the engines' order: b'Yb >= r first, and all the products last."""
        names = sorted(
            self.cuts, key=lambda name: (name == NONNEGATIVITY, not isinstance(self.cuts[name], SquareCuts))
        )
        return {name: self.cuts[name] for name in names if len(self.cuts[name])}

    @property
    def n_constraints(self) -> int:
        return sum(map(len, self.cuts.values()))

    def with_cuts(self, cuts: Mapping[str, Cuts]) -> "NodeSdp":
        """With these families added or replaced."""
        return NodeSdp(self.objective, self.face, {**self.cuts, **cuts}, self.constrained)

    def with_multipliers(self, multipliers: Floats) -> "NodeSdp":
        """From one array for all the rows of `held`."""
        changed, begin = {}, 0
        for name, cuts in self.held.items():
            changed[name] = cuts.with_multipliers(multipliers[begin : begin + len(cuts)])
            begin += len(cuts)
        return self.with_cuts(changed)

    def lagrangian(self) -> Lagrangian:
        """C - sum y_k A_k and b.y, for the multipliers that the cuts carry."""
        upper, value, size = np.zeros_like(self.objective.matrix), 0.0, 0.0
        for cuts in self.held.values():
            more, larger = cuts.subtract_adjoint(upper)
            value, size = value + more, size + larger
        return Lagrangian(
            self.objective.matrix + upper + upper.T,
            self.objective.constant + value,
            self.objective.magnitude + size,
        )


def merge_into_first(matrix: Floats, index_map: IndexMap) -> Floats:
    """The quadratic form in a descendant's indices, where each index goes to 0 or keeps its order."""
    position, sign = index_map
    kept = np.concatenate([[0], np.flatnonzero(position)])
    merged = np.where(position == 0, sign, 0).astype(matrix.dtype)
    border = matrix @ merged
    result = matrix.take(kept, 0).take(kept, 1)
    result[0] = result[:, 0] = border[kept]
    result[0, 0] = border @ merged
    return result
