"""Products of two linear forms, as constraints on a matrix with a unit diagonal."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.relaxations.sdp.entry_rows import EntryRows
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import kernel


@dataclass(frozen=True)
class FormTable:
    """Form f is linear[f].s + sum quadratic[f, i * order + j] s_i s_j, over 0 < i < j, with s_0 = 1."""

    linear: sparse.csr_array
    quadratic: sparse.csr_array

    @property
    def order(self) -> int:
        return int(self.linear.shape[1])

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.linear.indptr).astype(np.int64)

    @cached_property
    def quadratic_lengths(self) -> Ints:
        return np.diff(self.quadratic.indptr).astype(np.int64)


@dataclass(frozen=True)
class RltCuts:
    """u'Yv >= 0 (or = 0 where `equal`) for the forms u = first[k], v = second[k] of the table.

    Form 0 is s_0. A quadratic form stands only first, and only beside form 0.
    """

    table: FormTable
    first: Ints
    second: Ints
    equal: Bools
    multipliers: Floats

    def __len__(self) -> int:
        return len(self.first)

    def with_multipliers(self, multipliers: Floats) -> "RltCuts":
        products = replace(self, multipliers=multipliers)
        if "entries" in vars(self):
            vars(products)["entries"] = self.entries  # they are the same, and slow to spell out
        return products

    def chosen(self, keep: Bools) -> "RltCuts":
        return RltCuts(
            self.table, self.first[keep], self.second[keep], self.equal[keep], self.multipliers[keep]
        )

    def extended(self, first: Ints, second: Ints) -> "RltCuts":
        """With more inequalities, whose multipliers are zero."""
        return RltCuts(
            self.table,
            np.concatenate([self.first, first]),
            np.concatenate([self.second, second]),
            np.concatenate([self.equal, np.zeros(len(first), bool)]),
            np.concatenate([self.multipliers, np.zeros(len(first))]),
        )

    @cached_property
    def entries(self) -> EntryRows:
        linear, quadratic, lengths = self.table.linear, self.table.quadratic, self.table.lengths
        room = int(
            lengths[self.first] @ lengths[self.second] + self.table.quadratic_lengths[self.first].sum()
        )
        starts, rhs = np.zeros(len(self) + 1, np.int64), np.zeros(len(self))
        places, values = np.empty(room, np.uint32), np.empty(room)
        _multiply_out(
            (linear.indptr, linear.indices, linear.data),
            (quadratic.indptr, quadratic.indices, quadratic.data),
            self.first,
            self.second,
            np.zeros((2, self.table.order)),
            (starts, places, values, rhs),
        )
        return EntryRows(starts, places[: starts[-1]], values[: starts[-1]], rhs, self.equal)


@kernel
def _multiply_out(
    linear: tuple[Ints, Ints, Floats],
    quadratic: tuple[Ints, Ints, Floats],
    first: Ints,
    second: Ints,
    dense: Floats,
    result: tuple[Ints, Ints, Floats, Floats],
) -> None:
    """A_ij = (u_i v_j + u_j v_i) / 2 above the diagonal, and rhs = -u.v. `dense` is room for u and v."""
    begin, index, coefficient = linear
    starts, places, values, rhs = result
    order = dense.shape[1]
    e = 0
    for k in range(len(first)):
        u, v = first[k], second[k]
        for p in range(begin[u], begin[u + 1]):
            dense[0, index[p]] = coefficient[p]
        for q in range(begin[v], begin[v + 1]):
            dense[1, index[q]] = coefficient[q]
        for q in range(begin[v], begin[v + 1]):
            j = index[q]
            for p in range(begin[u], begin[u + 1]):
                i = index[p]
                term, mirror = coefficient[p] * coefficient[q], dense[0, j] * dense[1, i]
                if i == j:
                    rhs[k] -= term
                elif term != 0 and (mirror == 0 or i < j):
                    places[e] = min(i, j) * order + max(i, j)
                    values[e] = (term + mirror) / 2
                    e += 1
        for p in range(quadratic[0][u], quadratic[0][u + 1]):
            places[e] = quadratic[1][p]
            values[e] = quadratic[2][p] / 2
            e += 1
        starts[k + 1] = e
        for p in range(begin[u], begin[u + 1]):
            dense[0, index[p]] = 0
        for q in range(begin[v], begin[v + 1]):
            dense[1, index[q]] = 0
