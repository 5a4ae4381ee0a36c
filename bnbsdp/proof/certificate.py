"""What a certificate holds: a claim, the reduction of the model, and a tree as a stream of steps."""

from dataclasses import dataclass
from typing import NamedTuple

from bnbsdp.model.result import Status
from bnbsdp.proof.polynomials import Exact, Extended, Polynomial, Row
from bnbsdp.util.arrays import Floats, Ints


class Replacement(NamedTuple):
    """A column of the model, the polynomial that takes its place, and the columns to split cases on."""

    column: int
    terms: Polynomial
    factors: tuple[int, ...]


class Pair(NamedTuple):
    """The items that a column stands for, and the value that it has where they share a class."""

    first: int
    second: int
    together: int


@dataclass(frozen=True, kw_only=True)
class Header:
    shape: tuple[int, int]  # the model's rows and columns
    sense: str
    status: Status
    objective: Exact | None  # in the model's own sense
    solution: dict[int, Exact] | None  # its non-zero columns
    tolerances: dict[int, Exact]  # the rows that the solution may miss, and by how much
    replacements: tuple[Replacement, ...]
    rows: tuple[int | Row, ...]  # of the reduced model: a row of the model by number, or one spelled out
    mirror: tuple[int, int] | None  # the column and value that break the symmetry x -> 1 - x
    cuts: tuple[Row, ...]  # numbered on from the rows
    step: Exact | None  # the objective is rounded to multiples of this
    threshold: Extended  # every leaf's bound on the minimised objective is above this
    pairs: tuple[Pair, ...] = ()  # of each column, if the model is a partition


class Products(NamedTuple):
    """The sum of multipliers[k] * form first[k] * form second[k]."""

    first: Ints
    second: Ints
    multipliers: Floats


class Branch(NamedTuple):
    """Two subtrees follow: the one where the column has `value`, then the other."""

    column: int
    value: int


class Fixing(NamedTuple):
    """The values at which these products bound the node above the threshold are ruled out."""

    products: Products


class Contradiction(NamedTuple):
    """A leaf that propagation shows to be empty."""


class Enumeration(NamedTuple):
    """A leaf small enough to try each of its points."""


class Linear(NamedTuple):
    """A leaf bounded term by term, after the products have been taken from the objective."""

    products: Products


class Ray(NamedTuple):
    """A leaf in which the products are negative term by term, so that it is empty."""

    products: Products


class Lifted(NamedTuple):
    """A leaf bounded by a semidefinite slack matrix, whose rows are the constant and the free columns."""

    products: Products
    box: Ints  # each column's value, or -1 if it is free
    cuts: Ints  # of shape (count, CUT_WIDTH): each entry is sign * (1 + row of the matrix), or 0
    cut_multipliers: Floats
    diagonal: Floats
    equalities: Ints


class Grouped(NamedTuple):
    """A leaf of a partition, bounded by a slack matrix whose rows are the groups of items in its box."""

    products: Products
    box: Ints
    cuts: Ints  # as above, but of any width up to WIDEST_GROUPED_CUT
    cut_multipliers: Floats
    diagonal: Floats
    pair_multipliers: Floats  # for each two groups in turn


CUT_WIDTH, WIDEST_GROUPED_CUT = 7, 64

Leaf = Contradiction | Enumeration | Linear | Ray | Lifted | Grouped
Step = Branch | Fixing | Leaf
