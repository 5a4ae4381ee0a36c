"""Sending tasks to a backend's workers, and accounting for each one whatever happens to them."""

import uuid
from concurrent.futures import Future
from dataclasses import replace
from itertools import count

from bnbsdp.runtime.process_pool import submitted
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.search.parallel import remote
from bnbsdp.search.parallel.backends import Backend
from bnbsdp.search.task import Task, TaskResult, TaskSize

# Enough to load the kernels; the work of a warm-up is thrown away.
WARM_UP_SECONDS = 1.0

Answer = tuple[Task, TaskResult | None]  # no result: the task was lost


class Dispatcher:
    def __init__(self, backend: Backend, setup: bytes, supervisor: Supervisor) -> None:
        self.backend = backend
        self.out: dict[Future[TaskResult | None], Task] = {}
        self.failures = 0  # in a row
        self.last_failure = ""
        self._setup, self._supervisor = setup, supervisor
        self._search = uuid.uuid4().hex
        self._setups_owed, self._numbers = backend.workers, count(1)
        self._warm_ups: list[Future[TaskResult | None]] = []

    @property
    def workers(self) -> int:
        """Those that are ready for a task."""
        return self.backend.workers - len(self._warm_ups)

    @property
    def idle(self) -> bool:
        return not self.out and not self._warm_ups

    def warm_up(self, task: Task) -> None:
        """Have each worker load its libraries on a copy of a task, so that no node waits for one to start."""
        self._warm_ups = [
            self._submit(replace(task, size=TaskSize(1, seconds=0.0)), WARM_UP_SECONDS)
            for _ in range(self.backend.workers)
        ]

    def send(self, task: Task) -> None:
        self.out[self._submit(task, self._supervisor.budget.seconds_left)] = task

    def answers(self) -> list[Answer]:
        for future in [future for future in self._warm_ups if future.done()]:
            self._warm_ups.remove(future)
            self._result_of(future)
        return [(self.out.pop(future), self._result_of(future)) for future in list(self.out) if future.done()]

    def recall(self) -> list[Answer]:
        """Give up on the tasks that are out."""
        lost: list[Answer] = [(task, None) for task in self.out.values()]
        self.out.clear()
        return lost

    def cancel(self) -> None:
        self.backend.cancel(self._search)

    def _submit(self, task: Task, seconds_left: float) -> Future[TaskResult | None]:
        # An executor does not say which worker gets a task. One that lacks the models says so, and the
        # next task, which it is free to take, carries them.
        setup = self._setup if self._setups_owed else None
        self._setups_owed = max(self._setups_owed - 1, 0)
        request = remote.Request(self._search, setup, task, seconds_left, next(self._numbers))
        future = submitted(self.backend.executor, remote.serve, request)
        future.add_done_callback(self._supervisor.wake)
        return future

    def _result_of(self, future: Future[TaskResult | None]) -> TaskResult | None:
        if future.cancelled() or future.exception() is not None:
            self.failures += 1
            cause = "cancelled" if future.cancelled() else repr(future.exception())
            self.last_failure = cause.split("\\n")[0][:200]
            return None
        if (result := future.result()) is None:
            self._setups_owed += 1
            return None
        self.failures = 0
        for note in result.notes:
            self._supervisor.deliver(note)
        return result
