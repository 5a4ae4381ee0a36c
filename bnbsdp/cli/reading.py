"""Reading a command's file so that the time limit and Ctrl-C can end the wait."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.supervisor import Supervisor

T = TypeVar("T")

# However short the time limit, a small file is read, so that its faults, a start and a checkpoint count.
LEAST_READING_SECONDS = 0.3


def read_unless_stopped(supervisor: Supervisor, read: Callable[[Budget], T]) -> T | None:
    from bnbsdp.formats.text import ReadingStopped

    deadline = max(supervisor.budget.deadline, time.monotonic() + LEAST_READING_SECONDS)
    budget = replace(supervisor.budget, deadline=deadline)
    reading = supervisor.start(read, budget)
    while not reading.done():
        if supervisor.overdue and budget.interrupted:
            return None
        supervisor.wait()
    try:
        return reading.result()
    except ReadingStopped:
        return None
