"""The ADMM engine: rounds of cheap float32 iterations that seldom decompose a matrix."""

import math
import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnbsdp.model.arrays import Floats
from bnbsdp.model.budget import Budget
from bnbsdp.sdp import admm_kernels
from bnbsdp.sdp.admm import Split, spectrum, split
from bnbsdp.sdp.engine import Iterate, Start, unit_rows
from bnbsdp.sdp.entry_rows import EntryRows
from bnbsdp.sdp.frame import Frame
from bnbsdp.sdp.parity_cuts import ParityCuts
from bnbsdp.sdp.unit_program import UnitProgram

T = dict(
    it=10,
    itc=20,
    ev=4,
    evc=1,
    th=1.3,
    damp=0.3,
    cap=0.01,
    extra=4,
    seed=0.01,
    rho=1.0,
    bal=2.0,
    mix=2,
    pol=10,
    om=0.4,
    exact=2,
    adapt=1,
)
STAT = dict(its=0, eigs=0)
F32 = np.float32


def iteration_work(order: int, entries: int) -> float:
    """Nominal seconds of one iteration: four matrix products, and two sweeps."""
    return 1e-5 + 7e-11 * order**3 + 2e-9 * order**2 + 2e-9 * entries


class AdmmEngine:
    """Keeps C/rho, Z, M and the multipliers' adjoint B, all in the frame's coordinates."""

    name = "admm"

    def __init__(self, program: UnitProgram, frame: Frame, start: Start | None, exact: bool = False) -> None:
        self._frame, self._unit_diagonal = frame, frame.unit_diagonal()
        self._basis = None if program.basis is None else frame.basis_in(program.basis).astype(F32)
        self._constrained = program.constrained
        self._matrices = np.zeros((5, program.order, program.order), F32)
        self._cost = frame.dual_in(program.objective.matrix)
        inner = self._inside(self._cost)
        natural = T["rho"] * float(np.linalg.norm(inner - np.diag(inner.diagonal()))) / program.order
        # After a dominant term has left the cost, the parent's iterate is on the wrong scale.
        if start is None or (0 < 4 * natural < start.rho and not self._constrained):
            self._rho, self._exact_rounds = natural or 1.0, T["exact"]
            self._factor = np.diag(np.sqrt(self._unit_diagonal[1]))
            slack = self._cost - inner
        else:
            self._rho, self._exact_rounds = start.rho, int(start.cold)
            self._factor = frame.vectors_in(start.factor).astype(F32)
            slack = frame.dual_in(start.slack)
        if exact:
            self._exact_rounds = math.inf
        pull, Z, M, B, _ = self._matrices
        pull[:] = self._cost / self._rho
        np.matmul(self._factor, self._factor.T, out=Z)
        M[:] = Z - slack / self._rho
        B[:] = frame.dual_in(program.objective.matrix - program.lagrangian().matrix) / self._rho
        self._rounds = self._rounds_on_axes = 0
        self._axes: Floats | None = None

    def advance(self, program: UnitProgram, cutoff: float, budget: Budget) -> Iterate:
        if self._constrained and self._rounds and T["adapt"]:
            self._rebalance()
        rows = self._constraints(program)
        count = T["itc"] if self._constrained else T["it"]
        STAT["its"] += count
        if self._rounds < self._exact_rounds:
            self._exact_steps(rows, count, budget)
        else:
            self._factor_steps(rows, count, budget)
        self._rounds += 1
        budget.spend(count * iteration_work(program.order, len(rows.places) + 8 * len(rows.sizes)))
        if not math.isfinite(self._matrices[2].sum()):
            raise np.linalg.LinAlgError("the iteration diverged")
        program = self._with_multipliers(program, rows)
        self._vectors = unit_rows(self._frame.vectors_out(self._factor)).astype(F32, copy=False)
        return Iterate(
            program, program, self._vectors, None if self._constrained else self._estimate(program)
        )

    def slack_diagonals(self) -> Iterator[Floats]:
        if not self._constrained:
            yield self._descended(T["pol"], T["om"])
        _, Z, M, _, _ = self._matrices
        spread = np.concatenate([[1.0], self._frame.spread[1:]])
        yield self._rho * (Z.diagonal() - M.diagonal()) / spread**2

    def start(self) -> Start:
        _, Z, M, _, _ = self._matrices
        slack = self._frame.dual_out(F32(self._rho) * (Z - M))
        factor = self._frame.vectors_out(self._factor)
        return Start(factor.astype(F32, copy=False), slack.astype(F32, copy=False), self._rho)

    def _exact_steps(self, rows: admm_kernels.Constraints, count: int, budget: Budget) -> None:
        pull, Z, M, B, _ = self._matrices

        def project(target: Floats) -> Floats:
            Y = target + B
            admm_kernels.project(Y, rows)
            np.subtract(Y, target, out=B)
            return Y

        state = Split(Z, M - Z, 1.0)
        for _ in range(count):
            STAT["eigs"] += 1
            state = split(pull, project, state, 1, self._basis)
            budget.spend(self._decomposition_work)
            if budget.interrupted:
                break
        M[:] = state.psd + state.multiplier
        self._decompose(budget, seed=0.0)
        self._axes = None

    def _factor_steps(self, rows: admm_kernels.Constraints, count: int, budget: Budget) -> None:
        stale = self._axes is None or self._rounds_on_axes >= (T["evc"] if self._constrained else T["ev"])
        longest = T["cap"] * len(self._cost)
        while stale or count:
            if stale:
                self._decompose(budget, T["seed"])
            if budget.interrupted:
                break
            done = admm_kernels.factor_steps(
                self._matrices, self._factor, self._axes, self._damping, rows, count, longest
            )
            count, stale = count - abs(done), done < 0
        self._rounds_on_axes += 1

    def _decompose(self, budget: Budget, seed: float) -> None:
        """Z = psd(M), with a few spare columns in its factor so that its rank can grow."""
        STAT["eigs"] += 1
        _, Z, M, _, _ = self._matrices
        values, axes = spectrum(M, self._basis)
        rank = min(len(values), (np.count_nonzero(values > 0) + T["extra"] + 7) // 8 * 8)
        self._axes = np.ascontiguousarray(axes)
        self._factor = self._axes[:, -rank:] * np.sqrt(np.maximum(values[-rank:], F32(seed)))
        sizes = np.abs(values)
        self._damping = F32(T["th"]) / (sizes[:, None] + (sizes[-rank:] + F32(T["damp"])))
        np.matmul(self._factor, self._factor.T, out=Z)
        self._rounds_on_axes = 0
        budget.spend(self._decomposition_work)

    @property
    def _decomposition_work(self) -> float:
        return 2e-5 + 5e-8 * len(self._cost) ** 2 + 1.5e-10 * len(self._cost) ** 3

    def _inside(self, matrix: Floats) -> Floats:
        """The part of a matrix that acts on the subspace."""
        W = self._basis
        return matrix if W is None else W @ (W.T @ matrix @ W) @ W.T

    def _rebalance(self) -> None:
        """Move rho towards where the primal and the dual matrix are of one size."""
        pull, Z, M, B, _ = self._matrices
        U = M - Z
        ratio = T["bal"] * np.linalg.norm(self._inside(U)) / max(np.linalg.norm(Z[1:, 1:]), 1e-6)
        change = min(max(math.sqrt(ratio), 0.5), 2.0)
        if abs(math.log(change)) < 0.1:
            return
        self._rho *= change
        pull[:] = self._cost / self._rho
        M[:] = Z + U / change
        B /= change
        self._axes = None

    def _constraints(self, program: UnitProgram) -> admm_kernels.Constraints:
        """Parity cuts keep their compact form, unless the frame spreads them over more entries."""
        cuts, families, multipliers = program.cuts, [], []
        if not self._frame.is_identity:
            families, multipliers, cuts = (
                [cuts.entries(program.order)],
                [cuts.multipliers],
                ParityCuts.blank(),
            )
        if program.products:
            families.append(program.products.entries)
            multipliers.append(program.products.multipliers)
        compact = cuts.indices, cuts.signs, cuts.sizes, (cuts.multipliers / self._rho).astype(F32)
        if not families:
            return admm_kernels.Constraints(*compact, *_NO_ROWS, self._unit_diagonal)
        rows = self._frame.rows_in(EntryRows.stacked(families))
        inverse_norms = np.empty_like(rows.rhs)
        admm_kernels.row_norms(rows.starts, rows.values, inverse_norms)
        floors = rows.equal * F32(-1e30)
        scaled = (np.concatenate(multipliers) / self._rho).astype(F32)
        spelled = rows.starts, rows.places, rows.values, rows.rhs, inverse_norms, floors, scaled
        return admm_kernels.Constraints(*compact, *spelled, self._unit_diagonal)

    def _with_multipliers(self, program: UnitProgram, rows: admm_kernels.Constraints) -> UnitProgram:
        signed = np.maximum(rows.row_multipliers, rows.floors)
        multipliers = self._rho * np.concatenate(
            [np.maximum(rows.cut_multipliers, 0), signed], dtype=np.float64
        )
        cuts, products = program.cuts, program.products
        if products:
            products = products.with_multipliers(multipliers[len(cuts) :])
        return replace(program, cuts=cuts.with_multipliers(multipliers[: len(cuts)]), products=products)

    def _estimate(self, program: UnitProgram) -> float:
        """The Lagrangian's value after a short descent from the primal point: a little above its minimum."""
        self._descending = self._vectors.copy()
        constant = program.objective.constant + program.cuts.rhs @ program.cuts.multipliers
        return float(constant - self._descended(T["mix"], 0.0).sum())

    def _descended(self, sweeps: int, overshoot: float) -> Floats:
        pull, _, _, B, _ = self._matrices
        diagonal = np.empty(len(pull))
        admm_kernels.descend(pull - B, self._descending, sweeps, overshoot, diagonal)
        return self._rho * diagonal


_NO_ROWS = (np.zeros(1, np.int64), np.zeros(0, np.uint32), *(np.zeros(0, F32) for _ in range(5)))
