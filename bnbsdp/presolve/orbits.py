"""The orbits of a node's columns under the permutations that map the node to itself.

The model is a coloured graph of columns, rows and the products in rows. As in nauty, colours are refined
by those of the neighbours, and single columns are given colours of their own until no two columns are alike.
Two such descents that look the same give a permutation. The colours are mere hashes, so each permutation is
checked against the graph. The search may miss symmetries, which only makes the orbits smaller.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.parameters.search import BranchingParameters
from bnbsdp.model.problem import Problem
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.csr import components

Hashes = NDArray[np.uint64]

# The nominal work of one pass over the graph, for itself, for each vertex and for each edge.
PASS_WORK, VERTEX_WORK, EDGE_WORK = 3e-5, 1e-8, 1e-9
# Copying or permuting the graph costs so many passes.
COPY_PASSES = 10


class Symmetries:
    """Of a model whose rows are all listed. Coefficients count as equal only if they are so exactly."""

    def __init__(self, problem: Problem, tuning: BranchingParameters, budget: Budget) -> None:
        self._tuning, n = tuning, problem.n_columns
        in_rows = np.unique(problem.pair_matrix.indices)
        products = n + np.arange(len(in_rows))
        terms = sparse.hstack([problem.matrix, problem.pair_matrix[:, in_rows]]).tocoo()
        first_row, costly = n + len(in_rows), problem.pair_cost != 0
        tails = np.concatenate([problem.pairs[costly, 0], np.repeat(products, 2), first_row + terms.row])
        heads = np.concatenate([problem.pairs[costly, 1], problem.pairs[in_rows].ravel(), terms.col])
        weights = np.concatenate([problem.pair_cost[costly], np.ones(2 * len(in_rows)), terms.data])
        size = first_row + problem.n_rows
        edges = sparse.csr_array((_mixed(weights.view(np.uint64)), (tails, heads)), (size, size))
        self._edges = (edges + edges.T).tocsr()
        # For each vertex: its kind, its two limits, and its cost or tolerance.
        self._traits = np.zeros((4, size))
        self._traits[:, :n] = problem.integer, problem.lower, problem.upper, problem.cost
        self._traits[0, products], self._traits[0, first_row:] = 2, 3
        self._traits[1:, first_row:] = problem.row_lower, problem.row_upper, problem.row_tolerance
        self.is_promising = self._graph(problem.box, budget) is not None

    def orbits(self, box: Box, budget: Budget) -> Ints | None:
        """A label for each column, shared by free columns of one orbit; None if no symmetry is found."""
        if not self.is_promising or (graph := self._graph(box, budget)) is None:
            return None
        n, rng = len(box.lower), np.random.default_rng(0)
        if (first := graph.first_descent(budget)) is None:
            return None
        labels: Ints = np.arange(n)
        count, misses = n, 0
        fewest = n - len(graph.columns) + _distinct(graph.colours[: len(graph.columns)])
        while count > fewest and misses < self._tuning.symmetry_misses and not budget.exhausted:
            misses += 1
            if (images := graph.random_symmetry(first, rng, budget)) is not None:
                merged = components(labels[graph.columns], labels[graph.columns[images]], count)
                found = int(merged.max()) + 1
                labels, count, misses = merged[labels], found, 0 if found < count else misses
        return labels if len(np.unique(labels[box.free])) < len(box.free) else None

    def _graph(self, box: Box, budget: Budget) -> "_Graph | None":
        """Without the columns that are fixed at 0. None if few of the free ones look alike."""
        n, traits = len(box.lower), self._traits.copy()
        traits[1:3, :n] = box.lower, box.upper
        columns = np.flatnonzero((box.lower != 0) | (box.upper != 0))
        kept = np.append(columns, np.arange(n, traits.shape[1]))
        graph = _Graph(self._edges[kept][:, kept], traits[:, kept] + 0.0, columns, budget)
        _, sizes = np.unique(graph.colours[np.searchsorted(columns, box.free)], return_counts=True)
        return graph if sizes[sizes > 1].sum() > self._tuning.symmetric_share * len(box.free) else None


class _Descent(NamedTuple):
    steps: list[tuple[int, int]]  # the colour from which a column was singled out, and the colours' sum then
    order: Ints  # the vertices, by their last colours


class _Graph:
    """Its first vertices are the model's `columns`."""

    def __init__(self, edges: sparse.csr_array, traits: Floats, columns: Ints, budget: Budget) -> None:
        self._edges, self._traits, self.columns = edges, traits, columns
        self._pass_work = PASS_WORK + VERTEX_WORK * traits.shape[1] + EDGE_WORK * edges.nnz
        budget.spend(COPY_PASSES * self._pass_work)
        colours = np.zeros(traits.shape[1], np.uint64)
        for trait in np.ascontiguousarray(traits).view(np.uint64):
            colours = _mixed(colours + trait)
        self.colours = self._refined(colours, budget)

    def first_descent(self, budget: Budget) -> _Descent | None:
        """Taking a column of the most common colour keeps it short."""
        colours = self.colours
        steps: list[tuple[int, int]] = []
        while not budget.exhausted:
            values, firsts, sizes = np.unique(colours[: len(self.columns)], True, return_counts=True)
            if sizes[largest := sizes.argmax()] == 1:
                return _Descent(steps, np.argsort(colours))
            colours = self._singled_out(colours, firsts[largest], budget)
            steps.append((values[largest], colours.sum()))
        return None

    def random_symmetry(self, first: _Descent, rng: np.random.Generator, budget: Budget) -> Ints | None:
        """The images of the columns, if a random descent that looks like the first one gives a symmetry."""
        colours = self.colours
        for colour, total in first.steps:
            for vertex in rng.permutation(np.flatnonzero(colours == colour)):
                if budget.exhausted:
                    return None
                if (finer := self._singled_out(colours, vertex, budget)).sum() == total:
                    colours = finer
                    break
            else:
                return None
        images = np.empty_like(first.order)
        images[first.order] = np.argsort(colours)
        budget.spend(COPY_PASSES * self._pass_work)
        if (self._traits[:, images] != self._traits).any():
            return None
        return None if (self._edges[images][:, images] != self._edges).nnz else images[: len(self.columns)]

    def _singled_out(self, colours: Hashes, vertex: int, budget: Budget) -> Hashes:
        colours = colours.copy()
        colours[vertex] = ~colours[vertex]
        return self._refined(colours, budget)

    def _refined(self, colours: Hashes, budget: Budget) -> Hashes:
        """Until the neighbours tell no more vertices apart. The sums wrap around, so their order is moot."""
        before, count = 0, _distinct(colours)
        while before < count < len(colours) and not budget.exhausted:
            colours = _mixed(colours + self._edges @ _mixed(colours))
            before, count = count, _distinct(colours)
            budget.spend(self._pass_work)
        return colours


def _distinct(colours: Hashes) -> int:
    """Their number. Sorting takes a fraction of the time that `np.unique` does with its hash table."""
    return 1 + int(np.count_nonzero(np.diff(np.sort(colours))))


def _mixed(words: Hashes) -> Hashes:
    """A one-to-one scrambling, as in the generator SplitMix64."""
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
