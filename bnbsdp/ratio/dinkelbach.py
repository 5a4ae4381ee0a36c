"""`solve_ratio`, by Dinkelbach's method.

Let r be the least ratio N / D found so far. Where N - r D is negative, the ratio is smaller, so each round
minimises that difference. If it is at least f <= 0 and D is at least d > 0, no ratio is below r + f / d.
"""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from bnbsdp.api import solve, warn_of
from bnbsdp.model.arguments import check_functions
from bnbsdp.model.events import Event, Note, Progress
from bnbsdp.model.options import Options, checked_options
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import ENGINES, Result, Statistics, Status, relative_gap
from bnbsdp.model.row_tolerance import rounding_error
from bnbsdp.model.solutions import columns_by_key, named_solution, shown_point
from bnbsdp.model.tolerances import OPTIMALITY_GAP
from bnbsdp.ratio.quotient import Quotient
from bnbsdp.runtime.supervisor import Listener, Supervisor
from bnbsdp.search.monitor import HISTORY_GROWTH, stop_status
from bnbsdp.search.objective_steps import size_at
from bnbsdp.util.arrays import Floats
from bnbsdp.util.errors import InputError

# The least denominator only scales the bound, so its search may end at this gap.
DENOMINATOR_GAP = 0.5
# A ratio that is smaller by less than this share is only noise in the continuous columns.
LEAST_GAIN = 1e-9
_STOPS = (Status.TIME_LIMIT, Status.INTERRUPTED, Status.MEMORY_LIMIT)
_OWN_OPTIONS = ("time_limit", "node_limit", "gap", "abs_gap", "target")


def solve_ratio(
    problem: Problem, denominator: Problem, *, callback: Listener | None = None, **options: Any
) -> Result:
    """Optimise the objective of one model divided by that of another.

    This is Dinkelbach's method, which takes a few ordinary searches in a row.

    Args:
        problem: The numerator, with the rows, the bounds and the sense.
        denominator: A model with the same columns, matched by name, or by position if it has no names. Its
            rows, bounds and sense are ignored; but to state products in it, give it the problem's
            `integrality` and `bounds`. Its objective must be positive at every feasible point, which is
            proved first.
        callback: As for `solve`. Events are in terms of the ratio.
        **options: The keywords of `solve` but for `checkpoint`, `certificate` and `solutions`. Limits hold
            for all searches together. Gaps and `target` are in terms of the ratio.

    Returns:
        A result whose objective and bound are ratios. The bound is valid at any limit. A ratio that only
        nears its best value as a column grows without end gives `gap_limit`, with that value as the bound.

    Raises:
        InputError: The denominator is not positive at some feasible point, the columns do not match, or a
            keyword cannot be used.
    """
    for each in (problem, denominator):
        if not isinstance(each, Problem):
            raise InputError(f"solve_ratio needs two Problems, not a {type(each).__name__}")
    check_functions(callback=callback)
    for name in ("checkpoint", "certificate", "solutions"):
        if options.get(name) is not None:
            raise InputError(f"solve_ratio runs several searches, so it takes no {name}")
    limits = checked_options(**{name: options.pop(name, None) for name in _OWN_OPTIONS})
    with Supervisor(limits.time_limit, callback or warn_of) as supervisor:
        search = _RatioSearch(problem, Quotient.of(problem, denominator), limits, options, supervisor)
        return search.result(search.run())


