"""The ADMM engine, with what a partition's matrix needs beyond a lifted 0-1 matrix.

No index stands for the constant, so there is no preconditioner, even on a face. And the relaxation is often
exact, so that a node closes only if the multipliers are right to their last digits.
"""

from dataclasses import replace

import numpy as np

from bnbsdp.model.parameters import Parameters
from bnbsdp.relaxations.partition.complementarity import complementary
from bnbsdp.relaxations.partition.hypermetric import fractionality
from bnbsdp.relaxations.sdp.admm.engine import AdmmEngine
from bnbsdp.relaxations.sdp.admm.kernels import descend
from bnbsdp.relaxations.sdp.engine import AdmmState, NodeIterate
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.relaxations.sdp.safe_bound import SafeBound, eigenvalue_bound, sphere_bound
from bnbsdp.relaxations.sdp.work import decomposition_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats
from bnbsdp.util.kernels import F32


class PartitionAdmm(AdmmEngine):
    def __init__(self, program: NodeSdp, start: AdmmState, classes: int, parameters: Parameters) -> None:
        admm = parameters.partition_admm
        if program.face:
            admm = replace(admm, eigenbasis_life=parameters.partition.face_eigenbasis_life)
        super().__init__(program, start, admm)
        self._classes, self._tuning, self._rounds, self._first_rho = (
            classes,
            parameters.partition,
            0,
            start.rho,
        )
        self._bound: SafeBound | None = None  # of the polished iterate

    def advance(self, program: NodeSdp, cutoff: float, budget: Budget) -> NodeIterate:
        """In float32 the multipliers drift away from their adjoint, so it is computed anew now and then.

        Once the point has nearly stopped at a partition, a smaller rho turns the effort to the multipliers.
        """
        tuning, self._rounds = self._tuning, self._rounds + 1
        self._bound = None
        if self._rounds % tuning.reload_period == 0:
            self._program, start = program, self.state()
            if fractionality(self._matrices[1], self._classes) < tuning.nearly_whole:
                start = replace(start, rho=max(start.rho / 2, tuning.least_rho * self._first_rho))
            self._load(start)
        return super().advance(program, cutoff, budget)

    def polish(self, iterate: NodeIterate, budget: Budget) -> NodeIterate:
        """At a partition, the multipliers that are complementary to it are taken if they do better."""
        iterate, order = super().polish(iterate, budget), self._program.order
        self._bound, X = self._own_bound(budget), self._matrices[1]
        if self._program.face or fractionality(X, self._classes) > self._tuning.whole:
            return iterate
        labels = np.unique((X > 0.5).argmax(axis=1), return_inverse=True)[1]
        program, diagonal = complementary(iterate.program, labels, self._classes)
        bound = eigenvalue_bound(program.lagrangian(), diagonal)
        budget.spend(3 * decomposition_work(order))
        if bound.value <= self._bound.value:
            return iterate
        self._bound = bound
        return replace(iterate, program=program)

    def safe_bound(self, budget: Budget) -> SafeBound:
        return self._bound or self._own_bound(budget)

    def _own_bound(self, budget: Budget) -> SafeBound:
        lagrangian, face = self._program.lagrangian(), self._program.face
        budget.spend(decomposition_work(self._program.order))
        diagonal = self._descended(self._parameters.bound_sweeps, self._parameters.overshoot)
        return sphere_bound(lagrangian, diagonal, face) if face else eigenvalue_bound(lagrangian, diagonal)

    def _descended(self, sweeps: int, overshoot: float) -> Floats:
        """The descent cannot keep to a face, so it gets a slack that is the same there, and steep off it."""
        if self._basis is None:
            return super()._descended(sweeps, overshoot)
        pull, Z, M, B, slack = self._matrices
        own, projection = Z.diagonal() - M.diagonal(), self._basis @ self._basis.T
        np.subtract(pull, B, out=slack)
        np.fill_diagonal(slack, own)
        on_face = projection @ slack @ projection
        steepness = F32(self._tuning.face_steepness * np.linalg.norm(on_face))
        slack[:] = on_face - steepness * projection
        shift, diagonal = own - slack.diagonal() - steepness, np.empty(len(slack))
        np.fill_diagonal(slack, 0)
        descend(slack, self._descending, sweeps, overshoot, diagonal)
        return np.asarray(self._rho * (diagonal + shift))
