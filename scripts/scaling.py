"""Measure a solve on one and two workers, and simulate it on more.

    python scripts/scaling.py MODEL [--format maxcut] [--workers 8,64,512] [--copies 64]

The one-worker run also records its tree: each node's time and size, and what the manager spends on it. The
simulation replays that tree under the solver's own rules for handing out tasks. With --copies it
also replays a tree made of so many copies, which stands for the longer runs that a cluster is used for.
"""

import argparse
import heapq
import pickle
import time
from collections import deque
from dataclasses import dataclass, field, replace
from itertools import count
from unittest.mock import patch

import bnbsdp
from bnbsdp.runtime.process_pool import ProcessPool
from bnbsdp.search.nodes.solver import NodeSolver
from bnbsdp.search.parallel import scheduler
from bnbsdp.search.tree import LARGEST_BATCH, Tree
from bnbsdp.util.display import text_table

# Assumed of the network: a Dask round trip, and 10 Gbit/s at the manager.
LATENCY_SECONDS = 0.015
BYTES_PER_SECOND = 1.25e9


@dataclass
class RecordedNode:
    seconds: float
    bound: float
    nbytes: int
    children: list[int] = field(default_factory=list)


@dataclass
class Recording:
    nodes: list[RecordedNode] = field(default_factory=list)
    manager_seconds: float = 0.0  # in `next_task` and `absorb`
    tasks: int = 0
    empty_message_bytes: int = 0
    largest_node: object = None


@dataclass(frozen=True)
class Costs:
    """The manager's seconds for each task and for each byte, and a task's bytes without its nodes."""

    task: float
    byte: float
    empty_bytes: int = 0


def record(problem, **options):
    """Solve on one worker, and note the tree on the way."""
    recording, parents = Recording(), {}
    evaluate, next_task, absorb = NodeSolver.evaluate, Tree.next_task, Tree.absorb

    def noting(node_solver, node, *arguments):
        started = time.perf_counter()
        result = evaluate(node_solver, node, *arguments)
        index = len(recording.nodes)
        recording.nodes.append(RecordedNode(time.perf_counter() - started, node.bound, node.nbytes))
        if index:  # a node that lost its warm start is a new object, and goes under the one before it
            recording.nodes[parents.pop(id(node), index - 1)].children.append(index)
        parents.update({id(child): index for child in result.children})
        if recording.largest_node is None or node.nbytes > recording.largest_node.nbytes:
            recording.largest_node = node
        return result

    def timed(method):
        def call(tree, *arguments):
            started = time.thread_time()
            answer = method(tree, *arguments)
            recording.manager_seconds += time.thread_time() - started
            recording.tasks += method is absorb
            recording.empty_message_bytes = recording.empty_message_bytes or len(pickle.dumps(tree.history))
            return answer

        return call

    with (
        patch.object(NodeSolver, "evaluate", noting),
        patch.multiple(Tree, next_task=timed(next_task), absorb=timed(absorb)),
    ):
        return bnbsdp.solve(problem, jobs=1, **options), recording


def measure_costs(recording, repeats=100):
    """The manager's processor time for round trips to a real worker, with and without a node."""
    with ProcessPool(1) as pool:

        def round_trip(payload):
            pool.submit(tuple, payload).result()
            started = time.process_time()
            for _ in range(repeats):
                pool.submit(tuple, payload).result()
            return (time.process_time() - started) / repeats

        empty, loaded = round_trip(()), round_trip((recording.largest_node,))
    byte = max(loaded - empty, 0.0) / (2 * recording.largest_node.nbytes)
    return Costs(empty + recording.manager_seconds / recording.tasks, byte, recording.empty_message_bytes)


def explore(nodes, batch, seconds):
    """One task, depth first: the time that it takes, and the nodes that it leaves open."""
    stack, spent = batch[::-1], 0.0
    while stack and spent < seconds:
        node = nodes[stack.pop()]
        spent += node.seconds
        stack += node.children[::-1]
    return spent, stack


def simulate(nodes, workers, costs, latency=LATENCY_SECONDS):
    """The seconds that the tree takes on so many workers, and those for which the manager is busy."""
    mean_seconds = sum(node.seconds for node in nodes) / len(nodes)
    queue, reports, free_at, order = [(nodes[0].bound, 0)], [], [0.0] * workers, count()
    clock = busy = 0.0

    def message_seconds(indices):
        nbytes = costs.empty_bytes + sum(nodes[k].nbytes for k in indices)
        return costs.task / 2 + nbytes * max(costs.byte, 1 / BYTES_PER_SECOND)

    while queue or reports:
        while queue and len(reports) < scheduler.tasks_allowed(len(queue), workers):
            seconds = scheduler.task_seconds(len(queue), workers)
            size = min(seconds / (2 * mean_seconds), len(queue) / (1 + 2 * workers), LARGEST_BATCH)
            batch = [heapq.heappop(queue)[1] for _ in range(max(1, int(size)))]
            clock, busy = clock + message_seconds(batch), busy + message_seconds(batch)
            spent, left = explore(nodes, batch, seconds)
            end = max(heapq.heappop(free_at), clock + latency / 2) + spent
            heapq.heappush(free_at, end)
            heapq.heappush(reports, (end + latency / 2, next(order), left))
        arrival, _, left = heapq.heappop(reports)
        clock, busy = max(clock, arrival) + message_seconds(left), busy + message_seconds(left)
        for k in left:
            heapq.heappush(queue, (nodes[k].bound, k))
    return clock, busy


