"""Independent jobs in worker processes, where the death of a worker costs only its own job."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.process_pool import PoolUnavailable, ProcessPool, core_count, submitted
from bnbsdp.runtime.supervisor import POLL_SECONDS

Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Lost:
    """In place of the value of a job that two workers died on. The first may have been killed by chance."""


def run_batch(
    function: Callable[[Item, Budget], Value], items: Sequence[Item], jobs: int | None, budget: Budget
) -> Generator[tuple[int, Value | Lost], None, None]:
    """Yield (i, function(items[i], budget)) as the jobs finish, until the budget is interrupted.

    With one worker the jobs run in this process, and only then do their events reach the budget.
    """
    waiting = deque(enumerate(items))
    workers = min(jobs or core_count(), len(items))
    if workers > 1:
        yield from _in_workers(function, waiting, workers, budget)
    while waiting and not budget.interrupted:
        index, item = waiting.popleft()
        yield index, function(item, budget)


def _in_workers(
    function: Callable[[Item, Budget], Value], waiting: deque[tuple[int, Item]], workers: int, budget: Budget
) -> Iterator[tuple[int, Value | Lost]]:
    """Each worker is a pool of its own, since a pool that loses a worker fails all of its jobs."""
    running: dict[Future[Any], tuple[ProcessPool, int, Item]] = {}
    idle: list[ProcessPool] = []
    retried: set[int] = set()
    try:
        while (waiting or running) and not budget.interrupted:
            while waiting and len(running) < workers:
                if not (pool := idle.pop() if idle else _new_worker(budget)):
                    waiting.extend((index, item) for _, index, item in running.values())
                    return
                future = submitted(pool, function, waiting[0][1], Budget(budget.deadline))
                running[future] = (pool, *waiting.popleft())
            wait(running, POLL_SECONDS, FIRST_COMPLETED)
            for future in [future for future, (pool, *_) in running.items() if future.done() or pool.broken]:
                pool, index, item = running.pop(future)
                if future.done() and not isinstance(future.exception(), BrokenExecutor):
                    idle.append(pool)
                    yield index, future.result()
                    continue
                pool.shutdown()
                if index in retried:
                    yield index, Lost()
                else:
                    retried.add(index)
                    waiting.appendleft((index, item))
    finally:
        for pool in idle + [pool for pool, *_ in running.values()]:
            pool.shutdown()


def _new_worker(budget: Budget) -> ProcessPool | None:
    try:
        return ProcessPool(1)
    except PoolUnavailable as error:
        budget.note(str(error), warning=True)
        return None
