"""Optimising weighted sums of eigenvalues and singular values (Alizadeh 1995, section 4).

With weights `w[1] >= ... >= w[k] > w[k+1] = 0`, the weighted sum of the eigenvalues of A is a sum of *partial
sums*: for each j, the j largest eigenvalues times `w[j] - w[j+1]`. Each partial sum is a semidefinite
program, in either of two forms:

```text
minimise j z + trace V   where  z I + V - A and V are semidefinite
maximise A•Y             where  trace Y = j, and Y has its eigenvalues in [0, 1]
```

By absolute value, A and -A share z, and their two matrices Y share the trace. For matrices of order n, each
partial sum with j > 1 adds n (n + 1) / 2 constraints, and so does a `Constrained` family. Those suit orders
up to about 100.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bnbsdp.sdp.matrix_families import Affine, Constrained, symmetric_basis
from bnbsdp.sdp.program import Program, check_size, finite_array, nonnegative, semidefinite
from bnbsdp.sdp.solution import Solution, Status
from bnbsdp.sdp.solver import solve
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

__all__ = [
    "Affine",
    "Constrained",
    "Optimum",
    "PartialSum",
    "maximize_smallest",
    "minimize_largest",
    "minimize_singular_values",
]

Family = Affine | Constrained


@dataclass(frozen=True, eq=False)
class PartialSum:
    """The proof that the sum of the `count` largest eigenvalues of the optimal matrix A cannot be smaller.

    At the optimum, `(z I + V - A) Y = (I - Y) V = 0`. By absolute value, also
    `(z I + U + A) W = (I - W) U = 0`.

    Attributes:
        count: The number of eigenvalues in this sum.
        weight: Its factor in the objective.
        z: The level that parts these eigenvalues from the rest.
        V: The part of A above that level.
        Y: The matrix with trace `count` that picks them out.
        U: By absolute value, the V of -A; else None.
        W: By absolute value, the Y of -A; else None.
    """

    count: int
    weight: float
    z: float
    V: Floats
    Y: Floats
    U: Floats | None = None
    W: Floats | None = None


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best matrix found in a family.

    Attributes:
        status: That of the SDP. An unbounded objective gives `primal_infeasible`, as no matrices Y exist.
        value: The objective, computed from the spectrum of `matrix`, so that it is attained whatever the
            status. It is infinite if the objective is unbounded.
        x: The factor of each direction of an `Affine` family. None for a `Constrained` one.
        matrix: The matrix.
        duals: The proof for each partial sum.
    """

    status: Status
    value: float
    x: Floats | None
    matrix: Floats = field(repr=False)
    duals: list[PartialSum] = field(repr=False)


def minimize_largest(
    family: Family,
    k: int | None = None,
    weights: ArrayLike | None = None,
    absolute: bool = False,
    **options: Any,
) -> Optimum:
    """Find the matrix of a family whose largest eigenvalues have the least sum.

    Args:
        family: The symmetric matrices to choose from: an `Affine` or a `Constrained`.
        k: How many eigenvalues are summed. By default, one.
        weights: In place of `k`, a weight for each eigenvalue from the largest down. Those left out count as
            0. The weights must not rise, nor be negative under `absolute`.
        absolute: Rank and sum the eigenvalues by absolute value.
        **options: Keywords of `bnbsdp.sdp.solve`.

    Returns:
        The matrix and its value.

    Raises:
        InputError: The family is empty or not symmetric, or `k` or the weights are not as above.
    """
    affine = _affine(family)
    affine.require_symmetric()
    w = _checked_weights(k, weights, len(affine.constant), signed=not absolute)
    status, x, duals = _SumsProgram(affine, w, (1, -1) if absolute else (1,)).solve(options)
    matrix = affine.at(x)
    spectrum = np.linalg.eigvalsh(matrix)
    ranked = np.sort(np.abs(spectrum) if absolute else spectrum)[::-1]
    return _optimum(family, status, float(w @ ranked), x, matrix, duals)


def maximize_smallest(
    family: Family, k: int | None = None, weights: ArrayLike | None = None, **options: Any
) -> Optimum:
    """Find the matrix of a family whose smallest eigenvalues have the greatest sum.

    Args:
        family: The symmetric matrices to choose from: an `Affine` or a `Constrained`.
        k: How many eigenvalues are summed. By default, one.
        weights: In place of `k`, a weight for each eigenvalue from the smallest up. Those left out count as
            0. The weights must not rise.
        **options: Keywords of `bnbsdp.sdp.solve`.

    Returns:
        The matrix A and its value. The duals are those of minimising the largest eigenvalues of -A.

    Raises:
        InputError: The family is empty or not symmetric, or `k` or the weights are not as above.
    """
    if options.pop("absolute", False):
        raise InputError(
            "the smallest eigenvalues by absolute value are not concave, and cannot be maximised"
        )
    optimum = minimize_largest(-_affine(family), k, weights, **options)
    x = optimum.x if isinstance(family, Affine) else None
    return replace(optimum, value=-optimum.value, x=x, matrix=-optimum.matrix)


