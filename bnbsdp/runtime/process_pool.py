"""A private pool of joblib's worker processes that nothing outlives."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from queue import Empty
from typing import Any

ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# For our own processes. At Python's default, collecting takes a tenth of the time to load numba and scipy.
ALLOCATIONS_PER_COLLECTION = 100_000
# How often a worker looks whether its parent is still there.
WATCH_SECONDS = 0.1
# How long each of joblib's threads is waited for, once the workers are killed.
SHUTDOWN_SECONDS = 0.3


class PoolUnavailable(RuntimeError):
    """The system has no semaphores or no more processes, or this process is a daemon."""


def core_count() -> int:
    """The cores that this process may use, within its affinity and its container's quota."""
    from joblib import cpu_count

    return int(cpu_count())


def quieten_semaphore_tracker() -> None:
    """joblib's helper process frees the semaphores after an abrupt exit, and warns that it had to.

    The setting reaches every Python that this process starts, so it is for our own command only.
    """
    sys.warnoptions.append("ignore::UserWarning:joblib.externals.loky.backend.resource_tracker")


class ProcessPool(Executor):
    """Workers with one BLAS thread that leave Ctrl-C to the parent, die with it, and are killed at shutdown.

    They do not import the user's script, so it needs no `__main__` guard. The pool is not joblib's reusable
    one, whose settings the user's own `Parallel` would inherit.
    """

    def __init__(self, workers: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        try:
            self._executor = ProcessPoolExecutor(
                workers, initializer=_become_worker, initargs=(os.getpid(),), env=ONE_BLAS_THREAD
            )
            with _interrupts_blocked():
                self._executor.submit(int)  # starts every worker
        except (OSError, AssertionError, RuntimeError) as error:
            raise PoolUnavailable(
                f"cannot start worker processes, so the work goes on here: {error}"
            ) from error
        # Our copies of the workers' pipe ends would keep joblib's threads waiting for half-sent messages.
        self._executor._call_queue._reader.close()
        self._executor._result_queue._writer.close()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = self._executor.submit(fn, *args, **kwargs)
        return future

    @property
    def broken(self) -> bool:
        """Whether a worker has died. joblib waits for ever for one that died in the middle of a message."""
        return any(process.exitcode for process in list(self._executor._processes.values()))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Kill the workers, whatever they are doing."""
        executor = self._executor
        manager, calls = executor._executor_manager_thread, executor._call_queue
        if manager is None:
            return
        processes = list(executor._processes.values())
        # `kill_workers` forgets the calls but not their numbers, and would raise at one that is still queued.
        with suppress(Empty):
            while True:
                executor._work_ids.get_nowait()
        executor.shutdown(wait=False, kill_workers=True)
        for process in processes:  # joblib cannot while it waits for the rest of a message
            if process.exitcode is None:
                with suppress(OSError):
                    os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        manager.join(SHUTDOWN_SECONDS)
        # The daemon that sends calls must not be the one to free the semaphores: an exit would cut it off.
        if calls._thread is not None and calls._thread.is_alive():
            calls._thread.join(SHUTDOWN_SECONDS)


def submitted(executor: Executor, function: Callable[..., Any], *arguments: object) -> Future[Any]:
    """The future of a call. If the executor is too broken to take the call, the future holds its error."""
    try:
        return executor.submit(function, *arguments)
    except Exception as error:  # each kind of executor breaks in its own way
        future: Future[Any] = Future()
        future.set_exception(error)
        return future


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Children inherit the mask, so a Ctrl-C while they start prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # its start clears the mask
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _become_worker(parent: int) -> None:
    from joblib.externals.loky import process_executor

    # joblib would take 300 MB of kernels and models for a leak, and replace the worker with a warning.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    gc.set_threshold(ALLOCATIONS_PER_COLLECTION)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    """End this process when its parent has gone, also by SIGKILL."""
    if os.name == "posix":
        while os.getppid() == parent:
            time.sleep(WATCH_SECONDS)
    else:
        import psutil

        with suppress(psutil.Error):
            psutil.Process(parent).wait()
    os._exit(1)
