"""The best mixture of two points of a sparse model without rows (Möbius and others; Tinós and others).

The columns where the points differ fall into groups that no product joins. Each group can be taken from
either point, whatever the others do. A run that is worse as a whole thus still gives its better parts.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bnbsdp.model.problem import Problem
from bnbsdp.util.arrays import Floats


def crossed(problem: Problem, couplings: sparse.csr_array, first: Floats, second: Floats) -> Floats:
    """A point no worse than either. The mirror image of `second` is tried too, as it is the same cut."""
    for donor in (second, np.clip(1 - second, problem.lower, problem.upper)):
        columns = np.flatnonzero(first != donor)
        among, directions = couplings[columns][:, columns], (donor - first)[columns]
        count, groups = connected_components(among, directed=False)
        slopes = (problem.cost + couplings @ first)[columns] + among @ directions / 2
        taken = columns[(np.bincount(groups, directions * slopes, count) <= 0)[groups]]
        first = first.copy()
        first[taken] = donor[taken]
    return first
