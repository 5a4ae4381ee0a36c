"""Where tasks can be sent: our own pool, the user's executor, or a Dask cluster."""

import threading
from concurrent.futures import Executor
from contextlib import closing, suppress

from bnbsdp.runtime.process_pool import ProcessPool, core_count
from bnbsdp.search.parallel import remote
from bnbsdp.util.errors import InputError

CONNECT_SECONDS = 10
CLOSE_SECONDS = 0.3
# How often a cluster is asked for its workers.
POLL_SECONDS = 0.5


class Backend:
    """An executor that belongs to the user, who also shuts it down."""

    def __init__(self, executor: Executor, workers: int | None = None) -> None:
        if not callable(getattr(executor, "submit", None)):
            raise InputError(f"executor must be a concurrent.futures executor, not {executor!r}")
        self.executor = executor
        self.workers: int = workers or getattr(executor, "_max_workers", None) or core_count()

    @property
    def broken(self) -> bool:
        """Whether the tasks that are out will never be answered."""
        return False

    def cancel(self, search: str) -> None:
        """Ask the tasks to stop. Only threads can be told; other workers finish the node in hand."""
        remote.end(search)

    def close(self) -> None:
        pass


class PoolBackend(Backend):
    executor: ProcessPool

    def __init__(self, workers: int) -> None:
        super().__init__(ProcessPool(workers), workers)

    @property
    def broken(self) -> bool:
        return self.executor.broken

    def close(self) -> None:
        self.executor.shutdown()


class DaskBackend(Backend):
    """`workers` follows the cluster's threads as they join and die."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask: install bnbsdp[cluster]") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        super().__init__(self._client.get_executor(pure=False))
        self._closed, self._ended = threading.Event(), ""
        self.workers = self._count_workers()
        # A call to a scheduler that has died can hang, so none is made from the manager's thread.
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    @property
    def broken(self) -> bool:
        return self.workers == 0

    def cancel(self, search: str) -> None:
        self._ended = search

    def close(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            self._watcher.join(CLOSE_SECONDS)

    def _watch(self) -> None:
        while not self._closed.wait(POLL_SECONDS):
            self.workers = self._count_workers()
        with suppress(Exception), closing(self._client):
            self._client.run(remote.end, self._ended, on_error="ignore")

    def _count_workers(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception:  # Dask has no one error for a scheduler that is gone
            return 0
