"""From a model and a box to the semidefinite program of that node."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.relaxations.sdp.cuts.hypermetric import HypermetricCuts
from bnbsdp.relaxations.sdp.cuts.rlt import FormTable, RltCuts
from bnbsdp.relaxations.sdp.cuts.rlt_separation import RltSeparator
from bnbsdp.relaxations.sdp.lifting.conflicts import conflicts
from bnbsdp.relaxations.sdp.lifting.forms import Forms, Ranges, literal_forms, tightened
from bnbsdp.relaxations.sdp.lifting.objective import LiftedObjective
from bnbsdp.relaxations.sdp.lifting.substitution import NodeCoordinates
from bnbsdp.relaxations.sdp.node_sdp import Face, NodeSdp
from bnbsdp.util.arrays import Bools, Ints


@dataclass(frozen=True)
class LiftOptions:
    """Which relaxation to build: M+(P1, P2) for the rows marked in `first` and `second`.

    Both sets contain the box. Rows in neither set stay as they are. With `products` off it is Shor's
    relaxation. A search strengthens the rows first, and leaves to triangle cuts what they contain.
    """

    first: Bools
    second: Bools
    products: bool = True
    for_search: bool = False
    provable: bool = False  # only what a certificate can name: no tightened rows, no equality of two rows


@dataclass(frozen=True)
class LiftedNode:
    """The program with its equalities only, and the separator of its other products."""

    coordinates: NodeCoordinates
    program: NodeSdp
    separator: RltSeparator | None = None
    equalities: Ints | None = None  # the rows that the subspace stands for
    rows: Ints | None = None  # the ids of the inequality forms that can be violated
    contradicted: bool = False  # a row, or the equalities together, exclude every point


class LiftedModel:
    """A minimising problem whose free columns are binary, ready to be lifted at any node."""

    def __init__(self, problem: Problem, lift_options: LiftOptions) -> None:
        self._recipe = lift_options
        self._objective = LiftedObjective(problem)
        self._lifts_box = lift_options.products and not lift_options.for_search
        self._bare = not problem.n_rows and not self._lifts_box
        if self._bare:
            return
        self.forms = forms = Forms(problem, across_rows=not lift_options.provable)
        self._first, self._second = (
            forms.of_rows(rows) & ~forms.quadratic for rows in (lift_options.first, lift_options.second)
        )
        self._multiplied = self._first | self._second
        self._equality = (forms.opposite >= 0) & (self._multiplied == self._multiplied[forms.opposite])

    def at(self, box: Box) -> LiftedNode:
        node = NodeCoordinates.of(box)
        objective = self._objective.at(node)
        if self._bare:
            return LiftedNode(node, NodeSdp(objective, None, HypermetricCuts.blank(), None))
        forms, lift_options = self.forms, self._recipe
        table = forms.at(node)
        ranges = Ranges.of(table)
        largest = ranges.constant + ranges.reach
        live = forms.row_side & (ranges.reach > 0) & (ranges.reach - ranges.constant > forms.tolerance)

        equal = self._equality & (ranges.reach > 0) & (np.arange(len(live)) < forms.opposite)
        projected = equal & (self._multiplied if lift_options.products else ~forms.quadratic)
        face = Face.null_space(table.linear[projected].toarray()) if projected.any() else None
        contradicted = (forms.row_side & (largest < -forms.tolerance)).any() or (
            face is not None and face.anchor * node.order < 1 - 1e-6
        )
        excluding = np.flatnonzero(live & self._multiplied)
        first, second = conflicts(
            table, excluding, largest, forms.tolerance, node.free, not lift_options.for_search
        )
        plain = np.flatnonzero(equal & ~projected)
        first, second = np.concatenate([first, plain]), np.concatenate([second, np.zeros_like(plain)])

        live &= ~self._equality
        if lift_options.for_search:
            # A row on two columns is its conflicts, and their products with the box are triangles.
            live &= forms.quadratic | (table.lengths - (ranges.constant != 0) > 2)
            if not lift_options.provable:
                table = tightened(table, ranges, live & ~forms.quadratic, forms.rounding)
        separator = self._separator(table, live, node) if live.any() or self._lifts_box else None
        products = RltCuts(table, first, second, np.ones(len(first), bool), np.zeros(len(first)))
        program = NodeSdp(
            objective, face, HypermetricCuts.blank(), products if separator or products else None
        )
        equalities = forms.row_of(np.flatnonzero(projected))
        return LiftedNode(node, program, separator, equalities, np.flatnonzero(live), bool(contradicted))

    def _separator(self, table: FormTable, live: Bools, node: NodeCoordinates) -> RltSeparator:
        literals = literal_forms(node.free)
        factors: list[tuple[Ints, Ints]] = [
            (np.flatnonzero(live & self._multiplied), literals),
            (np.flatnonzero(live & self._first), np.flatnonzero(live & self._second)),
        ]
        if self._lifts_box:
            factors.append((literals, literals))
        return RltSeparator(table, np.flatnonzero(live), factors)
