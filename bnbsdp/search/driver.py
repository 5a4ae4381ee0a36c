"""What lasts for a whole run, apart from the search of any one presolved model."""

import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

from bnbsdp.heuristics.portfolio import Portfolio
from bnbsdp.model.result import SETTLED, Result
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.compilation import compilation_noted
from bnbsdp.runtime.supervisor import Overdue, StepOutOfMemory, Supervisor
from bnbsdp.search.checkpoint import Checkpoint, sole_use
from bnbsdp.search.convex_floor import raise_to_convex_bound
from bnbsdp.search.monitor import Monitor
from bnbsdp.search.nodes.root import Root, prepare_root
from bnbsdp.search.parallel.backends import Backend, DaskBackend
from bnbsdp.search.parallel.scheduler import Scheduler
from bnbsdp.search.parallel.workers import Workers
from bnbsdp.search.parts import Parts, split_due
from bnbsdp.search.restarts import Restart, restart_due
from bnbsdp.search.solution_file import SolutionFile
from bnbsdp.search.tree import Tree
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike, is_stream


class Driver:
    """Owns the clock, the log, the workers and the checkpoint. `tree` is the one that it reports and saves.

    A step that does not end in time after a stop ends the `with` block, and the tree keeps what it has. So
    does a lack of memory.
    """

    _portfolio: Portfolio  # once there is a presolved model

    def __init__(self, supervisor: Supervisor, tree: Tree) -> None:
        self.supervisor, self.tree = supervisor, tree
        self.monitor = Monitor(tree, supervisor)
        self.tree_is_whole = True  # False if the memory ran out while nodes may have been on their way
        self._checkpoint: Checkpoint | None = None
        self._workers = Workers()
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(one_blas_thread())
        self._cleanup.enter_context(compilation_noted(self.supervisor.budget))
        self._cleanup.enter_context(self._stopping_for_memory())
        self._saving = self._cleanup.enter_context(ExitStack())
        self._cleanup.enter_context(closing(self._workers))
        self._cleanup.enter_context(suppress(Overdue))
        self.supervisor.periodic_callbacks.extend([self.monitor.update, self.supervisor.watch_memory])
        return self

    def __exit__(self, *exception: Any) -> bool | None:
        return self._cleanup.__exit__(*exception)

    @contextmanager
    def _stopping_for_memory(self) -> Iterator[None]:
        try:
            yield
        except MemoryError as error:
            self.tree_is_whole = isinstance(error, StepOutOfMemory)
            self.supervisor.stop_for_memory()

    def result(self) -> Result:
        """The outcome, once the `with` block has ended."""
        result = self.monitor.result(self.tree_is_whole)
        if self._checkpoint is None or self._checkpoint.is_current:
            return result
        return replace(result, unwritten=(os.fspath(self._checkpoint.path),))

    def keep_solution(self, path: PathLike) -> None:
        """Write each new incumbent to the file. A stream is left alone, as it would collect them all."""
        if not is_stream(path):
            file = SolutionFile(path)
            self.supervisor.periodic_callbacks.append(lambda: file.update(self.tree))

    def keep_checkpoint(self, path: PathLike) -> None:
        """Resume the tree from the file if it exists, and save it there from time to time and at the end."""
        self._saving.enter_context(sole_use(path, self.supervisor.budget))
        checkpoint = Checkpoint(path, self.tree, self.supervisor.budget, self.supervisor.started)
        self._checkpoint = self._saving.enter_context(checkpoint)
        self.supervisor.periodic_callbacks.append(self._checkpoint.save_if_due)

    def connect(self, scheduler: str | None, executor: Executor | None) -> None:
        """Send tasks to the user's cluster or executor, if there is one, in place of a pool of our own."""
        if scheduler is not None and executor is not None:
            raise InputError("give a scheduler or an executor, not both")
        if scheduler is not None:
            self._workers.given = self.supervisor.run(DaskBackend, scheduler)
        elif executor is not None:
            self._workers.given = Backend(executor, self.tree.options.jobs)

    def solve_presolved(self, tree: Tree) -> None:
        """Search a presolved model until its tree has a verdict, or the run is stopped."""
        assert tree.presolved is not None
        if not tree.presolved.infeasible:
            if tree.root is None:
                self.supervisor.run(raise_to_convex_bound, tree, self.supervisor.budget)
            self._portfolio = Portfolio(tree.presolved.problem, tree.options, tree.incumbent)
            self._portfolio.accompany(self.supervisor.budget)
            if not tree.verdict():
                self.supervisor.run(self._portfolio.before_root, self.supervisor.budget)
        if tree.root is None and not self.supervisor.budget.interrupted and (restart := restart_due(tree)):
            self.restart(tree, restart)
        self._prepare_root(tree)
        while tree.root is not None:
            with Scheduler(tree, self.supervisor, self._workers, self._portfolio) as scheduler:
                restart = _search(tree, scheduler)
            if restart is None or tree.verdict() or self.supervisor.budget.interrupted:
                return
            self.restart(tree, restart)

    def restart(self, tree: Tree, restart: Restart) -> None:
        """Give the tree a new root, while no task is out. After a stop in presolve it keeps the old one."""
        budget = self.supervisor.budget
        budget.note(restart.reason)
        presolved = self.supervisor.run(restart.presolve, budget) if restart.presolve else None
        if not budget.interrupted:
            tree.restart(presolved, restart.unreduced)
            if presolved is not None and not presolved.infeasible:
                self._portfolio.turn_to(presolved.problem, tree.incumbent)
            self._prepare_root(tree, restart.root)

    def _prepare_root(self, tree: Tree, prepare: Callable[[Budget], Root] | None = None) -> None:
        assert tree.presolved is not None
        budget = self.supervisor.budget
        if prepare is None and tree.root is None and not tree.verdict() and not budget.interrupted:
            self._solve_parts(tree)
        if tree.root is None and tree.parts is None and not tree.verdict() and not budget.interrupted:
            problem = tree.presolved.problem
            if tree.gate is not None:
                problem = tree.gate.for_new_root(problem, with_rows=prepare is None)
            prepare = prepare or partial(prepare_root, problem, tree.options, tree.incumbent)
            root = self.supervisor.run(prepare, budget)
            tree.set_root(root, [] if root.node is None else [root.node])
            tree.root_complete = not budget.interrupted

    def _solve_parts(self, tree: Tree) -> None:
        """Solve the model's components apart, if it has any. If that proves too little, a root follows."""
        if tree.parts is None and (split := split_due(tree)):
            tree.parts = Parts(tree, split)
            self.supervisor.budget.note(f"the model has {len(split)} independent parts: solving them apart")
        portfolio = self._portfolio
        if isinstance(tree.parts, Parts) and tree.parts.solve(self.solve_presolved, self.supervisor):
            tree.parts, tree.split_at, self._portfolio = None, math.inf, portfolio
            portfolio.accompany(self.supervisor.budget)


def _search(tree: Tree, scheduler: Scheduler) -> Restart | None:
    """Hand out the best nodes and take in the results, until the search is over or is to start again.

    The loop is the same for any number of workers.
    """
    while not (restart := restart_due(tree)) and not tree.verdict() and not scheduler.interrupted:
        while (slot := scheduler.free_slot()) and (task := tree.next_task(slot.size, scheduler.slots)):
            scheduler.assign(task, slot)
        scheduler.employ_idle_workers()
        for task, result in scheduler.collect():
            tree.absorb(task, result)

    # Tasks that are cut short still bring better bounds and solutions.
    finished = tree.verdict() in SETTLED
    scheduler.cancel(wait_for_others=not finished)
    while scheduler.busy and not scheduler.overdue:
        for task, result in scheduler.collect():
            tree.absorb(task, result)
    return restart
