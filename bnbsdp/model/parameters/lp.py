"""The parameters of the LP solver and of its cuts. Work is in nominal seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class SimplexParameters:
    # HiGHS pivots for about this much work, and at least `fewest_pivots` times, between two looks at the
    # stop flag. These slices are counted in pivots, not seconds, because each restart changes the path.
    slice_work: float = 0.15
    fewest_pivots: int = 100
    # Each slice is this much longer than the last, so that restarts cannot stall the method.
    slice_growth: float = 1.1
    # If the rows have more entries than this on average, the first solve starts from the basis of an LP
    # over this share of the columns.
    long_row: int = 5000
    sample_share: float = 0.2


@dataclass(frozen=True, slots=True, kw_only=True)
class LpCutParameters:
    # The root's cutting loop has at most so many rounds, and each adds at most so many cuts.
    most_rounds: int = 50
    cuts_per_round: int = 100
    # It ends once so many rounds together have gained less than this share of what all rounds gained.
    stalled_rounds: int = 3
    stalled_share: float = 0.02
    # A cut with more slack than this is dropped at once: keeping it for later makes the trees no cheaper.
    largest_slack: float = 1e-5
    # A cut must be at least this far from the point (its efficacy), or it only makes the LP larger.
    least_depth: float = 1e-4
    # Of two cuts whose normals have a larger cosine than this, only the deeper is added.
    largest_cosine: float = 0.9
    # Only the deepest cuts are compared with each other: this many times `cuts_per_round`.
    shortlist: int = 4

    # A cover is given up if its lifted coefficients add up to more: lifting takes time in proportion.
    cover_largest_sum: int = 1000

    # In each round, cliques may take this share of the work that is left.
    clique_share: float = 0.25
    # A clique becomes a cut if the LP values of its literals add up to this.
    clique_least_weight: float = 1.02
    # A clique gets at most so many literals whose LP value is 0. They make it stronger in later rounds.
    clique_extensions: int = 30

    # Gomory cuts come from this many rows of the tableau, or fewer if those would hold more entries.
    tableau_rows: int = 100
    tableau_entries: int = 300_000
    # Each row of the model is tried with at most this many divisors for a rounding cut.
    rounding_divisors: int = 4
    # A rounding cut may have this many entries, plus this share of the columns. Dense rows slow every node.
    rounding_length: int = 100
    rounding_length_share: float = 0.1

    # A sum of rows that is rounded has at most so many rows, apart from variable bounds. It grows no further
    # once it has `aggregation_length` entries. One round reads about `aggregation_entries` in all.
    aggregation_rows: int = 8
    aggregation_length: int = 500
    aggregation_entries: int = 100_000
    # A flow path has at most so many rows, under the same two limits.
    path_rows: int = 25


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolParameters:
    """For an LP whose rows come and go."""

    # A model's inequalities enter on demand if there are so many for each column, and so many in all.
    rows_per_column: float = 8
    fewest_rows: int = 3000
    # A round adds rows up to this share of the LP's columns, or up to `fewest_new_rows` if that is more.
    new_rows_share: float = 0.3
    fewest_new_rows: int = 200
    # A row is dropped once it has been slack in so many rounds in a row. With fewer, many come back.
    oldest: int = 3
    # After so many rounds of one solve no row is dropped, so that the solve is sure to end.
    dropping_rounds: int = 500
    # The cuts that the pool keeps, for each column of the LP.
    pool_size: int = 3


@dataclass(frozen=True, slots=True, kw_only=True)
class CycleParameters:
    """For odd-cycle cuts."""

    # They are tried on models with at most so many products for each column.
    most_products: float = 12
    # A cut must be violated by this much. Every edge counts as this much longer, which favours short cycles.
    least_violation: float = 1e-3
    edge_length: float = 1e-5
    # A search from one vertex looks at so many edges. That grows by this factor while a round has fewer cuts
    # than this share of the vertices.
    first_reach: int = 100
    reach_growth: int = 10
    enough_share: float = 0.1
    # The searches of one reach end after looking at each edge so often, or finding so many entries.
    scans: int = 100
    entries_per_vertex: int = 30
    # A node is branched on if `look_ahead` more rounds, at the rate of the recent ones, would not close it.
    recent_rounds: int = 3
    look_ahead: float = 20
    # The rounds of one side in strong branching.
    probing_rounds: int = 2


DEFAULT_SIMPLEX, DEFAULT_CUTS = SimplexParameters(), LpCutParameters()
