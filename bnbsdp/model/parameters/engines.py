"""The parameters of the engines that solve a node's SDP. `docs/internals/mathematics.md` has the symbols."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class AdmmParameters:
    """A name that starts with `constrained_` replaces the name without it at a node that has rows."""

    # The factor update's step in the eigen-directions i and j is step / (|w_i| + |w_j| + damping). The
    # preconditioner makes the first eigenvalue large, and with it the longer step is unstable.
    step: float = 1.3
    damping: float = 0.5
    constrained_step: float = 1.1
    constrained_damping: float = 0.6
    # The eigenbasis is computed again after a step whose squared length, per matrix row, is above this.
    longest_step: float = 0.03
    constrained_longest_step: float = 0.05
    # So it is after a step that has doubled, unless its squared length per matrix row is below this.
    negligible_step: float = 2e-4
    constrained_negligible_step: float = 1e-3
    # In any case it is computed again after this many iterations.
    eigenbasis_life: int = 60
    # Iterations between two separations. They should cost about as much as the rest of a round.
    round_iterations: int = 12
    constrained_round_iterations: int = 20
    # If positive, every round goes on with a new decomposition and so many more iterations.
    closing_iterations: int = 0
    # The iterations of a round where each of them decomposes the matrix, as in the comparison of bounds.
    plain_round_iterations: int = 10
    # Without rows, a cut that has no multiplier is looked at once in so many iterations.
    slack_cut_period: int = 3
    # From a cold start without rows, the first round is this many iterations that decompose the matrix.
    cold_iterations: int = 4
    # The factor's spare columns, by which its rank can grow, and the eigenvalue that they start with.
    spare_columns: int = 2
    spare_eigenvalue: float = 0.02
    # Without rows, a safe bound follows this many more iterations, at this multiple of rho.
    polishing_iterations: int = 4
    polishing_rho: float = 0.35
    # Sweeps of coordinate descent for an estimate and for a safe bound, and the latter's over-relaxation.
    estimate_sweeps: int = 2
    bound_sweeps: int = 10
    overshoot: float = 0.4
    # The safe bound is expected to lie below the descent's value by `shortfall` times rho times the order,
    # but by no more than `shortfall_gains` times the last round's gain.
    shortfall: float = 0.035
    shortfall_gains: float = 2.0
    # With rows, rho aims at |Z| = balance |U|.
    balance: float = 0.5
    # A slack that vanishes would take rho to zero, and a few huge reduced costs would take it far too high.
    # It stays between these multiples of the rho that suits the cost.
    rho_range: tuple[float, float] | None = None
    # A change costs a decomposition. So rho changes only if it is off by more than this factor, and the
    # preconditioner only if the means have moved by more than this many standard deviations.
    rho_slack: float = 1.3
    preconditioner_slack: float = 0.3
    # The preconditioner's weight on index 0. A heavy one uncouples the cuts that share entries of row 0, but
    # lets the means move more slowly.
    first_weight: float = 6.0
    # The least variance that the preconditioner counts for an index, lest it blow up near a 0-1 point.
    least_variance: float = 0.05
    # From 0, where all indices are scaled alike, to 1, where each is scaled by its own variance; and the
    # least variance that counts there.
    own_variance: float = 0.0
    least_own_variance: float = 0.02
    # If positive, a cold start on a face is from its centre, with this multiple of the rho that suits the
    # products there, and at least this share of the one that suits the whole cost.
    central_rho: float = 0.0
    least_central_rho: float = 0.2


# With all products nonnegative, far more rows share the entries of row 0, and the safe bound suffers more
# from an old eigenbasis.
ASSIGNMENT_ADMM = AdmmParameters(
    constrained_damping=0.4,
    constrained_round_iterations=24,
    closing_iterations=4,
    balance=0.06,
    first_weight=11.0,
    own_variance=0.5,
    central_rho=0.6,
)


@dataclass(frozen=True, slots=True, kw_only=True)
class IpmParameters:
    # ADMM resolves about five digits. If the costs fall into two classes this factor apart, such as penalties
    # and real costs, it would lose the small ones, and `auto` takes the interior-point engine.
    scale_gap: float = 1e3
    # It does so only up to this many rows in the Schur complement.
    most_rows: int = 400
    # The relative accuracy of a solve: fine enough to tell unit costs apart beside penalties of a million.
    tolerance: float = 1e-9
    # An interior point leaves no multiplier at zero. Cuts below this share of the largest one are dropped.
    negligible_multiplier: float = 1e-6
