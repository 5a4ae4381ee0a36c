"""The figures of one model as they come in, and what follows: borrowed bounds, shares and remarks."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from bnbsdp.comparison.levels import UNLIFTED, WEAKER, Outcome
from bnbsdp.comparison.models import sizes_of
from bnbsdp.comparison.results import Comparison, LevelBound, LevelStatus, SearchRun, Sizes
from bnbsdp.comparison.settings import Settings
from bnbsdp.model.events import Caution
from bnbsdp.model.problem import Problem
from bnbsdp.model.tolerances import OPTIMALITY_GAP
from bnbsdp.relaxations.attained import Attained, Goal
from bnbsdp.util.display import number


class _Level(NamedTuple):
    value: float  # its own bound, or that of `source`
    status: LevelStatus
    attained: Attained = Attained()
    seconds: float = 0.0
    source: str | None = None


class Tally:
    """Values are in the minimising sense until `comparison` is asked for."""

    def __init__(self, name: str, problem: Problem, optimum: float | None, settings: Settings) -> None:
        self.name, self._problem, self._settings = name, problem, settings
        self.best = math.inf if optimum is None else problem.sign * optimum
        self.proved = optimum is not None
        self.searches: dict[str, SearchRun] = {}
        self.notes = list(problem.notes)
        self.lifted_sizes: Sizes | None = None
        self.recovered = False  # the lifted levels bound the model with its products recovered
        self._levels: dict[str, _Level] = {}
        self._skipped: dict[str, list[str]] = {}  # the levels that each obstacle kept from being computed

    def goal(self, level: str) -> Goal:
        return Goal(self._gap or math.nan, self._strongest_weaker(level)[0], self.best)

    def add(self, level: str, outcome: Outcome, seconds: float) -> None:
        attained, status = outcome
        value, source = attained.bound, None
        floor, weaker = self._strongest_weaker(level)
        if floor == math.inf:
            value, status = floor, LevelStatus.INFEASIBLE
        elif floor >= value and status is LevelStatus.CONVERGED:
            # Its estimate confirms the weaker bound, unless the two levels bound different models.
            estimate = floor if attained.estimate is None else attained.estimate
            if not self.recovered or weaker not in UNLIFTED or abs(estimate - floor) < abs(estimate - value):
                value = floor
        elif floor >= value and weaker is not None and status is not LevelStatus.UNBOUNDED:
            value, source = floor, weaker
        if status is LevelStatus.MEMORY_LIMIT:
            self.notes.append(Caution(f"the memory ran out in {level}, which keeps the bound that it had"))
        self._levels[level] = _Level(value, status, attained, seconds, source)

    def add_infeasible(self, level: str) -> None:
        self._levels[level] = _Level(math.inf, LevelStatus.INFEASIBLE)

    def add_skipped(self, level: str, obstacle: str) -> None:
        self._skipped.setdefault(obstacle, []).append(level)
        lp = self._levels["lp"]
        status = lp.status if math.isinf(lp.value) else LevelStatus.STALLED
        self._levels[level] = _Level(lp.value, status, source="lp")

    def _strongest_weaker(self, level: str) -> tuple[float, str | None]:
        """The best bound among the levels that this one contains, and the level that computed it."""
        names = [name for name in WEAKER[level] if name in self._levels]
        name = max(names, key=lambda name: self._levels[name].value, default=None)
        if name is None:
            return -math.inf, None
        return self._levels[name].value, self._levels[name].source or name

    def comparison(self) -> Comparison:
        computed = filter(self._levels.__contains__, self._settings.levels)
        return Comparison(
            self.name,
            self._problem.sense,
            self._own(self.best),
            self.proved,
            {level: self._level_bound(level) for level in computed},
            dict(self.searches),
            (*self.notes, *self._remarks()),
            lp_gap=self._gap,
            sizes=sizes_of(self._problem),
            lifted_sizes=self.lifted_sizes,
            options=self._settings.options(),
        )

    def _level_bound(self, name: str) -> LevelBound:
        value, status, attained, seconds, source = self._levels[name]
        estimate, violation = attained.estimate, attained.violation
        if value == math.inf:
            estimate = violation = None
        elif status is LevelStatus.CONVERGED and abs(self.best - value) < abs((estimate or 0.0) - value):
            estimate, violation = self.best, 0.0  # the best solution is a point of the relaxation too
        skipped = any(name in levels for levels in self._skipped.values())
        gap = None if skipped or not math.isfinite(value) else self._gap
        return LevelBound(
            self._own(value),
            status,
            gap and (value - self._levels["lp"].value) / gap,
            seconds,
            None if estimate is None else self._own(estimate),
            violation,
            attained.engine,
            attained.rounds if attained.engine else None,
            attained.constraints,
            source,
            self.recovered and (source or name) not in UNLIFTED,
        )

    @property
    def _gap(self) -> float | None:
        """None if there is none, or if the LP was stopped, so that no share of it would mean anything."""
        lp = self._levels.get("lp")
        if lp is None or lp.status is not LevelStatus.CONVERGED:
            return None
        return gap if self._tolerance < (gap := self.best - lp.value) < math.inf else None

    def _remarks(self) -> Iterator[str]:
        for reason, levels in self._skipped.items():
            yield f"{reason}, so the LP's bound stands in for {', '.join(levels)}"
        if any(level.value > self.best + self._tolerance for level in self._levels.values()):
            yield f"a bound passes {number(self._own(self.best))}, so that is not the optimum of this model"

    @property
    def _tolerance(self) -> float:
        return OPTIMALITY_GAP * max(1.0, abs(self.best))

    def _own(self, value: float) -> float | None:
        return float(self._problem.sign * value) + 0.0 if math.isfinite(value) else None
