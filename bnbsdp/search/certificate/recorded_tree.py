"""Turning the evaluations of nodes into the smallest tree of steps that proves the search's bound."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import (
    BoundReason,
    Exclusion,
    LiftedReason,
    LinearReason,
    NodeReason,
    PartitionReason,
)
from bnbsdp.proof import certificate
from bnbsdp.proof.certificate import Branch, Leaf, Products, Step
from bnbsdp.relaxations.lp.mccormick import linearise
from bnbsdp.util.arrays import Floats, Ints

# Against the costs, how far a ray is followed: one that gains a millionth of its length must outweigh them.
RAY_LENGTH = 1e9
NO_PRODUCTS = Products(np.zeros(0, int), np.zeros(0, int), np.zeros(0))


class RecordedTree:
    def __init__(self, reasons: list[NodeReason], problem: Problem, row_numbers: Ints, cutoff: float) -> None:
        """`row_numbers` has the certificate's number for each row of `problem`."""
        self._problem, self._row_numbers = problem, row_numbers
        self._nodes: dict[int, NodeReason] = defaultdict(lambda: NodeReason(0, finished=False))
        for reason in reasons:
            steps = self._nodes[reason.path].steps + reason.steps
            self._nodes[reason.path] = NodeReason(reason.path, steps, reason.branch, reason.finished)
        self.bound = min(self._proved(), cutoff)

    def steps(self) -> Iterator[Step]:
        """In depth-first order. A node whose own bound is good enough is a leaf, whatever came after it."""
        paths = [1]
        while paths:
            path = paths.pop()
            node = self._nodes[path]
            for step in node.steps:
                if isinstance(step, Exclusion):
                    yield Branch(step.column, step.value)
                    yield self._leaf(step.reason) if step.reason else certificate.Contradiction()
                elif step.value >= self.bound and step.value > -math.inf:
                    yield self._leaf(step)
                    break
                elif isinstance(step, LinearReason):
                    yield certificate.Fixing(self._linear_products(step.multipliers))
            else:
                if node.branch is not None:
                    yield Branch(node.branch, 0)
                    paths += [2 * path + 1, 2 * path]
                else:
                    yield certificate.Enumeration() if node.finished else certificate.Linear(NO_PRODUCTS)

    def _proved(self) -> float:
        """The root's bound: for each node the better of its own, and the worse of its children's."""
        proved: dict[int, float] = defaultdict(lambda: -math.inf)
        for path in sorted(self._nodes, reverse=True):
            node = self._nodes[path]
            if node.branch is not None:
                rest = min(proved[2 * path], proved[2 * path + 1])
            else:
                rest = math.inf if node.finished else -math.inf
            own = (step.value for step in node.steps if not isinstance(step, Exclusion))
            proved[path] = max([rest, *own])
        return proved[1]

    def _leaf(self, reason: BoundReason) -> Leaf:
        if isinstance(reason, LiftedReason):
            return self._lifted(reason)
        if isinstance(reason, PartitionReason):
            return self._grouped(reason)
        kind = certificate.Ray if reason.value == math.inf else certificate.Linear
        return kind(self._linear_products(reason.multipliers))

    def _lifted(self, reason: LiftedReason) -> certificate.Lifted:
        used, cuts = reason.multipliers != 0, reason.cut_multipliers != 0
        first, second = (self._form_numbers[forms[used]] for forms in (reason.first, reason.second))
        return certificate.Lifted(
            Products(first, second, reason.multipliers[used]),
            _values(reason.box),
            (reason.cut_indices[cuts].astype(np.int32) + 1) * reason.cut_signs[cuts].astype(np.int32),
            reason.cut_multipliers[cuts],
            self._diagonal(reason),
            self._row_numbers[reason.equalities],
        )

    def _grouped(self, reason: PartitionReason) -> certificate.Grouped:
        used = reason.side_multipliers != 0
        sides = self._form_numbers[1 + 2 * self._problem.n_columns + reason.sides[used]]
        products = Products(sides, np.zeros_like(sides), reason.side_multipliers[used])
        return certificate.Grouped(
            products,
            _values(reason.box),
            reason.cuts,
            reason.cut_multipliers,
            reason.diagonal,
            reason.pair_multipliers,
        )

    def _diagonal(self, reason: LiftedReason) -> Floats:
        """Equalities that leave no point come with no multipliers. A large one for Y_00 = 1 shows it."""
        if reason.value < math.inf or reason.diagonal.any():
            return reason.diagonal
        costs = np.abs(self._problem.cost).sum() + np.abs(self._problem.pair_cost).sum()
        return np.append(-RAY_LENGTH * (1 + costs), reason.diagonal[1:])

    def _linear_products(self, multipliers: Floats) -> Products:
        """A row's side is its product with the constant; a McCormick row is a product of two literals."""
        n, m = self._problem.n_columns, self._problem.n_rows
        rows = np.flatnonzero(multipliers[:m])
        links = np.flatnonzero(multipliers[m:])
        sides = self._form_numbers[1 + 2 * (n + rows) + (multipliers[rows] < 0)]
        return Products(
            np.concatenate([sides, self._link_literals[links, 0]]),
            np.concatenate([np.zeros_like(sides), self._link_literals[links, 1]]),
            np.concatenate([np.abs(multipliers[rows]), -multipliers[m + links]]),
        )

    @cached_property
    def _form_numbers(self) -> Ints:
        """The certificate's number for each form of the searched problem."""
        first_row = 1 + 2 * self._problem.n_columns
        sides = first_row + 2 * self._row_numbers[:, None] + np.arange(2)
        return np.concatenate([np.arange(first_row), sides.ravel()])

    @cached_property
    def _link_literals(self) -> Ints:
        """The forms of x_i (1 - x_j) for p <= x_i, and of (1 - x_i)(1 - x_j) for p >= x_i + x_j - 1."""
        n, m = self._problem.n_columns, self._problem.n_rows
        links = linearise(self._problem).matrix[m:]
        starts, ends = links.indptr[:-1], links.indptr[1:]
        pairs = self._problem.pairs[links.indices[ends - 1] - n].astype(np.int64)
        plain = (ends - starts == 2)[:, None] & (pairs == links.indices[starts][:, None])
        return np.asarray(2 + 2 * pairs - plain)


def _values(box: Box) -> Ints:
    """Each column's value, or -1 if it is free."""
    return np.where(box.lower < box.upper, -1, box.lower).astype(int)
