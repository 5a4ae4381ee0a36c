"""Infeasible-start primal-dual path following: the HKM direction with Mehrotra's predictor and corrector.

HKM stands for Helmberg, Rendl, Vanderbei and Wolkowicz; Kojima, Shindoh and Hara; and Monteiro.
With G = S^-1, a step towards the point of the central path where X S = mu I solves

    A(dX) = b - A(X),    A'dy + dS = C - A'y - S,    dX = mu G - X - sym(G (dS X + K)),

where K = dS dX of the predictor stands in for the term of second order.
"""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnbsdp.sdp.interior.conic import (
    ConicIterate,
    ConicProgram,
    Point,
    add,
    inner,
    length,
    moved,
    norm,
    subtract,
)
from bnbsdp.sdp.interior.schur import SchurSystem
from bnbsdp.util.arrays import Floats

# A step covers this share of the way to the boundary: the first after a short predictor, the second after
# a full one. Bolder steps save iterations on easy programs and jam on hard ones.
CAUTIOUS_SHARE, BOLD_SHARE = 0.9, 0.99
# A step that rounding, or a Lanczos estimate, has carried out of the cone is cut by these factors in turn.
RETREATS = (1.0, 0.9, 0.7, 0.4, 0.1, 0.01)
# Rounds of conjugate gradients that may be spent on restoring A(dX) = b - A(X).
REFINEMENTS = 10
# A dual residual whose effect is below this share of the tolerance is not worth two matrix products.
NEGLIGIBLE = 1e-3
# The corrector leaves this share of the primal residual for each share of the gap that it leaves. Where
# the primal has no interior, a residual that falls much faster than the gap makes y explode.
RESIDUAL_KEPT = 0.25
# The method gives up after this many iterations without progress.
PATIENCE = 5
# Above this error, a smaller gap, a smaller residual or a clearer ray also counts as progress.
FAR = 1e-3


class Direction(NamedTuple):
    dX: Point
    dy: Floats
    dS: Point


def follow_path(program: ConicProgram, start: ConicIterate, tolerance: float) -> Iterator[ConicIterate]:
    """Yield iterates until they stop improving. Raises LinAlgError when the arithmetic breaks down."""
    point, schur, progress = start, SchurSystem(program), _Progress(program, tolerance)
    X_factors, S_factors = _factors(program, point.X), _factors(program, point.S)
    while progress.continues(point):
        newton = _NewtonSystem(program, point, S_factors, schur, tolerance)

        predictor = newton.predictor()
        primal_step = min(1.0, _longest_step(program, X_factors, predictor.dX))
        dual_step = min(1.0, _longest_step(program, S_factors, predictor.dS))

        dX, dy, dS = newton.corrector(_centring(point, predictor, primal_step, dual_step), predictor)
        share = CAUTIOUS_SHARE + min(primal_step, dual_step) * (BOLD_SHARE - CAUTIOUS_SHARE)
        X, X_factors, _ = _advance(program, point.X, X_factors, dX, share)
        S, S_factors, dual_step = _advance(program, point.S, S_factors, dS, share)

        point = program.iterate(X, point.y + dual_step * dy, S)
        yield point


def distant_start(program: ConicProgram) -> ConicIterate:
    """Multiples of the identity that the data suggest are larger than the solution (as in SDPT3)."""
    X, S = [], []
    for block in program.blocks:
        order = block.cost.shape[-1]
        norms = np.sqrt(block.rows.squared_norms())
        demand = np.max((1 + np.abs(program.rhs)) / (1 + norms), initial=0, where=norms > 0)
        floor = max(10.0, math.sqrt(order))
        X.append(max(floor, order * demand) * block.cone.identity())
        S.append(max(floor, norms.max(initial=0), norm([block.cost])) * block.cone.identity())
    return program.iterate(X, np.zeros(len(program.rhs)), S)


