"""What the steps of a search hand over under `Options.provable`, so that a certificate can be written.

Nothing here is trusted: the checker derives every claim again in exact arithmetic. It also repeats what is
cheap, so propagation, reduced-cost fixing, enumeration and the cuts at the root need no reason.
"""

from dataclasses import dataclass

from bnbsdp.model.box import Box
from bnbsdp.util.arrays import Floats, Ints

# The checker enumerates a node of at most this many free columns.
LARGEST_ENUMERATION = 20
# How far the cutoff is raised, relative to the incumbent's size, so that a bound which passes it in floating
# point still prunes in exact arithmetic.
CUTOFF_MARGIN = 1e-8


@dataclass(frozen=True, slots=True)
class Substitution:
    """Presolve replaced `column` by the sum of weight * x_i * x_j over `terms`, with x_-1 = 1.

    Columns are the original model's. Once the binary columns `factors` have values, a bound of the column or
    one of its rows keeps it from passing that sum in the direction in which it is pushed.
    """

    column: int
    terms: tuple[tuple[int, int, float], ...]
    factors: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class PresolveReason:
    """The presolved model has the original columns that were not substituted, in their order."""

    substitutions: tuple[Substitution, ...]  # in the order in which they were made
    rows: Ints  # the original row that each row comes from by substitution alone; -1 for a new row
    mirror: int | None = None  # the presolved column whose bounds were fixed by the symmetry x -> 1 - x


@dataclass(frozen=True, slots=True)
class LinearReason:
    """Multipliers y of the rows of the linearised model: positive at a lower limit, negative at an upper one.

    The reduced costs are c - A'y. If `value` is infinite, y is a ray: it bounds the zero objective above 0.
    """

    value: float
    multipliers: Floats


@dataclass(frozen=True, slots=True)
class LiftedReason:
    """The multipliers of an SDP bound on `box`, where s = 2x - 1 and Y = (1, s_free)(1, s_free)'.

    Over n columns, form 0 is the constant 1, form 1 + 2j is x_j and 2 + 2j is 1 - x_j; form 1 + 2n + 2i is
    row i's activity less its lower limit, and 2 + 2n + 2i its upper limit less its activity.
    """

    value: float  # the safe bound; may be infinite
    box: Box
    diagonal: Floats  # of the slack matrix, up to a constant; its other entries follow from the multipliers
    first: Ints  # the unscaled products of forms first[k] and second[k]; a quadratic row pairs with form 0
    second: Ints
    multipliers: Floats  # negative only for two literals that one row excludes, or an equality row
    cut_indices: Ints  # of shape (count, 7): the rows of Y in each cut b'Yb >= 1
    cut_signs: Ints  # the entries of b there; 0 pads
    cut_multipliers: Floats
    equalities: Ints  # the linear equality rows that the basis W projects out


@dataclass(frozen=True, slots=True)
class PartitionReason:
    """The multipliers of an SDP bound on `box`, for the matrix T of a partition's groups of items."""

    value: float  # the safe bound; may be infinite
    box: Box
    diagonal: Floats  # of the slack matrix
    pair_multipliers: Floats  # of T_ij >= 0, for each i < j in turn; negative only for groups that are apart
    sides: Ints  # 2i for the lower limit of row i, and 2i + 1 for its upper limit
    side_multipliers: Floats
    cuts: Ints  # a row for each cut b'Tb >= |sum b|: sign * (1 + index) for each entry of b, padded with 0
    cut_multipliers: Floats


BoundReason = LinearReason | LiftedReason | PartitionReason


@dataclass(frozen=True, slots=True)
class Exclusion:
    """x_column = value was ruled out by trying it: propagation failed, or `reason` passed the cutoff."""

    column: int
    value: int
    reason: BoundReason | None = None


@dataclass(frozen=True, slots=True)
class NodeReason:
    """One evaluation of a node. A node that came back open has several."""

    path: int  # 1 for the root; the children of k are 2k, where the branching column is 0, and 2k + 1
    steps: tuple[BoundReason | Exclusion, ...] = ()  # in the order in which they were taken
    branch: int | None = None  # the branching column
    finished: bool = True  # False if the node came back open
