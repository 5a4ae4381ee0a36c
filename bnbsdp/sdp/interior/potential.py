"""Ye's projective potential-reduction method, as Alizadeh (1995, section 3) carries it over to matrices.

With n the degree of the cones, r = ceil(sqrt n) and q = n + r, every iteration lowers the potential

    psi(X, S) = q ln(X.S) - ln det(X S)

by at least 0.1 (Theorem 3.6), with a step in X or in y. Equation numbers are the paper's.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnbsdp.sdp.interior.big_m import BigM
from bnbsdp.sdp.interior.conic import ConicIterate, ConicProgram, Point, inner, length, moved, subtract
from bnbsdp.sdp.interior.schur import SchurSystem
from bnbsdp.util.arrays import Floats

# The constants of Theorem 3.6: a projection shorter than ALPHA calls for a dual step, and a primal step
# has the length BETA.
ALPHA, BETA = 0.55, 0.3
# A fall of the potential below this, a tenth of the theorem's, shows that rounding has taken over.
LEAST_FALL = 0.01
# M and N start as this multiple of the first gap; where one proves too small, the next is tried.
BIG_M_FACTORS = (2.0, 1e4, 1e8, 1e12)
# Rounds of iterative refinement, of the projection and of A(X) = b.
REFINEMENTS = 2
# A drift is undone only by a change of less than this squared length, which hardly moves the potential.
SMALL_CHANGE = 1e-4
# A line search halves its interval this often.
BISECTIONS = 30


def reduce_potential(
    program: ConicProgram, start: ConicIterate, line_search: bool = True
) -> Iterator[ConicIterate]:
    """Yield iterates from `start` on, which need not be feasible. Their potential is the big-M program's."""
    for factor in BIG_M_FACTORS:
        big_m = BigM(program, start, factor)
        for point in _feasible_iterates(big_m.program, big_m.start, line_search, factor > BIG_M_FACTORS[0]):
            yield big_m.original(point)
            if big_m.is_too_small(point):
                break
        else:
            return


def _feasible_iterates(
    program: ConicProgram, point: ConicIterate, line_search: bool, distant: bool
) -> Iterator[ConicIterate]:
    """Figure 3.1, from an interior point that is feasible in the primal and in the dual.

    From a `distant` start S passes through huge values, whose rounding errors must not stay in it.
    """
    r = math.ceil(math.sqrt(program.degree))
    q = program.degree + r
    schur, previous = SchurSystem(program), math.inf
    while (potential := _potential(q, point)) < previous - LEAST_FALL:
        yield replace(point, potential=potential)
        projection = _Projection(program, point, r, schur)
        if projection.norm >= ALPHA * point.complementarity / q:
            point = program.iterate(projection.primal_step(line_search), point.y, point.S)
        else:
            point = program.iterate(point.X, *projection.dual_step(line_search))
            point = _dual_feasible(program, point) if distant else point
        previous = potential


