"""From a model and a box to the semidefinite program of that node."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnbsdp.lifting.conflicts import conflicts
from bnbsdp.lifting.forms import Forms, Ranges, literal_forms, tightened
from bnbsdp.lifting.objective import LiftedObjective
from bnbsdp.lifting.product_separation import ProductSeparator
from bnbsdp.lifting.substitution import Substitution
from bnbsdp.model.arrays import Bools, Ints
from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.sdp.parity_cuts import ParityCuts
from bnbsdp.sdp.products import Products
from bnbsdp.sdp.unit_program import Subspace, UnitProgram


@dataclass(frozen=True)
class Recipe:
    """Which relaxation to build: M+(P1, P2) for the rows marked in `first` and `second`, and extras.

    Both sets contain the box. Rows in neither set stay as they are.
    """

    first: Bools
    second: Bools
    box_products: bool = True  # without them: Shor's relaxation, if no row is marked
    parity_cuts: bool = False
    all_conflicts: bool = False  # also the pairs of literals that a row excludes though M+ does not see it
    tighten: bool = False  # coefficients, for the node's box


@dataclass(frozen=True)
class LiftedNode:
    """The program with its equalities only, and the separator of its other products."""

    coordinates: Substitution
    program: UnitProgram
    separator: ProductSeparator | None = None
    equalities: Ints | None = None  # the rows that the subspace stands for
    rows: Ints | None = None  # the ids of the inequality forms that can be violated
    contradicted: bool = False  # a row, or the equalities together, exclude every point


class LiftedModel:
    """A minimising problem whose free columns are binary, ready to be lifted at any node."""

    def __init__(self, problem: Problem, recipe: Recipe) -> None:
        self.problem, self.recipe = problem, recipe
        self._objective = LiftedObjective(problem)

    @cached_property
    def forms(self) -> Forms:
        return Forms(self.problem)

    def at(self, box: Box) -> LiftedNode:
        node, recipe = Substitution.of(box), self.recipe
        objective = self._objective.at(node)
        lifts_box = recipe.box_products and not recipe.parity_cuts  # triangles contain box times box
        if not self.problem.n_rows and not lifts_box:
            return LiftedNode(node, UnitProgram(objective, None, ParityCuts.blank(), None))

        forms = self.forms
        table = forms.at(node)
        ranges = Ranges.of(table)
        largest = ranges.constant + ranges.reach
        contradicted = bool((forms.row_side & (largest < -forms.tolerance)).any())
        live = forms.row_side & (ranges.reach > 0) & (ranges.reach - ranges.constant > forms.tolerance)
        first, second = (forms.of_rows(rows) & ~forms.quadratic for rows in (recipe.first, recipe.second))
        multiplied = first | second
        excluding = np.flatnonzero(live & multiplied)
        left, right = conflicts(
            table, excluding, largest, forms.tolerance, node.free, not recipe.all_conflicts
        )

        equal = forms.equality & (ranges.reach > 0) & (np.arange(len(live)) % 2 == 1)
        projected = equal & (multiplied if recipe.box_products else ~forms.quadratic)
        subspace = Subspace.null_space(table.linear[projected].toarray()) if projected.any() else None
        contradicted |= subspace is not None and subspace.anchor * node.order < 1 - 1e-6
        plain = np.flatnonzero(equal & ~projected)

        live &= ~forms.equality
        if recipe.tighten:
            table = tightened(table, ranges, live & ~forms.quadratic, forms.rounding)
        if recipe.parity_cuts and recipe.all_conflicts:
            # A row on two columns is its conflicts, and their products with the box are triangles.
            live &= ~multiplied | (table.lengths - (table.linear[:, [0]].toarray()[:, 0] != 0) > 2)
        literals = literal_forms(node.free)
        factors = [
            (np.flatnonzero(live & multiplied), literals),
            (np.flatnonzero(live & first), np.flatnonzero(live & second)),
            *[(literals, literals)] * lifts_box,
        ]
        rows = np.flatnonzero(live)
        count = len(left) + len(plain)
        products = Products(
            table,
            np.concatenate([left, plain]),
            np.concatenate([right, 0 * plain]),
            np.ones(count, bool),
            np.zeros(count),
        )
        separator = ProductSeparator(table, rows, factors) if len(rows) or lifts_box else None
        program = UnitProgram(
            objective, subspace, ParityCuts.blank(), products if separator or count else None
        )
        return LiftedNode(
            node, program, separator, forms.row_of(np.flatnonzero(projected)), rows, contradicted
        )
