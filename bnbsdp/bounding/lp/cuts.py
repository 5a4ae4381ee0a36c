"""Linear cuts: their common form, the choice among them, and a problem with rows added or removed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bnbsdp.model.arrays import Floats, Ints
from bnbsdp.model.assembly import canonical
from bnbsdp.model.problem import Problem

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


def with_rows(problem: Problem, matrix: sparse.csr_array, upper: Floats) -> Problem:
    """The problem with the rows matrix x <= upper after its own."""
    count = len(upper)
    no_products = sparse.csr_array((count, len(problem.pairs)))
    return replace(
        problem,
        matrix=canonical(sparse.vstack([problem.matrix, matrix], format="csr")),
        pair_matrix=canonical(sparse.vstack([problem.pair_matrix, no_products], format="csr")),
        row_lower=np.concatenate([problem.row_lower, np.full(count, -np.inf)]),
        row_upper=np.concatenate([problem.row_upper, upper]),
        row_names=problem.row_names + ("cut",) * count,
    )


def without_rows(problem: Problem, rows: Ints) -> Problem:
    if not len(rows):
        return problem
    kept = np.delete(np.arange(problem.n_rows), rows)
    return replace(
        problem,
        matrix=canonical(problem.matrix[kept]),
        pair_matrix=canonical(problem.pair_matrix[kept]),
        row_lower=problem.row_lower[kept],
        row_upper=problem.row_upper[kept],
        row_names=tuple(problem.row_names[i] for i in kept),
    )
