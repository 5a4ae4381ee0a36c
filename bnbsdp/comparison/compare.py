"""The root bounds of one model side by side, and the share of the LP's gap that each closes."""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bnbsdp.api import solve
from bnbsdp.comparison.levels import UNLIFTED, Levels, obstacle
from bnbsdp.comparison.models import sizes_of, with_products
from bnbsdp.comparison.results import ALL_LEVELS, LEVELS, SEARCHES, Comparison, SearchRun
from bnbsdp.comparison.settings import DEFAULT_TIME_LIMIT, Settings
from bnbsdp.comparison.tally import Tally
from bnbsdp.model.arguments import check_problem
from bnbsdp.model.chosen_rows import Rows, with_chosen_rows
from bnbsdp.model.events import Event, Progress, Stage
from bnbsdp.model.options import EngineChoice, Options, checked_options
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import SETTLED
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
    plain: bool = False,
    first: Rows | None = None,
    second: Rows | None = None,
    callback: Listener | None = None,
) -> Comparison:
    """Compute several bounds on a model's optimum, to see whether SDP bounds suit it.

    Each *level* is a relaxation. The matrix X stands for all products of two entries of (1, x). A row or a
    column's bound says that some expression is at least 0, so the product of two such expressions is at least
    0 too. That is a linear constraint on X. The *box* is the columns' bounds, and P is the rows.

    | Level | Relaxation | Solved as |
    |---|---|---|
    | `lp` | Integer columns may be fractions; products get McCormick's inequalities | LP |
    | `lp+cuts` | `lp` with the cuts of the search's root | LP |
    | `lift` | M(P, box): every row and bound times every x and 1 - x; at most 2,000 columns | LP |
    | `shor` | X is semidefinite and meets the rows, with no products of inequalities | SDP |
    | `m+chosen` | M+(P1, P2) for the rows `first` and `second`, as in `relax` | SDP |
    | `m+box` | M+(P, box): `lift` with X semidefinite | SDP |
    | `m+full` | M+(P, P): also every row times every row | SDP |
    | `m+cuts` | `m+full` with triangle, pentagonal and heptagonal inequalities | SDP |

    `shor` can be weaker than `lp` on a quadratic model. From `lift` on, a column that is not binary needs a
    finite range, stated or implied by its rows.

    Args:
        problem: The model.
        levels: The names of the levels. By default all but `lp+cuts` and `m+chosen`.
        engine: What solves the SDPs, as for `solve`.
        time_limit: Seconds for each level and each search: 60 by default, and None for no limit. The other
            levels go on after one has reached it.
        presolve: Bound the presolved model, at every level.
        products: Whether the levels from `lift` on bound the model with its products recovered. By default
            they do if that removes over half of the columns, or the last one that is not binary.
        optimum: The optimum, which is trusted. Without it, a search of at most 10 s supplies the best known
            value.
        solve: Also search with LP bounds and with SDP bounds, and record their nodes and time.
        plain: Those searches are `plain`, so that their trees differ in the bound alone. It needs `solve`.
        first: The rows of P1, as for `relax`. This or `second` adds the level `m+chosen`, and holds for the
            search with SDP bounds.
        second: The rows of P2.
        callback: A function that gets each event, and stops the work by returning True.

    Returns:
        The bound of each level, and the share of the LP's gap that it closes. After Ctrl-C it holds what was
        finished.

    Raises:
        InputError: A level or a row is unknown, or two arguments cannot go together.
    """
    check_problem("compare_bounds", problem)
    settings = Settings(
        levels=levels,
        engine=engine,
        time_limit=time_limit,
        presolve=presolve,
        products=products,
        solve=solve,
        plain=plain,
        first=first,
        second=second,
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
    tally = Tally(name, problem, optimum, settings)
    with one_blas_thread(), compilation_noted(budget):
        for _ in _Steps(tally, problem, settings, budget).take():
            yield tally.comparison()
            if budget.interrupted:
                return


class _Steps:
    """The order in which the figures of one model are computed."""

    def __init__(self, tally: Tally, problem: Problem, settings: Settings, budget: Budget) -> None:
        self._tally, self._problem, self._settings, self._budget = tally, problem, settings, budget
        options = checked_options(engine=settings.engine, time_limit=settings.time_limit)
        self._options = with_chosen_rows(options, problem, settings.first, settings.second)

    def take(self) -> Iterator[None]:
        """There is a pause after each figure."""
        settings, model = self._settings, self._model()
        levels = None if model is None else Levels(model, self._options, self._problem.sign)
        self._bound("lp", levels)
        yield
        # The other levels need the gap, which sets their accuracy.
        if not self._tally.proved:
            self._search("best known value", min(settings.time_limit or math.inf, SHORT_SEARCH_SECONDS))
            yield
        for level in filter(settings.levels.__contains__, ALL_LEVELS[1:]):
            if levels and level not in UNLIFTED and self._tally.lifted_sizes is None:
                levels = self._for_lifting(levels)
            self._bound(level, levels)
            yield
        for bound in SEARCHES if settings.solve else ():
            rows = {"first": settings.first, "second": settings.second} if bound == "sdp" else {}
            label = f"search with {bound.upper()} bounds"
            run = self._search(label, settings.time_limit, bound=bound, plain=settings.plain, **rows)
            self._tally.searches[bound] = run
            yield

    def _model(self) -> Problem | None:
        """None stands for a model that is known to be infeasible."""
        wanted, notes = self._settings.presolve, self._tally.notes
        if not wanted and self._problem.monomials is None:
            return self._problem.minimising()
        presolved = presolve(self._problem, Options(presolve=wanted), self._budget_for("presolve"))
        if presolved.infeasible:
            notes.append("presolve shows that the model is infeasible")
            return None
        model = presolved.problem
        notes.append(f"all levels bound the presolved model: {model.n_columns} columns, {model.n_rows} rows")
        return model

    def _for_lifting(self, levels: Levels) -> Levels:
        model, tally = levels.problem, self._tally
        if recovered := with_products(
            model, self._settings.products, self._budget_for("recovering products")
        ):
            tally.notes.append(
                f"the lifted levels bound the recovered model: {recovered.recovered_columns} of "
                f"{model.n_columns} columns are products of others, or defined by them"
            )
            tally.recovered, levels = True, Levels(recovered.problem, self._options, self._problem.sign)
        tally.lifted_sizes = sizes_of(levels.problem)
        return levels

    def _bound(self, level: str, levels: Levels | None) -> None:
        tally, started = self._tally, time.monotonic()
        if levels is None:
            tally.add_infeasible(level)
        elif reason := obstacle(levels.problem, level):
            tally.add_skipped(level, reason)
        else:
            outcome = levels.solve(level, tally.goal(level), self._labelled(level))
            tally.add(level, outcome, time.monotonic() - started)

    def _search(self, label: str, time_limit: float | None, **options: Any) -> SearchRun:
        budget, tally = self._labelled(label), self._tally

        def listen(event: Event) -> bool:
            if isinstance(event, Progress):
                budget.emit(Stage(f"{event.nodes} nodes, best {number(event.objective)}"))
            return budget.interrupted

        engine = self._settings.engine
        result = solve(
            self._problem, engine=engine, jobs=1, time_limit=time_limit, callback=listen, **options
        )
        if result.objective is not None and not tally.proved:
            tally.best = min(tally.best, self._problem.sign * result.objective)
        tally.proved |= result.status in SETTLED
        sdp_nodes = sum(result.relaxations.values()) - result.relaxations["lp"]
        return SearchRun(
            result.status, result.objective, result.bound, result.nodes, result.seconds, sdp_nodes
        )

    def _budget_for(self, task: str) -> Budget:
        """A step before the levels gets the time of one."""
        return replace(self._labelled(task), deadline=Budget.of_seconds(self._settings.time_limit).deadline)

    def _labelled(self, task: str) -> Budget:
        """A budget without a limit of its own, whose progress is shown under the task's name."""
        label, emit = f"{self._tally.name}: {task}", self._budget.emit

        def relabel(event: Event) -> None:
            if isinstance(event, Stage):
                heading = f"{event.label} {event.done or ''}".strip()
                emit(Stage(label, detail=", ".join(filter(None, [heading, event.detail]))))

        emit(Stage(label))
        return Budget(stop_requested=lambda: self._budget.interrupted, emit=relabel)
