"""The interior-point methods on programs whose constraints are products of forms."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from bnbsdp.model.tolerances import EPSILON
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.interior.cones import Orthant, Semidefinite
from bnbsdp.sdp.interior.conic import ConeBlock, ConicIterate, ConicProgram, norm, while_sound
from bnbsdp.sdp.interior.potential import reduce_potential
from bnbsdp.sdp.interior.primal_dual import follow_path
from bnbsdp.sdp.interior.product_rows import ProductRows, SlackRows
from bnbsdp.sdp.product_program import ProductIterate, ProductProgram
from bnbsdp.sdp.program import Program, semidefinite
from bnbsdp.util.arrays import Bools, Floats

# A form or matrix that the basis shrinks to this share of its norm is zero but for rounding.
VANISHED = 1e-11
# The multipliers' ray is followed no further than this; beyond it the cost is lost in rounding.
LONGEST_RAY = 1e14
# Path following needs 10 to 40 iterations; the limit only ends a run that makes tiny steps.
ITERATION_LIMIT = 100
# The start has R this many times larger than a feasible one. Much smaller, and the first steps jam.
PRIMAL_START = 10.0
# The multipliers of the inequalities start at about this share of the cost's norm.
DUAL_START = 0.1


def solve_product_program(
    program: ProductProgram,
    method: Literal["ipm", "potential"] = "ipm",
    should_stop: Callable[[ProductIterate], bool] = lambda iterate: False,
    budget: Budget | None = None,
    tolerance: float = 1e-8,
) -> ProductIterate:
    """Iterate until the relative gap and residuals are below `tolerance`, or `should_stop` says so.

    Numerical trouble and the end of the budget are no errors: the result then joins the most accurate matrix
    to the multipliers with the best bound. For an infeasible program the multipliers grow along a ray.
    """
    budget = budget or Budget()
    scaled = _ScaledProgram(program)
    closest = strongest = start = scaled.start()
    with np.errstate(all="ignore"):
        for point in while_sound(_iterates(scaled.conic, start, method, tolerance)):
            budget.spend(scaled.conic.iteration_work)
            iterate = scaled.restore(point.X[0], point.y)
            if point.error <= tolerance:
                return replace(iterate, converged=True)
            if should_stop(iterate):
                return iterate
            closest = min(point, closest, key=lambda candidate: candidate.error)
            strongest = max(point, strongest, key=scaled.bound)
            if budget.exhausted or point.dual_value > LONGEST_RAY * scaled.conic.cost_size:
                break
    return scaled.restore(closest.X[0], strongest.y)


def as_standard(program: ProductProgram, constant: float = 0.0) -> Program:
    """The program over R in the general form, with `constant` added to its objective.

    Constraints that vanish and equalities that follow from others are left out: most solvers refuse them.
    """
    scaled = _ScaledProgram(program)
    rhs, rank = scaled.conic.rhs, len(scaled.conic.cost[0])
    equal = np.concatenate([np.ones(len(program.cost), bool), program.equal])
    rows = scaled.rows.flattened()
    kept = (np.diff(rows.indptr) > 0) | (rhs > 0)
    kept[equal] = _independent(sparse.hstack([rows[equal], rhs[equal, None]], format="csr"))
    # The trace of R is the order of Y.
    cost = scaled.conic.cost[0] * scaled.cost_scale + constant / len(program.cost) * np.eye(rank)
    return Program([semidefinite(cost, rows[kept])], rhs[kept], np.where(equal, "=", ">=")[kept].tolist())


def _independent(rows: sparse.csr_array) -> Bools:
    """A largest independent set of rows, by Cholesky's method with pivoting."""
    _, pivots, rank, _ = lapack.dpstrf((rows @ rows.T).toarray(), tol=1e-12)
    return np.isin(np.arange(rows.shape[0]), pivots[:rank] - 1)


