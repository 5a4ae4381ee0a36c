"""Buy seven parcels of land for a nature reserve, which must be in one piece.

"In one piece" takes far too many constraints to list. So the model starts without them, and a function adds
those that turn out to be needed. They are called lazy rows.
"""

import networkx as nx
import numpy as np

import bnbsdp

# The value of each parcel to wildlife. The best ones lie far apart.
VALUE = np.array(
    [
        [9, 7, 1, 0, 1, 8],
        [6, 3, 2, 1, 1, 9],
        [1, 1, 4, 5, 1, 3],
        [2, 3, 7, 1, 2, 1],
        [8, 1, 2, 1, 4, 7],
    ]
)
PARCELS = 7

# Parcels are neighbours if they share a side. Each has a 0-1 column with a name such as "r2c3".
land = nx.relabel_nodes(nx.grid_2d_graph(*VALUE.shape), lambda place: "r{}c{}".format(*place))
names = [f"r{row}c{column}" for row, column in np.ndindex(VALUE.shape)]
size = (np.ones(VALUE.size), PARCELS, PARCELS)  # lower <= coefficients . x <= upper
problem = bnbsdp.Problem.from_arrays(VALUE.ravel(), constraints=size, sense="max", column_names=names)


def in_one_piece(solution):
    """The solver shows us each solution that it would like to keep, as a dict of the columns that are not 0.

    We return rows that it breaks, as (coefficients, lower, upper). An empty list accepts the solution.
    """
    rows = []
    for piece in nx.connected_components(land.subgraph(solution)):
        if len(piece) < PARCELS:
            # A reserve that holds a parcel of this small piece must reach beyond it, and so holds one of the
            # parcels around it: x[parcel] <= sum of x[around]. That is true of every connected reserve.
            around = dict.fromkeys(sorted(nx.node_boundary(land, piece)), -1)
            rows += [({parcel: 1} | around, None, 0) for parcel in sorted(piece)]
    return rows


def show(title, result):
    print(f"{title}: value {result.objective:g}, {result.status}")
    for values, bought in zip(VALUE, result.x.reshape(VALUE.shape), strict=True):
        print(" ", *np.where(bought, values.astype(str), "."))


show("Any seven parcels", bnbsdp.solve(problem))
reserve = bnbsdp.solve(problem, lazy=in_one_piece, time_limit=60)
show("Seven parcels in one piece", reserve)
