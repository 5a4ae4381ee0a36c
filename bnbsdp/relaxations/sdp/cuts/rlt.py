"""RLT cuts, from the reformulation-linearisation technique (Sherali and Adams; Lovász and Schrijver).

If u.s >= 0 and v.s >= 0 hold at every feasible point, then so does u'Yv >= 0 for Y = ss'. Such forms u and v
are the model's rows and the bounds of its columns. A cut is stored as the ids of its two forms. With the
forms as the rows of F1 and F2, the values of all cuts are the entries of F1 Y F2', which the separator scans.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.relaxations.sdp.cuts.family import AnyLiftedNode, CutFamily, SeparatorSettings, most_violated
from bnbsdp.relaxations.sdp.cuts.rlt_kernels import multiply_out
from bnbsdp.relaxations.sdp.storage.entry_rows import EntryRows
from bnbsdp.relaxations.sdp.storage.interface import Cuts, FactoredRows, IndexMap
from bnbsdp.relaxations.sdp.work import rlt_scan_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows

# Cuts that are evaluated at once. This bounds the memory, and the time between two looks at the budget.
_BLOCK = 1 << 20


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
class RltFactors:
    """The forms of one node, and which of them may be multiplied. Ids are the same at every node."""

    table: FormTable
    rows: Ints  # the inequalities that can be violated here; each is a cut by itself, times form 0
    pairs: Sequence[tuple[Ints, Ints]]  # every form of a pair's first list may multiply any of its second
    successor: Ints  # the form that each has become here: itself, 0 for a literal that is 1, or -1 for none
    first_row: int  # the ids from this one on are rows, and those below it are literals
    # Of each quadratic form, the size of its terms before the fixings, which may have made them cancel.
    sizes: Floats | None = None


@dataclass(frozen=True)
class RltCuts:
    """u'Yv >= 0 (or = 0 where `equal`) for the forms u = first[k] and v = second[k].

    Form 0 is s_0. A quadratic form stands only first, and only beside form 0.
    """

    factors: RltFactors
    first: Ints
    second: Ints
    equal: Bools
    multipliers: Floats

    def __len__(self) -> int:
        return len(self.first)

    @property
    def rhs(self) -> Floats:
        return self._entries.rhs

    def with_multipliers(self, multipliers: Floats) -> "RltCuts":
        cuts = replace(self, multipliers=multipliers)
        if "_entries" in vars(self):
            vars(cuts)["_entries"] = self._entries  # they are the same, and slow to multiply out
        return cuts

    def chosen(self, keep: Bools) -> "RltCuts":
        return RltCuts(
            self.factors, self.first[keep], self.second[keep], self.equal[keep], self.multipliers[keep]
        )

    def saved(self) -> "SavedRltCuts":
        active = self.multipliers != 0
        return SavedRltCuts(self.first[active], self.second[active], self.multipliers[active])

    def extended(self, first: Ints, second: Ints) -> "RltCuts":
        """With more inequalities, whose multipliers are zero."""
        return RltCuts(
            self.factors,
            np.concatenate([self.first, first]),
            np.concatenate([self.second, second]),
            np.concatenate([self.equal, np.zeros(len(first), bool)]),
            np.concatenate([self.multipliers, np.zeros(len(first))]),
        )

    def entries(self, order: int) -> EntryRows:
        return self._entries

    def subtract_adjoint(self, upper: Floats) -> tuple[float, float]:
        constant, size = self._entries.subtract_adjoint(self.multipliers, upper)
        if (sizes := self.factors.sizes) is not None:
            size += float(np.abs(self.multipliers) @ sizes[self.first])
        return constant, size

    def factored(self, order: int) -> FactoredRows:
        table = self.factors.table
        quadratic = table.quadratic_lengths[self.first] > 0
        used, named = np.unique([self.first[~quadratic], self.second[~quadratic]], return_inverse=True)
        first, second = named.reshape(2, -1)
        matrices = np.zeros((0, order, order))
        if quadratic.any():
            halves = table.quadratic[self.first[quadratic]].toarray().reshape(-1, order, order)
            halves[:, 0] = table.linear[self.first[quadratic]].toarray()
            matrices = (halves + halves.transpose(0, 2, 1)) / 2
        rhs = np.zeros(len(self))
        return FactoredRows(table.linear[used], first, second, matrices, quadratic, rhs, self.equal)

    @cached_property
    def _entries(self) -> EntryRows:
        table = self.factors.table
        linear, quadratic, lengths = table.linear, table.quadratic, table.lengths
        room = int(lengths[self.first] @ lengths[self.second] + table.quadratic_lengths[self.first].sum())
        starts, rhs = np.zeros(len(self) + 1, np.int64), np.zeros(len(self))
        places, values = np.empty(room, np.uint32), np.empty(room)
        multiply_out(
            (linear.indptr, linear.indices, linear.data),
            (quadratic.indptr, quadratic.indices, quadratic.data),
            self.first,
            self.second,
            np.zeros((2, table.order)),
            (starts, places, values, rhs),
        )
        return EntryRows(starts, places[: starts[-1]], values[: starts[-1]], rhs, self.equal)


@dataclass(frozen=True)
class SavedRltCuts:
    """Only the ids travel: a descendant has forms of its own."""

    first: Ints
    second: Ints
    multipliers: Floats

    @property
    def nbytes(self) -> int:
        return self.first.nbytes + self.second.nbytes + self.multipliers.nbytes

    def passed_to(self, own: Cuts | None, index_map: IndexMap) -> RltCuts | None:
        """The descendant's equalities and the saved cuts that can still be violated, without repeats."""
        if not isinstance(own, RltCuts):
            return None
        factors, count = own.factors, len(own.factors.successor)
        first, second = factors.successor[self.first], factors.successor[self.second]
        high, low = np.maximum(first, second), np.minimum(first, second)
        keys, equalities = high * count + low, own.first * count + own.second
        on_row = (high >= factors.first_row) & (self.multipliers > 0)
        keep = (low >= 0) & (np.isin(keys, equalities) | on_row)
        keys, place = np.unique(np.concatenate([equalities, keys[keep]]), return_inverse=True)
        equal = np.zeros(len(keys), bool)
        equal[place[: len(own)]] = True
        multipliers = np.bincount(place[len(own) :], self.multipliers[keep], len(keys)).astype(np.float64)
        return RltCuts(factors, *np.divmod(keys, count), equal, multipliers)


