"""The best solution known, or the best few, and the cutoff that follows."""

import math
import threading
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bnbsdp.model.box import Box
from bnbsdp.model.cost_steps import ROUNDING, as_decimal
from bnbsdp.model.objective import centred, fixed_terms
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import CUTOFF_MARGIN
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.search.objective_steps import ObjectiveSteps, size_at
from bnbsdp.search.ranking import Ranked, Ranking, key_of
from bnbsdp.util.arrays import Bools, Floats

if TYPE_CHECKING:
    from bnbsdp.heuristics.runners_up import Neighbours
    from bnbsdp.search.lazy.gate import Gate
    from bnbsdp.search.lazy.rows import LinearRows

# Only so many of the best solutions have their neighbours tried. The search itself fills a longer list.
TOP = 20


class Best(NamedTuple):
    """An incumbent's solution, as it travels between processes."""

    value: float
    x: Floats | None
    original_x: Floats | None = None  # only the manager needs it, so it is not sent to the workers
    exact: Fraction | None = None  # the value without rounding, where the model's objective moves in steps
    size: float = 0.0  # the sum of the sizes of the value's terms

    @property
    def rank(self) -> Fraction | float:
        """What solutions are compared by."""
        return self.value if self.exact is None else self.exact


class Briefing(NamedTuple):
    """What a task takes along beside the best solution, where several are wanted or rows are lazy."""

    ranking: tuple[Ranked, ...] = ()
    lazy_rows: "LinearRows | None" = None
    rows_in_root: int = 0  # the first so many of them are already rows of the root


