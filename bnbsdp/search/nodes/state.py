"""The running record of one node's evaluation, and the result that it ends in."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from bnbsdp.model.box import Box
from bnbsdp.model.reasons import BoundReason, Exclusion, NodeReason
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.history import History
from bnbsdp.search.nodes.node import Changes, Decision, Node, Warm


@dataclass(frozen=True, slots=True)
class NodeResult:
    children: tuple[Node, ...]  # the one to dive into comes first
    finished: bool  # if not, the run was stopped, and the only child is the node itself
    engines: tuple[str, ...]
    discarded: float  # the least bound among the parts that were thrown away
    bounds: dict[str, float]  # under "lp" and "sdp", where computed
    reason: NodeReason | None  # under Options.provable


class Part(NamedTuple):
    box: Box
    bound: float = -math.inf


@dataclass(frozen=True, slots=True)
class Branching:
    """Branch into x_column <= at and x_column >= at + 1, or into the `parts` if there are any."""

    column: int
    at: float
    up_first: bool
    lp_point: float | None = None  # the column's value in the LP, if the LP chose it
    bounds: tuple[float, float] = (-math.inf, -math.inf)  # what strong branching found for the two sides
    parts: tuple[Part, ...] = ()  # the one to dive into comes first


@dataclass(slots=True, eq=False)
class NodeState:
    node: Node
    root_box: Box
    box: Box  # what is left of the node
    bound: float  # of what is left
    warm: Warm
    history: History
    incumbent: Incumbent
    budget: Budget
    steps: list[BoundReason | Exclusion] | None  # None unless a certificate is being recorded
    discarded: float = math.inf
    engines: tuple[str, ...] = ()
    bounds: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        node: Node,
        root: Box,
        history: History,
        incumbent: Incumbent,
        budget: Budget,
        provable: bool,
    ) -> "NodeState":
        box, warm = node.box(root), node.warm or Warm()
        return cls(node, root, box, node.bound, warm, history, incumbent, budget, [] if provable else None)

    @property
    def closed(self) -> bool:
        return self.bound > self.incumbent.cutoff or self.bound == math.inf

    def bounded(self, engine: str, value: float) -> None:
        self.bound = max(self.bound, value)
        self.bounds["lp" if engine == "lp" else "sdp"] = value
        if engine not in self.engines:
            self.engines += (engine,)

    def justify(self, step: BoundReason | Exclusion | None) -> None:
        if self.steps is not None and step is not None:
            self.steps.append(step)

    def discard(self, bound: float) -> None:
        self.discarded = min(self.discarded, bound)

    def narrow(self, box: Box) -> None:
        """Go on with `box`: what lies outside it has a bound above the cutoff."""
        if box is not self.box:
            self.box = box
            self.discard(math.nextafter(self.incumbent.cutoff, math.inf))

    def end(self) -> NodeResult:
        self.discard(self.bound)
        return self._result(())

    def end_infeasible(self) -> NodeResult:
        return self._result(())

    def leave_open(self) -> NodeResult:
        changes = Changes.between(self.root_box, self.box)
        node = Node(self.bound, self.node.depth, changes, None, self.warm, self.node.path)
        return self._result((node,), finished=False)

    def branch(self, split: Branching) -> NodeResult:
        node, column = self.node, split.column
        if split.parts:
            return self._result(tuple(map(self._child, split.parts)))
        changes = Changes.between(self.root_box, self.box)
        ranges = ((float(self.box.lower[column]), split.at), (split.at + 1, float(self.box.upper[column])))
        # A dive that keeps taking an unbounded side may never end.
        bounded = [math.isfinite(upper - lower) for lower, upper in ranges]
        up_first = split.up_first if bounded[0] == bounded[1] else bounded[1]
        children = []
        for up in (up_first, not up_first):
            distance = 0.0 if split.lp_point is None else abs(split.at + up - split.lp_point)
            decision = Decision(column, *ranges[up], up, distance, self.bounds.get("lp", -math.inf))
            # A certificate holds no reason for the bounds of strong branching.
            bound = max(self.bound, split.bounds[up]) if self.steps is None else self.bound
            path = 1 if self.steps is None else 2 * node.path + up
            children.append(Node(bound, node.depth + 1, changes, decision, self.warm, path))
        return self._result(tuple(children), column)

    def _child(self, part: Part) -> Node:
        changes = Changes.between(self.root_box, part.box)
        return Node(max(self.bound, part.bound), self.node.depth + 1, changes, None, self.warm)

    def _result(
        self, children: tuple[Node, ...], column: int | None = None, finished: bool = True
    ) -> NodeResult:
        reason = None
        if self.steps is not None:
            reason = NodeReason(self.node.path, tuple(self.steps), column, finished)
        # A bound found after fixing holds for what is left; the incumbent stands for the rest.
        bounds = {name: min(value, self.incumbent.value) for name, value in self.bounds.items()}
        return NodeResult(children, finished, self.engines, self.discarded, bounds, reason)
