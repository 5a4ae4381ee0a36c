"""What a search needs of its process: one BLAS thread, and word of the compiler's pauses."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module

from numba.core import event
from threadpoolctl import ThreadpoolController

from bnbsdp.model.budget import Budget

_lock = threading.Lock()
_searches = 0
_limit = ExitStack()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Small matrices are faster on one thread. The last search to leave restores the user's setting."""
    global _searches
    with _lock:
        if not _searches:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _searches += 1
    try:
        yield
    finally:
        with _lock:
            _searches -= 1
            if not _searches:
                _limit.close()


@cache
def _controller() -> ThreadpoolController:
    # scipy has a BLAS of its own, which must be loaded to be limited. numba loads it for any kernel anyway.
    import_module("scipy.linalg")
    return ThreadpoolController()


class _CompilerListener(event.Listener):
    def __init__(self, budget: Budget) -> None:
        self._budget, self._noted = budget, False

    def on_start(self, _: event.Event) -> None:
        if not self._noted:
            self._noted = True
            self._budget.note(
                "compiling the inner loops; this happens only in the first runs after an install"
            )

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def compilation_noted(budget: Budget) -> Iterator[None]:
    with event.install_listener("numba:compile", _CompilerListener(budget)):
        yield
