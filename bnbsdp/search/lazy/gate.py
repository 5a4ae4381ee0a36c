"""What stands between a candidate and the incumbent: the lazy rows so far, and the user's function."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from functools import cached_property
from queue import SimpleQueue
from typing import Any

from bnbsdp.model.problem import Problem
from bnbsdp.model.solutions import columns_by_key, named_solution
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.runtime.supervisor import POLL_SECONDS, Supervisor
from bnbsdp.search.lazy.mapping import ColumnMap
from bnbsdp.search.lazy.rows import LinearRows, checked_rows
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

LazyFunction = Callable[[dict[Hashable, float]], Any]


class Gate:
    """The rows so far, as a worker has them. They can refuse a candidate, but not accept one."""

    def __init__(self, original: Problem) -> None:
        self.original = original
        self.rows = LinearRows.none(original.n_columns)
        self.rows_in_root = 0  # the first so many are rows of the root's own problem
        self._presolved: Presolved | None = None
        self._checked = self.rows.as_problem(original)

    def follow(self, presolved: Presolved) -> None:
        """The search goes on with this model."""
        self._presolved = presolved
        vars(self).pop("_map", None)

    def set_rows(self, rows: LinearRows) -> None:
        if rows.n_rows != self.rows.n_rows:
            self._checked, self.rows = rows.as_problem(self.original), rows

    @property
    def outgrown(self) -> bool:
        """Whether a row holds a column that the presolved model has lost."""
        if self._presolved is None or not self.rows.n_rows:
            return False
        return bool(self._map.lost[self.rows.matrix.indices].any())

    def for_new_root(self, searched: Problem, with_rows: bool) -> Problem:
        """With the rows so far, the root's cuts and reduced costs are far stronger."""
        rows = self.rows.after(0 if with_rows and not self.outgrown else self.rows.n_rows)
        self.rows_in_root = rows.n_rows
        return self.appended(searched, rows)

    def appended(self, searched: Problem, rows: LinearRows) -> Problem:
        """A model on the presolved columns, with the rows after its own."""
        return self._map.appended(searched, rows.as_problem(self.original)) if rows.n_rows else searched

    def accepts(self, x: Floats) -> bool | None:
        """None leaves the candidate undecided, and then its node must stay open."""
        return None if self._checked.is_feasible(x) else False

    @cached_property
    def _map(self) -> ColumnMap:
        assert self._presolved is not None
        return ColumnMap.of(self._presolved, self.original.n_columns)


class AskingGate(Gate):
    """The manager's gate. It must be made on the thread that called `solve`."""

    def __init__(self, original: Problem, function: LazyFunction, supervisor: Supervisor) -> None:
        super().__init__(original)
        self._function, self._supervisor = function, supervisor
        self._column_of = columns_by_key(original)
        self._thread = threading.current_thread()
        self._questions: SimpleQueue[tuple[Floats, Future[bool | None]]] = SimpleQueue()
        supervisor.periodic_callbacks.append(self._answer)

    def accepts(self, x: Floats) -> bool | None:
        if super().accepts(x) is False:
            return self._refusal()
        if threading.current_thread() is self._thread:
            return self._ask(x)
        answer: Future[bool | None] = Future()
        self._questions.put((x, answer))
        self._supervisor.wake()
        while not wait([answer], POLL_SECONDS).done:
            if self._supervisor.budget.interrupted and answer.cancel():
                return None
        return answer.result()

    def _answer(self) -> None:
        while not self._questions.empty():
            x, answer = self._questions.get()
            if answer.set_running_or_notify_cancel():
                verdict = None
                try:
                    verdict = None if self._supervisor.budget.interrupted else self.accepts(x)
                finally:
                    answer.set_result(verdict)

    def _ask(self, x: Floats) -> bool | None:
        try:
            answer = self._function(named_solution(self.original, x))
            rows = checked_rows(answer, self.original, self._column_of)
            if rows.n_rows and rows.as_problem(self.original).is_feasible(x):
                raise InputError(
                    "lazy has returned rows, but none of them cuts off the solution it was given"
                )
        except BaseException:
            self._supervisor.stop()
            raise
        if not rows.n_rows:
            return True
        self.set_rows(self.rows.joined(rows))
        return self._refusal()

    def _refusal(self) -> bool | None:
        """With a lost column, the candidate stands for other points too, which the rows may allow."""
        return None if self.outgrown else False
