"""Root relaxations solved to convergence, exactly as their definitions say."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bnbsdp.bounding.sdp_loop import Run, Separation, cutting_loop
from bnbsdp.lifting.lifted_model import LiftedModel, LiftedNode, Recipe
from bnbsdp.lifting.parity_separation import ParitySeparator
from bnbsdp.model.arrays import Floats, Ints
from bnbsdp.model.budget import Budget
from bnbsdp.model.options import EngineChoice
from bnbsdp.model.problem import Problem
from bnbsdp.sdp.product_program import ProductProgram
from bnbsdp.sdp.unit.admm_engine import AdmmEngine
from bnbsdp.sdp.unit.engine import Engine, Iterate
from bnbsdp.sdp.unit.interior_engine import InteriorEngine, SpelledOut
from bnbsdp.sdp.unit.program import UnitProgram

# Past this many rows in the Schur matrix, ADMM gets further in the same time.
_LARGEST_SCHUR = 800
# Interior-point rounds without a gain after which ADMM looks for a feasible point on the optimal face, and
# after which the method gives up if it is on its own.
_PLATEAU = 3
_LONG_PLATEAU = 30
# ADMM has stalled when the later half of at least this many rounds has gained next to nothing.
_ADMM_PATIENCE = 300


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
    active: UnitProgram | None = field(default=None, repr=False)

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
        problem, Recipe(first, second, products=level != "shor"), level == "m+cuts", engine, budget
    )


def lifted_bound(
    problem: Problem, first_rows: Ints, second_rows: Ints, engine: EngineChoice, budget: Budget
) -> Relaxation:
    """M+(P1, P2) for the box and these rows, given by their numbers."""
    first, second = (np.isin(np.arange(problem.n_rows), rows) for rows in (first_rows, second_rows))
    return _relaxed(problem, Recipe(first, second), False, engine, budget)


@dataclass
class _Convergence:
    """The pace of one run of the loop, which also ends by itself once nothing is violated."""

    cutoff: float
    accuracy: _Accuracy
    known: float  # the bound of earlier runs
    plateau: int | None  # for an interior-point engine
    largest: float = math.inf
    stalled: bool = False

    def enough(self, run: Run, iterate: Iterate) -> bool:
        trend = run.trend
        program, vectors = iterate.program, iterate.vectors.astype(np.float64)
        tolerance = self.accuracy.tolerance(trend[-1])
        if self.plateau is not None:
            flat = run.gain(self.plateau) < tolerance / 10
            self.stalled = flat or program.order + program.n_constraints > self.largest
            return self.stalled
        primal = program.objective.constant + np.vdot(program.objective.matrix @ vectors, vectors)
        gap = abs(primal - max(self.known, trend[-1]))
        if len(trend) > 10 and run.violation < self.accuracy.violation and gap < tolerance:
            return True
        self.stalled = len(trend) > _ADMM_PATIENCE and run.gain(len(trend) // 2) < tolerance / 10
        return self.stalled


def _runs(
    node: LiftedNode, parity_cuts: bool, choice: EngineChoice, budget: Budget
) -> Iterator[tuple[Run, bool]]:
    """Each run of the cutting loop, and whether it converged.

    Left to choose, the interior-point method goes first, for its accuracy, and ADMM finishes what it leaves.
    Parity cuts come in a run of their own, so that their bound is never below that of the products.
    """
    program, ceiling, order = node.program, node.program.objective.ceiling, node.program.order
    known, start, by_admm = -math.inf, None, choice == "admm"
    for with_cuts in (False, True) if parity_cuts and order >= 3 else (False,):
        accuracy = _FOR_PARITY_CUTS if with_cuts else _FOR_PRODUCTS
        cuts = ParitySeparator(order, np.random.default_rng(0), 0.5) if with_cuts else None
        size = order + program.n_constraints + with_cuts * order**2
        by_admm |= choice == "auto" and size > _LARGEST_SCHUR
        while True:
            pace = _Convergence(ceiling, accuracy, known, None)
            engine: Engine
            if by_admm:
                engine, threshold = AdmmEngine(program, start, plain=True), accuracy.violation / 20
            else:
                engine, threshold = (
                    InteriorEngine("potential" if choice == "potential" else "ipm", 1e-9),
                    1e-6,
                )
                pace.plateau, pace.largest = (
                    (_PLATEAU, _LARGEST_SCHUR) if choice == "auto" else (_LONG_PLATEAU, math.inf)
                )
            separation = Separation(node.separator, cuts, 5 * order, threshold, accuracy.violation / 4)
            run = cutting_loop(program, engine, separation, pace, budget)
            converged, known = not run.failed and not pace.stalled, max(known, run.value)
            yield run, converged
            if known > ceiling or budget.exhausted:
                return
            if not run.failed and run.iterate is not None:
                program, start = run.iterate.active, engine.start()
            if converged or by_admm or choice != "auto":
                break
            by_admm = True


def _relaxed(
    problem: Problem, recipe: Recipe, parity_cuts: bool, engine: EngineChoice, budget: Budget
) -> Relaxation:
    problem = problem.minimising()
    node = LiftedModel(problem, recipe).at(problem.box)
    if node.contradicted or (problem.lower > problem.upper).any():
        return Relaxation(math.inf, "infeasible")
    runs = list(_runs(node, parity_cuts, engine, budget))
    objective = node.program.objective
    bound = max(objective.floor, *(run.value for run, _ in runs))
    if bound > objective.ceiling:
        return Relaxation(math.inf, "infeasible")
    last, converged = runs[-1]
    status = "time_limit" if budget.exhausted else "converged" if converged else "stalled"
    if last.iterate is None:
        return Relaxation(bound, status)
    vectors = node.coordinates.vectors(last.iterate.vectors.astype(np.float64))
    vectors[1:] = (vectors[1:] + vectors[0]) / 2
    matrix = vectors @ vectors.T
    return Relaxation(bound, status, matrix, matrix[0, 1:].copy(), last.iterate.program)
