"""All the inequalities x_i x_j >= 0 at once, which make the relaxation doubly nonnegative.

They are the triangles on (0, i, j) with equal signs. Where few columns are 1, as in an assignment, a large
share of them binds, and separation would take hundreds of rounds to find them. So they are never separated
or dropped, and ADMM sweeps them as a dense matrix.
"""

from dataclasses import dataclass

import numpy as np

from bnbsdp.relaxations.sdp.storage.entry_rows import EntryRows
from bnbsdp.relaxations.sdp.storage.interface import Cuts, FactoredRows, IndexMap
from bnbsdp.relaxations.sdp.storage.square_cuts import SquareCuts
from bnbsdp.util.arrays import Bools, Floats

NONNEGATIVITY = "nonnegativity"


@dataclass(frozen=True)
class NonnegativeProducts:
    """2 (Y_0i + Y_0j + Y_ij) >= -2 for 0 < i < j < order, row by row."""

    order: int
    multipliers: Floats

    @classmethod
    def of(cls, order: int) -> "NonnegativeProducts":
        return cls(order, np.zeros((order - 1) * (order - 2) // 2))

    def __len__(self) -> int:
        return len(self.multipliers)

    @property
    def nbytes(self) -> int:
        return self.multipliers.nbytes

    @property
    def rhs(self) -> Floats:
        return np.full(len(self), -2.0)

    @property
    def places(self) -> Bools:
        """The entries Y_ij, as a mask."""
        mask = ~np.tri(self.order, dtype=bool)
        mask[0] = False
        return mask

    def with_multipliers(self, multipliers: Floats) -> "NonnegativeProducts":
        return NonnegativeProducts(self.order, multipliers)

    def triangles(self) -> SquareCuts:
        cuts = SquareCuts.blank(len(self))
        cuts.indices[:, 1:3], cuts.coefficients[:, :3] = np.argwhere(self.places), 1
        cuts.sizes[:], cuts.rhs[:] = 3, self.rhs
        return cuts.with_multipliers(self.multipliers)

    def entries(self, order: int) -> EntryRows:
        return self.triangles().entries(order)

    def factored(self, order: int) -> FactoredRows:
        return self.triangles().factored(order)

    def subtract_adjoint(self, upper: Floats) -> tuple[float, float]:
        adjoint, total = self._matrix(), float(self.multipliers.sum())
        adjoint[0] = adjoint.sum(axis=0) + adjoint.sum(axis=1)
        upper -= adjoint
        return -2 * total, 11 * total

    def saved(self) -> "NonnegativeProducts":
        return self.with_multipliers(self.multipliers.astype(np.float32))

    def passed_to(self, own: Cuts | None, index_map: IndexMap) -> Cuts | None:
        if not isinstance(own, NonnegativeProducts):
            return None
        kept = np.concatenate([[0], np.flatnonzero(index_map.position)])
        return own.with_multipliers(self._matrix().take(kept, 0).take(kept, 1)[own.places])

    def _matrix(self) -> Floats:
        matrix = np.zeros((self.order, self.order))
        matrix[self.places] = self.multipliers
        return matrix