class Incumbent:
    """Values are those of the minimising search: `sign` times the original model's objective, less `offset`.

    Without `presolved`, the search runs on the original's own columns. Where more than one solution is
    wanted, a point is better if it beats the last of them. With a `gate`, it must pass that too.
    """

    def __init__(
        self,
        original: Problem,
        presolved: Presolved | None = None,
        options: Options | None = None,
        gate: "Gate | None" = None,
    ) -> None:
        options = options or Options()
        self.wanted, self.gate = options.wanted, gate
        # With lazy rows, each neighbour would cost a call of the user's function.
        self._explores = self.wanted > 1 and options.heuristics and gate is None
        self.value = math.inf
        self.value_to_beat = math.inf  # that of the last solution wanted
        self.undecided: list[Best] = []  # the candidates that the gate could neither accept nor refuse
        self.cutoff = math.inf  # a node whose bound is above this holds nothing better
        self.refused = math.inf  # the least value of a point that only the original model finds infeasible
        self.x: Floats | None = None  # in the presolved columns; None too for a start that has no such form
        self.original_x: Floats | None = None
        self._original, self._presolved = original, presolved
        minimising = original.minimising()
        is_centred = presolved is not None and presolved.centred
        self.offset = fixed_terms(minimising) if is_centred else Fraction(0)
        self.valued = centred(minimising) if is_centred else minimising  # gives the values of original points
        self._searched = presolved.problem if presolved else minimising
        forms = [self.valued, presolved.problem] if presolved else [self.valued]
        self.steps = ObjectiveSteps.of(*forms, constant=float(as_decimal(minimising.constant) - self.offset))
        zero = -float(self.offset) if self._searched.integer[self._searched.box.free].all() else None
        self.steps = replace(self.steps, gap_share=options.gap_share, zero=zero)
        self.blurred = self.steps.blurred()  # if so, only `offer` can tell whether a point is better
        self._best = Best(math.inf, None)
        self._ranking = Ranking(self.wanted)  # empty where only one solution is wanted
        self._ranked: dict[bytes, Best] = {}  # its solutions; in a worker, those of the present task
        self._clearance = CUTOFF_MARGIN if options.provable else 0.0
        self._lock = threading.Lock()  # the manager's thread and the evaluating thread both offer

    @property
    def step(self) -> float:
        """The distance between the values that the search can find; 0 if they do not move in steps."""
        return float(self.steps.lattice.step) if self.steps.lattice else 0.0

    def in_own_sense(self, value: float) -> float:
        """A finite value or bound of the search, as the user's model counts it."""
        return self._original.sign * float(Fraction(value) + self.offset) + 0.0

    def offer(self, x: Floats) -> bool:
        """Keep a point of the presolved model if it is better, and feasible in the original model."""
        x = _tidied(self._searched, x)
        is_kept = self._offer(x)
        if is_kept and self._explores and self._is_near_top(self._searched.objective(x)):
            self._neighbours.explore(x, min(self.wanted, TOP), self._offer, lambda: self.cutoff)
        return is_kept

    def offer_original(self, original_x: Floats) -> bool:
        """The same for a point in the original's columns."""
        return self._keep(original_x, self._reduced(original_x))

    def take_over(self, original_x: Floats) -> None:
        """Keep a solution of an earlier model or run, which the gate has accepted once."""
        x = self._reduced(original_x)
        # A start may hold a recovered product at a value that the search never gives it, and count twice.
        if self.wanted > 1 and x is not None and self.gate is None:
            restored = _tidied(self._original, self._restored(x))
            # If any other column differs, this is a solution of its own that a restart has left out.
            differs = self._original.integer & (restored != np.rint(original_x))
            if differs.any() and self._recovered[differs].all() and self._original.is_feasible(restored):
                original_x = restored
        if self._original.is_feasible(original_x := _tidied(self._original, original_x)):
            self.adopt(self._judged(original_x, x))

    def settles(self, box: Box, bound: float) -> bool:
        """Whether a box whose integer columns are fixed has nothing to add, though its bound leaves it open.

        Either its best point is among those kept, or it fixes every term of the objective at a step that is
        no better, which a relaxation's bound may be too coarse to show.
        """
        searched, free = self._searched, box.lower < box.upper
        if self.wanted > 1 and not free[searched.integer].any():
            x = np.clip(0.0, box.lower, box.upper)
            if kept := self._ranking.by_key.get(self._key(self._restored(x))):
                return not searched.cost[free].any() or bound > self.steps.cutoff(kept.value, 0.0, kept.size)
        if not self.step or searched.cost[free].any() or free[searched.pairs[searched.pair_cost != 0]].any():
            return False
        x = np.clip(0.0, box.lower, box.upper)
        if searched.objective(x) > self.cutoff:
            return True
        return self.blurred and not self._improves(self._judged(self._restored(x), x))

    def best(self) -> Best:
        """What `adopt` takes."""
        return self._best

    def solutions(self) -> list[Best]:
        """Those that were found in this process or reported to it, best first."""
        with self._lock:
            if self.wanted == 1:
                return [] if self._best.original_x is None else [self._best]
            return [self._ranked[entry.key] for entry in self._ranking.entries if entry.key in self._ranked]

    def briefing(self) -> Briefing:
        with self._lock:
            ranking, gate = tuple(self._ranking.entries), self.gate
        return Briefing(ranking) if gate is None else Briefing(ranking, gate.rows, gate.rows_in_root)

    def brief(self, briefing: Briefing) -> None:
        """Begin a task in a worker. What an earlier task found is forgotten, as its report may be lost."""
        self.undecided = []
        if self.gate is not None and briefing.lazy_rows is not None:
            self.gate.set_rows(briefing.lazy_rows)
        if self.wanted > 1:
            self._ranking, self._ranked = Ranking(self.wanted, briefing.ranking), {}
            self.cutoff = self.value_to_beat = math.inf
            if last := self._ranking.last:
                self._cut_off_at(last.value, last.size)

    def findings(self) -> tuple[Best, ...]:
        """What a worker reports beside its best solution, for the manager to `consider`."""
        return (*self._ranked.values(), *self.undecided)

    def consider(self, candidate: Best) -> bool:
        """Keep a point that meets the listed rows, if it is better and the gate accepts it."""
        if self.gate is not None:
            if not self._improves(candidate):
                return False
            assert candidate.original_x is not None
            if (verdict := self.gate.accepts(candidate.original_x)) is None:
                self.undecided.append(candidate)
            if not verdict:
                return False
        return self.adopt(candidate)

    def adopt(self, best: Best) -> bool:
        """Take over a solution that another `Incumbent` of this search has checked."""
        with self._lock:
            is_best = best.rank < self._best.rank
            if is_best:
                self._best, self.x, self.original_x, self.value = best, best.x, best.original_x, best.value
            if self.wanted > 1:
                return self._rank(best)
            if is_best:
                self._cut_off_at(best.value, best.size)
        return is_best

    def _offer(self, x: Floats) -> bool:
        return self._may_be_better(self._searched.objective(x)) and self._keep(self._restored(x), x)

    def _is_near_top(self, value: float) -> bool:
        return all(value < entry.value for entry in self._ranking.entries[TOP : TOP + 1])

    @cached_property
    def _neighbours(self) -> "Neighbours":
        from bnbsdp.heuristics.runners_up import Neighbours

        return Neighbours(self._searched)

    @cached_property
    def _recovered(self) -> Bools:
        """The original's columns whose values come from recovered products."""
        from bnbsdp.search.lazy.mapping import ColumnMap

        presolved = self._presolved or Presolved.unchanged(self._original)
        return ColumnMap.of(presolved, self._original.n_columns).lost

    def _rank(self, best: Best) -> bool:
        if best.original_x is None or not self._ranking.admits(entry := self._entry(best)):
            return False
        if leaving := self._ranking.add(entry):
            self._ranked.pop(leaving.key, None)
        self._ranked[entry.key] = best
        if last := self._ranking.last:
            self._cut_off_at(last.value, last.size)
        return True

    def _cut_off_at(self, value: float, size: float) -> None:
        self.value_to_beat = value
        self.blurred |= self.steps.blurred(size)
        clearance = self._clearance * max(1.0, abs(value))
        self.cutoff = min(self.cutoff, self.steps.cutoff(value, clearance, size))

    def _improves(self, best: Best) -> bool:
        if self.wanted == 1:
            return best.rank < self._best.rank
        with self._lock:
            return self._ranking.admits(self._entry(best))

    def _entry(self, best: Best) -> Ranked:
        assert best.original_x is not None
        return Ranked(best.rank, best.value, best.size, self._key(best.original_x))

    def _key(self, original_x: Floats) -> bytes:
        return key_of(np.rint(original_x[self._original.integer]) + 0.0)

    def _reduced(self, original_x: Floats) -> Floats | None:
        return self._presolved.reduce(original_x) if self._presolved else original_x

    def _restored(self, x: Floats) -> Floats:
        return self._presolved.restore(x) if self._presolved else x

    def _may_be_better(self, value: float) -> bool:
        return value < self.value_to_beat or value <= self.cutoff < math.inf

    def _keep(self, original_x: Floats, x: Floats | None) -> bool:
        original_x = _tidied(self._original, original_x)
        if not self._may_be_better(self.valued.objective(original_x)):
            return False
        if not self._original.is_feasible(original_x):
            if x is not None and self._searched.is_feasible(x):
                self.refused = min(self.refused, self._searched.objective(x))
            return False
        return self.consider(self._judged(original_x, x))

    def _judged(self, original_x: Floats, x: Floats | None) -> Best:
        value, size = self.valued.objective(original_x), size_at(self.valued, original_x)
        if self.steps.given is None:
            return Best(value, x, original_x, None, size)
        exact = self.steps.given.value_at(original_x)
        cancelled = not math.isclose(value, exact, rel_tol=ROUNDING)
        return Best(
            float(exact) if cancelled or self.steps.blurred(size) else value, x, original_x, exact, size
        )


def _tidied(problem: Problem, x: Floats) -> Floats:
    """A float64 copy within the column bounds, with exact integers and no negative zeros."""
    x = np.clip(np.asarray(x, dtype=np.float64), problem.lower, problem.upper)
    return np.where(problem.integer, np.rint(x), x) + 0.0
