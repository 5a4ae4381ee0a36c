"""The least eigenvalue of a large matrix, to the two digits that a step length needs.

Lanczos' method finds it from a few products with the matrix, as in Toh's step lengths for SDPT3.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.linalg import blas, lapack

from bnbsdp.util.arrays import Floats

# The error bound at which the estimate is accepted. Looser saves products, and shortens steps by as much.
ACCURACY = 0.01
# The bound is looked at after every few products. Fewer than the first count can miss a lone eigenvalue.
CHECKS = range(10, 41, 5)


def lowest_eigenvalue_estimate(times: Callable[[Floats], Floats], order: int) -> float:
    """The least Ritz value of the symmetric operator `times`, less its error bound.

    Values between -1 and 1 are found to an absolute accuracy, the others to a relative one. The estimate can
    be too high, so the caller must check the step that it takes.
    """
    diagonal, beside = np.zeros(CHECKS[-1]), np.zeros(CHECKS[-1])
    current = _start(order)
    previous, length = 0 * current, 0.0
    for size in range(1, CHECKS[-1] + 1):
        image = blas.daxpy(previous, times(current), a=-length)
        diagonal[size - 1] = along = blas.ddot(image, current)
        image = blas.daxpy(current, image, a=-along)
        beside[size - 1] = length = blas.dnrm2(image)
        if size in CHECKS or not length > 1e-10:
            values, vectors, _ = lapack.dstev(diagonal[:size], beside[: max(size - 1, 1)])
            error = abs(length * vectors[-1, 0])
            if not error > ACCURACY * max(1, abs(values[0])):
                break
        previous, current = current, image / length
    return float(values[0] - min(error, ACCURACY * max(1, abs(values[0]))))


@lru_cache(maxsize=16)
def _start(order: int) -> Floats:
    vector = np.random.default_rng(0).standard_normal(order)
    return vector / np.linalg.norm(vector)
