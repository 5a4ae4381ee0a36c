"""The root bounds of one model side by side, and the share of the LP's gap that each closes."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bnbsdp.api import solve
from bnbsdp.comparison.levels import bound_at, obstacle, weaker
from bnbsdp.comparison.results import LEVELS, SEARCHES, Comparison, LevelBound, LevelStatus, SearchRun
from bnbsdp.comparison.settings import DEFAULT_TIME_LIMIT, Settings
from bnbsdp.model.events import Event, Progress, Stage
from bnbsdp.model.options import EngineChoice, Options
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Status
from bnbsdp.model.tolerances import OPTIMALITY_GAP
from bnbsdp.presolve.recovery.rounds import pays, recover_products
from bnbsdp.presolve.reduce import presolve
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.compilation import compilation_noted
from bnbsdp.runtime.supervisor import Listener, Overdue, Supervisor
from bnbsdp.util.display import number
from bnbsdp.util.errors import InputError

# The search for a best known value gets this long, or the time limit of a level if that is shorter.
SHORT_SEARCH_SECONDS = 10.0


def compare_bounds(
    problem: Problem,
    levels: Sequence[str] = LEVELS,
    *,
    engine: EngineChoice = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    presolve: bool = False,
    products: bool | None = None,
    optimum: float | None = None,
    solve: bool = False,
    callback: Listener | None = None,
) -> Comparison:
    """Bound the model at each of `levels`, within `time_limit` seconds each. Ctrl-C returns what is finished.

    `presolve` bounds the presolved model. `products` says whether the levels above `lp` bound the model with
    its hidden products recovered; by default they do if that removes over half of the columns, or the last
    one that is not binary. Without an `optimum`, a short search supplies the best known value. `solve` also
    runs the search with LP bounds and with SDP bounds.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"compare_bounds needs a Problem, from read or Problem.from_*, not a {type(problem).__name__}"
        )
    settings = Settings(
        levels=levels, engine=engine, time_limit=time_limit, presolve=presolve, products=products, solve=solve
    )
    latest = deque([Comparison(problem.name, problem.sense)], maxlen=1)
    with Supervisor(None, callback) as supervisor, suppress(Overdue):
        supervisor.run(
            latest.extend, comparisons(problem.name, problem, optimum, settings, supervisor.budget)
        )
    return latest[0]


def comparisons(
    name: str, problem: Problem, optimum: float | None, settings: Settings, budget: Budget
) -> Iterator[Comparison]:
    """The comparison as it grows: after each level, and after each search."""
    if optimum is not None and not math.isfinite(optimum):
        raise InputError(f"the optimum must be a finite number, not {optimum}")
    table = _Table(name, problem, optimum, settings, budget)
    with one_blas_thread(), compilation_noted(budget):
        for _ in table.fill():
            yield table.comparison()
            if budget.interrupted:
                return


