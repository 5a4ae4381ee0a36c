"""Root relaxations solved to convergence, exactly as their definitions say."""

import math
from dataclasses import dataclass, field

import numpy as np

from bnbsdp.bounding.sdp_loop import Certified, Cut, Separation, cutting_loop
from bnbsdp.lifting.lifted_model import LiftedModel, LiftedNode, Recipe
from bnbsdp.lifting.parity_separation import ParitySeparator
from bnbsdp.model.arrays import Bools, Floats, Ints
from bnbsdp.model.budget import Budget
from bnbsdp.model.options import EngineChoice
from bnbsdp.model.problem import Problem
from bnbsdp.sdp.admm_engine import AdmmEngine
from bnbsdp.sdp.engine import Iterate
from bnbsdp.sdp.interior_engine import InteriorEngine, SpelledOut
from bnbsdp.sdp.product_program import ProductProgram
from bnbsdp.sdp.unit_program import UnitProgram

# Past this many rows in the Schur matrix, ADMM gets further in the same time.
_LARGEST_SCHUR = 1200
# The relative distance between the bound and the primal value, and the violation, at which ADMM is done.
_ADMM_GAP = 1e-5
_ADMM_VIOLATION = 1e-3
# ADMM has stalled when the later half of its rounds has gained less than _ADMM_GAP / 10, after this many.
_ADMM_PATIENCE = 100
_INTERIOR_PATIENCE = 30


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
    every, none = np.ones(problem.n_rows, bool), np.zeros(problem.n_rows, bool)
    recipes = {
        "shor": Recipe(none, none, box_products=False),
        "m+box": Recipe(every, none),
        "m+full": Recipe(every, every),
        "m+cuts": Recipe(every, every, parity_cuts=True),
    }
    return _relaxed(problem, recipes[level], engine, budget)


def lifted_bound(
    problem: Problem, first_rows: Ints, second_rows: Ints, engine: EngineChoice, budget: Budget
) -> Relaxation:
    """M+(P1, P2) for the box and these rows, given by their numbers."""

    def marked(rows: Ints) -> Bools:
        return np.isin(np.arange(problem.n_rows), rows)

    return _relaxed(problem, Recipe(marked(first_rows), marked(second_rows)), engine, budget)


@dataclass
class _Convergence:
    ceiling: float
    patience: int
    largest: float = math.inf  # the most constraints that the engine is given
    status: str = "converged"

    def cutoff(self, round_: int, iterate: Iterate | None) -> float:
        return self.ceiling

    def enough(self, trend: list[float], iterate: Iterate, violation: float, best: Certified | None) -> bool:
        program, vectors = iterate.program, iterate.vectors.astype(np.float64)
        primal = program.objective.constant + np.vdot(program.objective.matrix @ vectors, vectors)
        tolerance = _ADMM_GAP * max(1.0, abs(primal))
        settled = trend[-1] - trend[len(trend) // 2]
        if len(trend) > 10 and violation < _ADMM_VIOLATION and abs(primal - trend[-1]) < tolerance:
            return True
        if program.order + program.n_constraints > self.largest:
            self.status = "outgrown"
        elif len(trend) > self.patience and settled < tolerance / 10:
            self.status = "stalled"
        return self.status != "converged"


def _relaxed(problem: Problem, recipe: Recipe, engine: EngineChoice, budget: Budget) -> Relaxation:
    problem = problem.minimising()
    node = LiftedModel(problem, recipe).at(problem.box)
    if node.contradicted or (problem.lower > problem.upper).any():
        return Relaxation(math.inf, "infeasible")
    program, objective = node.program, node.program.objective
    cuts: list[Cut] = []
    pace = _Convergence(
        objective.ceiling, _INTERIOR_PATIENCE, _LARGEST_SCHUR if engine == "auto" else math.inf
    )
    if engine != "admm" and program.order + program.n_constraints <= pace.largest:
        interior = InteriorEngine("potential" if engine == "potential" else "ipm", 1e-9, patient=True)
        cuts.append(cutting_loop(program, interior, _separation(node, recipe, 1e-6, 1e-4), pace, budget))
    if not cuts or pace.status == "outgrown":
        pace = _Convergence(objective.ceiling, _ADMM_PATIENCE)
        if cuts and cuts[0].iterate:
            program = cuts[0].iterate.active
        admm = AdmmEngine(program, None, plain=True)
        cuts.append(cutting_loop(program, admm, _separation(node, recipe, 1e-4, 5e-4), pace, budget))

    bound = max(objective.floor, *(cut.value for cut in cuts))
    if bound > objective.ceiling:
        return Relaxation(math.inf, "infeasible")
    status = "time_limit" if budget.exhausted else pace.status if cuts[-1].sound else "stalled"
    iterate = cuts[-1].iterate
    if iterate is None:
        return Relaxation(bound, status)
    vectors = node.coordinates.vectors(iterate.vectors.astype(np.float64))
    vectors[1:] = (vectors[1:] + vectors[0]) / 2
    matrix = vectors @ vectors.T
    return Relaxation(bound, status, matrix, matrix[0, 1:].copy(), iterate.program)


def _separation(node: LiftedNode, recipe: Recipe, for_products: float, for_cuts: float) -> Separation:
    order = node.program.order
    cuts = (
        ParitySeparator(order, np.random.default_rng(0), 0.5) if recipe.parity_cuts and order >= 3 else None
    )
    return Separation(node.separator, cuts, 5 * order, for_products, for_cuts)