class RltSeparator:
    """For the node whose lifting has given it the RLT equalities `own`."""

    def __init__(self, own: RltCuts, settings: SeparatorSettings) -> None:
        self.empty, self._table, self._rows = own, own.factors.table, own.factors.rows
        order, linear, quadratic = self._table.order, self._table.linear, self._table.quadratic
        self._limit, self._threshold = settings.cutting.new_rlt_cuts * order, settings.cutting.rlt_threshold
        self._most_entries = settings.separation.new_rlt_entries * order**2
        owners = entry_rows(linear)
        squares = np.bincount(owners, linear.data**2 * (linear.indices > 0), linear.shape[0])
        if quadratic.nnz:
            squares += quadratic.multiply(quadratic).sum(axis=1)
        self._norms = np.sqrt(np.where(squares > 0, squares, 1.0))
        unit = sparse.csr_array(
            (linear.data / self._norms[owners], linear.indices, linear.indptr), linear.shape
        )
        self._blocks = []
        for left, right in own.factors.pairs:
            if len(left) and len(right):
                pieces = np.array_split(left, min(len(left), 1 + len(left) * len(right) // _BLOCK))
                self._blocks.append((right, unit[right], [(piece, unit[piece]) for piece in pieces]))

    def separate(self, cuts: RltCuts, Y: Floats, variance: float, budget: Budget) -> tuple[RltCuts, float]:
        """The equalities stay whatever their multipliers."""
        kept = cuts.chosen(cuts.equal | (cuts.multipliers != 0))
        count = self._table.linear.shape[0]
        # The scan may find the kept inequalities again, so it looks for that many more.
        sought = self._limit + len(kept) - int(kept.equal.sum())
        found = list(self._violated(Y, sought, variance * self._threshold, budget))
        first, second, violation = (np.concatenate(part) for part in zip(*found, strict=True))
        keys, once = np.unique(
            np.maximum(first, second) * count + np.minimum(first, second), return_index=True
        )
        new = ~np.isin(keys, kept.first * count + kept.second, assume_unique=True)
        keys, violation = keys[new], violation[once][new]
        first, second = np.divmod(keys[np.argsort(-violation, kind="stable")[: self._limit]], count)
        affordable = np.cumsum(self._table.lengths[first] * self._table.lengths[second]) <= self._most_entries
        return kept.extended(first[affordable], second[affordable]), float(violation.max(initial=0))

    def _violated(
        self, Y: Floats, limit: int, threshold: float, budget: Budget
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        values = self._table.linear @ Y[0]
        if self._table.quadratic.nnz:
            values += self._table.quadratic @ Y.ravel()
        violation = -(values / self._norms)[self._rows]
        worst = most_violated(violation, limit, threshold)
        # A violated row makes many of its multiples violated too. It counts twice, so that it comes first.
        yield self._rows[worst], np.zeros(len(worst), np.int64), 2 * violation[worst]
        for right, right_forms, pieces in self._blocks:
            image = np.ascontiguousarray((right_forms @ -Y).T)
            for left, left_forms in pieces:
                if budget.interrupted:
                    return
                violation = (left_forms @ image).ravel()
                worst = most_violated(violation, limit, threshold)
                budget.spend(rlt_scan_work(left_forms.nnz * len(right), len(violation)))
                yield left[worst // len(right)], right[worst % len(right)], violation[worst]


def _separator(node: AnyLiftedNode, settings: SeparatorSettings) -> RltSeparator | None:
    own = node.program.cuts.get(RLT.name)
    return RltSeparator(own, settings) if isinstance(own, RltCuts) and own.factors.pairs else None


RLT = CutFamily("rlt", _separator, provable=True)