def _iterates(
    conic: ConicProgram, start: ConicIterate, method: str, tolerance: float
) -> Iterator[ConicIterate]:
    if method == "ipm":
        return islice(follow_path(conic, start, tolerance), ITERATION_LIMIT)
    return reduce_potential(conic, start)


class _ScaledProgram:
    """A product program in standard form over R: the diagonal's rows first, every row of norm near 1."""

    def __init__(self, program: ProductProgram) -> None:
        self._order = order = len(program.cost)
        self._basis = W = program.basis
        if W is not None and W.shape[1] == 0:
            self._basis = W = np.zeros((order, 1))  # Y = 0 all the same, and the cone is not empty

        forms = np.vstack([np.eye(order), program.forms.toarray()])
        forms, form_norms = _normalised(forms, forms if W is None else forms @ W)
        matrices, matrix_norms = _normalised(program.matrices, self._projected(program.matrices))
        first = np.concatenate([np.arange(order), program.first + order]).astype(np.intp)
        second = np.concatenate([np.arange(order), program.second + order]).astype(np.intp)
        self._row_scale = np.concatenate([form_norms[first] * form_norms[second], matrix_norms])

        cost = self._projected(np.asarray(program.cost, dtype=float))
        # Errors are relative to 1 + |objective|, which would be too lax for a tiny cost.
        self.cost_scale = min(1.0, float(np.abs(cost).max())) or 1.0
        cost = (cost + cost.T) / (2 * self.cost_scale)
        rhs = np.concatenate([np.ones(order), program.rhs]) / self._row_scale
        self.rows = ProductRows(forms, first, second, matrices)
        blocks = [ConeBlock(Semidefinite(len(cost)), cost, self.rows)]
        self._inequalities = order + np.flatnonzero(~program.equal)
        if count := len(self._inequalities):
            blocks.append(ConeBlock(Orthant(count), np.zeros(count), SlackRows(self._inequalities, len(rhs))))
        self.conic = ConicProgram(blocks, rhs)

    def start(self) -> ConicIterate:
        """A well-centred point with a feasible dual, so that every iterate's multipliers give a bound."""
        conic, rank = self.conic, len(self.conic.cost[0])
        size = max(norm(conic.cost[:1]), 1.0)
        y = np.zeros(len(conic.rhs))
        y[self._inequalities] = DUAL_START * size / math.sqrt(1 + len(self._inequalities) / rank)
        slack = conic.slack(y)[0]
        shift = size + 2 * norm([slack]) / math.sqrt(rank) - np.linalg.eigvalsh(slack)[0]
        y[: self._order] = -shift * self._row_scale[: self._order]
        S = [slack + shift * np.eye(rank), y[self._inequalities]][: len(conic.blocks)]
        height = PRIMAL_START * self._order / rank
        return conic.iterate([height * np.eye(rank), *(height * shift / part for part in S[1:])], y, S)

    def bound(self, point: ConicIterate) -> float:
        """An estimate of the multipliers' bound, less the residual and the rounding error of S."""
        doubt = norm(point.dual_residual[:1]) + EPSILON * float(np.abs(point.y).sum())
        return point.dual_value - self._order * doubt

    def restore(self, R: Floats, y: Floats) -> ProductIterate:
        W = self._basis
        y = y * self.cost_scale / self._row_scale
        y[self._inequalities] = np.maximum(y[self._inequalities], 0)
        return ProductIterate(R if W is None else W @ R @ W.T, y[: self._order], y[self._order :])

    def _projected(self, matrices: Floats) -> Floats:
        W = self._basis
        return matrices if W is None else W.T @ matrices @ W


def _normalised(original: Floats, projected: Floats) -> tuple[Floats, Floats]:
    """The projected forms or matrices at norm 1, or exactly zero where they vanish, and their divisors."""
    axes = tuple(range(1, original.ndim))
    before, after = (np.sqrt(np.square(items).sum(axes, keepdims=True)) for items in (original, projected))
    alive = after > VANISHED * before
    divisors = np.where(alive, after, np.where(before > 0, before, 1.0))
    return alive * projected / divisors, divisors.ravel()
