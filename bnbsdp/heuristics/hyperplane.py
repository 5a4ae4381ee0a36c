"""Rounding the vectors of an SDP solution by random hyperplanes, then repair and tabu search."""

import numpy as np

from bnbsdp.heuristics.context import Context
from bnbsdp.heuristics.tabu import TabuSearch
from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats

# Starts in one call, and tabu moves from each for every free column. More of either finds the optimum in
# fewer calls; as it stands a call costs about a tenth of a round of ADMM.
_STARTS = 3
_MOVES = 2
# A search without vectors is called seldom, and has further to go.
_BLIND_MOVES = 15
# No call may take longer, in nominal seconds, however large the model is.
_LONGEST = 0.1


def round_by_hyperplanes(context: Context, budget: Budget) -> Floats | None:
    workspace, vectors = context.workspace, context.point.vectors if context.point else None
    if not workspace.problem.binary[workspace.problem.box.free].all():
        return None
    return workspace.shared(HyperplaneRounding).search(context.box, vectors, workspace.rng, budget)


def search_from_random_points(context: Context, budget: Budget) -> Floats | None:
    """A large model with products has been annealed by now, which does better in the same time."""
    workspace = context.workspace
    annealed = len(workspace.problem.pairs) and len(context.box.free) > workspace.parameters.large_columns
    return None if annealed and context.incumbent.x is not None else round_by_hyperplanes(context, budget)


class HyperplaneRounding:
    def __init__(self, problem: Problem) -> None:
        self._tabu = TabuSearch(problem)

    def search(
        self, box: Box, vectors: Floats | None, rng: np.random.Generator, budget: Budget
    ) -> Floats | None:
        """A feasible point of the box, from unit vectors with v_0.v_(j+1) = 2 x_j - 1, or at random."""
        if vectors is None:
            starts, moves = rng.random((_STARTS, len(box.lower))), _BLIND_MOVES * len(box.free)
        else:
            sides = rng.standard_normal((_STARTS, vectors.shape[1])) @ vectors.T > 0
            starts, moves = (sides[:, 1:] == sides[:, :1]).astype(float), _MOVES * len(box.free)
        moves = min(moves, int(_LONGEST / (_STARTS * self._tabu.move_work)))
        budget.spend(_STARTS * (self._tabu.start_work + moves * self._tabu.move_work))
        return self._tabu.best_of(starts, moves, rng, box)