def longest_path(nodes):
    """No number of workers is faster than the slowest chain of nodes from the root to a leaf."""
    longest, waiting = 0.0, deque([(0, 0.0)])
    while waiting:
        k, before = waiting.popleft()
        longest = max(longest, before + nodes[k].seconds)
        waiting += [(child, before + nodes[k].seconds) for child in nodes[k].children]
    return longest


def enlarged(nodes, copies):
    """Copies of a tree as the leaves of a binary tree, whose nodes are like its root."""
    root, joints = nodes[0], copies - 1

    def place(k):
        return k if k < joints else joints + (k - joints) * len(nodes)

    tree = [replace(root, children=[place(2 * k + 1), place(2 * k + 2)]) for k in range(joints)]
    for _ in range(copies):
        first = len(tree)
        tree += [replace(node, children=[first + k for k in node.children]) for node in nodes]
    return tree


def table_row(workers, kind, seconds, alone, nodes):
    return (
        workers,
        kind,
        f"{seconds:.2f}",
        f"{alone / seconds:.2f}",
        f"{alone / seconds / workers:.0%}",
        nodes,
    )


def simulated_row(kind, nodes, workers, costs, before_tree):
    seconds, busy = simulate(nodes, workers, costs)
    working = sum(node.seconds for node in nodes)
    if working / workers >= 0.9 * (before_tree + seconds):
        limit = "-"
    elif busy > 0.7 * seconds:
        limit = "the manager's time for each message"
    elif before_tree > seconds - working / workers:
        limit = "the work before the tree"
    else:
        limit = "too few open nodes at the start and the end"
    return *table_row(workers, kind, before_tree + seconds, before_tree + working, len(nodes)), limit


def parse(arguments):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model")
    parser.add_argument("--format")
    parser.add_argument("--bound")
    parser.add_argument("--workers", default="8,64,512", help="the numbers of workers to simulate")
    parser.add_argument("--copies", type=int, default=1, help="also simulate a tree so many times as large")
    return parser.parse_args(arguments)


def main(arguments=None):
    args = parse(arguments)
    problem = bnbsdp.read(args.model, format=args.format)
    bnbsdp.solve(problem, jobs=1, bound=args.bound, node_limit=3)  # loads the kernels
    one, recording = record(problem, bound=args.bound)
    if not (nodes := recording.nodes):
        raise SystemExit("the model was solved without a tree")
    two = bnbsdp.solve(problem, jobs=2, bound=args.bound)
    costs = measure_costs(recording)
    before_tree = max(one.seconds - sum(one.statistics.busy_seconds.values()) - recording.manager_seconds, 0)

    rows = [("workers", "kind", "seconds", "speed-up", "efficiency", "nodes", "limited by")]
    rows += [
        (*table_row(n, "measured", run.seconds, one.seconds, run.nodes), "")
        for n, run in ((1, one), (2, two))
    ]
    for copies in sorted({1, args.copies}):
        kind, tree = "SIMULATION" + f", {copies} copies" * (copies > 1), enlarged(nodes, copies)
        rows += [simulated_row(kind, tree, int(n), costs, before_tree) for n in args.workers.split(",")]

    print(f"{problem.name}: {one.status} {one.objective} on one worker, {two.status} {two.objective} on two")
    print(text_table(rows, "><>>>><"))
    print(
        f"Recorded: {1e3 * sum(node.seconds for node in nodes) / len(nodes):.2f} ms and "
        f"{sum(node.nbytes for node in nodes) / len(nodes) / 1e3:.0f} kB a node; "
        f"longest chain of nodes {longest_path(nodes):.2f} s; before the tree {before_tree:.2f} s; "
        f"manager {1e3 * costs.task:.2f} ms a task and {1e9 * costs.byte:.2f} ms a MB.\n"
        f"Assumed: the same tree, workers already started, {1e3 * LATENCY_SECONDS:.0f} ms a round trip, "
        f"{8 * BYTES_PER_SECOND / 1e9:.0f} Gbit/s."
    )


if __name__ == "__main__":
    main()
