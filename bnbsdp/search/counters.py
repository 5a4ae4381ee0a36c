"""What is counted while nodes are evaluated."""

import math
from collections import Counter
from dataclasses import dataclass, field

from bnbsdp.search.nodes.node import Node
from bnbsdp.search.nodes.state import NodeResult


@dataclass
class SearchCounters:
    nodes: int = 0
    work: float = 0.0
    discarded: float = math.inf  # the least bound among the parts of the tree that were thrown away
    refused: float = math.inf  # the least value of a point that only the original model finds infeasible
    restarts: int = 0
    nodes_at_restart: int = 0  # those before the present root
    engines: Counter[str] = field(default_factory=Counter)
    depths: Counter[int] = field(default_factory=Counter)
    root_bounds: dict[str, float] = field(default_factory=dict)

    def count(self, node: Node, result: NodeResult) -> None:
        self.discarded = min(self.discarded, result.discarded)
        if node.depth == 0:
            self.root_bounds |= result.bounds
        if result.finished:
            self.nodes += 1
            self.depths[node.depth] += 1
            for engine in result.engines:
                self.engines[engine] += 1

    def add(self, other: "SearchCounters") -> None:
        self.nodes += other.nodes
        self.work += other.work
        self.discarded = min(self.discarded, other.discarded)
        self.refused = min(self.refused, other.refused)
        self.engines.update(other.engines)
        self.depths.update(other.depths)
        self.root_bounds |= other.root_bounds
