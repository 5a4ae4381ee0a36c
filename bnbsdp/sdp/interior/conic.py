"""The standard form on which the interior-point methods work, and their iterates.

    primal:  min C.X  subject to  A(X) = b,     X in the cones
    dual:    max b.y  subject to  A'y + S = C,  S in the cones

C, X and S are lists with one array for each block.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import blas

from bnbsdp.sdp.interior.cones import Cone
from bnbsdp.util.arrays import Floats

Point = list[Floats]


class Rows(Protocol):
    """The constraint matrices A_1, ..., A_m of one block."""

    def apply(self, X: Floats) -> Floats:
        """The vector of the A_i.X."""

    def adjoint(self, y: Floats) -> Floats:
        """The sum of the y_i A_i."""

    def schur(self, X: Floats, G: Floats, M: Floats) -> None:
        """Add trace(A_i X A_j G) to M_ij for i <= j. What lies below the diagonal is never read."""

    def squared_norms(self) -> Floats:
        """The vector of the A_i.A_i."""


@dataclass(frozen=True)
class ConeBlock:
    cone: Cone
    cost: Floats
    rows: Rows


@dataclass(frozen=True)
class ConicIterate:
    """A point inside the cones, and how far it is from solving the program."""

    X: Point
    y: Floats
    S: Point
    primal_residual: Floats  # b - A(X)
    dual_residual: Point  # C - A'y - S
    primal_value: float
    dual_value: float
    complementarity: float  # X.S
    primal_error: float  # the residuals' norms, relative to the largest entries of b and C
    dual_error: float
    potential: float | None = None

    @property
    def size(self) -> float:
        return 1 + abs(self.primal_value) + abs(self.dual_value)

    @property
    def gap(self) -> float:
        """The relative duality gap: the larger of its two expressions, which agree at feasible points."""
        return max(abs(self.primal_value - self.dual_value), self.complementarity) / self.size

    @property
    def error(self) -> float:
        return max(self.gap, self.primal_error, self.dual_error)


@dataclass(frozen=True)
class ConicProgram:
    blocks: Sequence[ConeBlock]
    rhs: Floats
    constant: float = 0.0  # of both objectives

    @cached_property
    def cones(self) -> list[Cone]:
        return [block.cone for block in self.blocks]

    @cached_property
    def cost(self) -> Point:
        return [block.cost for block in self.blocks]

    @cached_property
    def degree(self) -> int:
        return sum(cone.degree for cone in self.cones)

    @cached_property
    def row_norms(self) -> Floats:
        """The Frobenius norm of each A_i, or 1 where that is zero."""
        squares = np.sum([block.rows.squared_norms() for block in self.blocks], axis=0)
        return np.sqrt(np.where(squares > 0, squares, 1.0))

    @cached_property
    def rhs_size(self) -> float:
        return 1 + float(np.abs(self.rhs).max(initial=0))

    @cached_property
    def cost_size(self) -> float:
        return 1 + max(float(np.abs(C).max()) for C in self.cost)

    @cached_property
    def iteration_work(self) -> float:
        """The nominal seconds of one iteration: the interpreter, the Schur matrix, and the blocks."""
        m = len(self.rhs)
        blocks = sum(
            1e-4 + 1.5e-7 * C.size + 2.5e-10 * C.size * C.shape[-1] * (C.ndim > 1) for C in self.cost
        )
        return 2.5e-9 * m**2 + 7e-12 * m**3 + blocks

    def apply(self, X: Point) -> Floats:
        total = np.zeros(len(self.rhs))
        for block, part in zip(self.blocks, X, strict=True):
            total += block.rows.apply(part)
        return total

    def adjoint(self, y: Floats) -> Point:
        return [block.rows.adjoint(y) for block in self.blocks]

    def slack(self, y: Floats) -> Point:
        return [block.cost - block.rows.adjoint(y) for block in self.blocks]

    def iterate(self, X: Point, y: Floats, S: Point) -> ConicIterate:
        primal_residual = self.rhs - self.apply(X)
        dual_residual = subtract(self.slack(y), S)
        return ConicIterate(
            X,
            y,
            S,
            primal_residual,
            dual_residual,
            primal_value=inner(self.cost, X) + self.constant,
            dual_value=float(self.rhs @ y) + self.constant,
            complementarity=inner(X, S),
            primal_error=length(primal_residual) / self.rhs_size,
            dual_error=norm(dual_residual) / self.cost_size,
        )

    def primal_infeasibility(self, point: ConicIterate) -> float:
        """How many times larger than the data suggest every feasible X must be, judging by y.

        A feasible X has b.y = (A'y).X <= (A'y + S).X, so its norm is at least b.y / |A'y + S|.
        """
        suggested = max(1.0, float(np.abs(self.rhs / self.row_norms).max(initial=0)))
        return _ratio(
            point.dual_value - self.constant, suggested * norm(subtract(self.cost, point.dual_residual))
        )

    def dual_infeasibility(self, point: ConicIterate) -> float:
        """The same for every feasible y, judging by X: -C.X <= -y.A(X)."""
        image = (self.rhs - point.primal_residual) / self.row_norms
        return _ratio(self.constant - point.primal_value, self.cost_size * length(image))


def while_sound(points: Iterator[ConicIterate]) -> Iterator[ConicIterate]:
    """The iterates of a method, until a factorisation fails or a number overflows."""
    with suppress(np.linalg.LinAlgError):
        for point in points:
            if not math.isfinite(point.primal_value + point.dual_value + point.error):
                return
            yield point


def inner(X: Point, S: Point) -> float:
    return sum(blas.ddot(a.ravel(), b.ravel()) for a, b in zip(X, S, strict=True))


def norm(X: Point) -> float:
    return math.sqrt(inner(X, X))


def length(vector: Floats) -> float:
    return math.sqrt(vector @ vector)


def add(X: Point, D: Point) -> Point:
    return [a + b for a, b in zip(X, D, strict=True)]


def subtract(X: Point, D: Point) -> Point:
    return [a - b for a, b in zip(X, D, strict=True)]


def moved(X: Point, step: float, D: Point) -> Point:
    return [a + step * b for a, b in zip(X, D, strict=True)]


def _ratio(gain: float, size: float) -> float:
    if gain <= 0:
        return 0.0
    return gain / size if size > 0 else math.inf
