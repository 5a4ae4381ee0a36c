"""The ADMM engine: rounds of cheap float32 iterations that seldom decompose a matrix."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.relaxations.sdp.admm.kernels import Constraints, descend, factor_steps, project
from bnbsdp.relaxations.sdp.admm.preconditioner import Preconditioner
from bnbsdp.relaxations.sdp.admm.rows import engine_rows, with_multipliers
from bnbsdp.relaxations.sdp.engine import AdmmState, Iterate, natural_rho, unit_rows
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.safe_bound import SafeBound, eigenvalue_bound, sphere_bound
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.admm import Split, spectrum, split
from bnbsdp.util.arrays import Floats
from bnbsdp.util.kernels import F32

# Iterations between two separations, if each of them decomposes.
_PLAIN_ROUND = 10
# Iterations on one set of axes, unless the steps show sooner that they are stale.
_AXES_LIFE = 60
# The factor's spare columns, by which its rank can grow, and the eigenvalue that they start with.
_SPARE, _SEED = 2, 0.02
# Sweeps of descent for an estimate; and for a safe bound, with the overshoot that speeds those up.
_ESTIMATE_SWEEPS, _BOUND_SWEEPS, _OVERSHOOT = 2, 4, 0.4
# The safe bound trails the descent's value by about this times rho times the order; near convergence by less,
# about so many times what a round gains.
_SHORTFALL, _SHORTFALL_GAINS = 0.016, 2.0
# With constraints, rho aims at |Z| = _BALANCE |U|. It and the frame move only when they are far enough off
# (a factor, and a distance in spreads), since each move costs a decomposition.
_BALANCE, _RHO_SLACK, _FRAME_SLACK = 0.5, 1.3, 0.3


@dataclass(frozen=True)
class _Steps:
    """The factor update's step, in eigen-directions i and j, is length / (|w_i| + |w_j| + damping)."""

    length: float
    damping: float
    longest: float  # a longer squared step, for each index, calls for new axes
    negligible: float  # so does a step that has doubled, unless it is below this
    round: int  # iterations between two separations: about as costly as the rest of a round
    cold: int  # plain iterations that make up the first round from a cold start


_UNCONSTRAINED = _Steps(1.3, 0.5, 0.03, 2e-4, 12, 4)
# A frame's first eigenvalue is large, and makes the longer step unstable.
_CONSTRAINED = _Steps(1.1, 0.6, 0.05, 1e-3, 20, 0)


def iteration_work(order: int, entries: int) -> float:
    """Nominal seconds of one iteration: four matrix products, and two sweeps."""
    return 2e-6 + 2.5e-11 * order**3 + 1e-9 * order**2 + 2e-9 * entries


def decomposition_work(order: int) -> float:
    return 2e-5 + 5e-8 * order**2 + 1.5e-10 * order**3


