"""The driver of the interior-point methods: when to stop, and what to return."""

import math
import time
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from numbers import Integral, Real
from typing import Literal

import numpy as np

from bnbsdp.model.events import Stage
from bnbsdp.model.options import checked_options
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.interior.conic import Iterate, inner, while_sound
from bnbsdp.sdp.interior.potential import reduce_potential
from bnbsdp.sdp.interior.primal_dual import distant_start, follow_path
from bnbsdp.sdp.interior.standard_form import StandardForm
from bnbsdp.sdp.program import Program
from bnbsdp.sdp.solution import Record, Solution, Status
from bnbsdp.util.errors import InputError

Method = Literal["primal-dual", "potential"]

DEFAULT_TOLERANCE = 1e-8
ITERATION_LIMITS = {"primal-dual": 200, "potential": 100_000}
# A method that stalls with every error below this has found a near-optimal point.
NEAR_OPTIMAL = 1e-3
# A program is infeasible once any solution is shown to be this many times larger than its data suggest.
# A method that stalls before then is believed from the second figure on.
INFEASIBLE, PROBABLY_INFEASIBLE = 1e9, 1e6
# BLAS threads cost more than they save on iterations of less nominal work than this.
THREADED_WORK = 0.01


def solve(
    program: Program,
    method: Method = "primal-dual",
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    time_limit: float | None = None,
    iteration_limit: int | None = None,
    line_search: bool = True,
    budget: Budget | None = None,
) -> Solution:
    """Solve a program until its DIMACS errors are at most `tolerance`, or it is shown to be infeasible.

    Without `line_search` the potential-reduction method takes the fixed steps of its proof. A `budget` can
    stop the solve, and is told of each iteration.
    """
    seconds = checked_options(time_limit=time_limit).time_limit
    if iteration_limit is not None and not (isinstance(iteration_limit, Integral) and iteration_limit >= 0):
        raise InputError(f"iteration_limit must be a whole number from 0 up, not {iteration_limit!r}")
    budget = budget or Budget()
    deadline = min(budget.deadline, Budget.of_seconds(seconds).deadline)
    run = Run(program, method, tolerance, replace(budget.portion(math.inf), deadline=deadline))
    return run.finish(iteration_limit, line_search)


class Run:
    """One solve. Another thread that cannot wait for an iteration to end may ask for `best_so_far`."""

    def __init__(self, program: Program, method: Method, tolerance: float, budget: Budget) -> None:
        _check_options(program, method, tolerance)
        self._started = time.monotonic()
        self._method, self._tolerance, self._budget = method, tolerance, budget
        self._form = StandardForm(program)
        self._best = distant_start(self._form.conic)
        self._history: list[Record] = []

    def finish(self, iteration_limit: int | None = None, line_search: bool = True) -> Solution:
        conic, start = self._form.conic, self._best
        if self._form.free_ray() is not None:
            return self._solution(Status.DUAL_INFEASIBLE, start)
        if self._method == "potential":
            points = reduce_potential(conic, start, line_search)
        else:
            points = chain([start], follow_path(conic, start, self._tolerance))
        limit = ITERATION_LIMITS[self._method] if iteration_limit is None else iteration_limit
        threads = one_blas_thread() if conic.iteration_work < THREADED_WORK else nullcontext()
        with threads, np.errstate(all="ignore"):
            return self._follow(while_sound(points), limit)

    def best_so_far(self, status: Status) -> Solution:
        return self._solution(status, self._best)

    def _follow(self, points: Iterator[Iterate], iteration_limit: int) -> Solution:
        last = self._best
        for point in points:
            self._record(point)
            self._best, last = min(point, self._best, key=lambda candidate: candidate.error), point
            if point.error <= self._tolerance:
                return self._solution(Status.OPTIMAL, point)
            if verdict := self._infeasibility(point, INFEASIBLE):
                return self._solution(verdict, point)
            if limit := self._limit_met(iteration_limit):
                return self.best_so_far(limit)
        if self._best.error <= NEAR_OPTIMAL:
            return self.best_so_far(Status.NEAR_OPTIMAL)
        if verdict := self._infeasibility(last, PROBABLY_INFEASIBLE):
            return self._solution(verdict, last)
        return self.best_so_far(Status.NUMERICAL_FAILURE)

    def _record(self, point: Iterate) -> None:
        primal, dual = self._form.sign * point.primal_value, self._form.sign * point.dual_value
        detail = f"objectives {primal:.8g} and {dual:.8g}, error {point.error:.1e}"
        self._budget.spend(self._form.conic.iteration_work)
        self._budget.emit(Stage("SDP iteration", len(self._history), detail=detail))
        self._history.append(
            Record(primal, dual, point.complementarity, point.primal_error, point.dual_error, point.potential)
        )

    def _infeasibility(self, point: Iterate, evidence: float) -> Status | None:
        if self._form.conic.primal_infeasibility(point) > evidence:
            return Status.PRIMAL_INFEASIBLE
        if self._form.conic.dual_infeasibility(point) > evidence:
            return Status.DUAL_INFEASIBLE
        return None

    def _limit_met(self, iteration_limit: int) -> Status | None:
        if self._budget.seconds_left <= 0:
            return Status.TIME_LIMIT
        if self._budget.stop_requested():
            return Status.INTERRUPTED
        if len(self._history) > iteration_limit or self._budget.exhausted:
            return Status.ITERATION_LIMIT
        return None

    def _solution(self, status: Status, point: Iterate) -> Solution:
        form, conic = self._form, self._form.conic
        X, y, S = form.primal(point.X), form.multipliers(point.y), form.slack(point.S)
        values: tuple[float | None, float | None] = (None, None)
        if status is Status.PRIMAL_INFEASIBLE:
            gain = float(conic.rhs @ point.y)
            y, S = form.multipliers(point.y / gain, ray=True), [part / gain for part in S]
        elif status is Status.DUAL_INFEASIBLE:
            gain = -inner(conic.cost, point.X)
            X = form.free_ray() or form.primal([part / gain for part in point.X], ray=True)
        else:
            values = (form.sign * point.primal_value, form.sign * point.dual_value)
        iterations, seconds = max(0, len(self._history) - 1), time.monotonic() - self._started
        return Solution(status, *values, X, y, S, _dimacs_errors(point), iterations, seconds, self._history)


def _dimacs_errors(point: Iterate) -> tuple[float, ...]:
    """The second and fourth measure negative eigenvalues, and every iterate has a Cholesky factor."""
    gap = (point.primal_value - point.dual_value) / point.size
    return point.primal_error, 0.0, point.dual_error, 0.0, gap, point.complementarity / point.size


def _check_options(program: Program, method: str, tolerance: float) -> None:
    if not isinstance(program, Program):
        raise InputError(
            f"expected a bnbsdp.sdp.Program, not {type(program).__name__}; read_sdpa reads files"
        )
    if not isinstance(method, str) or method not in ITERATION_LIMITS:
        raise InputError(f"the method must be {' or '.join(ITERATION_LIMITS)}, not {method!r}")
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise InputError(f"the tolerance must lie between 0 and 1, not {tolerance!r}")
