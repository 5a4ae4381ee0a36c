"""Linear cuts: their common form, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.parameters.lp import DEFAULT_CUTS, LpCutParameters
from bnbsdp.util.arrays import Floats, Ints


@dataclass(frozen=True, slots=True)
class LinearCuts:
    """The rows matrix x <= upper."""

    matrix: sparse.csr_array
    upper: Floats

    @classmethod
    def over_literals(cls, matrix: sparse.csr_array, upper: Floats) -> "LinearCuts":
        """From rows over 2n literals: the columns x_j, and then their complements 1 - x_j."""
        n = matrix.shape[1] // 2
        return cls(canonical(matrix[:, :n] - matrix[:, n:]), upper - matrix[:, n:].sum(axis=1))

    @classmethod
    def joined(cls, parts: Sequence["LinearCuts"]) -> "LinearCuts":
        matrix = sparse.vstack([part.matrix for part in parts], format="csr")
        return cls(matrix, np.concatenate([part.upper for part in parts]))

    def __len__(self) -> int:
        return len(self.upper)

    def deepest(self, x: Floats, parameters: LpCutParameters = DEFAULT_CUTS) -> Ints:
        """One round's cuts: those that cut x off by the largest distances, no two nearly parallel."""
        count, cosine = parameters.cuts_per_round, parameters.largest_cosine
        norms = np.sqrt(np.maximum(self.matrix.power(2).sum(axis=1), 1e-30))
        depth = (self.matrix @ x - self.upper) / norms
        compared = min(parameters.shortlist * count, (depth > parameters.least_depth).sum())
        order = np.argsort(-depth, kind="stable")[:compared]
        rows = self.matrix[order]
        parallel = (rows @ rows.T).toarray() > cosine * np.outer(norms[order], norms[order])
        kept = np.ones(len(order), bool)
        for k in range(len(order)):
            if kept[k]:
                kept[k + 1 :] &= ~parallel[k, k + 1 :]
        return order[kept][:count]
