"""What runs in a worker that shares no memory with the manager."""

import pickle
import threading
import time
from collections import deque
from dataclasses import dataclass, replace

from bnbsdp.heuristics.portfolio import Portfolio
from bnbsdp.model.events import Event, Note
from bnbsdp.runtime.blas import one_blas_thread
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.task import Task, TaskResult
from bnbsdp.search.task_runner import TaskRunner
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
    number: int  # the one that brings a worker its models also gives it random numbers of its own


def pack_setup(tree: Tree) -> bytes:
    """The models without their labels: those are the user's own objects, which a worker may not know."""
    presolved, root = tree.presolved, tree.root
    assert presolved is not None and root is not None
    presolved = replace(presolved, problem=replace(presolved.problem, labels=None))
    root = replace(root, problem=replace(root.problem, labels=None))
    return pickle.dumps((replace(tree.original, labels=None), presolved, root, tree.options, bool(tree.gate)))


def end(search: str) -> None:
    """Stop what this process is doing for a search."""
    _ended.append(search)


def serve(request: Request) -> TaskResult | None:
    """Run a task; None if this worker has yet to get the models."""
    deadline = time.monotonic() + request.seconds_left
    if (kept := _kept_for(request)) is None:
        return None
    incumbent = kept.incumbent
    incumbent.adopt(request.task.solution)
    incumbent.brief(request.task.briefing)
    events: list[Event] = []
    budget = Budget(deadline, lambda: request.search in _ended, events.append)
    kept.portfolio.accompany(budget)
    with one_blas_thread():
        result = kept.run(request.task, budget)
    # Also a solution from an earlier task, in case that result was lost: this one was pruned with it.
    # One without its original point came from the manager.
    best = incumbent.best()
    is_news = best.rank < request.task.solution.rank and best.original_x is not None
    notes = tuple(event for event in events if isinstance(event, Note))
    return replace(result, solution=best if is_news else None, findings=incumbent.findings(), notes=notes)


def _kept_for(request: Request) -> TaskRunner | None:
    """What this thread keeps from task to task of a search, built when the models arrive."""
    kept: dict[str, TaskRunner] = vars(_kept)
    if request.search not in kept and request.setup is not None:
        original, presolved, root, options, is_lazy = pickle.loads(request.setup)
        gate = None
        if is_lazy:
            from bnbsdp.search.lazy.gate import Gate

            gate = Gate(original)
            gate.follow(presolved)
        incumbent = Incumbent(original, presolved, options, gate)
        options = replace(options, seed=options.seed + (request.number << 32))
        portfolio = Portfolio(presolved.problem, options, incumbent)
        kept[request.search] = TaskRunner(root, options, incumbent, portfolio)
        if len(kept) > KEPT_SEARCHES:
            del kept[next(iter(kept))]
    return kept.get(request.search)
