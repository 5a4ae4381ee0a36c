"""From a program in mixed form to the standard form of the interior-point methods, and back."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bnbsdp.sdp.interior.cones import Cone, Orthant, Semidefinite, SemidefiniteStack
from bnbsdp.sdp.interior.conic import ConeBlock, ConicProgram, Point
from bnbsdp.sdp.interior.free_variables import FreeVariables
from bnbsdp.sdp.interior.sparse_rows import DenseColumns, SparseRows
from bnbsdp.sdp.program import Block, Program, check_size
from bnbsdp.util.arrays import Floats

# Equal blocks up to this order are stacked: that saves calls, but numpy's stacked routines do more work.
STACKED_ORDER = 32
# Products with S use its pattern if it is sparser than this, from this order on.
SPARSE_DENSITY, SPARSE_ORDER = 0.06, 60
# The columns of the non-negative variables are multiplied as a dense matrix if they are denser than this.
DENSE_COLUMNS = 0.15


class StandardForm:
    """A minimisation with equalities only and no free variable, whose like blocks are joined into groups."""

    def __init__(self, program: Program) -> None:
        check_size(len(program.rhs), sum(block.cost.size for block in program.blocks))
        self.sign = -1.0 if program.maximize else 1.0
        self._program = program
        self._blocks = program.with_slacks().blocks
        self._groups = _grouped(self._blocks)
        self._free_group = [index for index, block in enumerate(self._blocks) if block.kind == "free"]

        self._joined = [self._join(group) for group in self._groups]
        free_cost, free_rows = self._join(self._free_group)
        self._free = FreeVariables(free_rows.toarray(), free_cost) if len(free_cost) else None
        self.conic = self._conic()

    def primal(self, X: Point, *, ray: bool = False) -> list[Floats]:
        """The program's own blocks of a point, or of a direction."""
        free_values: Floats = np.zeros(0)
        if self._free is not None:
            used = sum(rows @ part.ravel() for (_, rows), part in zip(self._joined, X, strict=False))
            free_values = self._free.values((not ray) * self._program.rhs - used)
        return self._split(X, free_values)

    def multipliers(self, y: Floats, *, ray: bool = False) -> Floats:
        if self._free is not None:
            y = self._free.combinations.T @ y + (not ray) * self._free.offset
        return self.sign * y

    def slack(self, S: Point) -> list[Floats]:
        return self._split(S, np.zeros(sum(self._blocks[index].cost.size for index in self._free_group)))

    def free_ray(self) -> list[Floats] | None:
        """A direction of the free variables that improves the objective by 1 and moves no constraint."""
        if self._free is None or self._free.ray is None:
            return None
        return self._split([np.zeros_like(C) for C in self.conic.cost], self._free.ray)

    def _join(self, group: Sequence[int]) -> tuple[Floats, sparse.csr_array]:
        blocks = [self._blocks[index] for index in group]
        if not blocks:
            return np.zeros(0), sparse.csr_array((len(self._program.rhs), 0))
        rows = sparse.hstack([block.rows for block in blocks], format="coo").tocsr()
        rows.eliminate_zeros()
        return self.sign * np.concatenate([block.cost.ravel() for block in blocks]), rows

    def _conic(self) -> ConicProgram:
        rhs, constant, joined = self._program.rhs, 0.0, self._joined
        if (free := self._free) is not None:
            rhs, constant = free.combinations @ rhs, float(rhs @ free.offset)
            joined = [(cost - rows.T @ free.offset, free.combinations @ rows) for cost, rows in joined]
        orders = [_order(self._blocks[group[0]]) for group in self._groups]
        blocks = [_cone_block(order, *data) for order, data in zip(orders, joined, strict=True)]
        # The methods need a cone, so a program of free variables alone gets one that does nothing.
        return ConicProgram(
            blocks or [_cone_block(1, np.ones(1), sparse.csr_array((len(rhs), 1)))], rhs, constant
        )

    def _split(self, point: Point, free_values: Floats) -> list[Floats]:
        parts: list[Floats] = [np.zeros(0)] * len(self._blocks)
        for group, values in [*zip(self._groups, point, strict=False), (self._free_group, free_values)]:
            ends = np.cumsum([self._blocks[index].cost.size for index in group], dtype=int)
            for index, part in zip(group, np.split(values.ravel(), ends), strict=False):
                parts[index] = part.reshape(self._blocks[index].cost.shape)
        return parts[: len(self._program.blocks)]


def _order(block: Block) -> int:
    return len(block.cost) if block.kind == "semidefinite" else 1


def _grouped(blocks: Sequence[Block]) -> list[list[int]]:
    groups = defaultdict(list)
    for index, block in enumerate(blocks):
        if block.kind != "free" and block.cost.size:
            order = _order(block)
            groups[order, index if order > STACKED_ORDER else None].append(index)
    return list(groups.values())


def _cone_block(order: int, cost: Floats, rows: sparse.csr_array) -> ConeBlock:
    count = len(cost) // order**2
    cone: Cone
    if order == 1 and rows.nnz > DENSE_COLUMNS * rows.shape[0] * count:
        return ConeBlock(Orthant(count), cost, DenseColumns(rows.toarray()))
    if order == 1:
        cone = Orthant(count)
    elif count > 1:
        cone, cost = SemidefiniteStack(count, order), cost.reshape(count, order, order)
    else:
        cost = cost.reshape(order, order)
        cone = Semidefinite(order, _sparse_pattern(cost, rows))
    return ConeBlock(cone, cost, SparseRows(rows, cost.shape))


def _sparse_pattern(cost: Floats, rows: sparse.csr_array) -> sparse.csr_array | None:
    """The entries that the dual slack can have, if they are few."""
    occupied = cost != 0
    occupied.flat[rows.indices] = True
    np.fill_diagonal(occupied, True)
    if len(cost) < SPARSE_ORDER or np.count_nonzero(occupied) > SPARSE_DENSITY * cost.size:
        return None
    return sparse.csr_array(occupied, dtype=float)
