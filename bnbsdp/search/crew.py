"""Who evaluates nodes: this process's background thread, and the workers of a host."""

import math
import time
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from bnbsdp.search.dispatch import Answer, Dispatcher
from bnbsdp.search.evaluation import Evaluator
from bnbsdp.search.hosts import Host, PoolHost
from bnbsdp.search.memory import affordable_processes
from bnbsdp.search.processes import core_count
from bnbsdp.search.remote import pack_setup
from bnbsdp.search.supervisor import Supervisor
from bnbsdp.search.task import Report, Task, run_task
from bnbsdp.search.tree import Tree

# A task at home is measured in work and nodes, so that a serial run repeats exactly. Larger tasks cost less
# to hand over, and follow the best bound and the gap limits less closely.
HOME_WORK = 0.03
HOME_NODES = 100
# A task that is sent away lasts this long, and longer with each worker, so that the manager keeps up.
AWAY_SECONDS = 0.1
AWAY_SECONDS_PER_WORKER = 0.004
AWAY_NODES = 10_000
# While there are fewer nodes than workers, tasks come back this soon, with nodes to share.
HUNGRY_SECONDS = 0.01
# How long a tree grows before the pool starts, by default and when `jobs` asks for one. Workers need about a
# second to start, so sooner would only burden small solves.
DEFAULT_PATIENCE = 0.5
ASKED_PATIENCE = 0.05
# After this many failures without a report in between, the search goes on in this process alone.
MAX_FAILURES = 5


def tasks_allowed(nodes: int, workers: int) -> int:
    """A second task for each worker hides the round trip, but must not take nodes that others need."""
    return 2 * workers if nodes > workers else workers


def task_seconds(nodes: int, workers: int) -> float:
    return AWAY_SECONDS + AWAY_SECONDS_PER_WORKER * workers if nodes > workers else HUNGRY_SECONDS


@dataclass(frozen=True, slots=True)
class Place:
    """Room for one task."""

    at_home: bool
    size: tuple[int, int, float, float]  # the arguments of `Tree.next_task`


class Crew:
    """Without a host, this process is one of `jobs` and a pool supplies the others once the tree is worth it.

    With a host, this process evaluates nodes only while the host has no workers.
    """

    def __init__(self, tree: Tree, supervisor: Supervisor, host: Host | None = None) -> None:
        self._tree, self._supervisor, self._hosted = tree, supervisor, host is not None
        self._home: tuple[Future[Report], Task] | None = None
        self._away = Dispatcher(host, pack_setup(tree), supervisor) if host else None
        self._pools_lost = 0
        patience = DEFAULT_PATIENCE if tree.options.jobs is None else ASKED_PATIENCE
        self._pool_due = math.inf if host or tree.options.jobs == 1 else time.monotonic() + patience

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._dismiss()

    @property
    def busy(self) -> bool:
        return bool(self._home or (self._away and self._away.out))

    def vacancy(self) -> Place | None:
        workers, nodes = self._away.workers if self._away else 0, len(self._tree.frontier)
        if self._home is None and not (self._hosted and workers):
            return Place(True, (HOME_NODES, 1 + 2 * workers, HOME_WORK, math.inf))
        if self._away and len(self._away.out) < tasks_allowed(nodes, workers):
            return Place(False, (AWAY_NODES, 1 + 2 * workers, math.inf, task_seconds(nodes, workers)))
        return None

    def assign(self, task: Task, place: Place) -> None:
        if self._away and not place.at_home:
            self._away.send(task)
            return
        self._home = self._supervisor.start(self._work, task), task
        if time.monotonic() >= self._pool_due and self._tree.frontier:
            self._start_pool(task)

    def collect(self) -> list[Answer]:
        """Wait for tasks to end. Alone, wait for the one at home, so that no choice depends on the clock."""
        while self.busy:
            self._supervisor.wait()
            answers = self._collect_at_home() + self._collect_away()
            if answers or self._away or self._supervisor.budget.interrupted:
                return answers
        return []

    def call_off(self, wait_for_others: bool) -> None:
        self._supervisor.stop()
        if self._away:
            self._away.call_off()
        if not wait_for_others:
            self._dismiss()

    @cached_property
    def _evaluator(self) -> Evaluator:
        assert self._tree.root is not None
        return Evaluator(self._tree.root, self._tree.options)

    def _work(self, task: Task) -> Report:
        return run_task(task, self._evaluator, self._tree.incumbent, self._supervisor.budget)

    def _collect_at_home(self) -> list[Answer]:
        if self._home is None or not self._home[0].done():
            return []
        (future, task), self._home = self._home, None
        return [(task, future.result())]

    def _collect_away(self) -> list[Answer]:
        if (away := self._away) is None:
            return []
        answers = away.answers()
        if not self._hosted and (away.failures or away.host.broken):
            self._pools_lost += 1
            self._warn("a worker process was lost; its nodes are queued again")
            if self._pools_lost < MAX_FAILURES:
                self._pool_due = time.monotonic()
            else:
                self._warn(f"the workers keep failing, so the search goes on here: {away.last_failure}")
            return answers + self._dismiss()
        if away.failures >= MAX_FAILURES + 2 * away.workers:
            self._warn(f"the workers keep failing, so the search goes on here: {away.last_failure}")
            return answers + self._dismiss()
        if away.host.broken:
            self._warn("the cluster has no workers; searching here until one joins")
            return answers + away.recall()
        if not self._hosted and any(report for _, report in answers):
            self._pools_lost = 0
        return answers

    def _start_pool(self, rehearsal: Task) -> None:
        self._pool_due, options = math.inf, self._tree.options
        jobs = int(min(options.jobs or core_count(), affordable_processes(options.memory_limit)))
        if jobs < (options.jobs or 0):
            self._warn(f"the memory limit leaves room for only {jobs} of the {options.jobs} processes")
        if jobs == 1:
            return
        try:
            host = PoolHost(jobs - 1)
        except (OSError, AssertionError, NotImplementedError, RuntimeError) as error:
            # No semaphores, no more processes, or this is itself a daemon.
            self._warn(f"cannot start worker processes, so the search goes on here: {error}")
            return
        self._away = Dispatcher(host, pack_setup(self._tree), self._supervisor)
        self._away.rehearse(rehearsal)

    def _dismiss(self) -> list[Answer]:
        away, self._away = self._away, None
        if away is None:
            return []
        away.call_off()
        away.host.close()
        return away.recall()

    def _warn(self, text: str) -> None:
        if not self._supervisor.budget.interrupted:
            self._supervisor.budget.note(text, warning=True)
