"""The linearisation on which odd-cycle cuts work: a column y = x_i + x_j - 2 x_i x_j for each product.

y says whether its two columns differ, and x_j whether column j differs from a reference vertex. A column is
anchored if it has a cost or a row of its own in these terms. The others, which are nearly all in a maximum
cut, need not be in the LP at all: their values follow from the y. That leaves an LP of cycles alone.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from bnbsdp.model.assembly import canonical
from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.relaxations.lp.mccormick import pushed_products, with_product_columns
from bnbsdp.relaxations.lp.separators.odd_cycle import CycleGraph
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import components, incidence


class Differences:
    """`linear` has the model's columns and then the y; its rows are the model's and then McCormick's."""

    def __init__(self, problem: Problem) -> None:
        self._problem, n = problem, problem.n_columns
        ends = incidence(problem.pairs, n)
        degrees = np.bincount(problem.pairs.ravel(), minlength=n)
        self._in_products = degrees > 0
        # Each new coefficient is a sum of at most this many terms, whose rounding is charged to the bound.
        rounding = EPSILON * (degrees.max() + 2)
        cost = problem.cost + problem.pair_cost @ ends / 2
        sizes = (np.abs(problem.cost) + np.abs(problem.pair_cost) @ ends) * self._in_products
        cost[np.abs(cost) <= rounding * sizes] = 0.0
        constant = np.nextafter(problem.constant - 2 * rounding * sizes.sum(), -np.inf)
        row_sizes = abs(problem.matrix) @ self._in_products + 2 * abs(problem.pair_matrix).sum(axis=1)
        slip = rounding * row_sizes * problem.quadratic_rows
        rows = sparse.hstack([problem.matrix + problem.pair_matrix @ ends / 2, -problem.pair_matrix / 2])

        self._anchored = self._anchors(cost)
        self.linear = replace(
            with_product_columns(problem, rows, *self._triangles(), "difference", slip),
            cost=np.concatenate([cost, -problem.pair_cost / 2]),
            constant=float(constant),
        )
        self._graph: tuple[Bools, CycleGraph] | None = None

    def _anchors(self, cost: Floats) -> Bools:
        problem = self._problem
        anchored: Bools = (cost != 0) | ~self._in_products | (problem.lower == problem.upper)
        anchored[problem.matrix.indices] = anchored[problem.pairs[problem.pair_matrix.indices]] = True
        # A part of the graph without an anchor can be mirrored as a whole, so any one column may serve.
        parts = components(problem.pairs[:, 0], problem.pairs[:, 1], len(cost))
        firsts = np.unique(parts, return_index=True)[1]
        anchored[firsts[np.bincount(parts, anchored) == 0]] = True
        return anchored

    def _triangles(self) -> tuple[sparse.csr_array, Floats]:
        """McCormick's rows for the products of two anchored columns, as far as something pushes on them."""
        problem, n = self._problem, self._problem.n_columns
        both = self._anchored[problem.pairs].all(axis=1)
        up, down = (np.flatnonzero(both & pushed) for pushed in pushed_products(problem))
        unit = sparse.eye_array(n + len(problem.pairs), format="csr")
        first, second, y = unit[problem.pairs[:, 0]], unit[problem.pairs[:, 1]], unit[n:]
        links = [(first - second - y)[up], (second - first - y)[up], (first + second + y)[down]]
        limits = np.repeat([0.0, 2.0, 0.0], [2 * len(up), len(down), len(down)])
        return sparse.vstack([*links, (y - first - second)[down]], format="csr"), limits

    @property
    def is_anchored(self) -> bool:
        """Whether the LP without any cut already ties every product to its columns."""
        return bool(self._anchored.all())

    def bounds(self, box: Box) -> tuple[Floats, Floats]:
        """Of the columns of `linear`. Two fixed columns fix their difference."""
        i, j = self._problem.pairs.T
        fixed = box.lower == box.upper
        known, differ = fixed[i] & fixed[j], box.lower[i] != box.lower[j]
        return np.append(box.lower, known & differ), np.append(box.upper, ~known | differ)

    def graph(self, box: Box) -> CycleGraph:
        """The products, and the edges from the reference, which is the last vertex, to the anchors."""
        anchored = self._anchored_in(box) & self._in_products
        if self._graph is None or (self._graph[0] != anchored).any():
            self._graph = anchored, CycleGraph(len(anchored) + 1, *self._edges(anchored))
        return self._graph[1]

    def completed(self, point: Floats, box: Box, budget: Budget) -> Floats:
        """The LP's point, with values for the columns that are not anchored."""
        loose, n = np.flatnonzero(~self._anchored_in(box)), self._problem.n_columns
        if len(loose):
            point = point.copy()
            point[loose] = self.graph(box).differences_from(n, point, budget)[loose]
        return point

    def rounded(self, point: Floats, box: Box, rng: np.random.Generator) -> Floats:
        """The 0-1 point that agrees with a spanning tree of the most nearly whole edges.

        This is the heuristic of Barahona, Jünger and Reinelt. Heavy edges, and chance, break the ties.
        """
        n = self._problem.n_columns
        ends, columns = self._edges(self._anchored_in(box))
        # A column that is not binary must not bring its edge to a length of 0, which would delete the edge.
        values, weights = np.clip(point[columns], 0, 1), np.abs(self.linear.cost[columns])
        doubt = 2 - np.abs(values - 0.5) - 0.1 * rng.random(len(values)) * weights / (weights.max() or 1.0)
        tree = minimum_spanning_tree(canonical((doubt, ends.T), (n + 1, n + 1)))
        parents = breadth_first_order(tree, n, directed=False)[1]
        parents[n] = n
        sides = np.zeros(n + 1, bool)
        for child, parent in (ends.T, ends.T[::-1]):
            in_tree = parents[child] == parent
            sides[child[in_tree]] = values[in_tree] > 0.5
        while (parents != n).any():  # each pass doubles the stretch of its path that a vertex has added up
            sides, parents = sides ^ sides[parents], parents[parents]
        return sides[:n].astype(float)

    def _anchored_in(self, box: Box) -> Bools:
        return self._anchored | (box.lower == box.upper)

    def _edges(self, anchored: Bools) -> tuple[Ints, Ints]:
        """The ends of the edges, and their columns in `linear`."""
        pairs, anchors, n = self._problem.pairs, np.flatnonzero(anchored), len(anchored)
        ends = np.vstack([np.column_stack([anchors, np.full(len(anchors), n)]), pairs])
        return ends, np.append(anchors, n + np.arange(len(pairs)))
