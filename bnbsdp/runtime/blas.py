"""Holding BLAS to one thread, on which small matrices are faster.

For MKL and an OpenBLAS built on OpenMP, each thread has a limit of its own. The others share one.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any

from bnbsdp.runtime.process_pool import core_count

_lock = threading.Lock()
_holders = 0
_process_limit = ExitStack()
# For each of the libraries, the threads that it had before the limit.
_own_threads: list[int] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A limit of the whole process gets the user's setting back when the last solve leaves."""
    global _holders
    with _lock:
        if not _holders:
            _own_threads[:] = [library.num_threads for library in _libraries()]
            _process_limit.enter_context(_limited(per_thread=False))
        _holders += 1
    try:
        with _limited(per_thread=True):
            yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _process_limit.close()


@contextmanager
def inherited_blas_limit() -> Iterator[None]:
    """Extend `one_blas_thread`, if it is in force, to a thread that works for its holder."""
    with ExitStack() as stack:
        if _holders:
            stack.enter_context(_limited(per_thread=True))
        yield


@contextmanager
def blas_threads(jobs: int | None) -> Iterator[None]:
    """Lift `one_blas_thread` for a step on large matrices that is all the work there is.

    It gets at most `jobs` threads, and no more than the cores or the user's own setting allow.
    """
    with ExitStack() as stack:
        if _holders == 1 and jobs != 1:
            for library, own in zip(_libraries(), _own_threads, strict=True):
                stack.callback(_restore, library, own)
                with _lock:
                    _set_threads(library, min(jobs or own, own, core_count()))
        yield


def _restore(library: Any, own_threads: int) -> None:
    """A step that was overdue may end after its solve has left."""
    with _lock:
        _set_threads(library, 1 if _holders else own_threads)


def _set_threads(library: Any, count: int) -> None:
    """threadpoolctl ignores every thread but the first that has set a shared limit, until that lets go.

    Ours are set from the caller's thread and from those of steps, so each takes control for one call only.
    """
    let_go = getattr(library, "clear_controlling_thread", lambda force=False: None)
    let_go(force=True)
    library.set_num_threads(count)
    let_go()


@contextmanager
def _limited(per_thread: bool) -> Iterator[None]:
    with ExitStack() as stack:
        for library in _libraries():
            openmp = getattr(library, "threading_layer", None) == "openmp"
            if per_thread == (openmp or library.internal_api == "mkl"):
                stack.callback(_set_threads, library, library.num_threads)
                _set_threads(library, 1)
        yield


@cache
def _libraries() -> list[Any]:
    from threadpoolctl import ThreadpoolController

    # scipy has a BLAS of its own, which must be loaded to be limited. numba loads it for any kernel anyway.
    import_module("scipy.linalg")
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