class AdmmEngine:
    """Keeps C/rho, Z = VV', M = Z + U and the multipliers' adjoint B, in the coordinates of its frame.

    With `plain`, every iteration decomposes M: slower and more accurate.
    """

    def __init__(self, program: NodeSdp, start: AdmmState | None, plain: bool = False) -> None:
        self._program, self._started, self._value = program, False, -math.inf
        self._steps = _CONSTRAINED if program.constrained else _UNCONSTRAINED
        self._matrices = np.zeros((5, program.order, program.order), F32)
        # Once a dominant term has left the cost, the parent's iterate is on the wrong scale.
        if start and not program.constrained and 4 * natural_rho(program) < start.rho:
            start = None
        self._plain, self._cold_steps = plain, 0 if start else self._steps.cold
        self._load(start or AdmmState.cold(program))

    def advance(self, program: NodeSdp, cutoff: float, budget: Budget) -> Iterate:
        self._program = program
        if program.constrained and self._started:
            self._adapt()
        self._rows = rows = engine_rows(program, self._preconditioner, self._rho)
        if self._plain:
            self._plain_steps(rows, _PLAIN_ROUND, budget)
        elif self._cold_steps and not self._started:
            self._plain_steps(rows, self._cold_steps, budget)
        else:
            count = self._steps.round
            self._factor_steps(rows, count, budget, stale=self._axes_age * count >= _AXES_LIFE)
        self._started = True
        return self._iterate(budget)

    def polish(self, iterate: Iterate, budget: Budget) -> Iterate:
        # Old axes hide a growing rank, which costs the safe bound far more than it costs the estimate.
        if self._axes_age <= 1:
            return iterate
        self._factor_steps(self._rows, 2, budget, stale=True)
        return self._iterate(budget)

    def safe_bound(self, budget: Budget) -> SafeBound:
        program = self._program
        budget.spend(decomposition_work(program.order))
        if not program.constrained:
            return eigenvalue_bound(program.lagrangian(), self._descended(_BOUND_SWEEPS, _OVERSHOOT))
        _, Z, M, _, _ = self._matrices
        diagonal = (Z.diagonal() - M.diagonal()).astype(np.float64) * (
            self._rho / self._preconditioner.spread**2
        )
        return sphere_bound(program.lagrangian(), diagonal, program.face)

    def start(self) -> AdmmState:
        _, Z, M, _, _ = self._matrices
        preconditioner = self._preconditioner
        factor, slack = (
            preconditioner.vectors_out(self._factor),
            preconditioner.dual_out(F32(self._rho) * (Z - M)),
        )
        return AdmmState(
            factor.astype(F32, copy=False),
            slack.astype(F32, copy=False),
            self._rho / preconditioner.spread**4,
        )

    def _load(self, start: AdmmState) -> None:
        program, cost = self._program, self._program.objective.matrix
        preconditioner = (
            Preconditioner.around(unit_rows(start.factor))
            if program.constrained
            else Preconditioner.identity(program.order)
        )
        self._preconditioner, self._rho = preconditioner, start.rho * preconditioner.spread**4
        self._basis = None if program.basis is None else preconditioner.basis_in(program.basis).astype(F32)
        self._factor = preconditioner.vectors_in(start.factor).astype(F32)
        pull, Z, M, B, _ = self._matrices
        pull[:] = preconditioner.dual_in(cost) / self._rho
        np.matmul(self._factor, self._factor.T, out=Z)
        M[:] = Z - preconditioner.dual_in(start.slack) / self._rho
        B[:] = preconditioner.dual_in(cost - program.lagrangian().matrix) / self._rho
        self._axes_age = math.inf

    def _adapt(self) -> None:
        """Follow the solution with the frame, and move rho to where Z and U are of one size."""
        _, Z, M, _, _ = self._matrices
        U, W = M - Z, self._basis
        dual = np.linalg.norm(U if W is None else W.T @ U @ W)
        # Near a 0-1 point the primal part vanishes, and rho would grow without end.
        primal = max(float(np.linalg.norm(Z[1:, 1:])), math.sqrt(len(Z)))
        change = min(max(math.sqrt(_BALANCE * dual / primal), 0.5), 2.0)
        if max(change, 1 / change) > _RHO_SLACK or self._preconditioner.drift(self._vectors) > _FRAME_SLACK:
            start = self.start()
            self._load(replace(start, rho=start.rho * change))

    def _plain_steps(self, rows: Constraints, count: int, budget: Budget) -> None:
        pull, Z, M, B, _ = self._matrices

        def projected(target: Floats) -> Floats:
            Y = target + B
            project(Y, rows)
            np.subtract(Y, target, out=B)
            return Y

        state = Split(Z, M - Z, 1.0)
        for _ in range(count):
            state = split(pull, projected, state, 1, self._basis)
            budget.spend(iteration_work(len(Z), rows.size) + decomposition_work(len(Z)))
            if budget.interrupted:
                break
        M[:] = state.psd + state.multiplier
        self._decompose(0.0, budget)
        self._axes_age = math.inf

    def _factor_steps(self, rows: Constraints, count: int, budget: Budget, stale: bool) -> None:
        order = len(self._factor)
        limits = self._steps.longest * order, self._steps.negligible * order
        while stale or count:
            if stale:
                self._decompose(_SEED, budget)
            if budget.interrupted:
                break
            done, stale = factor_steps(
                self._matrices, self._factor, self._eigenbasis, self._damping, rows, count, limits
            )
            budget.spend(done * iteration_work(order, rows.size))
            count -= done
        self._axes_age += 1  # in rounds

    def _decompose(self, seed: float, budget: Budget) -> None:
        """Z = psd(M), with a few spare columns in its factor."""
        _, Z, M, _, _ = self._matrices
        values, eigenbasis = spectrum(M, self._basis)
        rank = min(len(values), (int(np.count_nonzero(values > 0)) + _SPARE + 7) // 8 * 8)
        self._eigenbasis, sizes = np.ascontiguousarray(eigenbasis), np.abs(values)
        self._factor = np.ascontiguousarray(
            eigenbasis[:, -rank:] * np.sqrt(np.maximum(values[-rank:], F32(seed)))
        )
        self._damping = F32(self._steps.length) / (
            sizes[:, None] + (sizes[-rank:] + F32(self._steps.damping))
        )
        np.matmul(self._factor, self._factor.T, out=Z)
        self._axes_age = 0
        budget.spend(decomposition_work(len(Z)))

    def _iterate(self, budget: Budget) -> Iterate:
        if not math.isfinite(self._matrices[2].sum()):
            raise np.linalg.LinAlgError("the iteration diverged")
        self._program = program = with_multipliers(self._program, self._rows, self._rho)
        self._vectors = vectors = unit_rows(self._preconditioner.vectors_out(self._factor)).astype(
            F32, copy=False
        )
        budget.spend((8e-4 if program.constrained else 1.5e-4) + 1e-8 * program.order**2)
        self._descending = vectors.copy()
        # Beside ten decompositions, a safe bound in every round costs little.
        if program.constrained or self._plain:
            return Iterate(program, program, vectors)
        # A short descent from the primal point comes near the least value of the Lagrangian.
        constant = program.objective.constant + program.cuts.rhs @ program.cuts.multipliers
        value = constant - self._descended(_ESTIMATE_SWEEPS, 0.0).sum()
        shortfall = min(_SHORTFALL * self._rho * program.order, _SHORTFALL_GAINS * abs(value - self._value))
        self._value = value
        return Iterate(program, program, vectors, float(value - shortfall))

    def _descended(self, sweeps: int, overshoot: float) -> Floats:
        """The slack's diagonal after more sweeps of descent."""
        pull, _, _, B, slack = self._matrices
        np.subtract(pull, B, out=slack)
        np.fill_diagonal(slack, 0)
        diagonal = np.empty(len(slack))
        descend(slack, self._descending, sweeps, overshoot, diagonal)
        return self._rho * diagonal
