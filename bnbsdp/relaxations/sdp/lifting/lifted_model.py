"""From a model and a box to the SDP of that node: the relaxation M+(P1, P2) of Lovász and Schrijver.

Fixed columns are substituted. Equality rows become a face of the cone, by facial reduction. Two literals that
exclude each other give an RLT equality, and the other RLT cuts are left to their separator. Rows that hold
side columns are only ever inequalities, as `sides.py` explains.
"""

from dataclasses import dataclass

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.side_ranges import side_columns
from bnbsdp.relaxations.sdp.cuts.rlt import RLT, FormTable, RltCuts, RltFactors
from bnbsdp.relaxations.sdp.lifting.conflicts import conflicts
from bnbsdp.relaxations.sdp.lifting.forms import (
    Forms,
    Ranges,
    literal_forms,
    loosened,
    tightened,
    with_literals,
)
from bnbsdp.relaxations.sdp.lifting.objective import LiftedObjective
from bnbsdp.relaxations.sdp.lifting.sides import Narrowing, Ranged, SideColumns
from bnbsdp.relaxations.sdp.lifting.substitution import NodeCoordinates
from bnbsdp.relaxations.sdp.node_sdp import Face, NodeSdp
from bnbsdp.util.arrays import Bools, Ints


@dataclass(frozen=True)
class LiftOptions:
    """Which relaxation to build: M+(P1, P2) for the rows marked in `first` and `second`.

    Both sets contain the box. Rows in neither set stay as they are. With `rlt` off it is Shor's
    relaxation. A search tightens the rows first, and omits the RLT cuts that are triangle inequalities.
    """

    first: Bools
    second: Bools
    rlt: bool = True
    for_search: bool = False
    provable: bool = False  # only what a certificate can name: no tightened rows, no equality of two rows


@dataclass(frozen=True)
class LiftedNode:
    """The program holds only the equalities; the inequalities are separated."""

    coordinates: NodeCoordinates
    program: NodeSdp
    equalities: Ints | None = None  # the rows that the face stands for
    contradicted: bool = False  # a row, or the equalities together, exclude every point
    bottomless: bool = False  # the cost of a side column has no bound, so that of the program is none
    ranged: Ranged | None = None  # if there are side columns


class LiftedModel:
    """A minimising problem, ready to be lifted at any node."""

    def __init__(self, problem: Problem, lift_options: LiftOptions) -> None:
        self._lift_options = lift_options
        self._objective = LiftedObjective(problem)
        self._binary = problem.binary
        self.sides = SideColumns(problem) if side_columns(problem).any() else None
        self._lifts_box = lift_options.rlt and not lift_options.for_search
        self._bare = not problem.n_rows and not self._lifts_box and not self.sides
        if self._bare:
            return
        self.forms = forms = Forms(problem, across_rows=not lift_options.provable)
        self._first, self._second = (
            forms.of_rows(rows) & ~forms.quadratic for rows in (lift_options.first, lift_options.second)
        )
        self._multiplied = self._first | self._second
        self._equality = (forms.opposite >= 0) & (self._multiplied == self._multiplied[forms.opposite])
        self._mixed = forms.of_rows(self.sides.rows) if self.sides else np.zeros_like(self._equality)
        self._equality &= ~self._mixed

    def at(self, box: Box, narrowing: Narrowing | None = None) -> LiftedNode:
        ranged = self.sides.ranged(box, narrowing) if self.sides else None
        node = NodeCoordinates.of(ranged.box if ranged else box)
        objective = self._objective.at(node)
        if self._bare:
            return LiftedNode(node, NodeSdp(objective))
        forms, lift_options = self.forms, self._lift_options
        table, sides = forms.at(node), forms.row_side
        if ranged:
            sides = sides & ~forms.of_rows(ranged.left_out)
            table = loosened(table, sides * forms.of_rows(ranged.rounding) / forms.scale)
            if self._lifts_box:
                table = with_literals(table, node, node.free[~self._binary[node.free]])
        ranges = Ranges.of(table)
        largest = ranges.constant + ranges.reach
        live = sides & (ranges.reach > 0) & (ranges.reach - ranges.constant > forms.tolerance)

        # The fixings may cancel all the terms of a quadratic equality, and leave only their rounding errors.
        equal = (
            self._equality
            & (ranges.reach > forms.quadratic * forms.rounding)
            & (np.arange(len(live)) < forms.opposite)
        )
        projected = equal & (self._multiplied if lift_options.rlt else ~forms.quadratic)
        face = Face.null_space(table.linear[projected].toarray()) if projected.any() else None
        contradicted = (sides & (largest < -forms.tolerance)).any() or (
            face is not None and face.anchor * node.order < 1 - 1e-6
        )
        excluding = np.flatnonzero(live & self._multiplied & ~self._mixed)
        first, second = conflicts(
            table, excluding, largest, forms.tolerance, node.free, not lift_options.for_search
        )
        plain = np.flatnonzero(equal & ~projected)
        first, second = np.concatenate([first, plain]), np.concatenate([second, np.zeros_like(plain)])

        live &= ~self._equality
        if lift_options.for_search:
            # The conflicts already say all that a row on two columns does, and its RLT cuts are triangles.
            live &= forms.quadratic | self._mixed | (table.lengths - (ranges.constant != 0) > 2)
            if not lift_options.provable:
                table = tightened(table, ranges, live & ~forms.quadratic & ~self._mixed, forms.rounding)
        factors = self._factors(table, live, first, node)
        rlt = RltCuts(factors, first, second, np.ones(len(first), bool), np.zeros(len(first)))
        cuts = {RLT.name: rlt} if factors.pairs or len(rlt) else {}
        program = NodeSdp(objective, face, cuts, constrained=bool(cuts) or face is not None)
        empty, bottomless = (ranged.empty, ranged.bottomless) if ranged else (False, False)
        equalities = forms.row_of(np.flatnonzero(projected))
        return LiftedNode(node, program, equalities, bool(contradicted or empty), bottomless, ranged)

    def _factors(self, table: FormTable, live: Bools, equalities: Ints, node: NodeCoordinates) -> RltFactors:
        """`live` marks the inequalities that can be violated; `equalities` are forms of RLT equalities."""
        literals, rows = literal_forms(node.free[self._binary[node.free]]), np.flatnonzero(live)
        pairs: list[tuple[Ints, Ints]] = []
        if len(rows) or self._lifts_box:
            pairs.append((np.flatnonzero(live & self._multiplied), literals))
            first, second, mixed = live & self._first, live & self._second, self._mixed
            pairs.append((np.flatnonzero(first), np.flatnonzero(second & ~mixed)))
            pairs.append((np.flatnonzero(first & ~mixed), np.flatnonzero(second & mixed)))
        if self._lifts_box:
            ends = literal_forms(node.free[~self._binary[node.free]])
            pairs.append((np.append(literals, ends), literals))
            pairs.append((np.flatnonzero(live & self._multiplied & ~self._mixed), ends))

        successor = np.full(len(live), -1)
        for ids in (0, literals, rows, equalities):
            successor[ids] = ids
        # A literal that has become 1 is the constant form. The cuts on one that has become 0 vanish.
        fixed = np.flatnonzero((node.position == 0) & self._binary)
        successor[np.where(node.offset[fixed] == 1, 1 + 2 * fixed, 2 + 2 * fixed)] = 0
        sizes = self.forms.size * self.forms.quadratic if self.forms.quadratic.any() else None
        return RltFactors(table, rows, pairs, successor, first_row=1 + 2 * len(node.position), sizes=sizes)
