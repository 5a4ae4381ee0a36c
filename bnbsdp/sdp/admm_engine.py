"""The ADMM engine: rounds of cheap float32 iterations that seldom decompose a matrix."""

import math
from dataclasses import replace

import numpy as np

from bnbsdp.model.arrays import Floats
from bnbsdp.model.budget import Budget
from bnbsdp.sdp import admm_kernels
from bnbsdp.sdp.admm import Split, spectrum, split
from bnbsdp.sdp.admm_rows import F32, engine_rows, with_multipliers
from bnbsdp.sdp.engine import Iterate, Start, natural_rho, unit_rows
from bnbsdp.sdp.frame import Frame
from bnbsdp.sdp.safe_bound import SafeBound, eigenvalue_bound, sphere_bound
from bnbsdp.sdp.unit_program import UnitProgram

T = dict(
    it=10,
    itc=10,
    ev=4,
    evc=4,
    th=1.3,
    damp=0.3,
    cap=0.01,
    capc=0.05,
    extra=4,
    seed=0.01,
    rho=1.0,
    bal=0.5,
    mix=2,
    pol=6,
    om=0.4,
    exact=2,
    exactc=0,
    settle=2,
    move=0.3,
    clip=2.0,
    dead=0.25,
    thc=1.1,
    seedc=0.01,
    dampc=0.6,
    grow=2,
    growc=2,
    tiny=1e-8,
    tinyc=1e-3,
)
STAT = dict(its=0, eigs=0)


def iteration_work(order: int, entries: int) -> float:
    """Nominal seconds of one iteration: four matrix products, and two sweeps."""
    return 5e-6 + 5e-11 * order**3 + 1e-9 * order**2 + 2e-9 * entries


def decomposition_work(order: int) -> float:
    return 2e-5 + 5e-8 * order**2 + 1.5e-10 * order**3


