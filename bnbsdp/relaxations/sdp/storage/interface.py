"""What the engines, the safe bound and the warm start ask of the rows of one cut family.

`SquareCuts` and `EntryCuts` do all of it. A family needs a class of its own only if it can describe its rows
in less space, as the RLT cuts can.
"""

from typing import NamedTuple, Protocol

from scipy import sparse

from bnbsdp.relaxations.sdp.storage.entry_rows import EntryRows
from bnbsdp.util.arrays import Bools, Floats, Ints


class IndexMap(NamedTuple):
    """Index i of an ancestor's matrix is `sign[i]` times index `position[i]` of this node's."""

    position: Ints
    sign: Floats


class FactoredRows(NamedTuple):
    """Rows for the interior-point engine, which is much faster on a row u'Yv than on a whole matrix.

    The rows that `is_matrix` marks are the `matrices`, in turn. The others are u'Yv, for the rows
    u = forms[first[k]] and v = forms[second[k]]. Here a row's diagonal counts, unlike in `EntryRows`.
    """

    forms: sparse.csr_array
    first: Ints
    second: Ints
    matrices: Floats
    is_matrix: Bools
    rhs: Floats
    equal: Bools


class Cuts(Protocol):
    """Rows A_k.Y >= rhs_k with a zero diagonal, each with its multiplier y_k. They are never changed."""

    def __len__(self) -> int: ...

    @property
    def multipliers(self) -> Floats: ...

    @property
    def rhs(self) -> Floats: ...

    def with_multipliers(self, multipliers: Floats) -> "Cuts": ...

    def entries(self, order: int) -> EntryRows: ...

    def factored(self, order: int) -> FactoredRows: ...

    def subtract_adjoint(self, upper: Floats) -> tuple[float, float]:
        """Take sum y_k A_k from the strict upper triangle. Returns rhs.y, and the sum of absolute terms."""

    def saved(self) -> "SavedCuts":
        """The rows with a multiplier, for a warm start."""


class SavedCuts(Protocol):
    """Plain data that can be pickled."""

    @property
    def nbytes(self) -> int: ...

    def passed_to(self, own: Cuts | None, index_map: IndexMap) -> Cuts | None:
        """The family's rows at a descendant, whose lifting has given it the rows `own` of this family."""
