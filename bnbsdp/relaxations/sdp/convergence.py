"""Solving a lifted relaxation to convergence, for the levels of a comparison and the nodes of a plain search.

It uses the search's cutting loop and engines, with a stopping rule that waits for the bound to meet the
primal value.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnbsdp.model.options import EngineChoice
from bnbsdp.model.parameters import Parameters
from bnbsdp.relaxations.sdp.cuts.family import CutFamily, SeparatorSettings, separators_of
from bnbsdp.relaxations.sdp.cuts.hypermetric import HYPERMETRIC
from bnbsdp.relaxations.sdp.cutting_loop import CuttingLoop, CuttingRun
from bnbsdp.relaxations.sdp.engine import AdmmState, NodeIterate
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedNode
from bnbsdp.relaxations.sdp.node_setup import make_engine
from bnbsdp.runtime.budget import Budget

# ADMM has stalled when the later half of at least this many rounds has gained next to nothing.
_ADMM_PATIENCE = 300


@dataclass(frozen=True)
class _IpmLimits:
    """An interior-point run ends after so many rounds without a gain, or past so many Schur rows."""

    plateau: int
    schur_rows: float


# Past the first run's limits, ADMM usually gets further in the same time, or finds a feasible point on the
# optimal face. The second run is for when ADMM has stalled, and the third for when it may not be used.
_FIRST_IPM_RUN, _SECOND_IPM_RUN = _IpmLimits(3, 800), _IpmLimits(10, 1600)
_ONLY_IPM_RUN = _IpmLimits(30, math.inf)


@dataclass(frozen=True)
class _Accuracy:
    """ADMM is done at this relative gap between bound and primal value, and this violation."""

    gap: float
    violation: float

    def tolerance(self, value: float) -> float:
        return self.gap * max(1.0, abs(value))


FOR_RLT = _Accuracy(1e-5, 2e-3)
# The larger hypermetric cuts are found by local search, and the last digits would take most of the time.
FOR_HYPERMETRIC = _Accuracy(2e-4, 2e-2)


@dataclass(frozen=True)
class _Convergence:
    """The stopping rule of one run. An interior-point run also ends by itself once nothing is violated."""

    accuracy: _Accuracy
    known: float  # the bound of an earlier run on the same relaxation
    limits: _IpmLimits | None  # None for ADMM

    def should_stop(self, run: CuttingRun) -> bool:
        return self._stalled(run) or (self.limits is None and self.converged(run))

    def converged(self, run: CuttingRun) -> bool:
        primal = _primal_value(run)
        if not abs(primal - max(self.known, run.value)) < self.accuracy.tolerance(primal):
            return False
        if self.limits:
            return not self._stalled(run)
        return run.rounds > 10 and run.violation < self.accuracy.violation

    def _stalled(self, run: CuttingRun) -> bool:
        assert run.iterate is not None
        program, least_gain = run.iterate.program, self.accuracy.tolerance(_primal_value(run)) / 10
        if self.limits is None:
            return run.rounds > _ADMM_PATIENCE and run.gain(run.rounds // 2) < least_gain
        too_large = program.order + program.n_constraints > self.limits.schur_rows
        return too_large or run.gain(self.limits.plateau) < least_gain


def _primal_value(run: CuttingRun) -> float:
    assert run.iterate is not None
    objective, vectors = run.iterate.program.objective, run.iterate.vectors.astype(np.float64)
    return float(objective.constant + np.vdot(objective.matrix @ vectors, vectors))


class ConvergingRuns:
    """Runs of the cutting loop on one relaxation, each from where the last one ended.

    Left to choose, the interior-point method goes first, for its accuracy, and ADMM finishes what it leaves.
    """

    def __init__(
        self,
        node: LiftedNode,
        choice: EngineChoice,
        parameters: Parameters,
        budget: Budget,
        cutoff: float = math.inf,
    ) -> None:
        """The work ends early once the bound passes `cutoff`."""
        self._cutoff = cutoff
        self._node, self._choice, self._budget = node, choice, budget
        self._program, self._by_admm = node.program, False
        self._start: AdmmState | None = None
        self.bound, self.converged = node.program.objective.floor, False
        self.iterate: NodeIterate | None = None
        self._parameters, self._rng = parameters, np.random.default_rng(0)

    def solve(self, accuracy: _Accuracy, families: tuple[CutFamily, ...]) -> None:
        order = self._program.order
        expected = order + self._program.n_constraints + (order**2 if HYPERMETRIC in families else 0)
        if self._choice != "auto":
            self._run(accuracy, families, None if self._choice == "admm" else _ONLY_IPM_RUN)
        elif self._by_admm or expected > _FIRST_IPM_RUN.schur_rows:
            self._run(accuracy, families, None)
        else:
            self._run(accuracy, families, _FIRST_IPM_RUN)
            handed_over = self._program
            if not self.converged:
                self._run(accuracy, families, None)
            if not self.converged:
                self._program = handed_over
                self._run(accuracy, families, _SECOND_IPM_RUN)

    def _run(self, accuracy: _Accuracy, families: tuple[CutFamily, ...], limits: _IpmLimits | None) -> None:
        program, ceiling, parameters = self._program, self._program.objective.ceiling, self._parameters
        if self.bound > min(ceiling, self._cutoff) or self._budget.exhausted:
            return
        self._by_admm = limits is None
        name: EngineChoice = "admm" if self._by_admm else "ipm" if self._choice == "auto" else self._choice
        engine = make_engine(name, program, self._start, parameters, plain=True)
        cutting = replace(
            parameters.cutting,
            hypermetric_share=0.5,
            hypermetric_threshold=accuracy.violation / 4,
            new_rlt_cuts=5,
            rlt_threshold=accuracy.violation / 20 if self._by_admm else 1e-6,
        )
        settings = SeparatorSettings(cutting, parameters.separation, self._rng)
        rule = _Convergence(accuracy, -math.inf if HYPERMETRIC in families else self.bound, limits)
        loop = CuttingLoop(engine, separators_of(families, self._node, settings), rule)
        run = loop.run(program, self._cutoff, ceiling, self._budget)
        self.bound, self.converged = max(self.bound, run.value), not run.failed and rule.converged(run)
        self.iterate = run.iterate or self.iterate
        if not run.failed and run.iterate is not None:
            self._program, self._start = run.iterate.active, engine.state()
