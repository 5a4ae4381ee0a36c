"""Everything that the manager knows about a search, from before presolve to its end."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Protocol

import numpy as np

from bnbsdp.model.objective import termwise_bound
from bnbsdp.model.options import Options
from bnbsdp.model.problem import Problem
from bnbsdp.model.reasons import NodeReason
from bnbsdp.model.result import Status
from bnbsdp.presolve.presolved import Presolved
from bnbsdp.search.counters import SearchCounters
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.memory import MemoryPolicy
from bnbsdp.search.node_queue import NodeQueue
from bnbsdp.search.nodes.history import History
from bnbsdp.search.nodes.node import Node
from bnbsdp.search.nodes.root import Root
from bnbsdp.search.task import Task, TaskResult, TaskSize
from bnbsdp.util.arrays import Ints

if TYPE_CHECKING:
    from bnbsdp.search.lazy.gate import AskingGate

# The most nodes that a task starts from. More keeps closer to best-bound order, and costs traffic.
LARGEST_BATCH = 32


class OpenParts(Protocol):
    """What a tree knows of the parts of its model, while they are solved apart."""

    @property
    def n_open(self) -> int: ...


class Tree:
    """Bounds and values are those of the minimising search.

    A node stays open from the moment it is made until a report accounts for it. So the bound, and a
    checkpoint, are valid at any moment, whatever becomes of the tasks that are out.
    """

    history: History  # once there is a root

    def __init__(self, original: Problem, options: Options, gate: "AskingGate | None" = None) -> None:
        self.original, self.options, self.gate = original, options, gate
        self.incumbent = Incumbent(original, None, options, gate)
        self.presolved: Presolved | None = None
        self.reduced = options.presolve  # whether presolve may have dropped feasible points
        self.earlier_bound = -math.inf  # what the trees before the last restart have proved
        self.root: Root | None = None
        self.parts: OpenParts | None = None  # in place of a root
        self.split_at = 0.0  # the work from which on it may pay to solve the model's parts apart
        self.root_complete = True  # False if a stop cut the work on the root short
        self.queue = NodeQueue()
        self.counters = SearchCounters()
        self.earlier_nodes = 0  # those of the runs that this one resumes
        self.earlier_seconds = 0.0
        self.busy_seconds: defaultdict[str, float] = defaultdict(float)
        self.nodes_by_worker: Counter[str] = Counter()
        self.record: Callable[[list[NodeReason]], object] = lambda reasons: None
        self._out: dict[int, tuple[Task, float]] = {}  # the tasks that are out, and their bounds
        self.model_bytes = 0  # what each process holds for the root; counted only under a memory limit
        self._memory = MemoryPolicy.of(options.memory_limit, options.jobs)
        self._learnt: tuple[History, Ints] | None = None  # before the last restart, and on which columns
        self._floor = termwise_bound(self.incumbent.valued)

    def set_presolved(self, presolved: Presolved) -> None:
        earlier, self.presolved, self.split_at = self.incumbent, presolved, 0.0
        if not presolved.infeasible:
            if self.gate is not None:
                self.gate.follow(presolved)
            incumbent = Incumbent(self.original, presolved, self.options, self.gate)
            for solution in earlier.solutions():
                assert solution.original_x is not None
                incumbent.take_over(solution.original_x)
            self.incumbent, self._floor = incumbent, termwise_bound(incumbent.valued)

    def set_root(self, root: Root, nodes: list[Node]) -> None:
        self.root, self.history = root, root.history.snapshot()
        if self._learnt is not None and self.presolved is not None and not root.history.work.returns:
            self._inherit(*self._learnt, self.presolved.columns)
        if (limit := self.options.memory_limit) is not None:
            self.model_bytes = root.process_bytes(self.options)
            self._memory = MemoryPolicy.of(limit, self.options.jobs, self.model_bytes)
        self.queue.add(nodes)

    def _inherit(self, earlier: History, earlier_columns: Ints, columns: Ints) -> None:
        """Keep the pseudocosts, and the debt of the heuristics, which would search the same places again."""
        _, places, earlier_places = np.intersect1d(columns, earlier_columns, return_indices=True)
        self.history.pseudocosts.copy_from(earlier.pseudocosts, earlier_places, places)
        if self.incumbent.value < math.inf:
            share = self.options.parameters.heuristics.share
            self.history.work.heuristic_work = earlier.work.heuristic_debt(share)

    def restart(self, presolved: Presolved | None, unreduced: bool = False) -> None:
        """Give up the root and the open nodes, and go on with this model if there is one.

        The model need only hold the best point below the cutoff, unless it is `unreduced`. Then it holds
        them all, and nothing that was pruned so far counts.
        """
        counters, incumbent = self.counters, self.incumbent
        counters.restarts, counters.nodes_at_restart = counters.restarts + 1, counters.nodes
        counters.refused = min(counters.refused, incumbent.refused)
        if self.root is not None and self.presolved is not None:
            self._learnt = self.history, self.presolved.columns
        if unreduced:
            self.reduced, self.earlier_bound, counters.discarded = False, -math.inf, math.inf
        else:
            self.earlier_bound = min(self._least, incumbent.cutoff)
            # The next model may have other steps, so what these steps show is spelt out.
            above = math.nextafter(incumbent.cutoff, math.inf)
            if counters.discarded >= above:
                counters.discarded = max(above, incumbent.value_to_beat) if incumbent.step else above
        self.queue, self.parts = NodeQueue(), None
        self._out.clear()
        if presolved is not None and presolved.infeasible:
            if self.root is None:  # no empty queue can show that nothing is left
                self.earlier_bound = math.nextafter(incumbent.cutoff, math.inf)
            return
        self.root = None
        if presolved is not None:
            self.set_presolved(presolved)
            if not unreduced:
                self.incumbent.cutoff = min(self.incumbent.cutoff, incumbent.cutoff)

    @property
    def n_open(self) -> int:
        if self.parts is not None:
            return self.parts.n_open
        return len(self.queue) + sum(len(task.nodes) for task, _ in self._out.values())

    def open_nodes(self) -> Iterator[Node]:
        yield from self.queue
        for task, _ in self._out.values():
            yield from task.nodes

    @property
    def bound(self) -> float:
        """No feasible point is below this."""
        return min(self._bound_of_others, self.incumbent.value)

    @property
    def _bound_of_others(self) -> float:
        """The same for the points that the incumbent does not keep."""
        least = self._least
        if least > self.incumbent.cutoff and self.incumbent.step:
            return self.incumbent.value_to_beat
        return min(self.incumbent.steps.rounded_up(least), self.incumbent.value_to_beat)

    @property
    def _least(self) -> float:
        closed = min(self.queue.pruned, self.counters.discarded, self._refused)
        return max(min(self._open_bound, closed), self._floor, self.earlier_bound)

    @property
    def _refused(self) -> float:
        """A point that the original model refused may have stood for others that presolve dropped."""
        exact = self.options.provable and not (self.presolved and self.presolved.recovered_columns)
        return min(self.counters.refused, self.incumbent.refused) if self.reduced and not exact else math.inf

    @property
    def _exhausted(self) -> bool:
        bound = max(self._open_bound, self.earlier_bound)
        return bound == math.inf or bound > self.incumbent.cutoff or (self.parts is not None and self._proved)

    @property
    def in_doubt(self) -> bool:
        """Whether nothing is left to search, but only presolve says that there is no better solution."""
        return self._refused < math.inf and self._refused <= self.incumbent.cutoff and self._exhausted

    @property
    def _open_bound(self) -> float:
        if self.root is None:
            return math.inf if self.presolved and self.presolved.infeasible else -math.inf
        return min([self.queue.bound, *(bound for _, bound in self._out.values())])

    def verdict(self) -> Status | None:
        """Why the search is over, if it is, but for the clock and the user."""
        if self.reached_target:
            return Status.TARGET_REACHED
        if self.root and self.root.unbounded and self.incumbent.value < math.inf:
            return Status.UNBOUNDED if self.gate is None else None  # lazy rows may yet bound it
        # A restart without presolve settles a doubt, but a certificate allows none.
        exhausted = self._exhausted and (self.options.provable or not self.in_doubt)
        if exhausted or self._within_gap(self.options.gap, self.options.abs_gap):
            if self.bound == math.inf:
                return Status.INFEASIBLE
            return Status.OPTIMAL if self._proved else Status.GAP_LIMIT
        return Status.NODE_LIMIT if self._nodes_left <= 0 else None

    @property
    def reached_target(self) -> bool:
        target, incumbent = self.options.target, self.incumbent
        if target is None or incumbent.value == math.inf:
            return False
        shortfall = self.original.sign * (incumbent.in_own_sense(incumbent.value) - target)
        return shortfall <= incumbent.steps.rounding(incumbent.best().size)

    @property
    def _proved(self) -> bool:
        """An exhausted tree is not enough: a leaf that no LP could settle keeps its bound."""
        value = self.incumbent.value_to_beat
        if value == math.inf:  # fewer solutions are known than are wanted
            return self._least == math.inf
        if self.incumbent.step:
            return self._least > self.incumbent.cutoff
        return value - self._bound_of_others <= self.incumbent.steps.allowed_gap(value)

    def _within_gap(self, relative: float, absolute: float) -> bool:
        value = self.incumbent.value_to_beat
        if value == math.inf or not (relative or absolute):
            return False
        return value - self._bound_of_others <= max(
            absolute, relative * abs(self.incumbent.in_own_sense(value))
        )

    @property
    def _nodes_left(self) -> float:
        limit = self.options.node_limit
        return math.inf if limit is None else limit - (self.counters.nodes - self.earlier_nodes)

    @property
    def crowded(self) -> bool:
        return self._memory.crowded(self.queue)

    def next_task(self, size: TaskSize, places: int) -> Task | None:
        """A task for one of so many places that take tasks; None if there is nothing to give."""
        if self.gate is not None and self.gate.outgrown:
            return None
        if self.options.node_limit is not None:
            unclaimed = self._nodes_left - sum(task.size.nodes for task, _ in self._out.values())
            if unclaimed <= 0:
                return None
            size = size._replace(nodes=min(size.nodes, math.ceil(unclaimed / places)))
        tree_bound, depth_first = self._open_bound, self.crowded
        best_first = iter(lambda: self.queue.take(self.incumbent.cutoff), None)
        nodes = tuple(islice(best_first, self._batch_size(min(size.work, size.seconds), places)))
        return self._handed_out(nodes, tree_bound, depth_first, size) if nodes else None

    def idle_task(self, size: TaskSize) -> Task:
        """A task without nodes, for a worker that can only look for solutions."""
        return self._handed_out((), self._open_bound, False, size)

    def _handed_out(
        self, nodes: tuple[Node, ...], tree_bound: float, depth_first: bool, size: TaskSize
    ) -> Task:
        solution = self.incumbent.best()._replace(original_x=None)
        briefing = self.incumbent.briefing()
        task = Task(nodes, self.history.snapshot(), solution, tree_bound, depth_first, size, briefing)
        self._out[id(task)] = task, task.bound
        return task

    def _batch_size(self, work: float, places: int) -> int:
        """As many nodes as the task is likely to start from, leaving enough for the other places."""
        likely = work * self.counters.nodes / (2 * self.counters.work) if self.counters.work else 1
        # Depth first, a second waiting node would open a second subtree before the first is finished.
        offered = len(self.queue.dive) if self.crowded else len(self.queue)
        return max(1, int(min(likely, offered / places, LARGEST_BATCH)))

    def absorb(self, task: Task, report: TaskResult | None) -> None:
        """Take in what a task has done. Without a report its worker was lost, and its nodes wait again."""
        del self._out[id(task)]
        if report is None:
            self.queue.add(task.nodes)
            return
        if report.solution is not None:
            self.incumbent.adopt(report.solution)
        self.queue.add(report.waiting, report.dive)
        self._memory.enforce(self.queue)
        self.history.merge(report.observations)
        self.counters.add(report.counters)
        self.record(report.reasons)
        if report.counters.nodes or report.counters.work:
            self.busy_seconds[report.worker] += report.seconds
            self.nodes_by_worker[report.worker] += report.counters.nodes
        # These come last, so that the tree is whole if the function for lazy rows raises an exception.
        for candidate in report.findings:
            self.incumbent.consider(candidate)
