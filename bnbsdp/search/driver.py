"""What lasts for a whole run, apart from the search of any one presolved model."""

from concurrent.futures import Executor
from contextlib import ExitStack, closing, suppress
from typing import Any, Self

from bnbsdp.model.result import Status
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.compilation import compilation_noted
from bnbsdp.runtime.supervisor import Overdue, Supervisor
from bnbsdp.search.checkpoint import Checkpoint
from bnbsdp.search.monitor import Monitor
from bnbsdp.search.nodes.root import prepare_root
from bnbsdp.search.parallel.backends import Backend, DaskBackend
from bnbsdp.search.parallel.scheduler import Scheduler
from bnbsdp.search.parallel.workers import Workers
from bnbsdp.search.tree import Tree
from bnbsdp.util.errors import InputError
from bnbsdp.util.files import PathLike


class Driver:
    """Owns the clock, the log, the workers and the checkpoint. `tree` is the one that it reports and saves.

    A step that does not end in time after a stop ends the `with` block, and the tree keeps what it has.
    """

    def __init__(self, supervisor: Supervisor, tree: Tree) -> None:
        self.supervisor, self.tree = supervisor, tree
        self.monitor = Monitor(tree, supervisor)
        self._workers = Workers()
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(one_blas_thread())
        self._cleanup.enter_context(compilation_noted(self.supervisor.budget))
        self._saving = self._cleanup.enter_context(ExitStack())
        self._cleanup.enter_context(closing(self._workers))
        self._cleanup.enter_context(suppress(Overdue))
        self.supervisor.periodic_callbacks.append(self.monitor.update)
        return self

    def __exit__(self, *exception: Any) -> bool | None:
        return self._cleanup.__exit__(*exception)

    def keep_checkpoint(self, path: PathLike) -> None:
        """Resume the tree from the file if it exists, and save it there from time to time and at the end."""
        checkpoint = self._saving.enter_context(Checkpoint(path, self.tree, self.supervisor.budget))
        self.supervisor.periodic_callbacks.append(checkpoint.save_if_due)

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
        budget = self.supervisor.budget
        if tree.root is None and not tree.verdict() and not budget.interrupted:
            problem = tree.presolved.problem
            root = self.supervisor.run(prepare_root, problem, tree.options, tree.incumbent, budget)
            tree.set_root(root, [] if root.node is None else [root.node])
            tree.root_complete = not budget.interrupted
        if tree.root is not None:
            with Scheduler(tree, self.supervisor, self._workers) as scheduler:
                _search(tree, scheduler)


def _search(tree: Tree, scheduler: Scheduler) -> None:
    """Hand out the best nodes and take in the results. The loop is the same for any number of workers."""
    while not tree.verdict() and not scheduler.interrupted:
        while (slot := scheduler.free_slot()) and (task := tree.next_task(slot.size, scheduler.slots)):
            scheduler.assign(task, slot)
        for task, result in scheduler.collect():
            tree.absorb(task, result)

    # Tasks that are cut short still bring better bounds and solutions.
    finished = tree.verdict() in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
    scheduler.cancel(wait_for_others=not finished)
    while scheduler.busy and not scheduler.overdue:
        for task, result in scheduler.collect():
            tree.absorb(task, result)
