"""The parameters of a node's SDP bound: its set-up, its cutting loop and its cut families.

"Order" is the order of the node's matrix, one more than its free columns.
"""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class SdpParameters:
    # Rounds between two calls of the rounding heuristic.
    rounding_period: int = 4
    # Once the multipliers fix this share of the columns, the node starts again as a smaller one.
    shrinkage: float = 0.1
    # Without rows, trying to fix columns costs a decomposition, so some |2x - 1| must be above this.
    nearly_fixed: float = 0.97
    # When the estimate has passed the cutoff, the safe bound gets about this many rounds to follow it.
    grace_rounds: int = 8
    # Past this order a node keeps its rounds while workers are idle. Such a tree is seldom finished, and its
    # bound owes more to the root's cuts than to branching.
    largest_hurried_order: int = 200
    # An integer side column is branched on once rounding it would cost this share of the node's gap.
    side_branching: float = 0.25
    # A side column is heavy if its cost over half its range is this many times the norm of the products'
    # costs. Its node starts again once the cutoff leaves it only `side_narrowing` of that range.
    heavy_side: float = 2.0
    side_narrowing: float = 0.25
    # Small matrices have small trees, which repay less work at each node. The effort of separation is
    # order / `full_effort_order`, but at least `least_effort` and at most 1.
    full_effort_order: int = 125
    least_effort: float = 0.65
    # All products are kept nonnegative if this share of the free columns lie in one-hot sets of at least
    # `assignment_set` columns.
    assignment_share: float = 0.75
    assignment_set: int = 4


@dataclass(frozen=True, slots=True, kw_only=True)
class CuttingParameters:
    """The defaults suit ADMM on a node without rows."""

    least_rounds: int = 2
    most_rounds: int = 60
    # Minimum rounds without a warm start, which has to find all of its cuts.
    cold_rounds: int = 12
    # Minimum rounds at the root, per matrix row. More rounds give better multipliers, and so better first
    # branchings.
    root_rounds: float = 0.25
    # Branch if this many more rounds at the recent rate of gain would not reach the cutoff.
    look_ahead: float = 4
    # While workers are idle, the minimum of rounds and the look ahead are at most these.
    hurried_rounds: int = 5
    hurried_look_ahead: float = 2
    # The recent rate of gain is taken over this many rounds.
    look_back: int = 2
    # Scales the number of hypermetric cuts that a round may add.
    hypermetric_share: float = 1.0
    # The RLT cuts that a round may add, per matrix row.
    new_rlt_cuts: int = 0
    # A cut is added if its violation is above this, times the mean variance of the matrix's indices.
    hypermetric_threshold: float = 0.02
    rlt_threshold: float = 0.0


# For ADMM on a node with rows.
CONSTRAINED_CUTTING = CuttingParameters(
    root_rounds=0.15,
    hurried_rounds=12,
    look_ahead=3,
    hypermetric_threshold=0.1,
    new_rlt_cuts=1,
    rlt_threshold=0.05,
)
# For ADMM with all products nonnegative. Branching there makes many children, so more rounds come first.
ASSIGNMENT_CUTTING = CuttingParameters(
    most_rounds=120,
    cold_rounds=6,
    root_rounds=0.0,
    look_ahead=7,
    hurried_rounds=6,
    hurried_look_ahead=4,
    look_back=3,
    hypermetric_share=0.5,
    hypermetric_threshold=0.1,
    new_rlt_cuts=1,
    rlt_threshold=0.05,
)
# For the interior-point engines. Every round is a whole solve, whose cost grows with the cube of the cuts.
IPM_CUTTING = CuttingParameters(
    most_rounds=20,
    cold_rounds=4,
    root_rounds=0.0,
    look_ahead=2,
    hypermetric_share=0.3,
    hypermetric_threshold=0.01,
    new_rlt_cuts=3,
    rlt_threshold=1e-5,
)


@dataclass(frozen=True, slots=True, kw_only=True)
class SeparationParameters:
    # The triangles, and the cuts of each larger size, that a round may add, per matrix row.
    new_triangles: float = 5
    new_larger_cuts: float = 4
    # Local searches for each of the larger sizes in a round, per matrix row.
    searches: float = 6
    # Larger cuts are sought once no triangle is violated by more than this. Until then triangles gain more.
    larger_cuts_below: float = 0.4
    # The matrix entries that the new RLT cuts of a round may have together, in units of order^2. The cut from
    # two dense rows has half of that unit.
    new_rlt_entries: float = 40
