"""Like blocks of a program, joined so that they share each call to numpy."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.sdp.program import Block
from bnbsdp.util.arrays import Floats

# Equal blocks up to this order are stacked: that saves calls, but numpy's stacked routines do more work.
STACKED_ORDER = 32


class Group(NamedTuple):
    """Matrices of one order, flattened one after the other. A scalar variable is a matrix of order 1."""

    order: int
    cost: Floats
    rows: sparse.csr_array

    def stacked(self, values: Floats) -> Floats:
        return values.reshape(-1, self.order, self.order)

    def diagonals(self, values: Floats) -> Floats:
        return np.linalg.diagonal(self.stacked(values))

    def outer(self, factors: Floats) -> Floats:
        """The flattened matrices d d', given the factors d of each matrix."""
        factors = factors.reshape(-1, self.order)
        return (factors[:, :, None] * factors[:, None, :]).ravel()


def memberships(blocks: Sequence[Block]) -> list[list[int]]:
    """The indices of the blocks in each group. The last group has the free variables, and may be empty."""
    members = defaultdict(list)
    for index, block in enumerate(blocks):
        if block.kind != "free" and block.cost.size:
            order = _order(block)
            members[order, index if order > STACKED_ORDER else None].append(index)
    return [*members.values(), [index for index, block in enumerate(blocks) if block.kind == "free"]]


def join(blocks: Sequence[Block], sign: float, constraints: int) -> Group:
    if not blocks:
        return Group(1, np.zeros(0), sparse.csr_array((constraints, 0)))
    rows = sparse.hstack([block.rows for block in blocks], format="coo").tocsr()
    rows.eliminate_zeros()
    return Group(_order(blocks[0]), sign * np.concatenate([block.cost.ravel() for block in blocks]), rows)


def _order(block: Block) -> int:
    return len(block.cost) if block.kind == "semidefinite" else 1
