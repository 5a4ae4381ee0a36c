"""Dijkstra's method in the doubled graph, from one vertex after another.

State 2v + p is the copy p of vertex v. A search has a cycle once it has reached both copies of some vertex,
so it can stop at half the length of the best cycle so far.
"""

import numpy as np

from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import inline_kernel, kernel


@inline_kernel
def _push(keys: Floats, states: Ints, size: int, key: float, state: int) -> None:
    place = size
    while place and keys[(place - 1) // 2] > key:
        parent = (place - 1) // 2
        keys[place], states[place] = keys[parent], states[parent]
        place = parent
    keys[place], states[place] = key, state


@inline_kernel
def _pop(keys: Floats, states: Ints, size: int) -> None:
    """Remove the least entry from a heap that is left with `size`."""
    place, child = 0, 1
    while child < size:
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[size]:
            break
        keys[place], states[place] = keys[child], states[child]
        place, child = child, 2 * child + 1
    keys[place], states[place] = keys[size], states[size]


@kernel
def shortest_odd_cycles(
    starts: Ints,
    heads: Ints,
    values: Floats,
    sources: Ints,
    longest: float,
    edge_length: float,
    reach: int,
    most_scans: int,
    cuts: Ints,
    arcs: Ints,
    flipped: Ints,
) -> tuple[int, int]:
    """Write each entry's cycle, its arc and whether that is in F. Return the entries and the scans.

    Every edge is longer by `edge_length`, which favours cycles of few edges. One search scans at most `reach`
    arcs. After `most_scans` in all, no further search starts if there is a cycle.
    """
    n = len(starts) - 1
    distance, hops = np.full(2 * n, np.inf), np.zeros(2 * n, np.int64)
    arc_into, before = np.zeros(2 * n, np.int64), np.zeros(2 * n, np.int64)
    reached, cleared = np.zeros(2 * n, np.int64), np.zeros(n, np.int64)
    keys, states = np.zeros(2 * len(heads) + 2), np.zeros(2 * len(heads) + 2, np.int64)
    size, count, scans = 0, 0, 0
    for source in sources:
        if size + 2 * n > len(cuts) or (count and scans > most_scans):
            break
        if cleared[source]:
            continue
        distance[2 * source], hops[2 * source] = 0.0, 0
        keys[0], states[0], reached[0] = 0.0, 2 * source, 2 * source
        waiting, n_reached, left, best, meeting, complete = 1, 1, reach, longest, -1, True
        while waiting and 2 * keys[0] < best:
            key, state = keys[0], states[0]
            waiting -= 1
            _pop(keys, states, waiting)
            if key > distance[state]:
                continue
            first, last = starts[state // 2], starts[state // 2 + 1]
            if last - first > left:
                complete = False
                continue
            left -= last - first
            for arc in range(first, last):
                if cleared[heads[arc]]:
                    continue
                for flip in range(2):
                    length = key + edge_length + (1 - values[arc] if flip else values[arc])
                    other = 2 * heads[arc] + (state + flip) % 2
                    if length >= best or length >= distance[other]:
                        continue
                    if distance[other] == np.inf:
                        reached[n_reached] = other
                        n_reached += 1
                    distance[other], hops[other] = length, hops[state] + 1
                    arc_into[other], before[other] = arc, state
                    _push(keys, states, waiting, length, other)
                    waiting += 1
                    if length + distance[other ^ 1] < best:
                        best, meeting = length + distance[other ^ 1], other
        scans += reach - left + 4

        if meeting >= 0:
            # Walk back from both copies to where their paths part.
            one, two = meeting, meeting ^ 1
            while one != two:
                if hops[one] < hops[two]:
                    one, two = two, one
                cuts[size], arcs[size], flipped[size] = count, arc_into[one], (one + before[one]) % 2
                size += 1
                one = before[one]
            count += 1
        for k in range(n_reached):
            state = reached[k]
            # No cycle passes the source, and so none passes a vertex that whole values tie to it.
            if meeting < 0 and complete and distance[state] <= hops[state] * edge_length + 1e-9:
                cleared[state // 2] = 1
            distance[state] = np.inf
    return size, scans
