"""Triangle, pentagonal and heptagonal inequalities, in compact arrays.

For b with an odd number of entries +-1 and s in {-1, 1}^N, b.s is odd, so b'Yb >= 1 for Y = ss'. That is
the product (b.s - s_i)(b.s + s_i) >= 0 of two forms.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bnbsdp.relaxations.sdp.entry_rows import EntryRows
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import kernel

SIZES = (3, 5, 7)
WIDTH = max(SIZES)


@dataclass(frozen=True)
class HypermetricCuts:
    """Cut k has b[indices[k, a]] = signs[k, a] for a < sizes[k], with ascending indices. Zeros pad it."""

    indices: Ints
    signs: Floats
    sizes: Ints
    multipliers: Floats

    @classmethod
    def blank(cls, count: int = 0) -> "HypermetricCuts":
        return cls(
            np.zeros((count, WIDTH), np.uint16),
            np.zeros((count, WIDTH), np.float32),
            np.zeros(count, np.uint8),
            np.zeros(count),
        )

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def arrays(self) -> tuple[Ints, Floats, Ints, Floats]:
        return self.indices, self.signs, self.sizes, self.multipliers

    def head(self, count: int) -> "HypermetricCuts":
        return HypermetricCuts(
            self.indices[:count], self.signs[:count], self.sizes[:count], self.multipliers[:count]
        )

    def with_multipliers(self, multipliers: Floats) -> "HypermetricCuts":
        return replace(self, multipliers=multipliers)

    @property
    def rhs(self) -> Floats:
        """The right-hand sides once the unit diagonal has left b'Yb."""
        return 1.0 - self.sizes

    def subtract_adjoint(self, upper: Floats) -> tuple[float, float]:
        """Take sum y_k b_k b_k' from the strict upper triangle. Returns rhs.y and the size of the terms."""
        _subtract_adjoint(*self.arrays, upper)
        value = float(self.rhs @ self.multipliers)
        return value, -(WIDTH + 1) * value

    def substituted(self, position: Ints, sign: Floats) -> "HypermetricCuts":
        """The cuts with a multiplier, after s_i = sign[i] * s_position[i].

        Indices either go to 0 or keep their order. A cut that gets a coefficient past 1 is dropped.
        """
        result = HypermetricCuts.blank(int(np.count_nonzero(self.multipliers)))
        return result.head(_substitute(*self.arrays, position, sign, *result.arrays))

    def forms(self, order: int) -> sparse.csr_array:
        """The vectors b, as rows."""
        cut, slot = np.nonzero(self.signs)
        entries = self.signs[cut, slot].astype(np.float64), (cut, self.indices[cut, slot])
        return sparse.csr_array(entries, shape=(len(self), order))

    def entries(self, order: int) -> EntryRows:
        sizes = self.sizes.astype(np.int64)
        starts = np.concatenate([[0], np.cumsum(sizes * (sizes - 1) // 2)])
        places, values = np.empty(starts[-1], np.uint32), np.empty(starts[-1])
        _spell_out(self.indices, self.signs, self.sizes, order, places, values)
        return EntryRows(starts, places, values, self.rhs, np.zeros(len(self), bool))


@kernel
def _subtract_adjoint(indices: Ints, signs: Floats, sizes: Ints, multipliers: Floats, upper: Floats) -> None:
    for k in range(len(sizes)):
        if multipliers[k] != 0:
            for b in range(1, sizes[k]):
                weight = multipliers[k] * signs[k, b]
                for a in range(b):
                    upper[indices[k, a], indices[k, b]] -= weight * signs[k, a]


@kernel
def _spell_out(indices: Ints, signs: Floats, sizes: Ints, order: int, places: Ints, values: Floats) -> None:
    e = 0
    for k in range(len(sizes)):
        for b in range(1, sizes[k]):
            for a in range(b):
                places[e] = indices[k, a] * order + indices[k, b]
                values[e] = signs[k, a] * signs[k, b]
                e += 1


@kernel
def _substitute(
    indices: Ints,
    signs: Floats,
    sizes: Ints,
    multipliers: Floats,
    position: Ints,
    sign: Floats,
    new_indices: Ints,
    new_signs: Floats,
    new_sizes: Ints,
    new_multipliers: Floats,
) -> int:
    count = 0
    for k in range(len(sizes)):
        if multipliers[k] == 0:
            continue
        constant, size = 0.0, 0
        for a in range(sizes[k]):
            if position[indices[k, a]] == 0:
                constant += signs[k, a] * sign[indices[k, a]]
            else:
                size += 1
        if abs(constant) > 1 or size < 2:
            continue
        size = 0
        if constant != 0:
            new_signs[count, 0] = constant
            size = 1
        for a in range(sizes[k]):
            if position[indices[k, a]] != 0:
                new_indices[count, size] = position[indices[k, a]]
                new_signs[count, size] = signs[k, a]
                size += 1
        new_sizes[count] = size
        new_multipliers[count] = multipliers[k]
        count += 1
    return count