class AdmmEngine:
    """Keeps C/rho, Z, M = Z + U and the multipliers' adjoint B, all in the coordinates of its frame.

    With `plain`, every iteration decomposes M: slower, and the oracle for the factor update.
    """

    name = "admm"

    def __init__(self, program: UnitProgram, start: Start | None, plain: bool = False) -> None:
        self._constrained = program.constrained
        self._matrices = np.zeros((5, program.order, program.order), F32)
        self._rounds = 0
        # Once a dominant term has left the cost, the parent's iterate is on the wrong scale.
        if start and not self._constrained and 4 * natural_rho(program) < start.rho:
            start = None
        self._plain_rounds = (
            math.inf if plain else 0 if start else T["exactc"] if self._constrained else T["exact"]
        )
        self._load(program, start or _cold_start(program))

    def advance(self, program: UnitProgram, cutoff: float, budget: Budget) -> Iterate:
        if self._constrained and self._rounds:
            self._adapt(program)
        rows = engine_rows(program, self._frame, self._rho)
        count = T["itc"] if self._constrained else T["it"]
        self._iteration_work = iteration_work(program.order, len(rows.places) + 8 * len(rows.sizes))
        if self._rounds < self._plain_rounds:
            self._plain_steps(rows, count, budget)
        else:
            self._factor_steps(
                rows, count, budget, self._axes_age >= (T["evc"] if self._constrained else T["ev"])
            )
        self._rounds += 1
        budget.spend(8e-4 if self._constrained else 2e-4)
        iterate = self._iterate(program, rows)
        # Stale axes hide a growing rank, which costs the safe bound far more than it costs the estimate.
        if iterate.estimate is not None and iterate.estimate > cutoff and self._axes_age > 1 and T["settle"]:
            self._factor_steps(rows, T["settle"], budget, True)
            iterate = self._iterate(program, rows)
        return iterate

    def safe_bound(self, budget: Budget) -> SafeBound:
        lagrangian = self._program.lagrangian()
        budget.spend(decomposition_work(len(self._factor)))
        if not self._constrained:
            return eigenvalue_bound(lagrangian, self._descended(T["pol"], T["om"]))
        _, Z, M, _, _ = self._matrices
        spread = np.concatenate([[1.0], self._frame.spread[1:]])
        return sphere_bound(
            lagrangian, self._rho * (Z.diagonal() - M.diagonal()) / spread**2, self._program.subspace
        )

    def start(self) -> Start:
        _, Z, M, _, _ = self._matrices
        slack = self._frame.dual_out(F32(self._rho) * (Z - M))
        factor = self._frame.vectors_out(self._factor)
        return Start(
            factor.astype(F32, copy=False), slack.astype(F32, copy=False), self._rho / self._frame.scale
        )

    def _load(self, program: UnitProgram, start: Start) -> None:
        frame = Frame.around(start.factor, program) if self._constrained else Frame.identity(program.order)
        self._frame, self._rho = frame, start.rho * frame.scale
        self._basis = None if program.basis is None else frame.basis_in(program.basis).astype(F32)
        self._factor = frame.vectors_in(start.factor).astype(F32)
        cost = program.objective.matrix
        pull, Z, M, B, _ = self._matrices
        pull[:] = frame.dual_in(cost) / self._rho
        np.matmul(self._factor, self._factor.T, out=Z)
        M[:] = Z - frame.dual_in(start.slack) / self._rho
        B[:] = frame.dual_in(cost - program.lagrangian().matrix) / self._rho
        self._axes_age = math.inf

    def _adapt(self, program: UnitProgram) -> None:
        """Follow the solution with the frame, and move rho to where Z and U are of one size."""
        _, Z, M, _, _ = self._matrices
        U, W = M - Z, self._basis
        ratio = (
            T["bal"] * np.linalg.norm(U if W is None else W.T @ U @ W) / max(np.linalg.norm(Z[1:, 1:]), 1e-6)
        )
        change = min(max(math.sqrt(ratio), 1 / T["clip"]), T["clip"])
        if abs(math.log(change)) > T["dead"] or self._frame.drift(self._vectors) > T["move"]:
            start = self.start()
            self._load(program, replace(start, rho=start.rho * change))

    def _plain_steps(self, rows: admm_kernels.Constraints, count: int, budget: Budget) -> None:
        pull, Z, M, B, _ = self._matrices

        def project(target: Floats) -> Floats:
            Y = target + B
            admm_kernels.project(Y, rows)
            np.subtract(Y, target, out=B)
            return Y

        state = Split(Z, M - Z, 1.0)
        for _ in range(count):
            STAT["eigs"] += 1
            STAT["its"] += 1
            state = split(pull, project, state, 1, self._basis)
            budget.spend(self._iteration_work + decomposition_work(len(Z)))
            if budget.interrupted:
                break
        M[:] = state.psd + state.multiplier
        self._decompose(budget, seed=0.0)
        self._axes_age = math.inf

    def _factor_steps(self, rows: admm_kernels.Constraints, count: int, budget: Budget, stale: bool) -> None:
        longest = T["capc" if self._constrained else "cap"] * len(self._factor)
        while stale or count:
            if stale:
                self._decompose(budget, T["seedc" if self._constrained else "seed"])
            if budget.interrupted:
                break
            done = admm_kernels.factor_steps(
                self._matrices,
                self._factor,
                self._axes,
                self._damping,
                rows,
                count,
                longest,
                float(T["growc" if self._constrained else "grow"]),
                float(T["tinyc" if self._constrained else "tiny"]) * len(self._factor),
            )
            budget.spend(abs(done) * self._iteration_work)
            STAT["its"] += abs(done)
            count, stale = count - abs(done), done < 0
        self._axes_age += 1

    def _decompose(self, budget: Budget, seed: float) -> None:
        """Z = psd(M), with a few spare columns in its factor so that its rank can grow."""
        STAT["eigs"] += 1
        _, Z, M, _, _ = self._matrices
        values, axes = spectrum(M, self._basis)
        rank = min(len(values), (np.count_nonzero(values > 0) + T["extra"] + 7) // 8 * 8)
        self._axes = np.ascontiguousarray(axes)
        self._factor = self._axes[:, -rank:] * np.sqrt(np.maximum(values[-rank:], F32(seed)))
        sizes = np.abs(values)
        c = "c" * self._constrained
        self._damping = F32(T["th" + c]) / (sizes[:, None] + (sizes[-rank:] + F32(T["damp" + c])))
        np.matmul(self._factor, self._factor.T, out=Z)
        self._axes_age = 0
        budget.spend(decomposition_work(len(Z)))

    def _iterate(self, program: UnitProgram, rows: admm_kernels.Constraints) -> Iterate:
        if not math.isfinite(self._matrices[2].sum()):
            raise np.linalg.LinAlgError("the iteration diverged")
        self._program = program = with_multipliers(program, rows, self._rho)
        self._vectors = unit_rows(self._frame.vectors_out(self._factor)).astype(F32, copy=False)
        if self._constrained:
            return Iterate(program, program, self._vectors)
        # The Lagrangian's value after a short descent from the primal point is a little above its minimum.
        self._descending = self._vectors.copy()
        constant = program.objective.constant + program.cuts.rhs @ program.cuts.multipliers
        return Iterate(
            program, program, self._vectors, float(constant - self._descended(T["mix"], 0.0).sum())
        )

    def _descended(self, sweeps: int, overshoot: float) -> Floats:
        pull, _, _, B, slack = self._matrices
        np.subtract(pull, B, out=slack)
        slack.flat[:: len(slack) + 1] = 0
        diagonal = np.empty(len(slack))
        admm_kernels.descend(slack, self._descending, sweeps, overshoot, diagonal)
        return self._rho * diagonal


def _cold_start(program: UnitProgram) -> Start:
    """Y = I, and a slack that cancels the part of the cost which the subspace does not see."""
    return Start(
        np.eye(program.order),
        program.objective.matrix - program.visible_cost,
        T["rho"] * natural_rho(program),
    )
