"""The one semidefinite program behind theta, theta_k and the Donath-Hoffman bound.

Given weights m_1 >= ... >= m_k > 0, a set F of entries and the centre B = (sum m / n) I, it is the pair

    max { C.Y : Y = B on F, the eigenvalues of Y are majorised by (m, 0, ..., 0) }
  = min { sum_j m_j lambda_j(C + X) - B.X : X = 0 outside F }.

Every X gives an upper bound, and every Y can be made feasible by moving it towards B. So the value is
always known from both sides, however roughly an engine has solved the program.
"""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.model.events import Stage
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.runtime.blas import blas_threads
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp import eigenvalues
from bnbsdp.sdp.admm import Split, split
from bnbsdp.util.arrays import Bools, Floats

# The relative distance of the two bounds at which the value counts as known.
ACCURACY = 1e-6
# With this many constraints an interior-point solve is too quick to be worth trying ADMM first.
FEW_CONSTRAINTS = 700
# With more than this many, its Schur complement would take over 500 MB.
MOST_CONSTRAINTS = 8000
# From this many on, factoring it is most of the work, and gains from threads.
THREADED_CONSTRAINTS = 3000
# Both bounds cost about one ADMM iteration, and are computed after this many, or sooner near the deadline.
ROUND_ITERATIONS = 20
MOST_ITERATIONS = 20_000
# rho is balanced in each of the first rounds and then in every few, so that the iteration can settle.
EARLY_ROUNDS = 10
BALANCE_INTERVAL = 5
# Nominal seconds: of an ADMM iteration for each n^3, and of an interior-point solve for each constraint^3.
ADMM_WORK = 5e-10
INTERIOR_WORK = 3e-10


