"""Root relaxations solved to convergence, exactly as their definitions say."""

import math
from dataclasses import dataclass, field

import numpy as np

from bnbsdp.model.options import EngineChoice
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.sdp.admm.engine import AdmmEngine
from bnbsdp.relaxations.sdp.cuts.hypermetric_separation import LARGEST_ORDER, HypermetricSeparator
from bnbsdp.relaxations.sdp.cutting_loop import CuttingRun, Separation, cutting_loop
from bnbsdp.relaxations.sdp.engine import AdmmState, Engine, Iterate
from bnbsdp.relaxations.sdp.ipm import InteriorEngine, SpelledOut
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftedNode, LiftOptions
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.product_program import ProductProgram
from bnbsdp.util.arrays import Floats, Ints

# ADMM has stalled when the later half of at least this many rounds has gained next to nothing.
_ADMM_PATIENCE = 300


@dataclass(frozen=True)
class _IpmLimits:
    """An interior-point run ends after so many rounds without a gain, or past so many Schur rows."""

    plateau: int
    schur_rows: float


# Past the first stint ADMM usually gets further in the same time, or finds a feasible point on the optimal
# face. The second is for when it has stalled.
_FIRST_STINT, _SECOND_STINT = _IpmLimits(3, 800), _IpmLimits(10, 1600)
_ALONE = _IpmLimits(30, math.inf)


@dataclass(frozen=True)
class _Accuracy:
    """ADMM is done at this relative gap between bound and primal value, and this violation."""

    gap: float
    violation: float

    def tolerance(self, value: float) -> float:
        return self.gap * max(1.0, abs(value))


_FOR_PRODUCTS = _Accuracy(1e-5, 2e-3)
# The larger parity cuts are found by local search, and the last digits would take most of the time.
_FOR_PARITY_CUTS = _Accuracy(2e-4, 2e-2)


@dataclass(frozen=True)
class Relaxation:
    bound: float  # safe, in the minimising sense; inf if infeasible
    status: str  # converged, time_limit, stalled or infeasible
    matrix: Floats | None = None  # stands for (1, x)(1, x)'
    x: Floats | None = None
    active: NodeSdp | None = field(default=None, repr=False)

    @property
    def program(self) -> ProductProgram | None:
        """The constraints that the last round held; its optimum is the bound less `constant`."""
        return None if self.active is None else SpelledOut(self.active).program

    @property
    def constant(self) -> float:
        return 0.0 if self.active is None else self.active.objective.constant


def level_bound(problem: Problem, level: str, engine: EngineChoice, budget: Budget) -> Relaxation:
    """`level` is shor, m+box, m+full or m+cuts."""
    first = np.full(problem.n_rows, level != "shor")
    second = np.full(problem.n_rows, level in ("m+full", "m+cuts"))
    return _relaxed(
        problem, LiftOptions(first, second, products=level != "shor"), level == "m+cuts", engine, budget
    )


def lifted_bound(
    problem: Problem, first_rows: Ints, second_rows: Ints, engine: EngineChoice, budget: Budget
) -> Relaxation:
    """M+(P1, P2) for the box and these rows, given by their numbers."""
    first, second = (np.isin(np.arange(problem.n_rows), rows) for rows in (first_rows, second_rows))
    return _relaxed(problem, LiftOptions(first, second), False, engine, budget)


