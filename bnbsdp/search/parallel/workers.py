"""The workers of a run. They outlast the search of one model, because a pool takes seconds to start."""

from bnbsdp.search.parallel.backends import Backend, PoolBackend


class Workers:
    def __init__(self) -> None:
        self.given: Backend | None = None  # the user's executor or cluster; with one, no pool is started
        self._pool: PoolBackend | None = None

    def pool(self, size: int) -> PoolBackend:
        """The running pool, or else a new one of that size."""
        self._pool = self._pool or PoolBackend(size)
        return self._pool

    def end_pool(self) -> None:
        """Kill the pool's workers, which is the only way to take a task away from them."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.close()

    def close(self) -> None:
        self.end_pool()
        if self.given is not None:
            self.given.close()
