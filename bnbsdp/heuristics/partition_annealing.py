"""Simulated annealing over partitions, by moving one item to another class or swapping two.

A table holds each item's cost with each class, so a trial takes constant time and only an accepted one reads
a row of the costs. Loads may pass their limits on the way, at a price.
"""

import numpy as np

from bnbsdp.util.arrays import Floats, Ints
from bnbsdp.util.kernels import I64, U64, kernel, tight_kernel

# The weights of the items for each kind of load, and the least and the most that a class may hold.
Limits = tuple[Floats, Floats, Floats]
# Each item's class, each class's size and loads, and each class's cost with each item.
State = tuple[Ints, Ints, Floats, Floats]

# A table of 2^_BITS exponential random numbers stands in for the logarithm of each trial's draw.
_BITS = 10
THRESHOLDS = -np.log((np.arange(1 << _BITS) + 0.5) / (1 << _BITS))


@tight_kernel
def _excess(limits: Limits, loads: Floats, c: int, entering: int, leaving: int) -> float:
    """By how much class c's loads would miss their limits with these two items; -1 is no item."""
    weights, least, most = limits
    excess = 0.0
    for r in range(len(least)):
        load = loads[r, c] + (weights[r, entering] if entering >= 0 else 0.0)
        load -= weights[r, leaving] if leaving >= 0 else 0.0
        excess += max(load - most[r], least[r] - load, 0.0)
    return excess


@tight_kernel
def _place(costs: Floats, weights: Floats, state: State, i: int, c: int, sign: int) -> None:
    labels, sizes, loads, table = state
    labels[i] = c
    sizes[c] += sign
    for r in range(len(loads)):
        loads[r, c] += sign * weights[r, i]
    for q in range(U64(len(costs))):
        table[c, q] += sign * costs[i, q]


@tight_kernel
def _list_targets(sizes: Ints, listed: Ints) -> int:
    """The classes that have items, and one that has none. Returns their number."""
    count, spare = 0, True
    for c in range(len(sizes)):
        if sizes[c] or spare:
            listed[count], count, spare = c, count + 1, spare and sizes[c] > 0
    return count


@kernel
def anneal(
    costs: Floats,
    limits: Limits,
    classes: int,
    all_used: bool,
    labels: Ints,
    temperatures: Floats,
    trials: int,
    thresholds: Floats,
    seed: int,
) -> float:
    """Leave in `labels` the best partition on the way, and return its cost plus its excess loads.

    There are `trials` at each temperature. The weights of `limits` are in the units of the costs.
    """
    n, weights, loaded = len(labels), limits[0], len(limits[1]) > 0
    own, sizes = labels.copy(), np.zeros(classes, np.int64)
    loads, table = np.zeros((len(weights), classes)), np.zeros((classes, n))
    state, excess, value, none = (own, sizes, loads, table), np.zeros(classes), 0.0, I64(0) - 1
    for i in range(n):
        value += table[own[i], i]
        _place(costs, weights, state, i, own[i], -none)
    for c in range(classes):
        excess[c] = _excess(limits, loads, c, none, none) if sizes[c] or all_used else 0.0
        value += excess[c]
    best, random, listed = value, U64(seed), np.zeros(classes, np.int64)
    count = _list_targets(sizes, listed)
    for temperature in temperatures:
        for _ in range(trials):
            random = random * U64(6364136223846793005) + U64(1442695040888963407)
            i = I64((random >> U64(48)) * U64(n) >> U64(16))
            draw = random >> U64(32) & U64(0xFFFF)
            j, source = I64(draw * U64(n) >> U64(16)), own[i]
            target, other = listed[draw * U64(count) >> U64(16)], none
            if loaded and random >> U64(30) & U64(3):
                target, other = own[j], j
            if source == target:
                continue
            change = table[target, i] - table[source, i]
            if other >= 0:
                change += table[source, j] - table[target, j] - 2 * costs[i, j]
            allowed = temperature * thresholds[random >> U64(20) & U64((1 << _BITS) - 1)]
            change -= excess[source] + excess[target]
            if change >= allowed:
                continue
            at_source, at_target = 0.0, 0.0
            if loaded:
                stays = all_used or other >= 0 or sizes[source] > 1
                at_source = _excess(limits, loads, source, other, i) if stays else 0.0
                at_target = _excess(limits, loads, target, i, other)
                change += at_source + at_target
                if change >= allowed:
                    continue
            _place(costs, weights, state, i, source, none)
            _place(costs, weights, state, i, target, -none)
            if other >= 0:
                _place(costs, weights, state, j, target, none)
                _place(costs, weights, state, j, source, -none)
            elif sizes[source] == 0 or sizes[target] == 1:
                count = _list_targets(sizes, listed)
            excess[source], excess[target], value = at_source, at_target, value + change
            if value < best - 1e-9:
                best = value
                for q in range(n):
                    labels[q] = own[q]
    return best
