"""Telling the user why a first run pauses."""

from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event

from bnbsdp.runtime.budget import Budget

NOTE = "compiling the inner loops; this happens only in the first runs after an install"


class _CompilerListener(event.Listener):
    def __init__(self, budget: Budget) -> None:
        self._budget, self._noted = budget, False

    def on_start(self, _: event.Event) -> None:
        if not self._noted:
            self._noted = True
            self._budget.note(NOTE)

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def compilation_noted(budget: Budget) -> Iterator[None]:
    with event.install_listener("numba:compile", _CompilerListener(budget)):
        yield
