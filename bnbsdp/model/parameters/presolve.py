"""The parameters of presolve. Work is in nominal seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class PresolveParameters:
    # The reductions after product recovery may take this share of the time limit, but no less than
    # `least_work` and no more than `most_work`. A huge model is searched with what is done by then.
    share_of_time: float = 0.2
    least_work: float = 0.3
    most_work: float = 3.0
    # The quick reductions are repeated at most this many times in a row.
    rounds: int = 15
    # Probing may take this much work, and `probing_reward` more for each column that yields something.
    probing_work: float = 0.01
    probing_reward: float = 0.002
    # To find dominated columns, each is compared with this many of the cheaper ones that are like it.
    dominance_rivals: int = 16
    # Cliques are merged in models of up to this many columns, since memory grows with its square.
    clique_columns: int = 10_000
    # Merged cliques may have this many entries for each that their rows had: stronger rows, but a larger LP.
    clique_growth: float = 2
    # The table of one row's reachable sums may cost this many bit operations: some milliseconds.
    subset_sum_operations: float = 2e8
    # Counting the bins that items need may take this much work, on a grid of at most so many cells to a bin.
    bin_work: float = 0.5
    bin_cells: int = 2000
    # Beside many products, an integer column of up to `most_bits` bits is written as bits, if they number at
    # most `bit_share` for each binary column. Wider ones serve better as side columns.
    most_bits: int = 10
    bit_share: float = 0.5

    # Product recovery runs at most this many rounds. Each applies one rule to every column that it fits.
    recovery_rounds: int = 12
    # Columns that a row defines are followed this deep. More suggests a flow, not a sum of products.
    recovery_layers: int = 3
    # Substituting them may add this many entries for each that the model has. It is undone if no products
    # come of it.
    recovery_fill: float = 4
    # The search uses the quadratic model if this share of the columns were products. With fewer, the model
    # is an ordinary sparse one, whose LP would only have to bring the columns back.
    recovery_share: float = 0.4
    # A one-hot set of up to this many columns can be a factor. A table grows with the square of the size.
    factor_states: int = 32
    # A summed product may have this many rows over binary columns. Every two of them are compared.
    summed_rows: int = 8
    # After this many more failures than successes, the model is taken to have no summed products.
    summed_patience: int = 100
