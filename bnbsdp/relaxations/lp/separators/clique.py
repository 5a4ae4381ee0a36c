"""Clique inequalities: of literals that exclude each other pairwise, at most one is 1.

Literal j is x_j and literal n + j is 1 - x_j. Two exclude each other if propagating one makes the other 0,
which finds the conflicts inside a row and those along chains of rows alike.
"""

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.parameters.lp import DEFAULT_CUTS, LpCutParameters
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import INTEGRALITY
from bnbsdp.presolve.conflict_graph import ImpliedConflicts
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats


class CliqueSeparator:
    def __init__(self, problem: Problem, box: Box, parameters: LpCutParameters = DEFAULT_CUTS) -> None:
        self._parameters = parameters
        self._conflicts = ImpliedConflicts(problem, box)

    def separate(self, x: Floats, budget: Budget) -> list[LinearCuts]:
        """Grow a clique greedily from each fractional literal that is in none found so far."""
        budget = budget.portion(self._parameters.clique_share * (budget.work_limit - budget.work))
        value = np.concatenate([x, 1 - x])
        seeds = np.flatnonzero(self._conflicts.free & (np.abs(value - 0.5) < 0.5 - INTEGRALITY))
        covered = np.zeros(len(value), bool)
        cliques = []
        for seed in seeds[np.argsort(-value[seeds], kind="stable")].tolist():
            if budget.exhausted:
                break
            if not covered[seed] and (clique := self._grown(seed, value, budget)):
                covered[clique] = True
                cliques.append(clique)
        if not cliques:
            return []
        members, starts = np.concatenate(cliques), np.cumsum([0, *map(len, cliques)])
        matrix = sparse.csr_array((np.ones(len(members)), members, starts), shape=(len(cliques), len(value)))
        return [LinearCuts.over_literals(matrix, np.ones(len(cliques)))]

    def _grown(self, seed: int, value: Floats, budget: Budget) -> list[int]:
        """A violated clique through the seed, or an empty list."""
        least_weight, most_extensions = (
            self._parameters.clique_least_weight,
            self._parameters.clique_extensions,
        )
        clique, weight, extensions = [seed], value[seed], 0
        candidates = self._conflicts.of(seed, budget).nonzero()[0]
        candidates = candidates[np.argsort(-value[candidates], kind="stable")]
        while len(candidates) and extensions < most_extensions and not budget.exhausted:
            literal = int(candidates[0])
            if value[literal] <= INTEGRALITY:
                if weight < least_weight:
                    break
                extensions += 1
            clique.append(literal)
            weight += value[literal]
            candidates = candidates[self._conflicts.of(literal, budget)[candidates]]
        return clique if weight >= least_weight else []
