"""What a graph file says, and the rules that hold for every format."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from bnbsdp.formats.numbers import parse_count
from bnbsdp.util.arrays import Ints
from bnbsdp.util.errors import InputError

Repeats = Literal["once", "add"]


@dataclass(frozen=True, eq=False)
class Listing:
    """Edges as they are listed, with their loops and repeats."""

    labels: Sequence[Hashable]
    ends: Ints  # two positions in `labels` for each edge
    weights: np.ndarray  # floats, or fractions for the exact checker
    repeats: Repeats  # whether a repeated edge counts once, or its weights add up
    vertex_weights: ArrayLike = 1.0
    notes: tuple[str, ...] = ()

    def noting(self, note: str) -> "Listing":
        return replace(self, notes=(*self.notes, note))

    @property
    def is_mirrored(self) -> bool:
        """Whether every edge is listed in both directions, with one weight."""
        i, j = self.ends.T
        up, down = i < j, i > j
        if not up.any() or up.sum() != down.sum():
            return False
        keys, weights = self.pair_keys(), self.weights.astype(float)
        above, below = (np.flatnonzero(half)[np.lexsort((weights[half], keys[half]))] for half in (up, down))
        return bool((keys[above] == keys[below]).all() and (self.weights[above] == self.weights[below]).all())

    def undirected(self) -> "Listing":
        """The listing with one direction only, if it is mirrored."""
        if not self.is_mirrored:
            return self
        kept = self.ends[:, 0] <= self.ends[:, 1]
        half = replace(self, ends=self.ends[kept], weights=self.weights[kept])
        return half.noting("every edge is listed in both directions, and counts once")

    def pair_keys(self) -> Ints:
        """A number for each edge, which is the same for both of its directions."""
        i, j = self.ends.T
        keys: Ints = np.minimum(i, j) * len(self.labels) + np.maximum(i, j)
        return keys


def truncated(announced: int, found: int, what: str = "edges") -> InputError:
    return InputError(
        f"the header announces {announced} {what}, but {found} follow: the file may be truncated"
    )


def vertex_number(text: str, n_vertices: int) -> int:
    """A vertex of a format that counts them from 1."""
    if not 1 <= (number := parse_count(text, "a vertex")) <= n_vertices:
        raise InputError(f"vertex {number} is outside 1 to {n_vertices}")
    return number
