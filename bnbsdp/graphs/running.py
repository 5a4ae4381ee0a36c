"""Running a graph method within its limits, so that a stop still leaves an answer."""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from typing import Any

from bnbsdp.graphs.answers import Answer, GraphStatus
from bnbsdp.model.options import Options, checked_options
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Status
from bnbsdp.runtime.blas import blas_threads, one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.supervisor import Listener, Overdue, Supervisor
from bnbsdp.search.monitor import stop_status
from bnbsdp.search.objective_steps import ObjectiveSteps
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

# The methods alternate between numpy's BLAS and scipy's, whose idle threads hinder each other. So threads
# pay only from this order on.
THREADED_ORDER = 1500


class Clock:
    """The keywords of a call, whose time limit runs while the graph is converted and its model is built."""

    def __init__(self, keywords: dict[str, Any]) -> None:
        self._keywords = keywords
        self.budget = Budget.of_seconds(checked_options(time_limit=keywords.get("time_limit")).time_limit)

    @property
    def seconds_left(self) -> float:
        return max(self.budget.seconds_left, 0.0)

    def rest(self) -> dict[str, Any]:
        """The keywords, with the time that is left as their limit."""
        return self._keywords | {"time_limit": self.seconds_left}


def supervised(
    step: Callable[[Options, Budget], object],
    order: int,
    /,
    callback: Listener | None = None,
    **keywords: Any,
) -> Status | None:
    """Run a step on matrices of this order under the keywords of `solve`. Return any limit it met."""
    options = checked_options(**keywords)

    def take_step(budget: Budget) -> None:
        with blas_threads(options.jobs if order >= THREADED_ORDER else 1):
            step(options, budget)

    with Supervisor(options.time_limit, callback) as supervisor, one_blas_thread():
        with suppress(Overdue):
            supervisor.run(take_step, supervisor.budget)
        supervisor.flush()
        return stop_status(supervisor) if supervisor.budget.interrupted else None


def last_answer(
    first: Answer, better: Callable[[Options, Budget], Iterable[Answer]], order: int, /, **keywords: Any
) -> Answer:
    """The last of the ever better answers that a method finds before it ends or is stopped."""
    answers = deque([first], maxlen=1)
    stop = supervised(lambda options, budget: answers.extend(better(options, budget)), order, **keywords)
    answer = answers[0]
    return answer if stop is None or answer.status is Status.OPTIMAL else replace(answer, status=stop)


def searched(model: Problem, start: Floats, bound: float, /, **keywords: Any) -> tuple[Answer, Floats]:
    """The exact search's figures and its point, which are no worse than the feasible `start` and `bound`."""
    from bnbsdp.api import solve

    for name in ("start", "lazy"):
        if keywords.pop(name, None) is not None:
            raise InputError(f"a graph function builds its own columns, so it takes no {name}")
    result = solve(model, start=start, **keywords)
    x = start if result.x is None else result.x
    if result.bound is not None and model.sign * result.bound > model.sign * bound:
        bound = result.bound
    return Answer(result.status, model.objective(x), bound), x


def judged(model: Problem, objective: float, bound: float) -> Answer:
    """`optimal` if the bound leaves no room for a better value of the model's objective, else `feasible`."""
    cutoff = ObjectiveSteps.of(model.minimising()).cutoff(model.sign * objective)
    return Answer(Status.OPTIMAL if model.sign * bound > cutoff else GraphStatus.FEASIBLE, objective, bound)


def check_method(method: str, *known: str) -> None:
    if method not in known:
        raise InputError(f"unknown method {method!r}: choose {' or '.join(known)}")


def check_positive(count: object, name: str) -> None:
    if not isinstance(count, Integral) or int(count) < 1:
        raise InputError(f"{name} must be a whole number from 1 up, not {count!r}")