def minimize_singular_values(
    family: Family, k: int | None = None, weights: ArrayLike | None = None, **options: Any
) -> Optimum:
    """Find the matrix of a family whose largest singular values have the least sum.

    Args:
        family: The matrices to choose from, of any shape: an `Affine` or a `Constrained`.
        k: How many singular values are summed. By default, one.
        weights: In place of `k`, a weight for each from the largest down. They must not rise, nor be
            negative.
        **options: Keywords of `bnbsdp.sdp.solve`.

    Returns:
        The matrix A and its value. The duals are those of minimising the largest eigenvalues of
        `[[0, A], [A.T, 0]]`.

    Raises:
        InputError: The family is empty, or `k` or the weights are not as above.
    """
    affine = _affine(family)
    w = _checked_weights(k, weights, min(affine.constant.shape), signed=False)
    padded = np.pad(w, (0, max(affine.constant.shape)))
    status, x, duals = _SumsProgram(affine.dilated(), padded, (1,)).solve(options)
    matrix = affine.at(x)
    return _optimum(family, status, float(w @ np.linalg.svdvals(matrix)), x, matrix, duals)


def _affine(family: Family) -> Affine:
    if not isinstance(family, Affine | Constrained):
        raise InputError(
            f"expected an Affine or a Constrained family of matrices, not {type(family).__name__}"
        )
    return family if isinstance(family, Affine) else family.as_affine()


def _checked_weights(k: int | None, weights: ArrayLike | None, count: int, signed: bool) -> Floats:
    """One weight for each of `count` values. Only a sum over all signed eigenvalues may end below zero."""
    if weights is None:
        k = 1 if k is None else k
        if not isinstance(k, int | np.integer) or not 1 <= k <= count:
            raise InputError(f"k must be an integer from 1 to {count}, not {k!r}")
        weights = np.ones(k)
    given = finite_array(weights, "the weights", dimensions=1)
    if k not in (None, len(given)) or len(given) > count or not given.any():
        raise InputError(
            f"expected {k or f'up to {count}'} weights that are not all zero, not {given.tolist()}"
        )
    padded = np.pad(given, (0, count - len(given)))
    if (np.diff(padded) > 0).any() or (padded[-1] < 0 and not signed):
        raise InputError(f"the weights {given.tolist()} are not convex: they must not rise, nor be negative")
    return padded


class _SumsProgram:
    """The program over the matrices Y. Its multipliers are x, then z and V (and U) of each partial sum."""

    def __init__(self, family: Affine, w: Floats, signs: Sequence[int]) -> None:
        self._family, self._signs, self._order = family, signs, len(w)
        self._drops = {j + 1: drop for j, drop in enumerate((w - np.append(w[1:], 0)).tolist()) if drop}
        # The sum of all signed eigenvalues is the trace, which needs no matrix inequality.
        self._trace_weight = self._drops.pop(self._order, 0.0) if len(signs) == 1 else 0.0
        self._identity = sparse.csr_array(np.eye(self._order).reshape(1, -1))
        self._rhs = [self._trace_weight * family.direction_traces()]
        self._blocks: list[tuple[Floats, dict[int, sparse.csr_array]]] = []  # rows by their part of the rhs
        self._places = {count: self._add_partial_sum(count, drop) for count, drop in self._drops.items()}

    def solve(self, options: dict[str, Any]) -> tuple[Status, Floats, list[PartialSum]]:
        rhs, size = np.concatenate(self._rhs), self._order**2
        check_size(len(rhs), len(self._blocks) * size)
        nothing = [sparse.csr_array((len(part), size)) for part in self._rhs]
        blocks = [
            semidefinite(cost, sparse.vstack([rows.get(part, zero) for part, zero in enumerate(nothing)]))
            for cost, rows in self._blocks
        ]
        solution = solve(
            Program(blocks or [nonnegative([], np.zeros((len(rhs), 0)))], rhs, maximize=True), **options
        )
        x = solution.y[: len(self._rhs[0])]
        duals = [self._partial_sum(count, solution) for count in self._drops]
        if self._trace_weight:
            A, identity = self._family.at(x), np.eye(self._order)
            z = float(np.linalg.eigvalsh(A)[0])
            duals.append(PartialSum(self._order, self._trace_weight, z, A - z * identity, identity))
        return solution.status, x, duals

    def _add_partial_sum(self, count: int, drop: float) -> tuple[int, list[int]]:
        """Add z I + V - drop A psd and V psd for each sign of A. Return where z and the blocks Y are."""
        z_part, blocks = self._add_multipliers(np.array([count])), []
        for sign in self._signs:
            rows = {0: -sign * drop * self._family.directions, z_part: self._identity}
            blocks.append(len(self._blocks))
            self._blocks.append((sign * drop * self._family.constant, rows))
            if count > 1:  # with trace Y = 1, Y <= I holds anyway
                basis = symmetric_basis(self._order)
                V_part = self._add_multipliers(basis @ np.eye(self._order).ravel())
                rows[V_part] = basis
                self._blocks.append((np.zeros_like(self._family.constant), {V_part: basis}))
        return sum(map(len, self._rhs[:z_part])), blocks

    def _add_multipliers(self, costs: Floats) -> int:
        self._rhs.append(costs)
        return len(self._rhs) - 1

    def _partial_sum(self, count: int, solution: Solution) -> PartialSum:
        drop, (z_row, blocks) = self._drops[count], self._places[count]
        matrices = []
        for block in blocks:
            Y = solution.X[block]
            matrices += [solution.S[block + 1] / drop if count > 1 else np.zeros_like(Y), Y]
        return PartialSum(count, drop, float(solution.y[z_row] / drop), *matrices)


def _optimum(
    family: Family, status: Status, value: float, x: Floats, matrix: Floats, duals: list[PartialSum]
) -> Optimum:
    if status is Status.PRIMAL_INFEASIBLE:
        value, duals = -math.inf, []
    return Optimum(status, value, x if isinstance(family, Affine) else None, matrix, duals)
