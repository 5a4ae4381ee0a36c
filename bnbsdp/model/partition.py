"""Rows that a model does not list: those that make its columns describe a partition of items into classes.

Transitivity takes three rows for each triple of items (Grötschel and Wakabayashi), which is 13 million for
300 items. A model that carries a `Partition` has these rows, and its limits on the classes, beside the rows
of its matrix. Whatever reasons from the absence of a row must therefore ask `Problem.partition` first.
"""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bnbsdp.util.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Partition:
    """The model has one binary column for each pair of items, and no other.

    A class's load is the sum of its items' weights, which are not negative. Each row of `weights` is one
    kind of load, which lies between `least` and `most` in every class that is not empty. The limits allow
    no further tolerance.
    """

    ends: Ints  # the two items i < j of each column
    flipped: Bools  # these columns are 1 where their items are apart; the others where they are together
    classes: int  # the most that there may be
    all_used: bool = False  # whether there must be that many
    weights: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    least: Floats = field(default_factory=lambda: np.zeros(0))
    most: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, n_items: int, classes: int | None = None) -> "Partition":
        """With a column for "together" for each pair, in the order (0, 1), (0, 2), ..."""
        ends = np.column_stack(np.triu_indices(n_items, 1))
        return cls(ends, np.zeros(len(ends), bool), min(classes or n_items, n_items))

    @cached_property
    def n_items(self) -> int:
        return int(self.ends.max(initial=0)) + 1

    @cached_property
    def columns(self) -> Ints:
        """The column of each two items, and -1 on the diagonal."""
        table, (i, j) = np.full((self.n_items, self.n_items), -1), self.ends.T
        table[i, j] = table[j, i] = np.arange(len(i))
        return table

    @cached_property
    def signs(self) -> Floats:
        """By how much each column rises when its items come together."""
        return np.where(self.flipped, -1.0, 1.0)

    def together(self, x: Floats) -> Floats:
        """The matrix T that the columns stand for: 1 for items that share a class, and 0 for others."""
        matrix: Floats = np.append(self.signs * x + self.flipped, 1.0)[self.columns]
        return matrix

    def point(self, labels: Ints) -> Floats:
        """The columns' values where item i is in the class `labels[i]`."""
        return np.asarray((labels[self.ends[:, 0]] == labels[self.ends[:, 1]]) != self.flipped, float)

    def labels(self, x: Floats) -> Ints:
        """The class of each item at a feasible point. Classes are numbered by their first items."""
        return np.unique(self.together(x).argmax(axis=1), return_inverse=True)[1]

    def violation(self, x: Floats) -> str | None:
        """What a 0-1 point breaks, in words; None if it is one of the partitions."""
        labels = self.labels(x)
        if (self.point(labels) != x).any():
            return "the pairs that are together do not form classes"
        count = labels.max() + 1
        if count > self.classes or (self.all_used and count < self.classes):
            return f"there are {count} classes, for a limit of {self.classes}"
        for weights, least, most in zip(self.weights, self.least, self.most, strict=True):
            loads = np.bincount(labels, weights)
            for load in loads[(loads < least) | (loads > most)]:
                return f"a class has the load {load:.10g}, outside [{least:.10g}, {most:.10g}]"
        return None

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {each.name: np.asarray(getattr(self, each.name)) for each in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, NDArray[Any]]) -> "Partition":
        values: dict[str, Any] = {
            name: array if array.ndim else array.item() for name, array in arrays.items()
        }
        return cls(**values)
