"""The low-rank bound of a node: the basic SDP of the objective, without rows and without cuts.

It is far weaker than the SDP with cuts, but takes seconds where one round of that would take minutes, and a
small part of its memory. Its vectors are rounded like those of any SDP.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.interface import Cost, NodeBound, OnPoint, RelaxedPoint, WarmStart
from bnbsdp.relaxations.low_rank.descent import descended, random_vectors, sweep_work
from bnbsdp.relaxations.low_rank.factor import Factor
from bnbsdp.relaxations.low_rank.safe_bound import LARGEST_FACTORISATION, Matrix, proof_work, safe_minimum
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints

# `Result.relaxations` counts all first-order SDP bounds under this name.
ENGINE = "admm"
# A cold start takes about this many sweeps, with the estimates between them.
COLD_SWEEPS = 80


class LowRankRelaxator:
    """For any minimising problem. Columns that are in no product take their best bound."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._parameters = problem, options.parameters.low_rank
        self._rng = np.random.default_rng(options.seed)
        in_products = np.zeros(problem.n_columns, bool)
        in_products[problem.pairs] = True
        self._columns = np.flatnonzero(in_products)
        self._is_dense = 2 * len(problem.pairs) > self._parameters.dense_share * len(self._columns) ** 2

    @cached_property
    def _products(self) -> Matrix:
        """The symmetric matrix of the products' costs, over index 0 and `_columns`."""
        problem, order = self._problem, len(self._columns) + 1
        place = np.zeros(problem.n_columns, np.int32)
        place[self._columns] = np.arange(1, order)
        i, j = place[problem.pairs[:, 0]], place[problem.pairs[:, 1]]
        if not self._is_dense:
            upper = sparse.csr_array((problem.pair_cost, (i, j)), shape=(order, order))
            return upper + upper.T
        matrix = np.zeros((order, order))
        matrix[i, j] = matrix[j, i] = problem.pair_cost
        return matrix

    def estimate(self, box: Box) -> Cost:
        order, entries = int((box.lower < box.upper)[self._columns].sum()) + 1, 2 * len(self._problem.pairs)
        factorised = order if order <= LARGEST_FACTORISATION else 0
        work = COLD_SWEEPS * sweep_work(order, entries, self._parameters) + 1.2 * proof_work(factorised)
        held = 16 * len(self._columns) ** 2 if self._is_dense else 50 * entries
        return Cost(work, 8 * factorised**2 + held + 10_000 * order)

    def bound(
        self, box: Box, warm: WarmStart | None, cutoff: float, on_point: OnPoint | None, budget: Budget
    ) -> NodeBound:
        problem, is_free = self._problem, (box.lower < box.upper)[self._columns]
        free = self._columns[is_free]
        # The columns of the matrix are x = centre + s / 2, and all others stay at the centre.
        centre = box.cheapest(problem.cost)
        centre[free] = 0.5
        if not np.isfinite(centre).all():
            return NodeBound(-np.inf, ENGINE, box)
        matrix, constant = self._lifted(centre, is_free)
        terms = np.abs(problem.cost) @ (np.abs(centre) + problem.binary) + np.abs(problem.pair_cost).sum()

        vectors, multipliers = descended(matrix, self._start(free, warm), self._parameters, budget)
        least = safe_minimum(matrix, multipliers, float(terms), budget)
        slip = np.spacing(terms) * problem.n_columns + 2 * np.spacing(abs(problem.constant))
        value = float(problem.constant + (constant + least) - slip)

        x, priority = centre, np.zeros(len(centre))
        means = np.clip(vectors[1:] @ vectors[0], -1, 1)
        x[free], priority[free] = (1 + means) / 2, multipliers.weights[1:] * (1.001 - np.abs(means))
        if on_point is not None and value <= cutoff and not budget.interrupted:
            of_columns = np.outer(np.where(x > 0.5, 1, -1).astype(vectors.dtype), vectors[0])
            of_columns[free] = vectors[1:]
            on_point(RelaxedPoint(x, np.vstack([vectors[0], of_columns])))
        return NodeBound(value, ENGINE, box, x, priority, Factor(free, vectors))

    def _lifted(self, centre: Floats, is_free: Bools) -> tuple[Matrix, float]:
        """C and c such that the objective, less its constant, is c + C.ss' for s = (1, 2 x[free] - 1)."""
        products, cost = self._products, self._problem.cost
        at = np.append(0.0, centre[self._columns])
        pull = products @ at
        kept = np.flatnonzero(np.append(True, is_free))
        border = (np.append(0.0, cost[self._columns]) + pull)[kept] / 4
        if self._is_dense:
            matrix = products[np.ix_(kept, kept)]
            matrix /= 8
            matrix[0] = matrix[:, 0] = border
        else:
            first = sparse.csr_array(border[None, :])
            first.resize(len(kept), len(kept))
            matrix = sparse.csr_array(products[kept][:, kept] / 8 + first + first.T)
        return matrix, float(cost @ centre + at @ pull / 2)

    def _start(self, free: Ints, warm: WarmStart | None) -> Floats:
        vectors = warm.vectors_of(free) if isinstance(warm, Factor) else None
        return random_vectors(len(free) + 1, self._parameters, self._rng) if vectors is None else vectors
