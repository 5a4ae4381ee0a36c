"""Random numbers inside kernels, where numpy's generators would cost more than a trial move."""

from typing import Any

import numpy as np

from bnbsdp.util.arrays import Floats
from bnbsdp.util.kernels import I64, U64, inner_kernel

# Quantiles of the exponential distribution. Metropolis's rule takes a rise up to the temperature times one.
QUANTILES = 4096
EXPONENTIALS = -np.log((np.arange(QUANTILES) + 0.5) / QUANTILES)


def allowances_from(rng: np.random.Generator, size: int) -> Floats:
    """A sweep of so many trials reads from a random place in this list, and so draws only one number."""
    return rng.choice(EXPONENTIALS, size + 8 * QUANTILES)


def stream_from(rng: np.random.Generator) -> Any:
    """The state of `below`."""
    return rng.integers(1 << 63, size=1, dtype=np.uint64)


@inner_kernel
def below(stream: Any, count: Any) -> int:
    """A random number from 0 to count - 1, by Knuth's linear congruential generator."""
    stream[0] = stream[0] * U64(6364136223846793005) + U64(1442695040888963407)
    return int(I64(((stream[0] >> U64(32)) * U64(count)) >> U64(32)))
