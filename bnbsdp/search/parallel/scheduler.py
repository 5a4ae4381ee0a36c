"""Who evaluates nodes: this process's background thread, and the workers of a backend."""

import math
import time
from concurrent.futures import Future
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

from bnbsdp.heuristics.portfolio import Portfolio
from bnbsdp.runtime.process_pool import PoolUnavailable, core_count
from bnbsdp.runtime.supervisor import GRACE_SECONDS, Supervisor
from bnbsdp.search.memory import affordable_processes
from bnbsdp.search.parallel.dispatch import Answer, Dispatcher
from bnbsdp.search.parallel.remote import pack_setup
from bnbsdp.search.parallel.workers import Workers
from bnbsdp.search.task import Task, TaskResult, TaskSize
from bnbsdp.search.task_runner import TaskRunner
from bnbsdp.search.tree import Tree

# A local task is measured in work and nodes, so that a serial run repeats exactly. Larger tasks cost less
# to hand over, and follow the best bound and the gap limits less closely.
LOCAL_SIZE = TaskSize(nodes=200, work=0.05)
# A remote task lasts this long for each worker, within these limits. Longer tasks send fewer warm
# starts through the manager; shorter ones share incumbents sooner and leave fewer workers idle at the end.
REMOTE_SECONDS_PER_WORKER = 0.03
SHORTEST_REMOTE, LONGEST_REMOTE = 0.1, 5.0
REMOTE_NODES = 10_000
# While some worker has no node, tasks come back this soon, with nodes to share.
HUNGRY_SECONDS = 0.01
# The others may have to wait for a task's nodes, so it lasts at most this share of the search so far.
SHARE_OF_AGE = 0.15
# How long a tree grows before the pool starts, by default and when `jobs` asks for one. Workers need about a
# second to start, so sooner would only burden small solves.
DEFAULT_PATIENCE = 0.5
ASKED_PATIENCE = 0.05
# A root may need no tree at all, so beside it the pool starts this much later.
ROOT_PATIENCE = 0.15
# After this long, workers that have no node look for solutions, for so long at a time.
IDLE_PATIENCE = 1.0
IDLE_SIZE = TaskSize(nodes=0, seconds=0.05)
# They stay free for so long after a node was handed out, as its children would wait for such a search.
IDLE_PAUSE = 0.2
# After this many failures without a result in between, the search goes on in this process alone.
MAX_FAILURES = 5
# More processes than this for each core can only be a slip, and would fill the memory.
MAX_JOBS_PER_CORE = 4


def tasks_allowed(nodes: int, workers: int) -> int:
    """A second task for each worker hides the round trip, but must not take nodes that others need."""
    return workers + min(workers, max(nodes - 1, 0))


def task_seconds(workers: int, age: float) -> float:
    seconds = min(max(REMOTE_SECONDS_PER_WORKER * workers, SHORTEST_REMOTE), LONGEST_REMOTE)
    return min(seconds, max(SHARE_OF_AGE * age, HUNGRY_SECONDS))


class Slot(NamedTuple):
    """Room for one task."""

    local: bool
    size: TaskSize