class _Projection:
    """The cost, projected onto the constraints after the map that takes X = L L' to the identity (3.20).

    The lower bound z is b.y. The projection starts from the slack S and not from C: the two differ by a
    combination of the constraints, and S loses no digits as the gap closes.
    """

    def __init__(self, program: ConicProgram, point: ConicIterate, r: int, schur: SchurSystem) -> None:
        self._program, self._point, self._schur = program, point, schur
        self._r, self._q = r, program.degree + r
        self._L = [_root(X) for X in point.X]
        schur.factor(point.X, point.X)
        b = program.rhs
        solved = schur.solve(b)
        self._dy_per_z = solved / (r + b @ solved)

        # (3.18), (M + b b'/r) dy = A(X S X), by the formula of Sherman and Morrison.
        self._dy, scaled = np.zeros(len(b)), self._scaled(point.S)
        for _ in range(1 + REFINEMENTS):
            change = schur.solve(program.apply(self._unscaled(scaled)) - b * (b @ self._dy) / r)
            change -= self._dy_per_z * (b @ change)
            self._dy, scaled = self._dy + change, subtract(scaled, self._scaled(program.adjoint(change)))

        centre = point.complementarity / self._q
        self._P = moved(scaled, -centre, [cone.identity() for cone in program.cones])
        self._p = float(b @ self._dy) / r - centre  # each of the last r entries
        self.norm = math.sqrt(inner(self._P, self._P) + r * self._p**2)

    def primal_step(self, line_search: bool) -> Point:
        """Step from (I, 1) against the projection (3.14), and map the point back (3.4)."""
        step = BETA / self.norm
        if line_search:
            rates = np.concatenate([_eigenvalues(self._P), np.full(self._r, self._p)])
            step = _best_step(self._q, self.norm**2 / self._point.complementarity, rates)
        X = moved(self._point.X, -step, self._unscaled(self._P))
        return self._feasible([part / (1 - step * self._p) for part in X])

    def dual_step(self, line_search: bool) -> tuple[Floats, Point]:
        """y(z) and S(z) of (3.18) and (3.19), at the current z or at the best one."""
        program, dy = self._program, self._dy
        if line_search:
            S, slope = subtract(self._point.S, program.adjoint(dy)), program.adjoint(self._dy_per_z)
            rates = _eigenvalues(
                [_congruent(_inverse_root(part), D) for part, D in zip(S, slope, strict=True)]
            )
            gap_rate = inner(self._point.X, slope) / inner(self._point.X, S)
            dy = dy + _best_step(self._q, gap_rate, rates) * self._dy_per_z
        return self._point.y + dy, subtract(self._point.S, program.adjoint(dy))

    def _feasible(self, X: Point) -> Point:
        """Undo the drift from A(X) = b by the change that is least in the metric of the last iterate."""
        program = self._program
        residual = program.rhs - program.apply(X)
        for _ in range(REFINEMENTS):
            change = self._scaled(program.adjoint(self._schur.solve(residual)))
            trial = moved(X, 1.0, self._unscaled(change))
            left = program.rhs - program.apply(trial)
            if not (length(left) < length(residual) and inner(change, change) < SMALL_CHANGE):
                break
            X, residual = trial, left
        return X

    def _scaled(self, S: Point) -> Point:
        return [_congruent(L, part) for L, part in zip(self._L, S, strict=True)]

    def _unscaled(self, T: Point) -> Point:
        return [_congruent(L if L.ndim == 1 else L.mT, part) for L, part in zip(self._L, T, strict=True)]


def _dual_feasible(program: ConicProgram, point: ConicIterate) -> ConicIterate:
    """Undo the drift from S = C - A'y, if that is a small change in the metric of S."""
    change = [_congruent(_inverse_root(S), R) for S, R in zip(point.S, point.dual_residual, strict=True)]
    if inner(change, change) < SMALL_CHANGE:
        return program.iterate(point.X, point.y, program.slack(point.y))
    return point


def _best_step(q: int, gap_rate: float, rates: Floats) -> float:
    """The t that minimises q ln(1 - t gap_rate) - sum ln(1 - t rates), which falls and then rises."""
    high = 1 / max(rates.max(), gap_rate)
    low = 1 / min(rates.min(), -0.01 / high)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        if np.sum(rates / (1 - middle * rates)) > q * gap_rate / (1 - middle * gap_rate):
            high = middle
        else:
            low = middle
    return low


def _potential(q: int, point: ConicIterate) -> float:
    roots = [_root(part) for part in (*point.X, *point.S)]
    log_det = 2 * sum(np.log(L if L.ndim == 1 else np.linalg.diagonal(L)).sum() for L in roots)
    return float(q * np.log(point.complementarity) - log_det)


def _root(X: Floats) -> Floats:
    return np.sqrt(X) if X.ndim == 1 else np.linalg.cholesky(X)


def _inverse_root(S: Floats) -> Floats:
    """A K with K'S K = I."""
    return 1 / _root(S) if S.ndim == 1 else np.linalg.inv(_root(S)).mT


def _congruent(L: Floats, S: Floats) -> Floats:
    """L'S L."""
    if L.ndim == 1:
        return L * S * L
    product = L.mT @ S @ L
    return (product + product.mT) / 2


def _eigenvalues(X: Point) -> Floats:
    return np.concatenate([part if part.ndim == 1 else np.linalg.eigvalsh(part).ravel() for part in X])
