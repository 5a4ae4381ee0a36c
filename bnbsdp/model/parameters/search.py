"""The parameters of branching and of the root. Work is in nominal seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class BranchingParameters:
    # A column's pseudocosts are trusted once both of its sides were tried this often.
    reliable: int = 2
    # Strong branching ends after this many columns, or after `lookahead` in a row that did not beat the best.
    most_probes: int = 30
    lookahead: int = 6
    # The pivots of one probe. More rank the columns better, and cost more.
    pivots: int = 30
    # Strong branching may take this much work, plus `probing_share` of the work of the nodes' own LPs.
    probing_work: float = 0.3
    probing_share: float = 0.5
    # While the SDP chooses the columns, strong branching only measures what the LP could do, within this
    # share of the SDP's work.
    measuring_share: float = 0.03
    # What a side that is always closed at once adds to its gain, as a share of the average gain.
    closure_weight: float = 0.3
    # The upper child is taken first from this fraction on: rounding up decides more columns, and so finds
    # solutions sooner.
    up_from: float = 0.4
    # A dive goes on while its bound is within this share of the way from the tree's bound to the cutoff. More
    # finds solutions sooner and keeps fewer nodes open; less raises the tree's bound sooner.
    dive_share: float = 0.5
    # After an SDP bound, a one-hot set is branched on as a whole if it has at least so many free columns.
    least_set: int = 5
    # Its least likely columns share one child, as long as their values add up to less than this.
    rest_share: float = 0.05
    # Symmetries are sought if more than this share of the free columns look like some other one. The search
    # may take `symmetry_work` times the work of the node's bound, and ends after so many misses in a row.
    symmetric_share: float = 0.25
    symmetry_work: float = 0.5
    symmetry_misses: int = 4
    # None are sought among more columns than this. Such a tree is seldom finished, and telling the columns of
    # a long, thin graph apart takes a pass over all of it for each step along it.
    symmetry_columns: int = 2000


@dataclass(frozen=True, slots=True, kw_only=True)
class RootParameters:
    # The LP's cutting loop may take this much work, plus `cut_lps` times the work of the first LP.
    cut_work: float = 0.5
    cut_lps: float = 10
    # It gets only this share of that work where an SDP is about to be tried.
    share_before_sdp: float = 0.15
    # It never takes more than this share of the time that is left.
    share_of_time: float = 0.2
    # From this many non-zeros on, heuristics run before the first LP, which may take all the time there is.
    large_lp: int = 100_000
    # A convex objective's continuous minimum is sought up to this many columns, for at most this much work.
    convex_columns: int = 2000
    convex_work: float = 0.5
