"""The objective as a function of the lifted matrix."""

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.presolve.side_ranges import side_columns
from bnbsdp.relaxations.sdp.lifting.substitution import NodeCoordinates
from bnbsdp.relaxations.sdp.node_sdp import Lagrangian, merge_into_first


class LiftedObjective:
    """Lifts the objective once, in the coordinates of the columns that are free in the problem's own box.

    The ranges of side columns differ from node to node, so their costs are added there.
    """

    def __init__(self, problem: Problem) -> None:
        self._side = side = np.flatnonzero(side_columns(problem))
        self._side_cost = problem.cost[side]
        root = NodeCoordinates.of(problem.box.narrowed(side, -1, 1))
        cost = problem.cost.copy()
        cost[side] = 0
        places, weights = root.expanded(problem.pairs)
        flat = np.bincount(places.ravel(), (weights * problem.pair_cost).ravel(), root.order**2)
        upper = flat.astype(np.float64).reshape(root.order, root.order)
        upper[0, 1:] += (cost * root.slope)[root.free]
        self._free = root.free
        self._constant = float(problem.constant + cost @ root.offset + upper[0, 0])
        upper[0, 0] = 0
        self._matrix = (upper + upper.T) / 2
        terms = np.abs(cost) @ (np.abs(root.offset) + root.slope) + np.abs(problem.pair_cost).sum()
        self._magnitude = float(terms + abs(problem.constant))

    def at(self, node: NodeCoordinates) -> Lagrangian:
        matrix = merge_into_first(self._matrix, node.index_map(self._free))
        constant = self._constant + matrix[0, 0]
        magnitude, side, cost = self._magnitude, self._side, self._side_cost
        if len(side):
            matrix[0, node.position[side]] = matrix[node.position[side], 0] = cost * node.slope[side] / 2
            constant += cost @ node.offset[side]
            magnitude += float(np.abs(cost) @ (np.abs(node.offset) + node.slope)[side])
        matrix[0, 0] = 0
        return Lagrangian(matrix, float(constant), magnitude)
