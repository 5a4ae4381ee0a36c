"""Telling where a search stands, in the model's own sense: while it runs, and as its result."""

import math
from dataclasses import replace
from typing import Any

from bnbsdp.model.events import Note, Progress
from bnbsdp.model.result import ENGINES, Result, Statistics, Status, relative_gap
from bnbsdp.model.solutions import named_solution, shown_point
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.search.tree import Tree
from bnbsdp.util.arrays import Floats

# Listeners hear of new nodes at most this often, and hear something at least that often.
SHORTEST_PAUSE = 0.01
LONGEST_PAUSE = 0.2
# The history keeps one entry for each such growth of the run's age: some hundreds in a day.
HISTORY_GROWTH = 1.02


def stop_status(supervisor: Supervisor) -> Status:
    if supervisor.out_of_memory:
        return Status.MEMORY_LIMIT
    return Status.TIME_LIMIT if supervisor.timed_out else Status.INTERRUPTED


class Monitor:
    def __init__(self, tree: Tree, supervisor: Supervisor) -> None:
        self._tree, self._supervisor = tree, supervisor
        self._history: list[Progress] = []
        self._last = Progress(0.0, None, None, None, 0, 0, 0)

    def update(self) -> None:
        """Send a `Progress` event if one is due."""
        tree, supervisor = self._tree, self._supervisor
        if tree.crowded:
            supervisor.deliver(Note("the open nodes fill their memory: diving, and dropping warm starts"))
        pause = SHORTEST_PAUSE if tree.counters.nodes > self._last.nodes else LONGEST_PAUSE
        value, _, x, *_ = tree.incumbent.best()
        objective = self._in_own_sense(value)
        if objective != self._last.objective or supervisor.seconds >= self._last.seconds + pause:
            self._send(objective, self._in_own_sense(tree.bound), x, tree.n_open)
        if tree.reached_target:
            supervisor.stop()

    def result(self, tree_is_whole: bool = True) -> Result:
        """A tree that may have lost nodes proves nothing: the bound that was last reported stands."""
        tree, problem = self._tree, self._tree.original
        status = tree.verdict() or stop_status(self._supervisor)
        value, _, x, *_ = tree.incumbent.best()
        objective, bound = self._in_own_sense(value), self._in_own_sense(min(tree.bound, value))
        if not tree_is_whole:
            status, bound = Status.MEMORY_LIMIT, self._last.bound
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            objective = bound = x = None
        if status is Status.OPTIMAL and tree.incumbent.step:
            bound = objective
        self._supervisor.flush()
        self._send(objective, bound, x, 0 if status is Status.OPTIMAL else tree.n_open, final=True)
        return Result(
            status=status,
            objective=objective,
            bound=bound,
            x=None if x is None else shown_point(problem, x),
            solution=None if x is None else named_solution(problem, x),
            solutions=None if tree.options.solutions is None else [] if x is None else self._solutions(),
            nodes=tree.counters.nodes,
            seconds=self._supervisor.seconds,
            earlier_seconds=tree.earlier_seconds,
            workers=len(tree.nodes_by_worker),
            relaxations={engine: tree.counters.engines[engine] for engine in ENGINES},
            recovered_columns=tree.presolved.recovered_columns if tree.presolved else 0,
            notes=tuple(self._supervisor.notes),
            statistics=self._statistics(),
        )

    def _solutions(self) -> list[dict[str, Any]]:
        problem = self._tree.original
        return [
            {"objective": self._in_own_sense(value), "solution": named_solution(problem, x)}
            for value, _, x, *_ in self._tree.incumbent.solutions()
            if x is not None
        ]

    def _statistics(self) -> Statistics:
        tree, depths = self._tree, self._tree.counters.depths
        root_bounds = (tree.root.bounds if tree.root else {}) | tree.counters.root_bounds
        own_bounds = {name: self._in_own_sense(value) for name, value in root_bounds.items()}
        return Statistics(
            history=tuple(self._history),
            root_bounds={name: value for name, value in own_bounds.items() if value is not None},
            nodes_by_depth=tuple(depths[depth] for depth in range(max(depths, default=-1) + 1)),
            busy_seconds=dict(tree.busy_seconds),
            nodes_by_worker=dict(tree.nodes_by_worker),
        )

    def _send(
        self, objective: float | None, bound: float | None, x: Floats | None, n_open: int, final: bool = False
    ) -> None:
        tree, seconds = self._tree, self._supervisor.seconds
        improved = objective is not None and objective != self._last.objective
        gap, workers = relative_gap(objective, bound), len(tree.nodes_by_worker)
        self._last = Progress(seconds, objective, bound, gap, tree.counters.nodes, n_open, workers, improved)
        if final or improved or not self._history or seconds > HISTORY_GROWTH * self._history[-1].seconds:
            self._history.append(self._last)
        solution = named_solution(tree.original, x) if improved and x is not None else None
        self._supervisor.deliver(replace(self._last, solution=solution))

    def _in_own_sense(self, value: float) -> float | None:
        return self._tree.incumbent.in_own_sense(value) if math.isfinite(value) else None