class _RatioSearch:
    """`value` and `bound` are those of the minimised quotient."""

    def __init__(
        self,
        problem: Problem,
        quotient: Quotient,
        limits: Options,
        keywords: dict[str, Any],
        supervisor: Supervisor,
    ) -> None:
        self._problem, self._quotient, self._supervisor = problem, quotient, supervisor
        self._limits, self._keywords, self._start = limits, keywords, keywords.pop("start", None)
        self._columns = columns_by_key(problem)
        if callable(lazy := keywords.get("lazy")):
            keywords["lazy"] = lambda solution: lazy(self._own(solution))
        self._x: Floats | None = None
        self._value, self._bound = math.inf, -math.inf
        self._least_denominator = 0.0
        self._line: tuple[float, float] | None = None  # a round's bound f gives the bound a + b f
        self._rounds: list[Result] = []
        self._history: list[Progress] = []

    def run(self) -> Status:
        sense = self._problem.sense
        self._supervisor.deliver(
            Note(f"{sense}imising a ratio: each round minimises a difference of its parts")
        )
        return self._bound_denominator() or self._descend()

    def _bound_denominator(self) -> Status | None:
        """Find a point, and prove that the denominator is positive. A status says why the run ends here."""
        for quick in (True, False):
            found = self._round(self._quotient.denominator, quick, gap=DENOMINATOR_GAP)
            if found.status is Status.UNBOUNDED:
                raise InputError("the denominator must be positive, but it has no lower bound")
            if found.status is Status.INFEASIBLE:
                return found.status
            self._least_denominator = max(self._least_denominator, found.bound or 0.0)
            if status := self._verdict(found):
                return status
            if self._least_denominator > 0 and self._x is not None:
                return None
        if self._x is None:
            return found.status
        raise InputError(f"the denominator must be positive, but it falls to {found.objective:.3g} or below")

    def _descend(self) -> Status:
        """Rounds stop at the root for as long as that finds better points."""
        quick, asymptote = True, math.inf
        while True:
            assert self._x is not None
            before, level = self._value, min(self._value, asymptote)
            exact = self._quotient.exact_difference(self._x) if level == before else None
            difference, factor = exact or self._quotient.difference(level, self._least_denominator)
            self._line = level, 1 / (factor * self._least_denominator)
            found = self._round(difference, quick, abs_gap=self._allowed_gap / self._line[1])
            if found.status is Status.UNBOUNDED:
                if asymptote < math.inf:
                    return Status.GAP_LIMIT
                if (asymptote := self._asymptote()) == -math.inf:
                    return self._verdict(self._rounds[-1]) or Status.UNBOUNDED
                continue
            improved = self._value < level - (0 if exact else LEAST_GAIN * abs(level))
            near = self._value - self._bound <= OPTIMALITY_GAP * abs(self._value)
            if (found.status is Status.OPTIMAL and not improved and level == before) or (near and not exact):
                return Status.OPTIMAL
            if status := self._verdict(found):
                return status
            if not improved and found.status is not Status.NODE_LIMIT:
                if level < before:
                    limit = f"{self._problem.sign * level:.6g}"
                    text = f"the ratio has no optimum: it nears {limit} as some columns grow without end"
                    self._supervisor.deliver(Note(text, warning=True))
                return Status.GAP_LIMIT
            quick = improved

    def _asymptote(self) -> float:
        """Just below the least limit of the ratio along a ray. At that level the difference is bounded."""
        rays = solve(self._quotient.rays(), time_limit=self._seconds_left, jobs=1)
        self._rounds.append(rays)
        if rays.status is not Status.OPTIMAL or rays.bound is None:
            return -math.inf
        return rays.bound - OPTIMALITY_GAP / 4 * abs(rays.bound)

    def _round(self, model: Problem, quick: bool, **gaps: float) -> Result:
        start = self._start
        if self._x is not None:
            start = shown_point(model, np.append(self._x, model.lower[len(self._x) :]))
        nodes = min(1, self._nodes_left) if quick else self._nodes_left
        limits: dict[str, Any] = {"time_limit": self._seconds_left, "node_limit": nodes, **gaps}
        found = solve(model, start=start, callback=self._listen, **limits, **self._keywords)
        self._take(found.solution, found.bound)
        self._rounds.append(found)
        return found

    def _listen(self, event: Event) -> bool:
        if isinstance(event, Progress):
            before = self._value
            self._take(event.solution, event.bound)
            self._report(self._value < before, event.nodes, event.open_nodes)
        else:
            self._supervisor.deliver(event)
        return self._supervisor.budget.stop_requested() or self._on_target

    def _take(self, solution: dict[Any, float] | None, bound: float | None) -> None:
        """Take in a solution and a bound of the current round."""
        if solution is not None:
            x, solution = np.zeros(self._problem.n_columns), self._own(solution)
            x[[self._columns[key] for key in solution]] = list(solution.values())
            self._offer((x + 1) / 2 if self._problem.spins else x)
        if bound is not None and self._line is not None:
            self._bound = max(self._bound, self._line[0] + self._line[1] * min(bound, 0.0))

    def _own(self, solution: dict[Any, float]) -> dict[Any, float]:
        return {key: value for key, value in solution.items() if key in self._columns}

    def _offer(self, x: Floats) -> None:
        denominator = self._quotient.denominator
        below = denominator.objective(x)
        if below <= rounding_error(np.array(size_at(denominator, x)), int(np.count_nonzero(x))):
            raise InputError(f"the denominator must be positive, but it is {below:.6g} at a feasible point")
        if (value := self._quotient.value(x)) < self._value:
            self._x, self._value = x, value

    def _verdict(self, found: Result) -> Status | None:
        """The limit that the run has reached, if any."""
        if self._on_target:
            return Status.TARGET_REACHED
        if self._allowed_gap and self._value - self._bound <= self._allowed_gap:
            return Status.GAP_LIMIT
        if self._supervisor.budget.interrupted:
            return stop_status(self._supervisor)
        if found.status in _STOPS:
            return found.status
        return Status.NODE_LIMIT if self._nodes_left <= 0 else None

    @property
    def _on_target(self) -> bool:
        target = self._limits.target
        return (
            target is not None and self._least_denominator > 0 and self._value <= self._problem.sign * target
        )

    @property
    def _allowed_gap(self) -> float:
        return 0.0 if self._x is None else max(self._limits.abs_gap, self._limits.gap * abs(self._value))

    @property
    def _seconds_left(self) -> float:
        return max(self._supervisor.budget.seconds_left, 0.0)

    @property
    def _nodes(self) -> int:
        return sum(each.nodes for each in self._rounds)

    @property
    def _nodes_left(self) -> float:
        return math.inf if self._limits.node_limit is None else max(self._limits.node_limit - self._nodes, 0)

    def _report(self, improved: bool, nodes: int = 0, open_nodes: int = 0) -> Progress:
        objective, bound = (
            self._problem.sign * value + 0.0 if math.isfinite(value) else None
            for value in (self._value, min(self._bound, self._value))
        )
        seconds, workers = self._supervisor.seconds, max((each.workers for each in self._rounds), default=0)
        solution = named_solution(self._problem, self._x) if improved and self._x is not None else None
        gap, nodes = relative_gap(objective, bound), self._nodes + nodes
        event = Progress(seconds, objective, bound, gap, nodes, open_nodes, workers, improved, solution)
        if improved or not self._history or seconds > HISTORY_GROWTH * self._history[-1].seconds:
            self._history.append(replace(event, solution=None))
        self._supervisor.deliver(event)
        return event

    def result(self, status: Status) -> Result:
        if status is Status.UNBOUNDED:
            self._x, self._value = None, math.inf
        last, x = self._report(improved=False), self._x
        engines = sum((Counter(each.relaxations) for each in self._rounds), Counter[str]())
        return Result(
            status=status,
            objective=last.objective,
            bound=last.bound,
            x=None if x is None else shown_point(self._problem, x),
            solution=None if x is None else named_solution(self._problem, x),
            nodes=last.nodes,
            seconds=self._supervisor.seconds,
            workers=last.workers,
            relaxations={engine: engines[engine] for engine in ENGINES},
            recovered_columns=max(each.recovered_columns for each in self._rounds),
            notes=tuple(self._supervisor.notes),
            statistics=Statistics(history=(*self._history, last)),
        )
