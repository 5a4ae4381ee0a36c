"""Linear cuts: their common form, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.util.arrays import Floats, Ints

# A cut must pass the point at this distance, or it only makes the LP larger.
LEAST_DEPTH = 1e-4
# Of two cuts whose normals have a larger cosine than this, the deeper does the work of both.
LARGEST_COSINE = 0.9
# Only this many times the cuts wanted are compared with each other.
SHORTLIST = 4


@dataclass(frozen=True, slots=True)
class Cuts:
    """The rows matrix x <= upper."""

    matrix: sparse.csr_array
    upper: Floats

    @classmethod
    def over_literals(cls, matrix: sparse.csr_array, upper: Floats) -> "Cuts":
        """From rows over 2n literals: the columns x_j, and then their complements 1 - x_j."""
        n = matrix.shape[1] // 2
        return cls(canonical(matrix[:, :n] - matrix[:, n:]), upper - matrix[:, n:].sum(axis=1))

    @classmethod
    def joined(cls, parts: Sequence["Cuts"]) -> "Cuts":
        matrix = sparse.vstack([part.matrix for part in parts], format="csr")
        return cls(matrix, np.concatenate([part.upper for part in parts]))

    def __len__(self) -> int:
        return len(self.upper)

    def deepest(self, x: Floats, count: int) -> Ints:
        """At most `count` cuts that cut x off by the largest distances, no two of them nearly parallel."""
        norms = np.sqrt(np.maximum(self.matrix.power(2).sum(axis=1), 1e-30))
        depth = (self.matrix @ x - self.upper) / norms
        order = np.argsort(-depth, kind="stable")[: min(SHORTLIST * count, (depth > LEAST_DEPTH).sum())]
        rows = self.matrix[order]
        parallel = (rows @ rows.T).toarray() > LARGEST_COSINE * np.outer(norms[order], norms[order])
        kept = np.ones(len(order), bool)
        for k in range(len(order)):
            if kept[k]:
                kept[k + 1 :] &= ~parallel[k, k + 1 :]
        return order[kept][:count]
