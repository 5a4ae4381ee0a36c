"""The coordinates of a node: s_0 = 1, then each free column scaled to [-1, 1]: s = 2x - 1 if binary."""

from dataclasses import dataclass

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.relaxations.sdp.storage.interface import IndexMap
from bnbsdp.util.arrays import Floats, Ints


@dataclass(frozen=True)
class NodeCoordinates:
    """x_j = offset[j] + slope[j] * s[position[j]]. A fixed column has position 0 and slope 0."""

    free: Ints
    position: Ints
    offset: Floats
    slope: Floats

    @classmethod
    def of(cls, box: Box) -> "NodeCoordinates":
        free = box.free
        position = np.zeros(len(box.lower), np.int64)
        position[free] = np.arange(1, len(free) + 1)
        return cls(free, position, (box.lower + box.upper) / 2, (box.upper - box.lower) / 2)

    @property
    def order(self) -> int:
        return len(self.free) + 1

    def point(self, means: Floats) -> Floats:
        """The x at which s has these values."""
        return self.offset + self.slope * np.clip(means, -1, 1)[self.position]

    def vectors(self, vectors: Floats) -> Floats:
        """Vectors for 1 and for 2x - 1 of every column, from the node's. A binary column's has length 1."""
        own, level = 2 * self.slope[:, None] * vectors[self.position], 2 * self.offset[:, None] - 1
        return np.vstack([vectors[0], own + level * vectors[0]]).astype(vectors.dtype)

    def index_map(self, free: Ints) -> IndexMap:
        """From an ancestor with these free columns. A column that was fixed since is plus or minus s_0."""
        sign = np.where(self.position[free] > 0, 1.0, np.where(self.offset[free] > 0, 1.0, -1.0))
        return IndexMap(np.concatenate([[0], self.position[free]]), np.concatenate([[1.0], sign]))

    def expanded(self, pairs: Ints) -> tuple[Ints, Floats]:
        """x_i x_j as four terms weight * s_a s_b each: the places a * order + b, a <= b, and the weights."""
        i, j = pairs.T
        a, b = self.position[i], self.position[j]
        places = np.stack([np.zeros_like(a), a, b, np.minimum(a, b) * self.order + np.maximum(a, b)])
        near, far = np.stack([self.offset[i], self.slope[i]]), np.stack([self.offset[j], self.slope[j]])
        return places, (far[:, None] * near).reshape(4, -1)
