"""The driver of the interior-point methods: when to stop, and what to return.

The methods work on the equilibrated program, and its errors decide the status, so that the status does not
depend on the units of the data. While a method makes progress it also goes on until the errors in the
program's own units are within the tolerance.
"""

import math
import time
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain, islice
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from bnbsdp.model.events import Stage
from bnbsdp.model.options import checked_options
from bnbsdp.model.tolerances import EPSILON
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.sdp.interior.conic import ConicIterate, while_sound
from bnbsdp.sdp.interior.potential import reduce_potential
from bnbsdp.sdp.interior.primal_dual import follow_path
from bnbsdp.sdp.interior.standard_form import DimacsErrors, StandardForm
from bnbsdp.sdp.program import Program
from bnbsdp.sdp.solution import Record, Solution, Status
from bnbsdp.util.errors import InputError

Method = Literal["primal-dual", "potential"]

DEFAULT_TOLERANCE = 1e-8
ITERATION_LIMITS = {"primal-dual": 500, "potential": 100_000}
# A method that stalls with every error below this has found a near-optimal point.
NEAR_OPTIMAL = 1e-3
# An iterate is checked for a ray once it shows any solution to be this many times larger than the data.
DIVERGING = 1e6
# An objective far below the size of the data is still sought to the tolerance, down to this share of it.
SMALL_OBJECTIVE = 1e-4
# A method jams if it starts far below the solution. It then starts again, further out by these factors.
# The potential method needs fewer, as it also enlarges its own big-M program.
START_FACTORS = {"primal-dual": (1.0, 1e4, 1e8, 1e12), "potential": (1.0, 1e4)}
# A path that is longer than this has jammed: it creeps after a ray that does not exist.
PATH_ITERATIONS = 120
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
    """Solve a semidefinite program by an interior-point method, or show that it is infeasible.

    The program is first scaled until its data are near 1, so a change of units changes neither the status nor
    the value. Large programs use as many BLAS threads as the environment allows, and small ones one.

    Args:
        program: The program, with at most 25,000 constraints and 50,000,000 entries in its blocks.
        method: `"primal-dual"` takes 10 to 35 iterations. `"potential"` is the potential-reduction method of
            Alizadeh's paper, which takes five to ten times as many.
        tolerance: The relative error at which to stop, between 0 and 1. By default it is 1e-8.
        time_limit: In seconds, looked at after each iteration. By default there is none.
        iteration_limit: By default 500, or 100,000 for `"potential"`.
        line_search: With False, `"potential"` takes the fixed steps of the paper's proof, each of which
            lowers the potential by at least 0.1.
        budget: Internal: it lets a command stop the solve and show its progress.

    Returns:
        The best iterate, whatever the status.

    Raises:
        InputError: The program is too large, or an argument is out of range.
    """
    seconds = checked_options(time_limit=time_limit).time_limit
    if iteration_limit is not None and not (isinstance(iteration_limit, Integral) and iteration_limit >= 0):
        raise InputError(f"iteration_limit must be a whole number from 0 up, not {iteration_limit!r}")
    budget = budget or Budget()
    deadline = min(budget.deadline, Budget.of_seconds(seconds).deadline)
    run = SdpRun(program, method, tolerance, replace(budget.portion(math.inf), deadline=deadline))
    return run.finish(iteration_limit, line_search)


