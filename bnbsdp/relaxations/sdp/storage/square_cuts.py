"""Cuts b'Yb >= r, stored by the entries of the integer vector b.

A cut on m indices takes m numbers here, where a general row would take m (m - 1) / 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnbsdp.relaxations.sdp.storage.entry_rows import EntryRows
from bnbsdp.relaxations.sdp.storage.interface import Cuts, FactoredRows, IndexMap
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import kernel

# The arrays have at least this many columns, since ADMM's unrolled code reads them all.
LEAST_WIDTH = 7
# Up to this size, sums and products of b's entries are exact in float32.
_LARGEST_COEFFICIENT = 2048

SquareArrays = tuple[Ints, Floats, Ints, Floats, Floats]


@dataclass(frozen=True)
class SquareCuts:
    """Cut k has b[indices[k, a]] = coefficients[k, a] for a < sizes[k], by ascending index. Zeros pad it."""

    indices: Ints
    coefficients: Floats
    sizes: Ints
    multipliers: Floats
    rhs: Floats  # r - b.b: the unit diagonal's share of b'Yb has moved to this side

    @classmethod
    def blank(cls, count: int = 0, width: int = LEAST_WIDTH) -> "SquareCuts":
        """Room for a compiled separator to fill."""
        shape = count, max(width, LEAST_WIDTH)
        indices, coefficients = np.zeros(shape, np.uint16), np.zeros(shape, np.float32)
        return cls(indices, coefficients, np.zeros(count, np.uint16), np.zeros(count), np.zeros(count))

    @classmethod
    def of(cls, vectors: ArrayLike, least: ArrayLike) -> "SquareCuts":
        """b'Yb >= least, for the rows b of `vectors`."""
        b = np.asarray(vectors, float)
        if (b != np.round(b)).any() or (np.abs(b) > _LARGEST_COEFFICIENT).any():
            raise ValueError(f"a cut's vector must hold whole numbers up to {_LARGEST_COEFFICIENT}")
        sizes, (cut, index) = np.count_nonzero(b, axis=1), np.nonzero(b)
        cuts, slot = cls.blank(len(b), sizes.max(initial=0)), np.arange(len(cut)) - np.searchsorted(cut, cut)
        cuts.indices[cut, slot], cuts.coefficients[cut, slot] = index, b[cut, index]
        cuts.sizes[:], cuts.rhs[:] = sizes, np.asarray(least) - (b * b).sum(axis=1)
        return cuts

    @classmethod
    def stacked(cls, parts: Sequence["SquareCuts"]) -> "SquareCuts":
        if len(parts) == 1:
            return parts[0]
        result = cls.blank(sum(map(len, parts)), max((part.indices.shape[1] for part in parts), default=0))
        begin = 0
        for part in parts:
            for source, target in zip(part.arrays, result.arrays, strict=True):
                target[begin:][tuple(map(slice, source.shape))] = source
            begin += len(part)
        return result

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def arrays(self) -> SquareArrays:
        return self.indices, self.coefficients, self.sizes, self.multipliers, self.rhs

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays)

    def with_multipliers(self, multipliers: Floats) -> "SquareCuts":
        return SquareCuts(self.indices, self.coefficients, self.sizes, multipliers, self.rhs)

    def chosen(self, keep: Bools | slice) -> "SquareCuts":
        indices, coefficients, sizes, multipliers, rhs = self.arrays
        return SquareCuts(indices[keep], coefficients[keep], sizes[keep], multipliers[keep], rhs[keep])

    def saved(self) -> "SquareCuts":
        return self.chosen(self.multipliers != 0)

    def extended(self, more: "SquareCuts") -> "SquareCuts":
        return SquareCuts.stacked([self, more])

    def vectors(self, order: int) -> sparse.csr_array:
        """The vectors b, as rows."""
        cut, slot = np.nonzero(self.coefficients)
        entries = self.coefficients[cut, slot].astype(np.float64), (cut, self.indices[cut, slot])
        return sparse.csr_array(entries, shape=(len(self), order))

    def entries(self, order: int) -> EntryRows:
        sizes = self.sizes.astype(np.int64)
        starts = np.concatenate([[0], np.cumsum(sizes * (sizes - 1) // 2)])
        places, values = np.empty(starts[-1], np.uint32), np.empty(starts[-1])
        _multiply_out(self.indices, self.coefficients, self.sizes, order, places, values)
        return EntryRows(starts, places, values, self.rhs, np.zeros(len(self), bool))

    def factored(self, order: int) -> FactoredRows:
        each, never = np.arange(len(self)), np.zeros(len(self), bool)
        least = self.rhs + np.square(self.coefficients, dtype=np.float64).sum(axis=1)
        return FactoredRows(self.vectors(order), each, each, np.zeros((0, order, order)), never, least, never)

    def subtract_adjoint(self, upper: Floats) -> tuple[float, float]:
        magnitude = _subtract_adjoint(self.arrays, upper)
        return float(self.rhs @ self.multipliers), magnitude

    def passed_to(self, own: Cuts | None, index_map: IndexMap) -> Cuts:
        """The descendant's own cuts if it has any; otherwise these, with merged indices added up.

        A cut is dropped if it has become constant, or if merging has raised its largest coefficient: such a
        cut is still valid, but seldom binds.
        """
        if own:
            return own
        result = SquareCuts.blank(*self.indices.shape)
        return result.chosen(slice(_substitute(self.arrays, *index_map, result.arrays)))


@kernel
def _subtract_adjoint(cuts: SquareArrays, upper: Floats) -> float:
    indices, coefficients, sizes, multipliers, rhs = cuts
    magnitude = 0.0
    for k in range(len(sizes)):
        if multipliers[k] != 0:
            length = 0.0
            for b in range(sizes[k]):
                length += abs(coefficients[k, b])
                weight = multipliers[k] * coefficients[k, b]
                for a in range(b):
                    upper[indices[k, a], indices[k, b]] -= weight * coefficients[k, a]
            magnitude += abs(multipliers[k]) * (length * length + abs(rhs[k]))
    return magnitude


@kernel
def _multiply_out(
    indices: Ints, coefficients: Floats, sizes: Ints, order: int, places: Ints, values: Floats
) -> None:
    e = 0
    for k in range(len(sizes)):
        for b in range(1, sizes[k]):
            for a in range(b):
                places[e] = indices[k, a] * order + indices[k, b]
                values[e] = coefficients[k, a] * coefficients[k, b]
                e += 1


@kernel
def _substitute(cuts: SquareArrays, position: Ints, sign: Floats, result: SquareArrays) -> int:
    indices, coefficients, sizes, multipliers, rhs = cuts
    merged, members = np.zeros(len(position)), np.zeros(indices.shape[1], np.int64)
    count = 0
    for k in range(len(sizes)):
        largest, change = 0.0, 0.0
        for a in range(sizes[k]):
            index, coefficient = position[indices[k, a]], coefficients[k, a]
            merged[index] += coefficient * sign[indices[k, a]]
            largest, change = max(largest, abs(coefficient)), change + coefficient * coefficient
            slot = np.int64(a)
            while slot > 0 and members[slot - 1] > index:
                members[slot] = members[slot - 1]
                slot -= 1
            members[slot] = index
        size, grown = 0, False
        for a in range(sizes[k]):
            index = members[a]
            if merged[index] != 0:
                result[0][count, size], result[1][count, size] = index, merged[index]
                grown |= abs(merged[index]) > largest
                change -= merged[index] * merged[index]
                merged[index] = 0
                size += 1
        if grown or size < 2:
            for a in range(size):
                result[0][count, a], result[1][count, a] = 0, 0
        else:
            result[2][count], result[3][count], result[4][count] = size, multipliers[k], rhs[k] + change
            count += 1
    return count
