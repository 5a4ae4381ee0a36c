"""Who evaluates nodes: this process's background thread, and the workers of a host."""

import math
import time
from concurrent.futures import Future
from functools import cached_property
from typing import NamedTuple, Self

from bnbsdp.runtime.process_pool import PoolUnavailable, core_count
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.search.memory import affordable_processes
from bnbsdp.search.nodes.solver import NodeSolver
from bnbsdp.search.parallel.backends import Backend, PoolBackend
from bnbsdp.search.parallel.dispatch import Answer, Dispatcher
from bnbsdp.search.parallel.remote import pack_setup
from bnbsdp.search.task import Task, TaskResult, TaskSize, run_task
from bnbsdp.search.tree import Tree

# A task at home is measured in work and nodes, so that a serial run repeats exactly. Larger tasks cost less
# to hand over, and follow the best bound and the gap limits less closely.
HOME_SIZE = TaskSize(nodes=200, work=0.05)
# A task that is sent away lasts this long for each worker, within these limits. Longer tasks send fewer warm
# starts through the manager; shorter ones share incumbents sooner and leave fewer workers idle at the end.
AWAY_SECONDS_PER_WORKER = 0.03
SHORTEST_AWAY, LONGEST_AWAY = 0.1, 5.0
AWAY_NODES = 10_000
# While there are fewer nodes than workers, tasks come back this soon, with nodes to share.
HUNGRY_SECONDS = 0.01
# How long a tree grows before the pool starts, by default and when `jobs` asks for one. Workers need about a
# second to start, so sooner would only burden small solves.
DEFAULT_PATIENCE = 0.5
ASKED_PATIENCE = 0.05
# After this many failures without a report in between, the search goes on in this process alone.
MAX_FAILURES = 5
# More processes than this for each core can only be a slip, and would fill the memory.
MAX_JOBS_PER_CORE = 4


def tasks_allowed(nodes: int, workers: int) -> int:
    """A second task for each worker hides the round trip, but must not take nodes that others need."""
    return 2 * workers if nodes > workers else workers


def task_seconds(nodes: int, workers: int) -> float:
    seconds = min(max(AWAY_SECONDS_PER_WORKER * workers, SHORTEST_AWAY), LONGEST_AWAY)
    return seconds if nodes > workers else HUNGRY_SECONDS


class Slot(NamedTuple):
    """Room for one task."""

    local: bool
    size: TaskSize


class Scheduler:
    """Without a host, this process is one of `jobs` and a pool supplies the others once the tree is worth it.

    With a host, this process evaluates nodes only while the host has no workers.
    """

    def __init__(self, tree: Tree, supervisor: Supervisor, backend: Backend | None = None) -> None:
        self._tree, self._supervisor, self._hosted = tree, supervisor, backend is not None
        self._home: tuple[Future[TaskResult], Task] | None = None
        self._remote = Dispatcher(backend, pack_setup(tree), supervisor) if backend else None
        self._pools_lost = 0
        patience = DEFAULT_PATIENCE if tree.options.jobs is None else ASKED_PATIENCE
        self._pool_due = math.inf if backend or tree.options.jobs == 1 else time.monotonic() + patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._dismiss()

    @property
    def busy(self) -> bool:
        return bool(self._home or (self._remote and self._remote.out))

    @property
    def places(self) -> int:
        return 1 + 2 * self._workers

    @property
    def _workers(self) -> int:
        return self._remote.workers if self._remote else 0

    def vacancy(self) -> Slot | None:
        workers, nodes = self._workers, len(self._tree.queue)
        if self._home is None and not (self._hosted and workers):
            return Slot(True, HOME_SIZE)
        if self._remote and len(self._remote.out) < tasks_allowed(nodes, workers):
            return Slot(False, TaskSize(AWAY_NODES, seconds=task_seconds(nodes, workers)))
        return None

    def assign(self, task: Task, place: Slot) -> None:
        if self._remote and not place.local:
            self._remote.send(task)
            return
        self._home = self._supervisor.start(self._work, task), task
        if time.monotonic() >= self._pool_due and self._tree.queue:
            self._start_pool(task)

    def collect(self) -> list[Answer]:
        """Wait for tasks to end. Alone, wait for the one at home, so that no choice depends on the clock."""
        while self.busy:
            self._supervisor.wait()
            answers = self._collect_at_home() + self._collect_away()
            if answers or self._remote or self._supervisor.budget.interrupted:
                return answers
        return []

    def cancel(self, wait_for_others: bool) -> None:
        self._supervisor.stop()
        if self._remote:
            self._remote.cancel()
        if not wait_for_others:
            self._dismiss()

    @cached_property
    def _node_solver(self) -> NodeSolver:
        assert self._tree.root is not None
        return NodeSolver(self._tree.root, self._tree.options)

    def _work(self, task: Task) -> TaskResult:
        return run_task(task, self._node_solver, self._tree.incumbent, self._supervisor.budget)

    def _collect_at_home(self) -> list[Answer]:
        if self._home is None or not self._home[0].done():
            return []
        (future, task), self._home = self._home, None
        return [(task, future.result())]

    def _collect_away(self) -> list[Answer]:
        if (remote := self._remote) is None:
            return []
        answers = remote.answers()
        if any(report for _, report in answers):
            self._pools_lost = 0
        return answers + (self._recover_host(remote) if self._hosted else self._recover_pool(remote))

    def _recover_pool(self, remote: Dispatcher) -> list[Answer]:
        """A pool that has lost one worker has lost them all, and is started again."""
        if not remote.failures and not remote.backend.broken:
            return []
        self._pools_lost += 1
        if self._pools_lost >= MAX_FAILURES:
            return self._give_up(remote)
        self._warn("a worker process was lost; its nodes are queued again")
        self._pool_due = time.monotonic()
        return self._dismiss()

    def _recover_host(self, remote: Dispatcher) -> list[Answer]:
        if remote.backend.broken:
            self._warn("the cluster has no workers; searching here until one joins")
            return remote.recall()
        return self._give_up(remote) if remote.failures >= MAX_FAILURES + self.places else []

    def _give_up(self, remote: Dispatcher) -> list[Answer]:
        self._warn(f"the workers keep failing, so the search goes on here: {remote.last_failure}")
        return self._dismiss()

    def _start_pool(self, rehearsal: Task) -> None:
        self._pool_due, options, cores = math.inf, self._tree.options, core_count()
        room = min(MAX_JOBS_PER_CORE * cores, affordable_processes(options.memory_limit))
        jobs = int(min(options.jobs or cores, room))
        if jobs < (options.jobs or 0):
            self._warn(f"the cores and the memory limit leave room for {jobs} of the {options.jobs} jobs")
        if jobs == 1:
            return
        try:
            backend = PoolBackend(jobs - 1)
        except PoolUnavailable as error:
            self._supervisor.budget.note(str(error), warning=options.jobs is not None)
            return
        self._remote = Dispatcher(backend, pack_setup(self._tree), self._supervisor)
        self._remote.warm_up(rehearsal)

    def _dismiss(self) -> list[Answer]:
        remote, self._remote = self._remote, None
        if remote is None:
            return []
        remote.cancel()
        remote.backend.close()
        return remote.recall()

    def _warn(self, text: str) -> None:
        if not self._supervisor.budget.interrupted:
            self._supervisor.budget.note(text, warning=True)
