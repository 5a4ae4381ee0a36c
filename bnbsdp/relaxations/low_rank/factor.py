"""What a low-rank bound hands on, to the next such bound or to ADMM."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.util.arrays import Floats, Ints


@dataclass(frozen=True, slots=True)
class Factor:
    """A warm start: the unit vectors of index 0 and of these columns."""

    columns: Ints
    vectors: Floats

    @property
    def nbytes(self) -> int:
        return self.columns.nbytes + self.vectors.nbytes

    def vectors_of(self, columns: Ints) -> Floats | None:
        """Those of index 0 and of the columns; None if one of them is missing."""
        if not np.isin(columns, self.columns).all():
            return None
        return self.vectors[np.append(0, 1 + np.searchsorted(self.columns, columns))]
