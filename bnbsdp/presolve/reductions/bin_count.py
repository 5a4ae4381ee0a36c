"""A row that says how many bins the items need, from Gilmore and Gomory's LP over the ways to fill a bin.

The model's own LP knows only the items' total size. But give each item any price, and let v be the most that
one bin can hold in prices. Then at least (sum of the prices) / v bins are open. The simplex method on the
ways to fill a bin only proposes the prices, so its errors cannot make the row wrong.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bnbsdp.model.row_tolerance import is_whole
from bnbsdp.presolve.edits import add_rows
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.one_hot import disjoint_sets
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.budget import Budget
from bnbsdp.util.arrays import Floats, Ints

# A count of bins must pass a whole number by this much to be rounded up.
MARGIN = 1e-6
# The nominal work of one item in the knapsack's table: for itself, and for each cell.
ITEM_WORK, CELL_WORK = 3e-6, 2e-9


class Packing(NamedTuple):
    """Every solution packs items of at least these sizes into the bins whose switches are 1."""

    switches: Ints
    sizes: Ints
    capacity: int


def count_bins(model: Presolved, budget: Budget) -> Presolved:
    tuning = model.parameters
    if (packing := _packing(model.entries, tuning.bin_cells)) is None:
        return model
    by_volume = math.ceil(packing.sizes.sum() / packing.capacity)
    fewest = fewest_bins(packing.sizes, packing.capacity, budget.portion(tuning.bin_work))
    if fewest <= by_volume:
        return model
    budget.note(f"the items need at least {fewest} bins")
    row = np.isin(np.arange(model.problem.n_columns), packing.switches)
    return add_rows(model, sparse.csr_array(row[None].astype(float)), fewest, np.inf, ["fewest bins"])


def _packing(entries: Entries, most_cells: int) -> Packing | None:
    """A bin is a row sum of w x <= limit + c switch, with no room at switch 0. An item needs one of its x."""
    problem, side, row, column = entries.problem, entries.only_side, entries.row, entries.column
    value = entries.value * side[row]
    limit = np.where(side < 0, -problem.row_lower, problem.row_upper) + problem.row_tolerance
    is_bin = entries.binary_rows & (entries.row_length > 3) & (entries.per_row(value < 0) == 1) & (limit > 0)
    is_bin &= entries.per_row((value > 0) & (value <= limit[row])) == 0
    openings = np.flatnonzero(is_bin[row] & (value < 0))
    switches, first = np.unique(column[openings], return_index=True)
    if len(switches) < 2:
        return None
    # Of several rows with one switch, the first stands for the bin.
    bins, capacity = row[openings[first]], np.zeros(problem.n_rows)
    capacity[bins] = limit[bins] - value[openings[first]]
    held = (capacity[row] > 0) & (value > 0)
    share = np.zeros(problem.n_columns)
    np.maximum.at(share, column[held], value[held] / capacity[row[held]])

    needed = np.where(side > 0, problem.row_upper, problem.row_lower)
    needed = np.where(entries.equalities | (side != 0), needed, 0.0)
    is_item = entries.binary_rows & (np.abs(needed) > problem.row_tolerance) & (side * needed <= 0)
    is_item &= entries.per_row(share[column] == 0) == 0
    items = disjoint_sets(entries, np.flatnonzero(is_item & (entries.row_length > 0)))
    # Any grid is valid, as the sizes are rounded down. Whole sizes lose nothing on their own grid.
    cells = min(int(capacity.max()), most_cells) if is_whole(value[held]).all() else most_cells
    sizes = np.array([share[members].min() * (cells + 0.5) for members in items.values()]).astype(int)
    sizes = sizes[(sizes > 0) & (sizes <= cells)]
    return Packing(switches, sizes, cells) if len(sizes) else None


def fewest_bins(sizes: Ints, capacity: int, budget: Budget) -> int:
    """A lower bound. The revised simplex method takes in the dearest filling, until that can show no more."""
    kinds, counts = np.unique(sizes, return_counts=True)
    copies = np.minimum(counts, capacity // kinds)
    fewest, enough = math.ceil(sizes.sum() / capacity), _first_fit(sizes, capacity)
    # The first basis fills each bin with one kind. Slightly uneven demands keep the pivots from stalling.
    inverse = np.diag(1.0 / copies)
    used = inverse @ (counts - 0.1 * MARGIN * np.random.default_rng(0).random(len(kinds)))
    while fewest < min(enough, used.sum()) and not budget.exhausted:
        prices = np.maximum(inverse.sum(axis=0), 0.0)
        worth, filling = _dearest_filling(kinds, copies, prices, capacity)
        budget.spend(copies.sum() * (ITEM_WORK + CELL_WORK * capacity) + CELL_WORK * inverse.size)
        fewest = max(fewest, math.ceil(prices @ counts / max(worth, 1.0) - MARGIN))
        direction = inverse @ filling
        if worth < 1 + MARGIN or not len(falling := np.flatnonzero(direction > MARGIN)):
            break
        leaving = falling[np.argmin(used[falling] / direction[falling])]
        pivot_row, step = inverse[leaving] / direction[leaving], used[leaving] / direction[leaving]
        inverse, used = inverse - np.outer(direction, pivot_row), used - step * direction
        inverse[leaving], used[leaving] = pivot_row, step
    return fewest


def _first_fit(sizes: Ints, capacity: int) -> int:
    """The bins of first fit decreasing, which no lower bound can pass."""
    room = np.full(len(sizes), capacity)
    for size in np.sort(sizes)[::-1].tolist():
        room[np.argmax(room >= size)] -= size
    return int(np.count_nonzero(room < capacity))


def _dearest_filling(kinds: Ints, copies: Ints, prices: Floats, capacity: int) -> tuple[float, Floats]:
    """The most that one bin holds in prices, and how many of each kind that takes."""
    items = np.repeat(np.arange(len(kinds)), copies * (prices > 0)).tolist()
    best, taken = np.zeros(capacity + 1), np.zeros((len(items), capacity + 1), bool)
    for place, kind in enumerate(items):
        size = kinds[kind]
        with_it = best[:-size] + prices[kind]
        taken[place, size:] = with_it > best[size:]
        np.maximum(best[size:], with_it, out=best[size:])
    filling, room = np.zeros(len(kinds)), capacity
    for place in reversed(range(len(items))):
        if taken[place, room]:
            filling[items[place]] += 1
            room -= kinds[items[place]]
    return float(best[-1]), filling
