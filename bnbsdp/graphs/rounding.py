"""Cuts and partitions from the matrix of a relaxation, improved by local search.

The matrix is factored into a vector for each vertex. Random hyperplanes split the vectors into a cut
(Goemans and Williamson), medians into halves (Boppana), and clusters into parts (Barnes and Hoffman).
Kernighan and Lin's swaps then lighten a partition without changing its sizes.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bnbsdp.graphs.graph import Graph, weight_unit
from bnbsdp.graphs.models import maxcut_model
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints

# Calls of the hyperplane rounding for a cut. Each tries a few hyperplanes, with a tabu search from each.
ROUNDINGS = 40
# Starts for a partition: each costs several passes of swaps, at n^2 for a swap.
STARTS = 24
CLUSTERING_STEPS = 4
# A pass of swaps ends after this many that led to no better partition.
PATIENCE = 15
# A move must gain this share of the largest weight, or rounding errors could make moves cycle.
LEAST_GAIN = 1e-9


def vectors_of(Y: Floats) -> Floats:
    """Rows v_i with v_i.v_j = Y_ij; the columns are the scaled eigenvectors, the largest first."""
    values, vectors = np.linalg.eigh(Y)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


def hyperplane_cuts(graph: Graph, Y: Floats, rng: np.random.Generator, budget: Budget) -> Iterator[Bools]:
    """Cuts by the search's own hyperplane rounding, with the first vertex as the reference."""
    from bnbsdp.heuristics.hyperplane import HyperplaneRounding

    scaled = replace(graph, edge_weights=graph.edge_weights / weight_unit(graph.edge_weights))
    model, vectors = maxcut_model(scaled).minimising(), vectors_of(Y)
    rounding, box = HyperplaneRounding(model), model.box
    vectors = np.vstack([vectors[:1], vectors])
    for _ in range(ROUNDINGS):
        if (x := rounding.search(box, vectors, rng, budget)) is not None:
            yield x > 0
        if budget.interrupted:
            return


def median_splits(vectors: Floats, rng: np.random.Generator) -> Iterator[Ints]:
    """Bisections at the median of the top eigenvector, as Boppana's, and then of random directions."""
    for score in vectors[:, 0], *(rng.standard_normal((STARTS, len(vectors))) @ vectors.T):
        part = np.zeros(len(vectors), int)
        part[np.argsort(score)[: len(vectors) // 2]] = 1
        yield part


def clusterings(vectors: Floats, sizes: Ints, rng: np.random.Generator) -> Iterator[Ints]:
    """Partitions that cluster the rows of the top k eigenvectors, after Barnes and Hoffman.

    From k random rows as centres, an assignment problem fills each part with the nearest rows, and the
    centres move to the parts' means.
    """
    from scipy.optimize import linear_sum_assignment

    points = vectors[:, : len(sizes)]
    part_of_seat = np.repeat(np.arange(len(sizes)), sizes)
    for _ in range(STARTS):
        centres = rng.choice(points, len(sizes), replace=False)
        for _ in range(CLUSTERING_STEPS):
            part = part_of_seat[linear_sum_assignment(points @ centres[part_of_seat].T, maximize=True)[1]]
            centres = np.array([points[part == c].mean(axis=0) for c in range(len(sizes))])
        yield part


def swapped(A: Floats, part: Ints) -> Ints:
    """Kernighan and Lin's search for a lighter cut with the same sizes: passes of swaps until one fails."""
    while (better := _pass_of_swaps(A, part)) is not None:
        part = better
    return part


def _pass_of_swaps(A: Floats, part: Ints) -> Ints | None:
    """Keep making the best swap of two vertices that have not moved yet, even if it makes the cut heavier.

    The result is the lightest partition on the way, or None if none is lighter than the start.
    """
    part, everyone = part.copy(), np.arange(len(A))
    ties = A @ np.eye(part.max() + 1)[part]  # from each vertex into each part
    open_pairs = part[:, None] != part
    best, best_gain, gain, fruitless = None, LEAST_GAIN * np.abs(A).max(), 0.0, 0
    while fruitless < PATIENCE and open_pairs.any():
        moves = (ties - ties[everyone, part, None])[:, part]  # the gain if i alone joins the part of j
        gains = np.where(open_pairs, moves + moves.T - 2 * A, -np.inf)
        i, j = divmod(int(gains.argmax()), len(A))
        ties[:, part[i]] += A[j] - A[i]
        ties[:, part[j]] += A[i] - A[j]
        part[[i, j]] = part[[j, i]]
        open_pairs[[i, j]] = open_pairs[:, [i, j]] = False
        gain, fruitless = gain + gains[i, j], fruitless + 1
        if gain > best_gain:
            best, best_gain, fruitless = part.copy(), gain, 0
    return best
