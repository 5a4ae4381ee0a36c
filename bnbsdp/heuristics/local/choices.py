"""One-hot sets as items that each choose a place, so that a move can change a choice or exchange two.

A place is a row that holds at most one column of each item, such as a table's capacity. Where the places
are one-hot too, the choices form a permutation, and only exchanges keep it.
"""

from typing import NamedTuple

import numpy as np

from bnbsdp.model.problem import Problem
from bnbsdp.presolve.entries import Entries
from bnbsdp.presolve.one_hot import disjoint_sets, one_hot_rows
from bnbsdp.util.arrays import Bools, Ints
from bnbsdp.util.csr import starts_of

# The table of items and places may have this many cells for each column.
CELLS_PER_COLUMN = 8


class Choices(NamedTuple):
    items: Ints  # of each column, or -1
    places: Ints  # of each column, or -1
    starts: Ints  # of each item's part of `members`
    members: Ints
    table: Ints  # the column of each item and place, or -1
    exchanges: int  # how many of 8 moves of an item are exchanges


def find_choices(problem: Problem) -> tuple[Choices, Ints]:
    """The choices, and the rows that their moves cannot break."""
    entries, n, free = Entries(problem), problem.n_columns, problem.lower < problem.upper
    one_hot = one_hot_rows(entries) & (entries.per_row(problem.lower[entries.column]) == 0)
    found = disjoint_sets(entries, np.flatnonzero(one_hot))
    sets = {row: columns[free[columns]] for row, columns in found.items() if free[columns].any()}
    members = np.concatenate([np.zeros(0, np.int64), *sets.values()])
    items = np.full(n, -1)
    items[members] = np.repeat(np.arange(len(sets)), [len(columns) for columns in sets.values()])

    place_rows, places = _places(entries, items, one_hot)
    table, placed = np.full((len(sets), len(place_rows)), -1), np.flatnonzero(places >= 0)
    table[items[placed], places[placed]] = placed
    is_permutation = (
        len(place_rows) == len(sets) and one_hot[place_rows].all() and len(placed) == len(members)
    )
    exchanges = 0 if not len(place_rows) else 8 if is_permutation else 4
    choices = Choices(items, places, starts_of(items[members], len(sets)), members, table, exchanges)
    return choices, np.array(list(sets), dtype=np.int64)


def _places(entries: Entries, items: Ints, one_hot: Bools) -> tuple[Ints, Ints]:
    """Disjoint rows that cross the items, one-hot or else long ones first; and each column's place."""
    problem, item = entries.problem, items[entries.column]
    n_items, places = items.max(initial=-1) + 1, np.full(problem.n_columns, -1)
    crossed = np.bincount(entries.row[item >= 0], minlength=problem.n_rows)
    keys = np.unique(entries.row[item >= 0].astype(np.int64) * n_items + item[item >= 0])
    distinct = np.bincount(keys // max(n_items, 1), minlength=problem.n_rows)
    # A row of two columns is a conflict, and says nothing of places.
    rows = np.flatnonzero((crossed == distinct) & ((crossed > 2) | (one_hot & (crossed == 2))))
    most, starts = CELLS_PER_COLUMN * problem.n_columns // max(n_items, 1), problem.matrix.indptr
    taken: list[int] = []
    for row in rows[np.lexsort((-crossed[rows], ~one_hot[rows]))][: problem.n_columns].tolist():
        columns = entries.column[starts[row] : starts[row + 1]]
        columns = columns[items[columns] >= 0]
        if len(taken) < most and (places[columns] < 0).all():
            places[columns] = len(taken)
            taken.append(row)
    return np.array(taken, dtype=np.int64), places
