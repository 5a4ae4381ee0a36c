"""Keeping the caller's thread free to listen, to watch the clock and to answer Ctrl-C.

Long steps run on one background thread, and are asked to stop through their `Budget`. Some cannot: the
compiler, a large factorisation, a read from a silent pipe. The caller then gives up on the step and returns
what it has, and the step ends by itself at its next look at the budget.
"""

import errno
import math
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeVar

from bnbsdp.model.events import Event, Note
from bnbsdp.runtime.blas import inherited_blas_limit
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.container import container_room

T = TypeVar("T")
Listener = Callable[[Event], object]

THREAD_NAME = "bnbsdp-solver"
# How long a step may take to stop. More saves its partial result more often; less keeps limits tighter.
GRACE_SECONDS = 0.4
# The longest sleep between looks at the clock and at signals.
POLL_SECONDS = 0.05
# A signal this long after a stop is no echo of the first: the user will not wait for the result.
IMPATIENT_SECONDS = 2.0
# Windows has no SIGHUP.
STOP_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]


class Overdue(Exception):
    """A step did not end in time after the run was stopped."""


class StepOutOfMemory(MemoryError):
    """A step ran out of memory. Unlike a lack on the caller's thread, it leaves that one's state whole."""


def step_threads() -> list[threading.Thread]:
    """The threads that run steps. Once a run has ended, they are those of steps that were given up on."""
    return [thread for thread in threading.enumerate() if thread.name.startswith(THREAD_NAME)]


def _take_step(step: Callable[..., T], *arguments: object) -> T:
    with suppress(MemoryError), inherited_blas_limit():
        return step(*arguments)
    # A new error, since the traceback of the first would keep the step's arrays alive.
    raise StepOutOfMemory


def _discard_output_to_lost_terminal() -> None:
    """After a hang-up every write to the terminal fails, which must not cost the run its files."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError as error:
            if error.errno == errno.EIO:
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), descriptor)


class Supervisor:
    """The clock, the stop flag and the events of one run. A listener that returns True stops the run."""

    def __init__(self, time_limit: float | None = None, listener: Listener | None = None) -> None:
        self.started = time.monotonic()
        self.stopped_at = math.inf
        self.out_of_memory = False
        self._memory_due = 0.0
        self.notes: list[str] = []
        # These are called on the caller's thread whenever it wakes.
        self.periodic_callbacks: list[Callable[[], object]] = []
        self.listener = listener
        self._mail: SimpleQueue[Event | None] = SimpleQueue()  # None wakes the caller's thread
        self._thread = ThreadPoolExecutor(1, THREAD_NAME)
        self._last_step: Future[Any] | None = None
        self._cleanup = ExitStack()
        deadline = math.inf if time_limit is None else self.started + time_limit
        self.budget = Budget(deadline, lambda: self.stopped_at < math.inf, self._mail.put)

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in STOP_SIGNALS:
                if signal.getsignal(number) is signal.default_int_handler:
                    signal.signal(number, self._on_signal)
                    self._cleanup.callback(signal.signal, number, signal.default_int_handler)
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
        self._thread.shutdown(wait=self._last_step is None or self._last_step.done())
        self._cleanup.close()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def overdue(self) -> bool:
        return time.monotonic() > min(self.budget.deadline, self.stopped_at) + GRACE_SECONDS

    @property
    def timed_out(self) -> bool:
        """Whether the clock ended the run before anything else did."""
        return self.budget.deadline <= min(self.stopped_at, time.monotonic())

    def _on_signal(self, *_: object) -> None:
        _discard_output_to_lost_terminal()
        if time.monotonic() > self.stopped_at + IMPATIENT_SECONDS:
            raise KeyboardInterrupt
        self.stop()

    def stop(self) -> None:
        self.stopped_at = min(self.stopped_at, time.monotonic())

    def stop_for_memory(self) -> None:
        self.out_of_memory = self.out_of_memory or not self.budget.interrupted
        self.budget.note("the memory has run out, so the run stops with what it has", warning=True)
        self.stop()

    def watch_memory(self) -> None:
        """A periodic callback that stops the run before its container's limit kills it."""
        if (now := time.monotonic()) >= self._memory_due and not self.budget.interrupted:
            self._memory_due = now + POLL_SECONDS
            if container_room() < 0:
                self.stop_for_memory()

    def start(self, step: Callable[..., T], *arguments: object) -> Future[T]:
        """Begin a step in the background; `wait` returns when it ends."""
        self._last_step = future = self._thread.submit(_take_step, step, *arguments)
        future.add_done_callback(self.wake)
        return future

    def run(self, step: Callable[..., T], *arguments: object) -> T:
        """The result of a step, with events delivered meanwhile."""
        future = self.start(step, *arguments)
        while not future.done():
            if self.overdue:
                raise Overdue
            self.wait()
        return future.result()

    def wake(self, _: object = None) -> None:
        self._mail.put(None)

    def wait(self) -> None:
        """Sleep until something happens, or for a moment, and deliver the events that have come."""
        with suppress(Empty):
            self.deliver(self._mail.get(timeout=POLL_SECONDS))
        self.flush()
        for chore in self.periodic_callbacks:
            chore()

    def flush(self) -> None:
        for _ in range(self._mail.qsize()):
            self.deliver(self._mail.get())

    def deliver(self, event: Event | None) -> None:
        """Pass an event to the listener. Only the caller's thread may; others use `budget.emit`."""
        if event is None:
            return
        if isinstance(event, Note):
            # Every worker may come to the same remark.
            if event.text in self.notes:
                return
            self.notes.append(event.text)
        answer = self.listener(event) if self.listener else None
        # A comparison of arrays gives numpy's own boolean; the count that `file.write` returns is no request.
        if answer and type(answer).__name__ == "bool":
            self.stop()
