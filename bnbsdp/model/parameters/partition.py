"""The parameters of the partition relaxation and of the search for good partitions."""

from dataclasses import dataclass

from bnbsdp.model.parameters.engines import AdmmParameters
from bnbsdp.model.parameters.sdp import CuttingParameters


@dataclass(frozen=True, slots=True, kw_only=True)
class PartitionParameters:
    # A one-hot model is rewritten to pair columns from this many classes on. With two, its own lifted matrix
    # is as small.
    least_classes: int = 3
    # It is rewritten only if its objective has this many pairs per item. With fewer, the LP is tight enough.
    least_pairs: float = 1.0
    # ADMM's penalty, as a multiple of the one that suits a lifted 0-1 matrix.
    rho: float = 0.45
    # ADMM starts again from its own state after so many rounds. Near a partition it then halves rho, down to
    # this share.
    reload_period: int = 4
    least_rho: float = 0.12
    # What the descent that estimates the bound pays for leaving a face, as a share of the slack's norm.
    face_steepness: float = 0.5
    # A node goes on for up to so many rounds while its gap is below this share of the costs' total, and
    # no T (1 - T) is above this.
    patient_rounds: int = 100
    small_gap: float = 1e-3
    nearly_whole: float = 0.05
    # Where none is above this, the multipliers are also made complementary to the partition.
    whole: float = 0.01
    # The triangles and the larger cuts that a round may add, and its local searches, per matrix row.
    new_triangles: float = 4
    new_larger_cuts: float = 5
    searches: float = 12
    # Larger cuts are sought once no triangle is violated by more than this.
    larger_cuts_below: float = 0.3
    # These replace the last two where the number of classes is limited, and larger cuts gain more.
    limited_searches: float = 20
    limited_larger_cuts_below: float = 0.7
    # The most items in a cut, and the same where the number of classes is limited.
    widest_cut: int = 9
    limited_widest_cut: int = 7
    # On a face the matrix has nearly full rank, and ADMM's eigenbasis lasts only so many iterations.
    face_eigenbasis_life: int = 12
    # Annealing: the runs before the root, and the trials of each run per pair of items.
    restarts: int = 6
    trials: float = 50
    # Its first and last temperatures, as shares of an item's typical gain. A run that starts from
    # a good partition begins at `warm`.
    hot: float = 0.6
    warm: float = 0.25
    cold: float = 0.04
    # Limits on the loads make a rougher landscape. A run then starts cooler, and has more trials.
    loaded_heat: float = 0.55
    loaded_trials: float = 4
    # After r roundings, the next waits for this many times sqrt(r) of the relaxation's points.
    rounding_delay: float = 0.5


# X has a large eigenvalue for each large class, and with those the longer step is unstable.
PARTITION_ADMM = AdmmParameters(step=0.95)
PARTITION_CUTTING = CuttingParameters(cold_rounds=15, look_ahead=10, most_rounds=200)
