"""Barahona and Mahjoub's odd-cycle inequalities, for a graph whose edges say whether their ends differ.

Around any cycle an even number of edges differ. So for every odd set F of a cycle's edges,

    sum over F of (1 - z_e) + sum over the others of z_e >= 1.

Take two copies of each vertex. An edge joins copies of the same kind at the length z_e, and of different
kinds at 1 - z_e. A path shorter than 1 between the two copies of a vertex is a violated inequality.
"""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from bnbsdp.model.assembly import canonical
from bnbsdp.model.parameters.lp import CycleParameters
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.relaxations.lp.separators.odd_cycle_kernel import shortest_odd_cycles
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

# The nominal work of a separation apart from its searches, and of a search's look at one edge.
CALL_WORK, SCAN_WORK = 6e-4, 3e-8


class CycleGraph:
    """Edge k joins the vertices ends[k], and its value is that of the LP's column columns[k]."""

    def __init__(self, n_vertices: int, ends: Ints, columns: Ints) -> None:
        self._n_vertices = n_vertices
        self._tails = np.concatenate([ends[:, 0], ends[:, 1]]).astype(np.int64)
        order = np.argsort(self._tails, kind="stable")
        self._tails = self._tails[order]
        self._heads = np.concatenate([ends[:, 1], ends[:, 0]]).astype(np.int64)[order]
        self._columns = np.tile(columns, 2)[order]
        self._starts = np.searchsorted(self._tails, np.arange(n_vertices + 1))

    def separate(
        self, point: Floats, parameters: CycleParameters, rng: np.random.Generator, budget: Budget
    ) -> LinearCuts:
        """Violated inequalities, with repeats. Short searches come first, and longer ones if they fail."""
        n, arcs = self._n_vertices, len(self._heads)
        values = np.clip(point[self._columns], 0.0, 1.0)
        wanted, reach = parameters.enough_share * n, parameters.first_reach
        cuts, found, flipped = np.empty((3, (parameters.entries_per_vertex + 2) * n), np.int64)
        longest = 1 - parameters.least_violation
        while True:
            limits = rng.permutation(n), longest, parameters.edge_length, reach, parameters.scans * arcs
            size, scans = shortest_odd_cycles(
                self._starts, self._heads, values, *limits, cuts, found, flipped
            )
            budget.spend(CALL_WORK + SCAN_WORK * scans)
            count = cuts[size - 1] + 1 if size else 0
            if count > wanted or reach > 2 * arcs or budget.interrupted:
                break
            reach *= parameters.reach_growth
        entries = 2.0 * flipped[:size] - 1, (cuts[:size], self._columns[found[:size]])
        upper = np.bincount(cuts[:size], flipped[:size], count) - 1.0
        return LinearCuts(canonical(entries, (count, len(point))), upper)

    def differences_from(self, vertex: int, point: Floats, budget: Budget) -> Floats:
        """Values for edges from `vertex` to all others that would violate no inequality, if none is violated.

        Such a value is at most the distance to the like copy, and at least 1 less that to the unlike one.
        """
        n, values = self._n_vertices, np.clip(point[self._columns], 0.0, 1.0)
        tails = np.concatenate([self._tails, self._tails + n] * 2)
        heads = np.concatenate([self._heads, self._heads + n, self._heads + n, self._heads])
        # An edge of length 0 would count as missing.
        lengths = np.concatenate([values, values, 1 - values, 1 - values]) + 1e-30
        doubled = canonical((lengths, (tails, heads)), (2 * n, 2 * n))
        like, unlike = np.minimum(dijkstra(doubled, indices=vertex, limit=1.0), 1.0).reshape(2, n)
        budget.spend(CALL_WORK + 3 * SCAN_WORK * len(tails))
        differences: Floats = (like + 1 - unlike) / 2
        return differences
