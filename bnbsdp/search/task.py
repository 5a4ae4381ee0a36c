"""A task: a few nodes to search below for a short while. Every kind of worker runs the same one."""

import math
import os
import platform
import time
from dataclasses import dataclass
from typing import NamedTuple

from bnbsdp.model.events import Note
from bnbsdp.model.reasons import NodeReason
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.counters import SearchCounters
from bnbsdp.search.incumbent import Best, Briefing, Incumbent
from bnbsdp.search.node_queue import NodeQueue
from bnbsdp.search.nodes.history import History
from bnbsdp.search.nodes.node import Node
from bnbsdp.search.nodes.solver import NodeSolver


class TaskSize(NamedTuple):
    """A task starts no further node once it has reached one of these."""

    nodes: int
    work: float = math.inf
    seconds: float = math.inf
    hurried: bool = False  # whether other workers are waiting for its nodes' children

    def reached(self, nodes: int, work: float, seconds: float) -> bool:
        return nodes >= self.nodes or work >= self.work or seconds >= self.seconds


@dataclass(frozen=True, slots=True)
class Task:
    nodes: tuple[Node, ...]  # in the order in which the manager would have taken them
    history: History
    solution: Best
    tree_bound: float
    depth_first: bool
    size: TaskSize
    briefing: Briefing = Briefing()

    @property
    def bound(self) -> float:
        return min((node.bound for node in self.nodes), default=math.inf)


@dataclass(frozen=True, slots=True)
class TaskResult:
    waiting: list[Node]
    dive: list[Node]  # the open nodes that should be taken next, last first
    observations: History
    counters: SearchCounters
    reasons: list[NodeReason]
    worker: str
    seconds: float
    # From another process, which cannot share the manager's incumbent or log:
    solution: Best | None = None
    findings: tuple[Best, ...] = ()
    notes: tuple[Note, ...] = ()


def run_task(task: Task, node_solver: NodeSolver, incumbent: Incumbent, budget: Budget) -> TaskResult:
    """Take a node, evaluate it and queue its children, until the task has reached its size."""
    started = time.monotonic()
    budget = budget.portion(math.inf)
    budget.hurried = task.size.hurried
    history, counters, reasons = task.history.snapshot(), SearchCounters(), []
    dive_share = node_solver.options.parameters.branching.dive_share
    first, others = task.nodes[:1], task.nodes[1:]
    queue = NodeQueue(dive=task.nodes[::-1]) if task.depth_first else NodeQueue(others, dive=first)

    while (node := queue.take(incumbent.cutoff)) is not None:
        result = node_solver.evaluate(node, history, incumbent, budget)
        counters.count(node, result)
        if result.reason is not None:
            reasons.append(result.reason)
        _queue(result.children, queue, task, incumbent.cutoff, dive_share)
        if budget.interrupted or task.size.reached(counters.nodes, budget.work, time.monotonic() - started):
            break

    counters.work, counters.discarded = budget.work, min(counters.discarded, queue.pruned)
    counters.refused = incumbent.refused
    observations = history.since(task.history)
    worker, seconds = f"{platform.node()}:{os.getpid()}", time.monotonic() - started
    return TaskResult(queue.waiting, queue.dive, observations, counters, reasons, worker, seconds)


def _queue(
    children: tuple[Node, ...], queue: NodeQueue, task: Task, cutoff: float, dive_share: float
) -> None:
    if task.depth_first:
        queue.add(dive=reversed(children))
    elif children and _worth_diving(children[0].bound, task.tree_bound, cutoff, dive_share):
        queue.add(children[1:], dive=children[:1])
    else:
        queue.add(children)


def _worth_diving(bound: float, tree_bound: float, cutoff: float, share: float) -> bool:
    gap = cutoff - tree_bound
    return math.isinf(gap) or bound <= tree_bound + share * gap
