"""The semidefinite levels: root relaxations solved to convergence, exactly as their definitions say."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.attained import Attained, Goal
from bnbsdp.relaxations.lp.solution import LpSolution
from bnbsdp.relaxations.sdp.convergence import Convergence
from bnbsdp.relaxations.sdp.cuts.hypermetric import HYPERMETRIC
from bnbsdp.relaxations.sdp.cuts.rlt import RLT
from bnbsdp.relaxations.sdp.lifting.lifted_model import LiftedModel, LiftedNode, LiftOptions
from bnbsdp.relaxations.sdp.starts import Start, start_from_lp
from bnbsdp.relaxations.sdp.work import decomposition_work
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# A stopped round still decomposes about this many matrices, which cannot be interrupted.
LAST_DECOMPOSITIONS = 3


@dataclass(frozen=True)
class SdpLevel:
    """One relaxation of a minimising problem, and what it may start from."""

    problem: Problem
    lift: LiftOptions
    options: Options  # for the engine and the parameters
    goal: Goal = field(default_factory=Goal)
    hypermetric: bool = False
    lp: LpSolution | None = None  # of this problem
    weaker: "SolvedLevel | None" = None  # an M+ that this one contains


@dataclass(frozen=True)
class SolvedLevel:
    attained: Attained
    out_of_time: bool = False
    lift: LiftOptions | None = None
    model: LiftedModel | None = None
    node: LiftedNode | None = None
    runs: Convergence | None = None

    @property
    def matrix(self) -> Floats | None:
        """The primal point, which stands for (1, x)(1, x)' over all columns."""
        if self.node is None or self.runs is None or self.runs.matrix is None:
            return None
        coordinates = self.node.coordinates
        image = np.zeros((len(coordinates.position) + 1, coordinates.order))
        image[:, 0] = [1, *coordinates.offset]
        image[1 + coordinates.free, coordinates.position[coordinates.free]] = coordinates.slope[
            coordinates.free
        ]
        matrix: Floats = image @ self.runs.matrix @ image.T
        return matrix


def solve_level(
    level: SdpLevel, budget: Budget, report: Callable[[Attained], object] = lambda attained: None
) -> SolvedLevel:
    problem = level.problem
    if (problem.lower > problem.upper).any():
        return SolvedLevel(Attained(math.inf))
    reserve = LAST_DECOMPOSITIONS * decomposition_work(len(problem.box.free) + 1)
    budget = budget.ending_early(reserve)
    if budget.interrupted:
        return SolvedLevel(Attained(), out_of_time=True)
    model = LiftedModel(problem, level.lift)
    node = model.at(problem.box)
    if node.contradicted:
        return SolvedLevel(Attained(math.inf))
    if node.bottomless:
        return SolvedLevel(Attained())

    runs = Convergence(node, _start(level, model, node), level.goal, level.options, budget, report)
    hypermetric = level.hypermetric and node.program.order >= 3
    # Hypermetric cuts come in a run of their own, so that their bound is never below that of the RLT cuts.
    weaker, same = level.weaker, _shares(level, "first") and _shares(level, "second")
    if hypermetric and weaker and same and weaker.attained.converged:
        runs.attained = replace(weaker.attained, rounds=0)
    else:
        runs.solve()
    if hypermetric:
        runs.solve((HYPERMETRIC, RLT))
    return SolvedLevel(runs.attained, budget.exhausted, level.lift, model, node, runs)


def _start(level: SdpLevel, model: LiftedModel, node: LiftedNode) -> Start:
    # Another P1 may have other equalities, which the cuts would bring along.
    if (weaker := level.weaker) and weaker.runs and weaker.runs.end.state and _shares(level, "first"):
        return weaker.runs.end.passed_to(node)
    if (lp := level.lp) is None or lp.x is None or len(level.problem.pairs):
        return Start(node.program)
    inwards = level.options.parameters.convergence.start_inwards
    return start_from_lp(model, node, lp.x, lp.dual.multipliers, lp.dual.reduced_costs, inwards)


def _shares(level: SdpLevel, rows: Literal["first", "second"]) -> bool:
    """Whether the weaker level has the same P1, or the same P2."""
    other = level.weaker and level.weaker.lift
    return other is not None and bool((getattr(other, rows) == getattr(level.lift, rows)).all())
