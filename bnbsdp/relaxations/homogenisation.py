"""Homogenisation: a row lower <= a.x <= upper as the two forms u with u.(1, x) >= 0."""

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.util.arrays import Bools, Floats


def homogenised(matrix: sparse.sparray, lower: Floats, upper: Floats) -> tuple[sparse.csr_array, Bools]:
    """The forms, and which of them have a finite limit; the others are empty.

    Form 2i is row i's activity less its lower limit, and form 2i + 1 is its upper limit less its activity.
    """
    limits = np.column_stack([-lower, upper]).ravel()
    finite, side = np.isfinite(limits), np.arange(len(limits))
    signs = canonical(((1.0 - 2 * (side % 2)) * finite, (side, side // 2)), (len(limits), len(lower)))
    constants = sparse.csr_array(np.where(finite, limits, 0.0)[:, None])
    return canonical(sparse.hstack([constants, signs @ matrix])), finite
