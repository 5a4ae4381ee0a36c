"""Free variables, removed by solving some of the constraints for them.

Splitting a free variable into two non-negative ones would leave the dual without an interior point.
"""

import numpy as np
from scipy import linalg, sparse

from bnbsdp.util.arrays import Floats

# A pivot below this share of the first marks a column as a combination of the others.
DEPENDENT = 1e-11


class FreeVariables:
    """The variables x of A(X) + B x = b with the cost c.x, for which the dual has B'y = c.

    The rows of `combinations` span the null space of B', so the constraints without x are
    combinations @ (A(X) - b) = 0, and their multipliers w stand for y = offset + combinations' w.
    """

    def __init__(self, B: Floats, cost: Floats) -> None:
        m, count = B.shape
        norms = np.linalg.norm(B, axis=0)
        self._scale = 1 / np.where(norms > 0, norms, 1.0)
        Q, R, order = linalg.qr((B * self._scale).T, mode="economic", pivoting=True)
        rank = np.count_nonzero(np.abs(np.diagonal(R)) > DEPENDENT)
        self._Q, self._R, self._pivots = Q[:, :rank], R[:rank, :rank], order[:rank]
        self.other_rows = order[rank:]  # one for each combination

        weights = linalg.solve_triangular(self._R, R[:rank, rank:])
        weights[np.abs(weights) < 1e-15] = 0
        permuted = sparse.hstack([sparse.coo_array(-weights.T), sparse.eye_array(m - rank)], format="csc")
        self.combinations = permuted[:, np.argsort(order)].tocsr()

        scaled_cost = cost * self._scale
        self.offset = np.zeros(m)
        self.offset[self._pivots] = linalg.solve_triangular(self._R, self._Q.T @ scaled_cost)
        # The part of c outside the range of B' gives a direction with B x = 0 in which the cost falls.
        unreached = scaled_cost - self._Q @ (self._Q.T @ scaled_cost)
        unbounded = rank < count and np.linalg.norm(unreached) > 1e-9 * np.linalg.norm(scaled_cost)
        self.ray = -self._scale * unreached / (unreached @ unreached) if unbounded else None

    def values(self, remainder: Floats) -> Floats:
        """An x with B x = remainder in the pivot rows."""
        return self._scale * (self._Q @ linalg.solve_triangular(self._R, remainder[self._pivots], trans="T"))
