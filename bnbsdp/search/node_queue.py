"""The open nodes, and the order in which they are taken."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count

from bnbsdp.search.nodes.node import Node


class NodeQueue:
    """The nodes of the current dives come first, latest first; then the one with the best bound."""

    def __init__(self, nodes: Iterable[Node] = (), dive: Iterable[Node] = ()) -> None:
        self.dive: list[Node] = []
        self.pruned = math.inf  # the least bound among the nodes that were found above the cutoff
        self.node_bytes = 0
        self.warm_bytes = 0
        self._heap: list[tuple[float, int, int, Node]] = []
        self._age = count(0, -1)
        self._holders: Counter[int] = Counter()  # siblings share a warm start, which counts once
        self.add(nodes, dive)

    def __len__(self) -> int:
        return len(self._heap) + len(self.dive)

    def __iter__(self) -> Iterator[Node]:
        yield from self.dive
        yield from self.waiting

    @property
    def waiting(self) -> list[Node]:
        """The nodes that belong to no dive."""
        return [entry[-1] for entry in self._heap]

    @property
    def bound(self) -> float:
        best_waiting = self._heap[0][0] if self._heap else math.inf
        return min([best_waiting, *(node.bound for node in self.dive)])

    def add(self, nodes: Iterable[Node] = (), dive: Iterable[Node] = ()) -> None:
        for node in nodes:
            self._account(node, +1)
            heapq.heappush(self._heap, (node.bound, -node.depth, next(self._age), node))
        for node in dive:
            self._account(node, +1)
            self.dive.append(node)

    def take(self, cutoff: float) -> Node | None:
        """The next node that the cutoff leaves, if there is one."""
        while self.dive or self._heap:
            node = self.dive.pop() if self.dive else heapq.heappop(self._heap)[-1]
            self._account(node, -1)
            if node.bound <= cutoff:
                return node
            self.pruned = min(self.pruned, node.bound)
        return None

    def drop_warm_starts(self, allowed_bytes: float) -> None:
        """Cool the nodes that will be taken last until the warm starts fit."""
        warm = [k for k, entry in enumerate(self._heap) if entry[-1].warm is not None]
        for k in sorted(warm, key=self._heap.__getitem__, reverse=True):
            if self.warm_bytes > allowed_bytes:
                bound, depth, age, node = self._heap[k]
                self._heap[k] = bound, depth, age, self._cooled(node)
        for k, node in enumerate(self.dive):
            if self.warm_bytes > allowed_bytes:
                self.dive[k] = self._cooled(node)

    def _cooled(self, node: Node) -> Node:
        cold = node.cold()
        self._account(node, -1)
        self._account(cold, +1)
        return cold

    def _account(self, node: Node, change: int) -> None:
        warm_bytes = 0 if node.warm is None else node.warm.nbytes
        self.node_bytes += change * (node.nbytes - warm_bytes)
        if node.warm is not None:
            key = id(node.warm)
            before = self._holders[key]
            self._holders[key] = after = before + change
            if not before or not after:
                self.warm_bytes += change * warm_bytes
            if not after:
                del self._holders[key]
