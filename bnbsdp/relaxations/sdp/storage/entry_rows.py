"""General rows on the entries above the diagonal of a symmetric matrix, as the compiled loops read them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.kernels import kernel


@dataclass(frozen=True)
class EntryRows:
    """A_k.Y >= rhs_k (or = where `equal`), for symmetric A_k with a zero diagonal.

    A_k has `values[starts[k]:starts[k + 1]]` at the `places` i * order + j, i < j, and mirrored.
    """

    starts: Ints
    places: Ints
    values: Floats
    rhs: Floats
    equal: Bools

    @classmethod
    def stacked(cls, parts: Sequence["EntryRows"]) -> "EntryRows":
        lengths = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
        return cls(
            np.cumsum(lengths),
            np.concatenate([part.places for part in parts]),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.rhs for part in parts]),
            np.concatenate([part.equal for part in parts]),
        )

    def subtract_adjoint(self, multipliers: Floats, upper: Floats) -> tuple[float, float]:
        """Take sum y_k A_k from the upper triangle. Returns rhs.y, and the size of the terms involved."""
        size = _subtract_adjoint(self.starts, self.places, self.values, multipliers, upper.ravel())
        return float(self.rhs @ multipliers), size + float(np.abs(self.rhs) @ np.abs(multipliers))


@kernel
def _subtract_adjoint(starts: Ints, places: Ints, values: Floats, multipliers: Floats, flat: Floats) -> float:
    size = 0.0
    for k in range(len(multipliers)):
        if multipliers[k] != 0:
            for e in range(starts[k], starts[k + 1]):
                term = multipliers[k] * values[e]
                flat[places[e]] -= term
                size += 2 * abs(term)
    return size
