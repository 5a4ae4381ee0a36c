"""What runs in a worker that shares no memory with the manager."""

import pickle
import threading
import time
from collections import deque
from dataclasses import dataclass, replace

from bnbsdp.model.events import Event, Note
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.solver import NodeSolver
from bnbsdp.search.task import Task, TaskResult, run_task
from bnbsdp.search.tree import Tree

# The searches whose models a worker keeps: several may share a cluster.
KEPT_SEARCHES = 4

_ended: deque[str] = deque(maxlen=64)
_kept = threading.local()  # a node solver serves one thread


@dataclass(frozen=True, slots=True)
class Request:
    search: str  # a name that no other search has
    setup: bytes | None  # the models; sent only until the workers have them
    task: Task
    seconds_left: float  # clocks differ between machines


def pack_setup(tree: Tree) -> bytes:
    """The models without their labels: those are the user's own objects, which a worker may not know."""
    presolved, root = tree.presolved, tree.root
    assert presolved is not None and root is not None
    presolved = replace(presolved, problem=replace(presolved.problem, labels=None))
    root = replace(root, problem=replace(root.problem, labels=None))
    return pickle.dumps((replace(tree.original, labels=None), presolved, root, tree.options))


def end(search: str) -> None:
    """Stop what this process is doing for a search."""
    _ended.append(search)


def serve(request: Request) -> TaskResult | None:
    """Run a task; None if this worker has yet to get the models."""
    deadline = time.monotonic() + request.seconds_left
    if (kept := _kept_for(request)) is None:
        return None
    node_solver, incumbent = kept
    incumbent.adopt(*request.task.solution)
    events: list[Event] = []
    budget = Budget(deadline, lambda: request.search in _ended, events.append)
    with one_blas_thread():
        result = run_task(request.task, node_solver, incumbent, budget)
    # Also a solution from an earlier task, in case that result was lost: this one was pruned with it.
    # One without its original point came from the manager.
    best = incumbent.best()
    is_news = best.rank < request.task.solution.rank and best.original_x is not None
    notes = tuple(event for event in events if isinstance(event, Note))
    return replace(result, solution=best if is_news else None, notes=notes)


def _kept_for(request: Request) -> tuple[NodeSolver, Incumbent] | None:
    """What this thread keeps from task to task of a search, built when the models arrive."""
    kept: dict[str, tuple[NodeSolver, Incumbent]] = vars(_kept)
    if request.search not in kept and request.setup is not None:
        original, presolved, root, options = pickle.loads(request.setup)
        kept[request.search] = NodeSolver(root, options), Incumbent(original, presolved, options.provable)
        if len(kept) > KEPT_SEARCHES:
            del kept[next(iter(kept))]
    return kept.get(request.search)
