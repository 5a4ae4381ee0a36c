"""Subtour inequalities (Dantzig, Fulkerson and Johnson) for routes that are ordered by big-M rows.

Where a binary column at 1 forces u_head > u_tail, as in Miller, Tucker and Zemlin's rows, loads or arrival
times, call it an arc between those two columns. The arcs at 1 cannot close a cycle. If at most one leaves
each vertex, or at most one enters, they are a forest, so at most |S| - 1 of them lie within a set S.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.model.assembly import canonical
from bnbsdp.model.box import Box
from bnbsdp.model.problem import Problem
from bnbsdp.presolve.conflict_graph import ConflictGraph
from bnbsdp.relaxations.lp.cuts import LinearCuts
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Bools, Floats, Ints
from bnbsdp.util.csr import entry_rows

# An arc must force a rise of this many times its row's tolerance.
SIGNIFICANT = 100
# The maximum flows are whole numbers, of which this many stand for 1.
UNIT = 100_000
# A cut is made if the point breaks it by this much.
LEAST_VIOLATION = 0.01
# The nominal work of one maximum flow: for itself, and for each arc.
FLOW_WORK, ARC_WORK = 4e-4, 2e-8


class Arcs(NamedTuple):
    tails: Ints
    heads: Ints
    columns: Ints

    def where(self, kept: Bools) -> "Arcs":
        return Arcs(*(part[kept] for part in self))


class SubtourSeparator:
    def __init__(self, problem: Problem, box: Box) -> None:
        arcs = _forcing_arcs(problem, box)
        if len(arcs.columns):
            packings, backwards = _packings(problem, box), Arcs(arcs.heads, arcs.tails, arcs.columns)
            choices = (_one_from_each_tail(each, packings) for each in (arcs, backwards))
            arcs = max(choices, key=lambda each: len(each.columns))
        vertices, ends = np.unique(np.append(arcs.tails, arcs.heads), return_inverse=True)
        tails, heads = ends.reshape(2, -1)
        self._order, self._arcs = len(vertices), Arcs(tails, heads, arcs.columns)

    def separate(self, x: Floats, budget: Budget) -> list[LinearCuts]:
        """The slack of S, plus 1, is the capacity that leaves S if each vertex sends its rest to a sink."""
        arcs, sink = self._arcs, self._order
        if not sink:
            return []
        used = arcs.where(x[arcs.columns] * UNIT >= 1)
        values, vertices = x[used.columns], np.arange(sink)
        rest = np.maximum(1 - np.bincount(used.tails, values, sink), 0.0)
        ends = np.append(used.tails, vertices), np.append(used.heads, np.full(sink, sink))
        network = canonical((np.rint(UNIT * np.append(values, rest)), ends), (sink + 1,) * 2).astype(np.int32)
        settled = rest > 1 - LEAST_VIOLATION
        rows, limits = [], []
        for source in vertices.tolist():
            if settled[source] or budget.exhausted:
                continue
            budget.spend(FLOW_WORK + ARC_WORK * len(arcs.columns))
            if (inside := _side_of_small_cut(network, source, sink)) is not None:
                settled |= inside
                rows.append(arcs.columns[inside[arcs.tails] & inside[arcs.heads]])
                limits.append(inside.sum() - 1.0)
        if not rows:
            return []
        places = np.repeat(np.arange(len(rows)), list(map(len, rows))), np.concatenate(rows)
        matrix = sparse.csr_array((np.ones(len(places[0])), places), shape=(len(rows), len(x)))
        return [LinearCuts(matrix, np.array(limits))]


def _side_of_small_cut(network: sparse.csr_array, source: int, sink: int) -> Bools | None:
    """The vertices on the source's side of a minimum cut, if its capacity is clearly below 1."""
    from scipy.sparse import csgraph

    result = csgraph.maximum_flow(network, source, sink)
    if result.flow_value > UNIT * (1 - LEAST_VIOLATION):
        return None
    reached = csgraph.breadth_first_order(network - result.flow > 0, source, return_predecessors=False)
    return np.isin(np.arange(sink), reached)


def _forcing_arcs(problem: Problem, box: Box) -> Arcs:
    """From the rows a u_tail - a u_head + (terms of binary columns) <= limit, with a > 0."""
    matrix, wide = problem.matrix, ~problem.binary
    usable = (np.bincount(entry_rows(matrix), wide[matrix.indices], problem.n_rows) == 2) & (
        ~problem.quadratic_rows
    )
    above, below = (np.flatnonzero(usable & np.isfinite(v)) for v in (problem.row_upper, problem.row_lower))
    if not len(above) + len(below):
        return Arcs(above, above, above)
    sides = sparse.vstack([matrix[above], -matrix[below]], format="csr")
    limits = np.append(problem.row_upper[above], -problem.row_lower[below])
    tolerances = problem.row_tolerance[np.append(above, below)]
    row, column, value = entry_rows(sides), sides.indices, sides.data
    ends, weights = (part[wide[column]].reshape(-1, 2) for part in (column, value))
    ends = np.where(weights[:, :1] > 0, ends, ends[:, ::-1])
    is_difference = (weights[:, 0] == -weights[:, 1]) & (weights[:, 0] != 0)

    row, column, value = (part[~wide[column]] for part in (row, column, value))
    least = value * np.where(value > 0, box.lower[column], box.upper[column])
    rise = np.bincount(row, least, len(limits))[row] - least + value - limits[row]
    forcing = is_difference[row] & (value > 0) & (rise > SIGNIFICANT * tolerances[row])
    return Arcs(ends[row, 0], ends[row, 1], column).where(forcing)


def _packings(problem: Problem, box: Box) -> sparse.csr_array:
    """Rows of ones, on columns of which at most one is 1."""
    graph, n = ConflictGraph.of(problem, box), problem.n_columns
    held = graph.in_clique & (graph.literals < n)
    places = graph.owner[held], graph.literals[held]
    return sparse.csr_array((np.ones(len(places[0])), places), shape=(len(graph.capacity), n))


def _one_from_each_tail(arcs: Arcs, packings: sparse.csr_array) -> Arcs:
    """For each tail, the arcs in the packing that holds the most of them, unless none holds two."""
    n = packings.shape[1]
    arcs = Arcs(*(part[np.unique(arcs.tails * np.int64(n) + arcs.columns, True)[1]] for part in arcs))
    leaving = sparse.csr_array((np.ones(len(arcs.tails)), (arcs.tails, arcs.columns)), shape=(n, n))
    shared = sparse.coo_array(leaving @ packings.T)
    order = np.lexsort((-shared.data, shared.row))
    best = order[np.unique(shared.row[order], return_index=True)[1]]
    if not (shared.data[best] > 1).any():
        return arcs.where(np.zeros(len(arcs.tails), bool))
    chosen = np.full(n, -1)
    chosen[shared.row[best]] = shared.col[best]
    arcs = arcs.where(chosen[arcs.tails] >= 0)
    return arcs.where(packings[chosen[arcs.tails], arcs.columns] > 0)
