"""The programs (3.29) and (3.30) of Alizadeh (1995), in which any interior point X0, y0, S0 is feasible.

    min C.X + M x1   subject to   A(X) + (b - A(X0)) x1 = b,   (A'y0 + S0 - C).X + x2 = N,   x1, x2 >= 0

The slacks of x1 and x2 in the dual are y2 and y1. If M and N are large enough, x1 and y1 fall from 1 to 0,
and what is left solves the original program.
"""

from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.sdp.interior.cones import Cone, Orthant
from bnbsdp.sdp.interior.conic import ConeBlock, ConicIterate, ConicProgram, Rows, inner
from bnbsdp.sdp.interior.sparse_rows import DenseColumns
from bnbsdp.util.arrays import Floats

# M or N is too small once its slack has shrunk to this share of its first value.
BINDING = 1e-5


class BigM:
    """The artificial program, in which x2 and y2 start at `factor` times the gap X0.S0."""

    def __init__(self, program: ConicProgram, start: ConicIterate, factor: float) -> None:
        self._original = program
        self._room = room = factor * start.complementarity
        border = [-residual for residual in start.dual_residual]
        M = room + float(start.primal_residual @ start.y)
        N = room + inner(border, start.X)

        blocks = [
            replace(block, rows=_BorderedRows(block.cone, block.rows, D))
            for block, D in zip(program.blocks, border, strict=True)
        ]
        columns = np.zeros((len(program.rhs) + 1, 2))
        columns[:-1, 0], columns[-1, 1] = start.primal_residual, 1
        blocks.append(ConeBlock(Orthant(2), np.array([M, 0.0]), DenseColumns(columns)))
        self.program = ConicProgram(blocks, np.append(program.rhs, N))
        x, y = np.array([1.0, room]), np.array([room, 1.0])
        self.start = self.program.iterate([*start.X, x], np.append(start.y, -1.0), [*start.S, y])

    def original(self, point: ConicIterate) -> ConicIterate:
        return replace(
            self._original.iterate(point.X[:-1], point.y[:-1], point.S[:-1]), potential=point.potential
        )

    def is_too_small(self, point: ConicIterate) -> bool:
        x2, y2 = point.X[-1][1], point.S[-1][0]
        return bool(min(x2, y2) < BINDING * self._room)


@dataclass(frozen=True)
class _BorderedRows:
    """The constraint matrices of a block, followed by the dense matrix `last`."""

    cone: Cone
    rows: Rows
    last: Floats

    def apply(self, X: Floats) -> Floats:
        return np.append(self.rows.apply(X), np.vdot(self.last, X))

    def adjoint(self, y: Floats) -> Floats:
        return self.rows.adjoint(y[:-1]) + y[-1] * self.last

    def schur(self, X: Floats, G: Floats, M: Floats) -> None:
        corner = np.zeros((len(M) - 1, len(M) - 1))
        self.rows.schur(X, G, corner)
        M[:-1, :-1] += corner
        M[:, -1] += self.apply(self.cone.symmetric_product(G, self.cone.product(self.last, X)))

    def squared_norms(self) -> Floats:
        return np.append(self.rows.squared_norms(), np.vdot(self.last, self.last))
