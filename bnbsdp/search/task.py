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
from bnbsdp.search.counters import Tally
from bnbsdp.search.incumbent import Best, Incumbent
from bnbsdp.search.node_queue import Frontier
from bnbsdp.search.nodes.node import Node
from bnbsdp.search.nodes.pseudocosts import Knowledge
from bnbsdp.search.nodes.solver import Evaluator

# A dive goes on while its bound is within this share of the way from the tree's bound to the cutoff. More
# finds solutions sooner and keeps fewer nodes open; less raises the tree's bound sooner.
DIVE_SHARE = 0.5


class TaskSize(NamedTuple):
    """A task starts no further node once it has reached one of these."""

    nodes: int
    work: float = math.inf
    seconds: float = math.inf

    def reached(self, nodes: int, work: float, seconds: float) -> bool:
        return nodes >= self.nodes or work >= self.work or seconds >= self.seconds


@dataclass(frozen=True, slots=True)
class Task:
    nodes: tuple[Node, ...]  # in the order in which the manager would have taken them
    knowledge: Knowledge
    solution: Best
    tree_bound: float
    depth_first: bool
    size: TaskSize

    @property
    def bound(self) -> float:
        return min(node.bound for node in self.nodes)


@dataclass(frozen=True, slots=True)
class Report:
    waiting: list[Node]
    dive: list[Node]  # the open nodes that should be taken next, last first
    observations: Knowledge
    tally: Tally
    reasons: list[NodeReason]
    worker: str
    seconds: float
    # From another process, which cannot share the manager's incumbent or log:
    solution: Best | None = None
    notes: tuple[Note, ...] = ()


def run_task(task: Task, evaluator: Evaluator, incumbent: Incumbent, budget: Budget) -> Report:
    """Take a node, evaluate it and queue its children, until the task has reached its size."""
    started = time.monotonic()
    budget = budget.portion(math.inf)
    knowledge, tally, reasons = task.knowledge.snapshot(), Tally(), []
    first, *others = task.nodes
    frontier = Frontier(dive=task.nodes[::-1]) if task.depth_first else Frontier(others, dive=[first])

    while (node := frontier.take(incumbent.cutoff)) is not None:
        outcome = evaluator.evaluate(node, knowledge, incumbent, budget)
        tally.count(node, outcome)
        if outcome.reason is not None:
            reasons.append(outcome.reason)
        _queue(outcome.children, frontier, task, incumbent.cutoff)
        if budget.interrupted or task.size.reached(tally.nodes, budget.work, time.monotonic() - started):
            break

    tally.work, tally.discarded = budget.work, min(tally.discarded, frontier.pruned)
    observations = knowledge.since(task.knowledge)
    worker, seconds = f"{platform.node()}:{os.getpid()}", time.monotonic() - started
    return Report(frontier.waiting, frontier.dive, observations, tally, reasons, worker, seconds)


def _queue(children: tuple[Node, ...], frontier: Frontier, task: Task, cutoff: float) -> None:
    if task.depth_first:
        frontier.add(dive=reversed(children))
    elif children and _worth_diving(children[0].bound, task.tree_bound, cutoff):
        frontier.add(children[1:], dive=children[:1])
    else:
        frontier.add(children)


def _worth_diving(bound: float, tree_bound: float, cutoff: float) -> bool:
    gap = cutoff - tree_bound
    return math.isinf(gap) or bound <= tree_bound + DIVE_SHARE * gap
