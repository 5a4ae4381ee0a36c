"""The parameters of the choice between relaxations. Work is in nominal seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class SelectionParameters:
    # A model with this many products for each column is dense, and goes to the SDP without a trial.
    dense_products: float = 3
    # Up to this many columns, one product for each is dense enough if there are fewer rows than columns:
    # the SDP of such a model is cheap, and its LP has little to work with.
    small_order: int = 300
    # With more side columns than this for each binary one, the SDP is first measured against the LP.
    side_share: float = 0.5
    # An SDP that costs more work than this is first measured against the LP, unless the products fill
    # `dense_conflicts` of the pairs. A large sparse model's LP is far cheaper, and sometimes exact.
    unmeasured_sdp: float = 1.0
    # The SDP gets its first trial at once if this share of the pairs of columns is in conflict, and the LP
    # leaves `mostly_fractional` of the columns fractional. Stable sets look so; knapsacks do not.
    dense_conflicts: float = 0.03
    mostly_fractional: float = 0.4
    # It does not if less than this share of the columns have a cost, as in a colouring: the conflicts then
    # reach the objective only through linear rows, and the SDP takes long even to catch up with the LP.
    priced: float = 0.1
    # That trial is granted the work of this many cold bounds, to last until warm bounds can be judged.
    head_start: float = 10.0
    # Any other trial waits until the LP tree has cost this much work, about that of loading the SDP code.
    patience: float = 1.5
    # Trials may take this share of the LP's work at first. It halves after `trials_to_halve` failures.
    trial_share: float = 0.25
    trials_to_halve: int = 3
    # One bound earns at most this many times its work, so that a lucky one cannot fund many that fail.
    largest_return: float = 4.0
    # A trial is cut off at this many times its estimated work.
    trial_overrun: float = 3.0
    # Where branching seems to gain nothing, the gap is assumed to close within this many levels.
    deepest: int = 30
    # While the SDP pays, an LP that costs more than this share of an SDP bound is solved only at times.
    measuring_share: float = 0.03
    # This many nodes may skip their LP for each one that solves it.
    unmeasured_nodes: int = 7
    # An LP that costs more than an SDP bound is solved only within this share of the SDP's work.
    costly_measuring_share: float = 0.1
    # Under a time limit an SDP is started only if this share of a cold bound's work is left.
    useful_share: float = 0.25
    # Unless it is asked for, no LP is built for more products than this.
    huge_products: int = 300_000
    # The search returns to the root once the SDP has saved this share of what the LP tree has cost.
    return_share: float = 0.5

    # The trials at the root. An SDP that costs less than `cheap_sdp` is not worth a rival.
    cheap_sdp: float = 0.15
    # Odd-cycle cuts get this share of the work of a cold SDP bound, but at least `shortest_trial`.
    cycle_share: float = 0.25
    shortest_trial: float = 0.1
    # No more than this is spent on a bound that only might be of use.
    longest_trial: float = 10.0
    # The cuts get only this share of their work to overtake the low-rank bound.
    behind_share: float = 0.2
    # They go on beyond it while the gap is below this many times the gain in the second half of their work.
    closing_gains: float = 1.5
    # After `fewest_cycle_rounds`, they end once that gain is below this share of the gap.
    stalled_share: float = 0.1
    fewest_cycle_rounds: int = 6
    # Rounding their points may take this share of their work.
    rounding_share: float = 0.3
    # A model with rows keeps them only if they close this share of its gap.
    least_cycle_gain: float = 0.25
    # The LP tree is foreseen from these: a branching gains this share of a product's mean cost, and a node
    # takes this share of the root's work.
    gain_per_branching: float = 0.15
    node_share: float = 0.1