class _NewtonSystem:
    """The equations of a step from one iterate, factored once for the predictor and the corrector."""

    def __init__(
        self,
        program: ConicProgram,
        point: ConicIterate,
        S_factors: Point,
        schur: SchurSystem,
        tolerance: float,
    ) -> None:
        self._program, self._point, self._schur, self._tolerance = program, point, schur, tolerance
        self._G = [cone.inverse(factor) for cone, factor in zip(program.cones, S_factors, strict=True)]
        schur.factor(point.X, self._G)
        self._affine = [-X for X in point.X]
        self._dual_residual = None
        effect = max(point.dual_error, norm(point.dual_residual) * norm(point.X) / point.size)
        if effect > NEGLIGIBLE * tolerance:
            self._dual_residual = point.dual_residual
            self._affine = subtract(self._affine, self._scaled(point.dual_residual, point.X))

    def predictor(self) -> Direction:
        """The step that aims at a gap of zero. It only guides the corrector, so rounding seldom matters."""
        target = self._point.primal_residual
        direction = self._direction(self._affine, target)
        return self._refined(direction, target) if self._schur.is_shifted else direction

    def corrector(self, centring: float, predictor: Direction) -> Direction:
        """The step that aims at `centring` times the present gap."""
        mu = centring * self._point.complementarity / self._program.degree
        H = subtract(moved(self._affine, mu, self._G), self._scaled(predictor.dS, predictor.dX))
        target = (1 - RESIDUAL_KEPT * centring) * self._point.primal_residual
        return self._refined(self._direction(H, target), target)

    def _scaled(self, D: Point, X: Point) -> Point:
        """sym(G D X)."""
        parts = zip(self._program.cones, self._G, D, X, strict=True)
        return [cone.symmetric_product(G, cone.product(left, right)) for cone, G, left, right in parts]

    def _direction(self, H: Point, target: Floats) -> Direction:
        """The step with dX = H + sym(G (A'dy) X) and A(dX) = target."""
        dy = self._schur.solve(target - self._program.apply(H))
        change = self._program.adjoint(dy)
        dS = subtract(self._dual_residual, change) if self._dual_residual else [-D for D in change]
        return Direction(add(H, self._scaled(change, self._point.X)), dy, dS)

    def _harmless_residual(self) -> float:
        """How large an error r in A(dX) may stay: it adds to the primal residual, and y.r to the gap."""
        point = self._point
        scale = min(self._program.rhs_size, point.size / (1 + length(point.y)))
        return max(0.1 * max(self._tolerance, 0.01 * point.gap) * scale, 0.01 * length(point.primal_residual))

    def _refined(self, direction: Direction, target: Floats) -> Direction:
        """Remove what rounding has left of target - A(dX), by conjugate gradients on the exact M."""
        program, point, wanted = self._program, self._point, self._harmless_residual()
        residual = target - program.apply(direction.dX)
        best, least = direction, length(residual)
        search, previous = np.zeros_like(residual), 1.0
        for _ in range(REFINEMENTS):
            if least <= wanted:
                break
            solved = self._schur.solve(residual)
            current = float(residual @ solved)
            search, previous = solved + current / previous * search, current
            change = program.adjoint(search)
            scaled = self._scaled(change, point.X)
            image = program.apply(scaled)
            if not (curvature := float(search @ image)) > 0:
                break
            step = current / curvature
            dX, dy, dS = direction
            direction = Direction(moved(dX, step, scaled), dy + step * search, moved(dS, -step, change))
            residual = residual - step * image
            if length(residual) < least:
                best, least = direction, length(residual)
        return best


class _Progress:
    """The best figures so far, and the number of iterations since one of them was clearly beaten."""

    def __init__(self, program: ConicProgram, tolerance: float) -> None:
        self._program, self._tolerance = program, tolerance
        self._best = [sys.float_info.max] * 6
        self._idle = 0

    def continues(self, point: ConicIterate) -> bool:
        """Take note of the next iterate, and say whether the method is still getting somewhere."""
        program, floor = self._program, self._tolerance
        figures = [point.error]
        if point.error > FAR:
            # The relative gap stays near 1 while X.S or a residual falls, and while a ray emerges.
            figures += [point.complementarity, max(point.primal_error, floor), max(point.dual_error, floor)]
            figures += [-program.primal_infeasibility(point), -program.dual_infeasibility(point)]
        self._idle += 1
        for index, figure in enumerate(figures):
            if figure < self._best[index] - 0.1 * abs(self._best[index]):
                self._best[index], self._idle = figure, 0
        return self._idle < PATIENCE and point.complementarity > 0


def _centring(point: ConicIterate, predictor: Direction, primal_step: float, dual_step: float) -> float:
    """Mehrotra's sigma: the share of X.S that the predictor leaves, cubed if its steps are full ones."""
    X, S = moved(point.X, primal_step, predictor.dX), moved(point.S, dual_step, predictor.dS)
    left = min(1.0, max(0.0, inner(X, S) / point.complementarity))
    return left ** max(1.0, 3 * min(primal_step, dual_step) ** 2)


def _factors(program: ConicProgram, X: Point) -> Point:
    return [cone.factor(part) for cone, part in zip(program.cones, X, strict=True)]


def _longest_step(program: ConicProgram, factors: Point, D: Point) -> float:
    lowest = min(cone.lowest_ratio(L, part) for cone, L, part in zip(program.cones, factors, D, strict=True))
    return -1 / lowest if lowest < 0 else math.inf


def _advance(
    program: ConicProgram, X: Point, factors: Point, D: Point, share: float
) -> tuple[Point, Point, float]:
    """Go along D for `share` of the way to the boundary; return the point, its factors and the step."""
    step = min(1.0, share * _longest_step(program, factors, D))
    for retreat in RETREATS:
        trial = moved(X, retreat * step, D)
        try:
            return trial, _factors(program, trial), retreat * step
        except np.linalg.LinAlgError:
            continue
    raise np.linalg.LinAlgError("no step stays inside the cone")