@dataclass(frozen=True, eq=False)
class SpectralProgram:
    cost: Floats  # C
    fixed: Bools  # F: symmetric, with all of the diagonal or none of it
    weights: Floats  # m

    @cached_property
    def centre(self) -> Floats:
        n = len(self.cost)
        return np.diag(np.full(n, self.weights.sum() / max(n, 1)))

    @cached_property
    def majorant(self) -> Floats:
        """(m, 0, ..., 0)."""
        return np.pad(self.weights, (0, len(self.cost) - len(self.weights)))

    @property
    def n_constraints(self) -> int:
        """In standard form, where each step of m after the first eigenvalue takes a matrix inequality."""
        n, steps = len(self.cost), np.count_nonzero(np.diff(self.majorant[1:]))
        return int(np.triu(self.fixed).sum() + steps * n * (n + 1) // 2)

    def upper_bound(self, X: Floats) -> float:
        X = X * self.fixed
        spectrum = np.linalg.eigvalsh(self.cost + X)[::-1]
        rounding = len(X) * EPSILON * self.weights.sum() * np.abs(spectrum).max()
        return float(self.majorant @ spectrum - np.vdot(self.centre, X) + rounding)

    def feasible(self, Y: Floats) -> Floats:
        """The furthest feasible point on the way from B to Y, once Y has the right entries and trace."""
        direction = np.where(self.fixed, 0.0, Y - self.centre)
        direction -= np.eye(len(Y)) * np.trace(direction) / len(Y)
        rise = np.cumsum(np.linalg.eigvalsh(direction)[::-1])[:-1]
        room = np.cumsum(self.majorant - self.centre[0, 0])[:-1]
        return self.centre + direction * np.min(room[rise > 0] / rise[rise > 0], initial=1.0)

    def nearest_spectrum(self, ascending: Floats) -> Floats:
        """The projection onto the vectors that m majorises, which is an isotonic regression."""
        from scipy.optimize import isotonic_regression

        return ascending - isotonic_regression(ascending - self.majorant[::-1]).x


class Bracket:
    """The best bounds on a program so far, and the feasible Y that gives the lower one."""

    def __init__(self, program: SpectralProgram, upper: float, accuracy: float = ACCURACY) -> None:
        self.program, self.upper, self.accuracy = program, upper, accuracy
        self.matrix = program.centre
        self.lower = float(np.vdot(program.cost, self.matrix))
        self._unit = float(max(program.cost.max(initial=0.0), -program.cost.min(initial=0.0)))

    @property
    def closed(self) -> bool:
        return self.upper - self.lower <= self.accuracy * max(abs(self.upper), self._unit)

    def offer(self, X: Floats, Y: Floats) -> None:
        self.upper = min(self.upper, self.program.upper_bound(X))
        Y = self.program.feasible(Y)
        if (value := float(np.vdot(self.program.cost, Y))) > self.lower:
            self.lower, self.matrix = value, Y

    def close(self, budget: Budget) -> None:
        """Narrow the bounds with the engine that suits the size.

        ADMM is far quicker on most large programs, but crawls on a few. So it gets as much work as the
        interior-point method would need, and that method then takes over if it fits in memory.
        """
        constraints = self.program.n_constraints
        fits = constraints <= MOST_CONSTRAINTS
        if constraints > FEW_CONSTRAINTS and not self.closed:
            _by_admm(self, budget.portion(INTERIOR_WORK * constraints**3) if fits else budget)
        if fits and not self.closed and not budget.exhausted:
            with blas_threads(None) if constraints >= THREADED_CONSTRAINTS else nullcontext():
                _by_interior_points(self, budget)


def _by_admm(bracket: Bracket, budget: Budget) -> None:
    program = bracket.program
    C, B = program.cost, program.centre
    state = Split(B, np.zeros_like(B), float(np.linalg.norm(C) / np.linalg.norm(B)))
    work = ADMM_WORK * len(C) ** 3
    for done in range(1, MOST_ITERATIONS + 1):
        state = split(-C, lambda Y: np.where(program.fixed, B, Y), state, 1, clip=program.nearest_spectrum)
        budget.spend(work)
        rounds, rest = divmod(done, ROUND_ITERATIONS)
        if rest and not budget.exhausted and budget.seconds_left > ROUND_ITERATIONS * work:
            continue
        bracket.offer(state.rho * state.multiplier - C, state.psd)
        budget.emit(Stage("ADMM iteration", done, detail=f"{bracket.lower:.8g} to {bracket.upper:.8g}"))
        if bracket.closed or budget.exhausted:
            return
        if not rest and (rounds <= EARLY_ROUNDS or rounds % BALANCE_INTERVAL == 0):
            state = _balanced(state)


def _balanced(state: Split) -> Split:
    """Move rho towards the value at which the slack, lambda_max(U) I - U, is as large as Z."""
    U = state.multiplier
    slack = np.linalg.eigvalsh(U)[-1] * np.eye(len(U)) - U
    ratio = np.linalg.norm(slack) / np.linalg.norm(state.psd)
    return state.with_rho(state.rho * float(np.clip(np.sqrt(ratio), 0.5, 2.0)))


def _by_interior_points(bracket: Bracket, budget: Budget) -> None:
    program = bracket.program
    scale = np.abs(program.cost).max()
    family = eigenvalues.Affine(program.cost / scale, _directions(program.fixed))
    solution = eigenvalues.minimize_largest(
        family, weights=program.weights, tolerance=min(1e-8, bracket.accuracy), budget=budget
    )
    Y = sum((dual.weight * dual.Y for dual in solution.duals), np.zeros_like(program.cost))
    bracket.offer(scale * solution.matrix - program.cost, Y)


def _directions(fixed: Bools) -> sparse.csr_array:
    """A basis of the matrices X that are zero outside F and have no trace, flattened into rows."""
    n = len(fixed)
    i, j = np.nonzero(np.triu(fixed[:-1]))
    # E_ij + E_ji for an entry off the diagonal; E_ii - E_nn for one on it.
    mirror, sign = np.where(i == j, n * n - 1, j * n + i), np.where(i == j, -1.0, 1.0)
    entries = np.tile(np.arange(len(i)), 2), np.concatenate([i * n + j, mirror])
    return sparse.csr_array((np.concatenate([np.ones(len(i)), sign]), entries), shape=(len(i), n * n))