class Scheduler:
    """Finds room for the tasks of one tree.

    This process is one of `jobs`, and a pool supplies the others once the tree is worth it. Where the user
    has given a backend, this process evaluates nodes only while that backend has no workers.
    """

    def __init__(self, tree: Tree, supervisor: Supervisor, workers: Workers, portfolio: Portfolio) -> None:
        backend, self._workers = workers.given, workers
        self._started, self._cancelled_at = time.monotonic(), math.inf
        self._tree, self._supervisor, self._given = tree, supervisor, backend is not None
        self._local: tuple[Future[TaskResult], Task] | None = None
        self._remote = Dispatcher(backend, pack_setup(tree), supervisor) if backend else None
        self._pools_lost, self._portfolio = 0, portfolio
        self._idle_due = time.monotonic() + IDLE_PATIENCE if portfolio.accounts else math.inf
        patience = DEFAULT_PATIENCE if tree.options.jobs is None else ASKED_PATIENCE
        self._pool_due = math.inf if backend or tree.options.jobs == 1 else time.monotonic() + patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._dismiss()

    @property
    def busy(self) -> bool:
        return bool(self._local or (self._remote and self._remote.out))

    @property
    def interrupted(self) -> bool:
        return self._cancelled_at < math.inf or self._supervisor.budget.interrupted

    @property
    def overdue(self) -> bool:
        """Whether the tasks have had their time to stop."""
        return self._supervisor.overdue or time.monotonic() > self._cancelled_at + GRACE_SECONDS

    @property
    def slots(self) -> int:
        return 1 + 2 * self._ready_workers

    @property
    def _ready_workers(self) -> int:
        return self._remote.workers if self._remote else 0

    def free_slot(self) -> Slot | None:
        workers, nodes = self._ready_workers, len(self._tree.queue)
        works_here = not (self._given and workers)
        hurried = 0 < self._tree.n_open < workers + works_here
        if self._local is None and works_here:
            return Slot(True, LOCAL_SIZE._replace(nodes=1, hurried=True) if hurried else LOCAL_SIZE)
        if self._remote and len(self._remote.out) < tasks_allowed(nodes, workers):
            seconds = HUNGRY_SECONDS if hurried else task_seconds(workers, time.monotonic() - self._started)
            return Slot(False, TaskSize(REMOTE_NODES, seconds=seconds, hurried=hurried))
        return None

    def assign(self, task: Task, slot: Slot) -> None:
        self._idle_due = max(self._idle_due, time.monotonic() + IDLE_PAUSE)
        if self._remote and not slot.local:
            self._remote.send(task)
            return
        self._local = self._supervisor.start(self._work, task), task
        if time.monotonic() >= self._pool_due and self._tree.queue:
            self._start_pool(task)

    def employ_idle_workers(self) -> None:
        """Call this once no node is left to hand out. It also starts the pool beside a long root."""
        if self._local is not None and self._pool_is_overdue:
            self._start_pool(replace(self._local[1], nodes=()))
        if time.monotonic() < self._idle_due or not self._has_nodes_out:
            return
        while self._remote and len(self._remote.out) < self._remote.workers:
            self._remote.send(self._tree.idle_task(IDLE_SIZE))

    @property
    def _pool_is_overdue(self) -> bool:
        return time.monotonic() >= self._pool_due + ROOT_PATIENCE

    @property
    def _has_nodes_out(self) -> bool:
        return bool(self._local or (self._remote and any(task.nodes for task in self._remote.out.values())))

    def collect(self) -> list[Answer]:
        """Wait for tasks to end. Alone, wait for the local one, so that no choice depends on the clock."""
        while self.busy:
            self._supervisor.wait()
            answers = self._collect_local() + self._collect_remote()
            if answers or self._remote or self.interrupted or self._pool_is_overdue:
                return answers
        return []

    def cancel(self, wait_for_others: bool) -> None:
        """Stop this tree's tasks. The run itself may go on."""
        self._cancelled_at = time.monotonic()
        if self._remote:
            self._remote.cancel()
        if not wait_for_others:
            self._dismiss()

    @cached_property
    def _runner(self) -> TaskRunner:
        assert self._tree.root is not None
        return TaskRunner(self._tree.root, self._tree.options, self._tree.incumbent, self._portfolio)

    def _work(self, task: Task) -> TaskResult:
        run = self._supervisor.budget
        budget = replace(run, stop_requested=lambda: self.interrupted, work=0.0, parent=run)
        return self._runner.run(task, budget)

    def _collect_local(self) -> list[Answer]:
        if self._local is None or not self._local[0].done():
            return []
        (future, task), self._local = self._local, None
        return [(task, future.result())]

    def _collect_remote(self) -> list[Answer]:
        if (remote := self._remote) is None:
            return []
        answers = remote.answers()
        if any(result for _, result in answers):
            self._pools_lost = 0
        return answers + (self._recover_given(remote) if self._given else self._recover_pool(remote))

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

    def _recover_given(self, remote: Dispatcher) -> list[Answer]:
        if remote.backend.broken:
            self._warn("the cluster has no workers; searching here until one joins")
            return remote.recall()
        return self._give_up(remote) if remote.failures >= MAX_FAILURES + self.slots else []

    def _give_up(self, remote: Dispatcher) -> list[Answer]:
        self._warn(f"the workers keep failing, so the search goes on here: {remote.last_failure}")
        return self._dismiss()

    def _start_pool(self, sample: Task) -> None:
        self._pool_due, options, cores = math.inf, self._tree.options, core_count()
        room = min(
            MAX_JOBS_PER_CORE * cores, affordable_processes(options.memory_limit, self._tree.model_bytes)
        )
        jobs = int(min(options.jobs or cores, room))
        if jobs < (options.jobs or 0):
            self._warn(f"the cores and the memory limit leave room for {jobs} of the {options.jobs} jobs")
        if jobs == 1:
            return
        try:
            backend = self._workers.pool(jobs - 1)
        except PoolUnavailable as error:
            self._supervisor.budget.note(str(error), warning=options.jobs is not None)
            return
        self._remote = Dispatcher(backend, pack_setup(self._tree), self._supervisor)
        self._remote.warm_up(sample)

    def _dismiss(self) -> list[Answer]:
        remote, self._remote = self._remote, None
        if remote is None:
            return []
        remote.cancel()
        if not remote.idle or remote.failures or remote.backend.broken:
            self._workers.end_pool()
        return remote.recall()

    def _warn(self, text: str) -> None:
        if not self.interrupted:
            self._supervisor.budget.note(text, warning=True)
