"""Cuts stored as general rows on the entries of the matrix."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.relaxations.sdp.storage.entry_rows import EntryRows
from bnbsdp.relaxations.sdp.storage.interface import Cuts, FactoredRows, IndexMap
from bnbsdp.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class EntryCuts:
    """Row k of `weights` has, at i * order + j for i < j, the weight of Y_ij in a sum that is >= rhs[k]."""

    order: int
    weights: sparse.csr_array
    rhs: Floats
    equal: Bools  # these rows hold with equality
    multipliers: Floats

    @classmethod
    def of(
        cls, order: int, terms: tuple[Ints, Ints, Ints, Floats], rhs: ArrayLike, equal: ArrayLike = False
    ) -> "EntryCuts":
        """From the terms (k, i, j, w), each of which adds w Y_ij to row k. They may repeat, or have i = j."""
        k, i, j = (np.asarray(part, np.int64) for part in terms[:3])
        w, limits, off = np.asarray(terms[3], float), np.asarray(rhs, float), i != j
        count, places = len(limits), np.minimum(i, j) * order + np.maximum(i, j)
        weights = canonical((w[off], (k[off], places[off])), (count, order**2))
        # Terms may cancel as they are added up, so an inequality is loosened by their rounding error.
        equal = np.full(count, equal, bool)
        rounding = EPSILON * np.bincount(k, minlength=count) * np.bincount(k, np.abs(w), count)
        limits = limits - np.bincount(k[~off], w[~off], count) - np.where(equal, 0, rounding)
        return cls(order, weights, limits, equal, np.zeros(count))

    @classmethod
    def empty(cls, order: int) -> "EntryCuts":
        return cls(order, canonical((0, order**2)), np.zeros(0), np.zeros(0, bool), np.zeros(0))

    def __len__(self) -> int:
        return len(self.rhs)

    @property
    def nbytes(self) -> int:
        weights = self.weights
        arrays = weights.indptr, weights.indices, weights.data, self.rhs, self.equal, self.multipliers
        return sum(array.nbytes for array in arrays)

    def with_multipliers(self, multipliers: Floats) -> "EntryCuts":
        return replace(self, multipliers=multipliers)

    def chosen(self, keep: Bools) -> "EntryCuts":
        return EntryCuts(
            self.order, self.weights[keep], self.rhs[keep], self.equal[keep], self.multipliers[keep]
        )

    def saved(self) -> "EntryCuts":
        return self.chosen(self.equal | (self.multipliers != 0))

    def extended(self, more: "EntryCuts") -> "EntryCuts":
        return EntryCuts(
            self.order,
            sparse.vstack([self.weights, more.weights], format="csr"),
            np.concatenate([self.rhs, more.rhs]),
            np.concatenate([self.equal, more.equal]),
            np.concatenate([self.multipliers, more.multipliers]),
        )

    def entries(self, order: int) -> EntryRows:
        starts, places = self.weights.indptr.astype(np.int64), self.weights.indices.astype(np.uint32)
        return EntryRows(starts, places, self.weights.data / 2, self.rhs, self.equal)

    def factored(self, order: int) -> FactoredRows:
        upper, none = self.weights.toarray().reshape(-1, order, order), np.zeros(0, np.int64)
        matrices, every = (upper + upper.transpose(0, 2, 1)) / 2, np.ones(len(self), bool)
        return FactoredRows(sparse.csr_array((0, order)), none, none, matrices, every, self.rhs, self.equal)

    def subtract_adjoint(self, upper: Floats) -> tuple[float, float]:
        return self.entries(self.order).subtract_adjoint(self.multipliers, upper)

    def passed_to(self, own: Cuts | None, index_map: IndexMap) -> Cuts:
        """The descendant's own rows if it has any; otherwise these, less those that have become constant."""
        if own:
            return own
        (position, sign), terms = index_map, self.weights.tocoo()
        i, j = np.divmod(terms.col, self.order)
        moved = terms.row, position[i], position[j], terms.data * sign[i] * sign[j]
        cuts = EntryCuts.of(int(position.max()) + 1, moved, self.rhs, self.equal)
        return cuts.with_multipliers(self.multipliers).chosen(np.diff(cuts.weights.indptr) > 0)