@dataclass
class _Convergence:
    """The pace of one run of the loop, which also ends by itself once nothing is violated."""

    cutoff: float
    accuracy: _Accuracy
    known: float  # the bound of an earlier run on the same relaxation
    stint: _IpmLimits | None  # None for ADMM
    converged: bool = False

    def should_stop(self, run: CuttingRun, iterate: Iterate) -> bool:
        program, vectors, rounds = iterate.program, iterate.vectors.astype(np.float64), len(run.trend)
        primal = program.objective.constant + np.vdot(program.objective.matrix @ vectors, vectors)
        tolerance = self.accuracy.tolerance(primal)
        self.converged = abs(primal - max(self.known, run.value)) < tolerance
        if self.stint:
            flat = run.gain(self.stint.plateau) < tolerance / 10
            stop = flat or program.order + program.n_constraints > self.stint.schur_rows
            self.converged &= not stop
            return stop
        self.converged &= rounds > 10 and run.violation < self.accuracy.violation
        return self.converged or (rounds > _ADMM_PATIENCE and run.gain(rounds // 2) < tolerance / 10)


class _Runs:
    """Runs of the cutting loop on one relaxation, each from where the last one ended.

    Left to choose, the interior-point method goes first, for its accuracy, and ADMM finishes what it leaves.
    """

    def __init__(self, node: LiftedNode, choice: EngineChoice, budget: Budget) -> None:
        self._node, self._choice, self._budget = node, choice, budget
        self._program, self._by_admm = node.program, False
        self._start: AdmmState | None = None
        self.bound, self.converged = node.program.objective.floor, False
        self.iterate: Iterate | None = None

    def solve(self, accuracy: _Accuracy, cuts: HypermetricSeparator | None = None) -> None:
        order = self._program.order
        expected = order + self._program.n_constraints + (order**2 if cuts else 0)
        if self._choice != "auto":
            self._run(accuracy, cuts, None if self._choice == "admm" else _ALONE)
        elif self._by_admm or expected > _FIRST_STINT.schur_rows:
            self._run(accuracy, cuts, None)
        else:
            self._run(accuracy, cuts, _FIRST_STINT)
            handed_over = self._program
            if not self.converged:
                self._run(accuracy, cuts, None)
            if not self.converged:
                self._program = handed_over
                self._run(accuracy, cuts, _SECOND_STINT)

    def _run(self, accuracy: _Accuracy, cuts: HypermetricSeparator | None, stint: _IpmLimits | None) -> None:
        program, ceiling = self._program, self._program.objective.ceiling
        if self.bound > ceiling or self._budget.exhausted:
            return
        engine: Engine
        self._by_admm = stint is None
        if self._by_admm:
            engine, threshold = AdmmEngine(program, self._start, plain=True), accuracy.violation / 20
        else:
            engine, threshold = InteriorEngine(potential=self._choice == "potential"), 1e-6
        separation = Separation(
            self._node.separator, cuts, 5 * program.order, threshold, accuracy.violation / 4
        )
        known = -math.inf if cuts else self.bound
        rule = _Convergence(ceiling, accuracy, known, stint)
        run = cutting_loop(program, engine, separation, rule, self._budget)
        self.bound, self.converged = max(self.bound, run.value), rule.converged and not run.failed
        self.iterate = run.iterate or self.iterate
        if not run.failed and run.iterate is not None:
            self._program, self._start = run.iterate.active, engine.start()


def _relaxed(
    problem: Problem, lift_options: LiftOptions, parity_cuts: bool, engine: EngineChoice, budget: Budget
) -> Relaxation:
    problem = problem.minimising()
    node = LiftedModel(problem, lift_options).at(problem.box)
    if node.contradicted or (problem.lower > problem.upper).any():
        return Relaxation(math.inf, "infeasible")
    runs = _Runs(node, engine, budget)
    runs.solve(_FOR_PRODUCTS)
    # Parity cuts come in a run of their own, so that their bound is never below that of the products.
    if parity_cuts and 3 <= node.program.order <= LARGEST_ORDER:
        runs.solve(_FOR_PARITY_CUTS, HypermetricSeparator(node.program.order, np.random.default_rng(0), 0.5))
    if runs.bound > node.program.objective.ceiling:
        return Relaxation(math.inf, "infeasible")
    status = "time_limit" if budget.exhausted else "converged" if runs.converged else "stalled"
    if runs.iterate is None:
        return Relaxation(runs.bound, status)
    vectors = node.coordinates.vectors(runs.iterate.vectors.astype(np.float64))
    vectors[1:] = (vectors[1:] + vectors[0]) / 2
    matrix = vectors @ vectors.T
    return Relaxation(runs.bound, status, matrix, matrix[0, 1:].copy(), runs.iterate.program)
