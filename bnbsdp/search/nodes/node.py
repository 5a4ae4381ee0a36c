"""An open part of the search space."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.storage import Arrays, as_section
from bnbsdp.relaxations.interface import WarmStart
from bnbsdp.util.arrays import Floats, Ints

# What the Python objects of one node take, apart from its arrays.
OVERHEAD_BYTES = 600


class Changes(NamedTuple):
    """The columns whose bounds differ from the root's, and those bounds."""

    columns: Ints
    lower: Floats
    upper: Floats

    @classmethod
    def between(cls, root: Box, box: Box) -> "Changes":
        columns = ((box.lower != root.lower) | (box.upper != root.upper)).nonzero()[0]
        return cls(columns.astype(np.int32), box.lower[columns], box.upper[columns])


class Decision(NamedTuple):
    """The branching that made a node, with what the pseudocosts need to learn from it."""

    column: int
    lower: float
    upper: float
    up: bool
    distance: float  # by which it moves the parent's LP point; 0 if the LP did not choose the column
    parent_value: float  # of the parent's LP


class Warm(NamedTuple):
    lp: WarmStart | None = None
    sdp: WarmStart | None = None

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in self if part is not None)


@dataclass(frozen=True, slots=True, eq=False)
class Node:
    bound: float = -np.inf
    depth: int = 0
    changes: Changes = field(default=Changes(np.empty(0, np.int32), np.empty(0), np.empty(0)))
    decision: Decision | None = None  # applies after `changes`, which siblings therefore share
    warm: Warm | None = None
    path: int = 1  # in a certificate, the children of k are 2k (down) and 2k + 1 (up)

    def box(self, root: Box) -> Box:
        box = root.narrowed(*self.changes)
        if self.decision is not None:
            box.lower[self.decision.column] = self.decision.lower
            box.upper[self.decision.column] = self.decision.upper
        return box

    def cold(self) -> "Node":
        return replace(self, warm=None)

    @property
    def nbytes(self) -> int:
        arrays = sum(part.nbytes for part in self.changes)
        return OVERHEAD_BYTES + arrays + (self.warm.nbytes if self.warm else 0)


def pack_nodes(nodes: Sequence[Node]) -> Arrays:
    """The nodes as plain arrays, without their warm starts and their places in a certificate."""
    changes = [Node().changes, *(node.changes for node in nodes)]
    undecided = Decision(-1, 0.0, 0.0, False, 0.0, 0.0)
    decisions = np.fromiter(chain.from_iterable(node.decision or undecided for node in nodes), np.float64)
    by_field = decisions.reshape(len(nodes), len(undecided)).T
    return {
        "bounds": np.array([node.bound for node in nodes], dtype=np.float64),
        "depths": np.array([node.depth for node in nodes], dtype=np.int64),
        "starts": np.cumsum([len(part.columns) for part in changes]),
        **{name: np.concatenate([part[k] for part in changes]) for k, name in enumerate(Changes._fields)},
        **as_section("decision", dict(zip(Decision._fields, by_field, strict=True))),
    }


def unpack_nodes(arrays: Arrays) -> list[Node]:
    starts, changes = arrays["starts"].tolist(), [arrays[name] for name in Changes._fields]
    by_field = (
        arrays[f"decision.{name}"].astype(kind).tolist() for name, kind in Decision.__annotations__.items()
    )
    rows = zip(arrays["bounds"].tolist(), arrays["depths"].tolist(), map(Decision, *by_field), strict=True)
    return [
        Node(
            bound,
            depth,
            Changes(*(part[starts[k] : starts[k + 1]] for part in changes)),
            decision if decision.column >= 0 else None,
        )
        for k, (bound, depth, decision) in enumerate(rows)
    ]
