"""The ADMM engine: the alternating direction method of multipliers, in float32.

It splits the program into the cuts and the face of the cone, as Oliveira, Wolkowicz and Xu do. The projection
onto the cone would need an eigendecomposition in every iteration. Most iterations instead correct a low-rank
factor of the last projection, in the eigenbasis of an earlier one.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bnbsdp.model.parameters.engines import AdmmParameters
from bnbsdp.relaxations.sdp.admm.eigen import quick_spectrum
from bnbsdp.relaxations.sdp.admm.kernels import KernelRows, descend, factor_steps, project
from bnbsdp.relaxations.sdp.admm.preconditioner import Preconditioner
from bnbsdp.relaxations.sdp.admm.rows import engine_rows, with_multipliers
from bnbsdp.relaxations.sdp.engine import AdmmState, NodeIterate, natural_rho, unit_rows
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.safe_bound import SafeBound, eigenvalue_bound, sphere_bound
from bnbsdp.relaxations.sdp.work import admm_round_work, decomposition_work, iteration_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.admm import Split, split
from bnbsdp.util.arrays import Floats
from bnbsdp.util.kernels import F32


class _Steps(NamedTuple):
    """Those of the `AdmmParameters` that depend on whether the node has rows."""

    length: float
    damping: float
    longest: float
    negligible: float
    round_iterations: int
    cold_iterations: int

    @classmethod
    def of(cls, p: AdmmParameters, constrained: bool) -> "_Steps":
        if constrained:
            limits = p.constrained_longest_step, p.constrained_negligible_step
            return cls(p.constrained_step, p.constrained_damping, *limits, p.constrained_round_iterations, 0)
        return cls(
            p.step, p.damping, p.longest_step, p.negligible_step, p.round_iterations, p.cold_iterations
        )


class AdmmEngine:
    """Keeps C/rho, Z = VV', M = Z + U and the multipliers' adjoint B, in the preconditioner's coordinates.

    With `plain`, every iteration decomposes M: slower and more accurate.
    """

    def __init__(
        self, program: NodeSdp, start: AdmmState | None, parameters: AdmmParameters, plain: bool = False
    ) -> None:
        self._program, self._started, self._value = program, False, -math.inf
        self._parameters, self._steps = parameters, _Steps.of(parameters, program.constrained)
        self._matrices = np.zeros((5, program.order, program.order), F32)
        # If the fixings have removed the largest costs, the parent's rho and slack are far too large.
        if start and not program.constrained and 4 * natural_rho(program) < start.rho:
            start = None
        self._plain, self._cold_steps = plain, 0 if start else self._steps.cold_iterations
        self._least_rho, self._most_rho = 0.0, math.inf
        if parameters.rho_range is not None:
            self._least_rho, self._most_rho = (share * natural_rho(program) for share in parameters.rho_range)
        if start is None and parameters.central_rho and program.face is not None:
            start = AdmmState.central(program, parameters.central_rho, parameters.least_central_rho)
        self._load(start or AdmmState.cold(program))

    def advance(self, program: NodeSdp, cutoff: float, budget: Budget) -> NodeIterate:
        self._program = program
        if program.constrained and self._started:
            self._adapt()
        self._rows = rows = engine_rows(program, self._preconditioner, self._rho)
        if self._plain:
            self._plain_steps(rows, self._parameters.plain_round_iterations, budget)
        elif self._cold_steps and not self._started:
            self._plain_steps(rows, self._cold_steps, budget)
        elif closing := self._parameters.closing_iterations:
            self._factor_steps(rows, self._steps.round_iterations, budget, self._eigenbasis_age == math.inf)
            self._factor_steps(rows, closing, budget, stale=True)
        else:
            count = self._steps.round_iterations
            stale = self._eigenbasis_age * count >= self._parameters.eigenbasis_life
            self._factor_steps(rows, count, budget, stale)
        self._started = True
        return self._iterate(budget)

    def polish(self, iterate: NodeIterate, budget: Budget) -> NodeIterate:
        # Factor updates miss eigenvalues that have turned positive since the last decomposition. That costs
        # the safe bound far more than the estimate, so it is worth a new decomposition.
        # The multipliers also miss dual feasibility by rho times the last move of Z, so rho is lowered.
        parameters = self._parameters
        self._scale_rho(parameters.polishing_rho)
        self._factor_steps(self._rows, parameters.polishing_iterations, budget, stale=True)
        self._scale_rho(1 / parameters.polishing_rho)
        self._set_damping(np.maximum(self._values, -parameters.polishing_rho * self._values))
        return self._iterate(budget)

    def safe_bound(self, budget: Budget) -> SafeBound:
        program = self._program
        budget.spend(decomposition_work(program.order))
        if not program.constrained:
            diagonal = self._descended(self._parameters.bound_sweeps, self._parameters.overshoot)
            return eigenvalue_bound(program.lagrangian(), diagonal)
        _, Z, M, _, _ = self._matrices
        diagonal = (Z.diagonal() - M.diagonal()).astype(np.float64) * (
            self._rho / self._preconditioner.spreads**2
        )
        return sphere_bound(program.lagrangian(), diagonal, program.face)

    def state(self) -> AdmmState:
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

    def hold_rho(self, factor: float) -> None:
        """Keep rho above this multiple of its present value. A larger one favours the primal point."""
        self._least_rho = factor * self._rho / self._preconditioner.spread**4

    def _load(self, start: AdmmState) -> None:
        program, cost = self._program, self._program.objective.matrix
        preconditioner = (
            Preconditioner.around(unit_rows(start.factor), self._parameters)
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
        self._eigenbasis_age = math.inf

    def _scale_rho(self, factor: float) -> None:
        """The primal and the dual point stay, and so do the eigenvectors of M."""
        pull, Z, M, B, _ = self._matrices
        self._rho *= factor
        M -= Z
        for scaled in (pull, M, B, self._rows.square_multipliers, self._rows.row_multipliers):
            scaled /= F32(factor)
        M += Z

    def _adapt(self) -> None:
        """Centre the preconditioner on the solution again, and move rho to where Z and U are of one size."""
        _, Z, M, _, _ = self._matrices
        U, W = M - Z, self._basis
        dual = np.linalg.norm(U if W is None else W.T @ U @ W)
        # Near a 0-1 point the primal part vanishes, and rho would grow without end.
        primal = max(float(np.linalg.norm(Z[1:, 1:])), math.sqrt(len(Z)))
        change = min(max(math.sqrt(self._parameters.balance * dual / primal), 0.5), 2.0)
        rho = self._rho / self._preconditioner.spread**4
        change = max(min(change, self._most_rho / rho), self._least_rho / rho)
        rho_is_off = max(change, 1 / change) > self._parameters.rho_slack
        if rho_is_off or self._preconditioner.drift(self._vectors) > self._parameters.preconditioner_slack:
            start = self.state()
            self._load(replace(start, rho=start.rho * change))

    def _plain_steps(self, rows: KernelRows, count: int, budget: Budget) -> None:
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
        self._eigenbasis_age = math.inf

    def _factor_steps(self, rows: KernelRows, count: int, budget: Budget, stale: bool) -> None:
        order = len(self._factor)
        limits = self._steps.longest * order, self._steps.negligible * order
        period = self._parameters.slack_cut_period
        while stale or count:
            if stale:
                self._decompose(self._parameters.spare_eigenvalue, budget)
            if budget.interrupted:
                break
            done, stale = factor_steps(
                self._matrices, self._factor, self._eigenbasis, self._damping, rows, count, limits, period
            )
            budget.spend(done * iteration_work(order, rows.size))
            count -= done
        self._eigenbasis_age += 1  # in rounds

    def _decompose(self, spare_eigenvalue: float, budget: Budget) -> None:
        """Z = psd(M), with a few spare columns in its factor."""
        _, Z, M, _, _ = self._matrices
        if budget.too_late_for(decomposition_work(len(Z))):
            return
        values, eigenbasis = quick_spectrum(M, self._basis)
        wanted = int(np.count_nonzero(values > 0)) + self._parameters.spare_columns
        rank = min(len(values), (wanted + 7) // 8 * 8)  # whole vector registers
        self._eigenbasis, self._values = np.ascontiguousarray(eigenbasis), values
        self._factor = np.ascontiguousarray(
            eigenbasis[:, -rank:] * np.sqrt(np.maximum(values[-rank:], F32(spare_eigenvalue)))
        )
        self._set_damping(np.abs(values))
        np.matmul(self._factor, self._factor.T, out=Z)
        self._eigenbasis_age = 0
        budget.spend(decomposition_work(len(Z)))

    def _set_damping(self, sizes: Floats) -> None:
        """From the absolute values of M's eigenvalues."""
        of_factor = sizes[-self._factor.shape[1] :] + F32(self._steps.damping)
        self._damping = F32(self._steps.length) / (sizes[:, None] + of_factor)

    def _iterate(self, budget: Budget) -> NodeIterate:
        if not math.isfinite(self._matrices[2].sum()):
            raise np.linalg.LinAlgError("the iteration diverged")
        self._program = program = with_multipliers(self._program, self._rows, self._preconditioner, self._rho)
        self._vectors = vectors = unit_rows(self._preconditioner.vectors_out(self._factor)).astype(
            F32, copy=False
        )
        budget.spend(admm_round_work(program.order, program.constrained))
        self._descending = vectors.copy()
        # These rounds cost so much that a safe bound after each adds little, and no estimate is needed.
        if program.constrained or self._plain:
            return NodeIterate(program, program, vectors)
        # A short descent from the primal point comes near the least value of the Lagrangian.
        parameters = self._parameters
        constant = program.objective.constant + sum(
            cuts.rhs @ cuts.multipliers for cuts in program.held.values()
        )
        value = constant - self._descended(parameters.estimate_sweeps, 0.0).sum()
        shortfall = min(
            parameters.shortfall * self._rho * program.order,
            parameters.shortfall_gains * abs(value - self._value),
        )
        self._value = value
        return NodeIterate(program, program, vectors, float(value - shortfall))

    def _descended(self, sweeps: int, overshoot: float) -> Floats:
        """The slack's diagonal after more sweeps of descent."""
        pull, _, _, B, slack = self._matrices
        np.subtract(pull, B, out=slack)
        np.fill_diagonal(slack, 0)
        diagonal = np.empty(len(slack))
        descend(slack, self._descending, sweeps, overshoot, diagonal)
        return self._rho * diagonal
