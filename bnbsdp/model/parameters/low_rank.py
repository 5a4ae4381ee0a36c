"""The parameters of the low-rank bound. "Order" is the order of the matrix, one more than its columns."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class LowRankParameters:
    # From this order on it bounds the root first, and starts ADMM. Below, ADMM's first round is soon enough.
    least_order: int = 600
    # The factor's rank, as a share of sqrt(2 order), at which every SDP of this kind has an optimum.
    rank_share: float = 0.6
    # Each vector moves this many times as far as to its best place.
    over_relaxation: float = 1.7
    # The descent ends once the safe bound is expected within this share of the optimum of the SDP.
    accuracy: float = 2e-4
    # That is checked after every so many sweeps, and there are at most `most_sweeps`.
    sweeps: int = 20
    most_sweeps: int = 300
    # The rows of a dense matrix that are multiplied at once. More suit BLAS, and leave more to a plain loop.
    block_rows: int = 64
    # A matrix is held densely if more than this share of its entries is non-zero.
    dense_share: float = 0.08
