"""Keeping a solution file up to date during a run, so that a killed run leaves its best solution."""

import time
from contextlib import suppress

from bnbsdp.formats.solution import write_solution
from bnbsdp.search.tree import Tree
from bnbsdp.util.arrays import Floats
from bnbsdp.util.files import PathLike

# The pause after a write is this many times its length, so that writing takes a small share of the run.
PAUSE_PER_SECOND = 20


class SolutionFile:
    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._written: Floats | None = None
        self._due = 0.0

    def update(self, tree: Tree) -> None:
        x, started = tree.incumbent.original_x, time.monotonic()
        if x is None or x is self._written or started < self._due:
            return
        with suppress(OSError):  # the last attempt, after the run, reports a failure
            write_solution(self._path, tree.original, x)
            self._written = x
        self._due = started + PAUSE_PER_SECOND * (time.monotonic() - started)
