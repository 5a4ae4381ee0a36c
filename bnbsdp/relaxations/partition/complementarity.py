"""Multipliers that are complementary to a partition, to double precision.

Where the relaxation is exact, ADMM's multipliers miss the optimum by about 1e-7 of it, which may be several
steps of the objective. They would meet it if only tight rows had multipliers, and the slack S had Su = 0 for
the 0-1 vector u of each class. The diagonal settles that for the class's own items. For the others the
multipliers of T_ij >= 0 are scaled in turns, as in Sinkhorn's method, which keeps their signs.
"""

import numpy as np
from scipy import sparse

from bnbsdp.relaxations.partition.lifting import BOUNDS
from bnbsdp.relaxations.sdp.node_sdp import NodeSdp
from bnbsdp.util.arrays import Floats, Ints

_SWEEPS = 30
# A row counts as tight if its slack is below this.
_TIGHT = 1e-9


def complementary(program: NodeSdp, labels: Ints, classes: int) -> tuple[NodeSdp, Floats]:
    """The program with such multipliers, and the slack's diagonal. Any outcome gives a safe bound."""
    order, together = program.order, labels[:, None] == labels
    X, tight = ((classes * together - 1) / (classes - 1)).ravel(), {}
    for name, cuts in program.held.items():
        rows = cuts.entries(order)
        matrix = sparse.csr_array((2 * rows.values, rows.places, rows.starts), (len(cuts), order**2))
        tight[name] = cuts.with_multipliers(cuts.multipliers * (matrix @ X - rows.rhs < _TIGHT))
    program = program.with_cuts(tight)

    slack, members = program.lagrangian().matrix, np.eye(labels.max() + 1)[labels]
    upper, y = ~np.tri(order, dtype=bool), np.zeros((order, order))
    y[upper] = program.cuts[BOUNDS].multipliers
    y += y.T
    wanted = (2 * slack + y) @ members
    for _ in range(_SWEEPS):
        size = np.abs(y)
        room = size @ members
        share = ((wanted - y @ members).clip(-room / 2, room / 2) / np.maximum(room, 1e-300))[:, labels]
        y += size * (share + share.T) / 2
    program = program.with_cuts({BOUNDS: program.cuts[BOUNDS].with_multipliers(y[upper])})
    return program, -(slack * together).sum(axis=1)
