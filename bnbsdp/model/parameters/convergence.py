"""The parameters of solving a relaxation to convergence, as a comparison of bounds and a plain search do."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class ConvergenceParameters:
    # A relaxation has converged when bound and estimate agree to this share of the LP's gap. Where no gap is
    # known, they must agree to `share_without_gap` of their value.
    share_of_gap: float = 5e-3
    share_without_gap: float = 1e-4
    # The primal point must also be this near to every constraint.
    violation: float = 2e-3
    # Larger hypermetric cuts are found by local search, and the last of them would take most of the time.
    hypermetric_violation: float = 2e-2
    # The work goes on after convergence until the two agree to the first share of their value. For the first
    # `spare_work` nominal seconds it aims at the second, so that small models get all their digits.
    coarse_share: float = 1e-3
    fine_share: float = 1e-6
    spare_work: float = 1.0
    # ADMM's matrices and multipliers are averaged over this many rounds, and judged once in that time.
    averaged_rounds: int = 8
    # Its cheap factor updates give way to exact projections once the estimate moves by less than this many
    # tolerances from one average to the next, or after so many averages.
    settled_estimate: float = 0.5
    most_rough_averages: int = 16
    # ADMM has stalled when the later half of at least this many averages has gained next to nothing.
    patience: int = 40
    # If the violation is too large and has not halved in two averages, ADMM's rho grows by this factor. It
    # may fall again when the point is feasible and the bound lags.
    rho_factor: float = 4.0
    # It does not grow while the bound is this many tolerances below the estimate.
    far_apart: float = 2.0
    # These replace the `AdmmParameters` of a search, which wants a rough bound soon.
    balance: float = 1.0
    rho_range: tuple[float, float] = (1.0, 40.0)
    own_variance: float = 0.7
    spare_eigenvalue: float = 1e-3
    rough_round_iterations: int = 40
    # The RLT cuts that a round may add, per matrix row; and those that ADMM may add besides, per row of the
    # model. With many rows, fewer would let the point slip from one violated cut to the next.
    new_rlt_cuts: int = 5
    new_rlt_cuts_per_row: int = 4
    # The interior-point method goes first while the Schur complement has at most this many rows. It follows
    # an ADMM that has stalled only if the cuts that ADMM holds leave it at most `last_schur_rows`.
    first_schur_rows: int = 800
    last_schur_rows: int = 1600
    # The start from the LP's point is moved towards the middle of the box by this share.
    start_inwards: float = 0.02
