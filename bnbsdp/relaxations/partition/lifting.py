"""From a partition model and a box to the SDP of that node, after Frieze and Jerrum.

Let T_ij be 1 where items i and j share a class, and 0 elsewhere. With at most k classes,
X = (kT - J) / (k - 1) is semidefinite with a unit diagonal, and k = n allows any number. Items that the box
holds together share one index of X. If all classes have the same load, then Xw = 0 for the weights w.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.partition.side_rows import SideRows
from bnbsdp.relaxations.sdp.node_sdp import Face, Lagrangian, NodeSdp
from bnbsdp.relaxations.sdp.storage.entry_cuts import EntryCuts
from bnbsdp.relaxations.sdp.storage.interface import Cuts, FactoredRows
from bnbsdp.util.arrays import Floats, Ints

# The names of a program's families of rows.
CUTS, BOUNDS, ROWS = "hypermetric", "pair bounds", "side rows"


class PairBounds(EntryCuts):
    """T_ij >= 0 for each i < j in turn, with equality for the pairs that are held apart."""

    def factored(self, order: int) -> FactoredRows:
        (first, second), never = np.triu_indices(order, 1), np.zeros(len(self), bool)
        units, no_matrices = sparse.eye_array(order, format="csr"), np.zeros((0, order, order))
        return FactoredRows(units, first, second, no_matrices, never, self.rhs, self.equal)


@dataclass(frozen=True)
class PartitionNode:
    position: Ints  # each item's index in X
    classes: int  # k
    program: NodeSdp  # without cuts
    free: Ints  # the columns that the box leaves open
    places: Ints  # i * order + j for the entry X_ij, i < j, of each of them
    row_numbers: Ints  # which of the model's `SideRows` the program has

    def together(self, X: Floats) -> Floats:
        return ((self.classes - 1) * X + 1) / self.classes


class PartitionLifting:
    """A minimising problem that carries a partition, ready to be lifted at any node."""

    def __init__(self, problem: Problem) -> None:
        assert problem.partition is not None
        self._problem, self._partition = problem, problem.partition
        self.side_rows = SideRows(problem)

    def at(self, box: Box) -> PartitionNode:
        """The box must be closed under transitivity, and leave a column free."""
        problem, partition, free, k = self._problem, self._partition, box.free, self._partition.classes
        x = box.lower.copy()
        x[free] = partition.flipped[free]  # the point at which all open pairs are apart
        position = partition.labels(x)
        order, (first, second) = int(position.max()) + 1, position[partition.ends[free].T]
        places = np.minimum(first, second) * order + np.maximum(first, second)

        costs = (problem.cost * partition.signs)[free]
        upper = np.bincount(places, costs, order**2).reshape(order, order) * ((k - 1) / (2 * k))
        size = abs(problem.constant) + np.abs(problem.cost) @ x + np.abs(costs).sum()
        # The allowance for rounding grows with the order, and these sums are as long as at the root.
        objective = Lagrangian(
            upper + upper.T, problem.objective(x) + costs.sum() / k, size * len(position) / order
        )

        cuts: dict[str, Cuts] = {BOUNDS: _pair_bounds(order, places, k)}
        numbers, rows = self.side_rows.at(x, free, position)
        if rows is not None:
            cuts[ROWS] = rows
        return PartitionNode(
            position, k, NodeSdp(objective, self._face(position), cuts), free, places, numbers
        )

    def _face(self, position: Ints) -> Face | None:
        balanced = self._partition.weights[self.side_rows.balanced]
        if not len(balanced):
            return None
        return Face.null_space(np.array([np.bincount(position, weights) for weights in balanced]))


def _pair_bounds(order: int, open_places: Ints, classes: int) -> PairBounds:
    indices = np.arange(order)
    places, apart = np.flatnonzero(indices[:, None] < indices), np.ones(order**2, bool)
    apart[open_places] = False
    count = len(places)
    weights = sparse.csr_array((np.ones(count), places, np.arange(count + 1)), shape=(count, order**2))
    return PairBounds(order, weights, np.full(count, -1 / (classes - 1)), apart[places], np.zeros(count))
