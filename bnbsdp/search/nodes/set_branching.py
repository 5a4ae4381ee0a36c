"""Branching on many columns at once after an SDP bound: on a one-hot set, and on the orbits of a symmetry.

Fixing one column of a large set at 0 hardly changes the SDP, so a binary tree bounds nearly the same node
again and again. Orbital branching is that of Ostrowski, Linderoth, Rossi and Smriglio: a point with a 1
anywhere in an orbit has an image of the same value with the 1 in the orbit's chosen column.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.one_hot import one_hot_sets
from bnbsdp.relaxations.interface import NodeBound
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.nodes.state import Branching, Part
from bnbsdp.util.arrays import Floats, Ints

if TYPE_CHECKING:
    from bnbsdp.presolve.orbits import Symmetries


class SetBranching:
    """Off under a certificate, whose tree is binary, and for a partition, whose rows are not listed."""

    def __init__(self, problem: Problem, options: Options, has_priorities: bool) -> None:
        self._problem, self._tuning = problem, options.parameters.branching
        allowed = not (options.provable or problem.partition)
        self._uses_sets = allowed and not has_priorities
        self._uses_symmetry = allowed and options.dual_reductions and options.presolve
        self._uses_symmetry &= problem.n_columns <= self._tuning.symmetry_columns
        self._symmetries: Symmetries | None = None

    @cached_property
    def _sets(self) -> list[Ints]:
        return one_hot_sets(self._problem, self._tuning.least_set) if self._uses_sets else []

    def orbits(self, box: Box, sdp_work: float, budget: Budget) -> Ints | None:
        """Those of the box's columns, as far as a share of the work of its bound can find them."""
        if not self._uses_symmetry:
            return None
        if self._symmetries is None:
            from bnbsdp.presolve.orbits import Symmetries

            self._symmetries = Symmetries(self._problem, self._tuning, budget)
        return self._symmetries.orbits(box, budget.portion(self._tuning.symmetry_work * sdp_work))

    def fixed_by_orbits(self, box: Box, orbits: Ints) -> Box:
        """A value that a bound has ruled out for one binary column is ruled out for its whole orbit."""
        binary = self._problem.binary
        ones, zeros = (np.isin(orbits, orbits[binary & each]) for each in (box.lower == 1, box.upper == 0))
        return Box(np.where(binary & ones, 1.0, box.lower), np.where(binary & zeros, 0.0, box.upper))

    def widened(self, split: Branching, bound: NodeBound, box: Box, orbits: Ints | None) -> Branching:
        """With parts of the box in place of the split's two sides, if there are better ones."""
        if not self._problem.binary[split.column]:
            return split
        if bound.set_hints is not None and bound.x is not None:
            labels = np.arange(len(box.lower)) if orbits is None else orbits
            if (members := self._best_set(bound.set_hints.weight, box, labels)) is not None:
                parts = self._parts_of_set(members, bound.x, bound.set_hints.if_one, box, labels)
                return replace(split, parts=parts)
        if orbits is None:
            return split
        orbit = np.flatnonzero((orbits == orbits[split.column]) & (box.lower < box.upper))
        parts = Part(box.narrowed(split.column, 1, 1)), Part(box.narrowed(orbit, 0, 0))
        return replace(split, parts=parts if split.up_first else parts[::-1])

    def _best_set(self, weight: Floats, box: Box, labels: Ints) -> Ints | None:
        """The free columns of the heaviest set. One counts for more if symmetry leaves it fewer children."""

        def score(members: Ints) -> float:
            return float(weight[members].sum()) * math.sqrt(len(members) / len(np.unique(labels[members])))

        free = box.lower < box.upper
        sets = (members[free[members]] for members in self._sets if not box.lower[members].any())
        return max((each for each in sets if len(each) >= self._tuning.least_set), key=score, default=None)

    def _parts_of_set(
        self, members: Ints, x: Floats, if_one: Floats, box: Box, labels: Ints
    ) -> tuple[Part, ...]:
        """One for each orbit in the set, the likeliest first. Those that x all but rules out share one."""
        kinds, firsts, kind = np.unique(labels[members], return_index=True, return_inverse=True)
        shares = np.bincount(kind, x[members])
        order = np.argsort(-shares, kind="stable")
        parts: list[Part] = []
        for turn, k in enumerate(order):
            if turn and shares[order[turn:]].sum() < self._tuning.rest_share:
                rest = members[box.upper[members] == 1]
                return (*parts, Part(box, float(if_one[rest].min())))
            column = int(members[firsts[k]])
            parts.append(Part(box.narrowed(column, 1, 1), float(if_one[members[kind == k]].max())))
            box = box.narrowed(np.flatnonzero((labels == kinds[k]) & (box.lower < box.upper)), 0, 0)
        return tuple(parts)