class SdpRun:
    """One solve. Another thread that cannot wait for an iteration to end may ask for `best_so_far`."""

    def __init__(self, program: Program, method: Method, tolerance: float, budget: Budget) -> None:
        _check_options(program, method, tolerance)
        self._started = time.monotonic()
        self._method, self._tolerance, self._budget = method, tolerance, budget
        self._form = StandardForm(program)
        self._best = self._form.start(1.0)
        self._best_error = math.inf
        self._history: list[Record] = []

    def finish(self, iteration_limit: int | None = None, line_search: bool = True) -> Solution:
        conic = self._form.conic
        if (ray := self._form.free_ray()) is not None:
            return self._infeasible(Status.DUAL_INFEASIBLE, self._best, X=ray)
        limit = ITERATION_LIMITS[self._method] if iteration_limit is None else iteration_limit
        threads = one_blas_thread() if conic.iteration_work < THREADED_WORK else nullcontext()
        with threads, np.errstate(all="ignore"):
            return self._follow(self._iterates(line_search), limit)

    def best_so_far(self, status: Status) -> Solution:
        return self._solution(status, self._best)

    def _iterates(self, line_search: bool) -> Iterator[ConicIterate]:
        """The method's iterates, from ever more distant starts until one comes near an optimum."""
        conic = self._form.conic
        for factor in START_FACTORS[self._method]:
            point = self._form.start(factor)
            if self._method == "potential":
                points = reduce_potential(conic, point, line_search)
            else:
                points = chain([point], islice(follow_path(conic, point, self._tolerance), PATH_ITERATIONS))
            for point in while_sound(points):
                yield point
                if point.complementarity < EPSILON**2 * point.size:
                    break
            if self._best_error <= NEAR_OPTIMAL:
                return

    def _follow(self, points: Iterator[ConicIterate], iteration_limit: int) -> Solution:
        tolerance, best_rank = self._tolerance, (math.inf, math.inf)
        for point in points:
            error, errors = self._error(point), self._form.dimacs_errors(point)
            self._record(point, errors)
            strictest = max(error, _relative_gap(point), *map(abs, errors))
            if (rank := (max(error, tolerance), strictest)) <= best_rank:
                self._best, self._best_error, best_rank = point, error, rank
            if strictest <= tolerance:
                break
            if self._best_error > tolerance and (verdict := self._certified(point)):
                return verdict
            if limit := self._limit_met(iteration_limit):
                return self.best_so_far(limit if self._best_error > tolerance else Status.OPTIMAL)
        if self._best_error <= tolerance:
            return self.best_so_far(Status.OPTIMAL)
        near = self._best_error <= NEAR_OPTIMAL
        return self.best_so_far(Status.NEAR_OPTIMAL if near else Status.NUMERICAL_FAILURE)

    def _error(self, point: ConicIterate) -> float:
        """The error that decides the status. The residuals of a large solution have a floor of rounding."""
        if point.gap <= self._tolerance < point.error <= NEAR_OPTIMAL:
            return max(point.gap, self._form.infeasibility_beyond_rounding(point))
        return point.error

    def _record(self, point: ConicIterate, errors: DimacsErrors) -> None:
        primal, dual = self._form.objectives(point)
        detail = f"objectives {primal:.8g} and {dual:.8g}, error {point.error:.1e}"
        self._budget.spend(self._form.conic.iteration_work)
        self._budget.emit(Stage("SDP iteration", len(self._history), detail=detail))
        gap = point.complementarity * self._form.objective_unit
        self._history.append(Record(primal, dual, gap, errors.primal, errors.dual, point.potential))

    def _certified(self, point: ConicIterate) -> Solution | None:
        """The verdict of infeasibility, if the iterate yields a ray that passes the check."""
        form, conic = self._form, self._form.conic
        if conic.primal_infeasibility(point) > DIVERGING and (rays := form.primal_certificate(point.y)):
            return self._infeasible(Status.PRIMAL_INFEASIBLE, point, y=rays[0], S=rays[1])
        if conic.dual_infeasibility(point) > DIVERGING and (ray := form.dual_certificate(point.X)):
            return self._infeasible(Status.DUAL_INFEASIBLE, point, X=ray)
        return None

    def _limit_met(self, iteration_limit: int) -> Status | None:
        if self._budget.seconds_left <= 0:
            return Status.TIME_LIMIT
        if self._budget.stop_requested():
            return Status.INTERRUPTED
        if len(self._history) > iteration_limit or self._budget.exhausted:
            return Status.ITERATION_LIMIT
        return None

    def _solution(self, status: Status, point: ConicIterate) -> Solution:
        form = self._form
        X, y, S = form.variables(point.X), form.multipliers(point.y), form.slack(point.S)
        errors = tuple(form.dimacs_errors(point))
        iterations, seconds = max(0, len(self._history) - 1), time.monotonic() - self._started
        return Solution(status, *form.objectives(point), X, y, S, errors, iterations, seconds, self._history)

    def _infeasible(self, status: Status, point: ConicIterate, **rays: Any) -> Solution:
        return replace(self._solution(status, point), objective=None, dual_objective=None, **rays)


def _relative_gap(point: ConicIterate) -> float:
    return point.gap * point.size / (SMALL_OBJECTIVE + abs(point.primal_value) + abs(point.dual_value))


def _check_options(program: Program, method: str, tolerance: float) -> None:
    if not isinstance(program, Program):
        raise InputError(
            f"expected a bnbsdp.sdp.Program, not {type(program).__name__}; read_sdpa reads files"
        )
    if not isinstance(method, str) or method not in ITERATION_LIMITS:
        raise InputError(f"the method must be {' or '.join(ITERATION_LIMITS)}, not {method!r}")
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise InputError(f"the tolerance must lie between 0 and 1, not {tolerance!r}")