class _Table:
    """The figures of one model, in the minimising sense until `comparison` is asked for."""

    def __init__(
        self, name: str, problem: Problem, optimum: float | None, settings: Settings, budget: Budget
    ) -> None:
        self._name, self._problem, self._settings, self._budget = name, problem, settings, budget
        self._best = math.inf if optimum is None else problem.sign * optimum
        self._proved = optimum is not None
        self._levels: dict[str, tuple[float, LevelStatus, float]] = {}
        self._searches: dict[str, SearchRun] = {}
        self._notes = list(problem.notes)
        self._skipped: dict[str, list[str]] = {}  # the levels that each obstacle kept from being computed

    def fill(self) -> Iterator[None]:
        """Compute the figures, with a pause after each."""
        settings, model = self._settings, self._model()
        self._bound("lp", model)
        yield
        lifted = [level for level in settings.levels if level != "lp"]
        if lifted and model is not None and settings.products is not False:
            model = self._with_products(model)
        for level in lifted:
            self._bound(level, model)
            yield
        for bound in SEARCHES if settings.solve else ():
            self._searches[bound] = self._search(
                f"search with {bound.upper()} bounds", settings.time_limit, bound=bound
            )
            yield
        if not self._proved and not settings.solve:
            self._search("best known value", min(settings.time_limit or math.inf, SHORT_SEARCH_SECONDS))
            yield

    def _model(self) -> Problem | None:
        """None stands for a model that is known to be infeasible."""
        if not self._settings.presolve and self._problem.monomials is None:
            return self._problem.minimising()
        presolved = presolve(
            self._problem, Options(presolve=self._settings.presolve), self._budget_for("presolve")
        )
        if presolved.infeasible:
            self._notes.append("presolve shows that the model is infeasible")
            return None
        model = presolved.problem
        self._notes.append(
            f"all levels bound the presolved model: {model.n_columns} columns, {model.n_rows} rows"
        )
        return model

    def _with_products(self, model: Problem) -> Problem:
        recovered = recover_products(model, self._budget_for("recovering products"))
        # The rules also remove dominated columns, which alone is presolve and no reason to change the model.
        hidden = len(recovered.problem.pairs) > len(model.pairs) or not model.binary.all()
        wanted = self._settings.products or (hidden and pays(model, recovered))
        if recovered.infeasible or not recovered.recovered_columns or not wanted:
            return model
        self._notes.append(
            f"the levels above lp bound the recovered model: {recovered.recovered_columns} of "
            f"{model.n_columns} columns are products of others, or defined by them"
        )
        return recovered.problem

    def _bound(self, level: str, model: Problem | None) -> None:
        started = time.monotonic()
        if model is None:
            value, status = math.inf, LevelStatus.INFEASIBLE
        elif reason := obstacle(model, level):
            self._skipped.setdefault(reason, []).append(level)
            value, status, _ = self._levels["lp"]
            status = status if math.isinf(value) else LevelStatus.STALLED
        else:
            value, status = bound_at(level, model, self._settings.engine, self._budget_for(level))
            if status is not LevelStatus.CONVERGED:
                value = max(
                    [value, *(self._levels[name][0] for name in weaker(level) if name in self._levels)]
                )
                status = LevelStatus.INFEASIBLE if value == math.inf else status
        self._levels[level] = value, status, time.monotonic() - started

    def _search(self, label: str, time_limit: float | None, **options: Any) -> SearchRun:
        budget = self._budget_for(label)

        def listen(event: Event) -> bool:
            if isinstance(event, Progress):
                budget.emit(Stage(f"{event.nodes} nodes, best {number(event.objective)}"))
            return self._budget.interrupted

        engine = self._settings.engine
        result = solve(
            self._problem, engine=engine, jobs=1, time_limit=time_limit, callback=listen, **options
        )
        if result.objective is not None and not self._proved:
            self._best = min(self._best, self._problem.sign * result.objective)
        self._proved |= result.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
        return SearchRun(result.status, result.objective, result.bound, result.nodes, result.seconds)

    def _budget_for(self, task: str) -> Budget:
        """A level's own time limit, with its progress shown under its name."""
        label, emit = f"{self._name}: {task}", self._budget.emit

        def relabel(event: Event) -> None:
            if isinstance(event, Stage):
                emit(
                    Stage(
                        label,
                        detail=" ".join(filter(None, [event.label, str(event.done or ""), event.detail])),
                    )
                )

        emit(Stage(label))
        budget = Budget.of_seconds(self._settings.time_limit)
        return replace(budget, stop_requested=lambda: self._budget.interrupted, emit=relabel)

    def comparison(self) -> Comparison:
        bounds = {}
        for level in filter(self._levels.__contains__, self._settings.levels):
            value, status, seconds = self._levels[level]
            bounds[level] = LevelBound(self._own(value), status, self._gap_closed(level), seconds)
        best, notes = self._own(self._best), (*self._notes, *self._remarks())
        return Comparison(
            self._name, self._problem.sense, best, self._proved, bounds, dict(self._searches), notes
        )

    def _gap_closed(self, level: str) -> float | None:
        value, lp = self._levels[level][0], self._levels["lp"][0]
        gap = self._best - lp
        if not (math.isfinite(value + gap) and gap > self._tolerance):
            return None
        return None if any(level in levels for levels in self._skipped.values()) else (value - lp) / gap

    def _remarks(self) -> Iterator[str]:
        for reason, levels in self._skipped.items():
            yield f"{reason}, so the LP's bound stands in for {', '.join(levels)}"
        if any(value > self._best + self._tolerance for value, _, _ in self._levels.values()):
            yield f"a bound passes {number(self._own(self._best))}, so that is not the optimum of this model"

    @property
    def _tolerance(self) -> float:
        return OPTIMALITY_GAP * max(1.0, abs(self._best))

    def _own(self, value: float) -> float | None:
        return float(self._problem.sign * value) + 0.0 if math.isfinite(value) else None
