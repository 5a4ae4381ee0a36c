"""The semidefinite levels: root relaxations solved to convergence, exactly as their definitions say."""

import math
from dataclasses import dataclass, field

import numpy as np

from bnbsdp.model.options import EngineChoice
from bnbsdp.model.parameters import Parameters
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.sdp.convergence import FOR_HYPERMETRIC, FOR_RLT, ConvergingRuns
from bnbsdp.relaxations.sdp.cuts.hypermetric import HYPERMETRIC
from bnbsdp.relaxations.sdp.cuts.rlt import RLT
from bnbsdp.relaxations.sdp.ipm import FactoredProgram
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftOptions
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.product_program import ProductProgram
from bnbsdp.util.arrays import Floats, Ints


@dataclass(frozen=True)
class SolvedLevel:
    bound: float  # safe, in the minimising sense; inf if infeasible
    status: str  # converged, time_limit, stalled or infeasible
    matrix: Floats | None = None  # stands for (1, x)(1, x)'
    x: Floats | None = None
    active: NodeSdp | None = field(default=None, repr=False)

    @property
    def program(self) -> ProductProgram | None:
        """The constraints that the last round held; its optimum is the bound less `constant`."""
        return None if self.active is None else FactoredProgram(self.active).program

    @property
    def constant(self) -> float:
        return 0.0 if self.active is None else self.active.objective.constant


def level_bound(problem: Problem, level: str, engine: EngineChoice, budget: Budget) -> SolvedLevel:
    """`level` is shor, m+box, m+full or m+cuts."""
    first = np.full(problem.n_rows, level != "shor")
    second = np.full(problem.n_rows, level in ("m+full", "m+cuts"))
    return _relaxed(
        problem, LiftOptions(first, second, rlt=level != "shor"), level == "m+cuts", engine, budget
    )


def lifted_bound(
    problem: Problem, first_rows: Ints, second_rows: Ints, engine: EngineChoice, budget: Budget
) -> SolvedLevel:
    """M+(P1, P2) for the box and these rows, given by their numbers."""
    first, second = (np.isin(np.arange(problem.n_rows), rows) for rows in (first_rows, second_rows))
    return _relaxed(problem, LiftOptions(first, second), False, engine, budget)


def _relaxed(
    problem: Problem, lift_options: LiftOptions, hypermetric: bool, engine: EngineChoice, budget: Budget
) -> SolvedLevel:
    problem = problem.minimising()
    node = LiftedModel(problem, lift_options).at(problem.box)
    if node.contradicted or (problem.lower > problem.upper).any():
        return SolvedLevel(math.inf, "infeasible")
    runs = ConvergingRuns(node, engine, Parameters(), budget)
    runs.solve(FOR_RLT, (RLT,))
    # Hypermetric cuts come in a run of their own, so that their bound is never below that of the RLT cuts.
    if hypermetric and node.program.order >= 3:
        runs.solve(FOR_HYPERMETRIC, (HYPERMETRIC, RLT))
    if runs.bound > node.program.objective.ceiling:
        return SolvedLevel(math.inf, "infeasible")
    status = "time_limit" if budget.exhausted else "converged" if runs.converged else "stalled"
    if runs.iterate is None:
        return SolvedLevel(runs.bound, status)
    vectors = node.coordinates.vectors(runs.iterate.vectors.astype(np.float64))
    vectors[1:] = (vectors[1:] + vectors[0]) / 2
    matrix = vectors @ vectors.T
    return SolvedLevel(runs.bound, status, matrix, matrix[0, 1:].copy(), runs.iterate.program)
