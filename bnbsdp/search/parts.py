"""Solving the independent parts of a model apart.

One tree for k independent parts is about as large as the product of their trees. Here each part is a model of
its own, which is presolved again and has its own tree. The parts take turns. The whole model's tree has no
root meanwhile: it is told the sum of their bounds, and is offered their solutions put together.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bnbsdp.model.result import Status
from bnbsdp.model.storage import Arrays
from bnbsdp.model.tolerances import EPSILON, optimality_gap
from bnbsdp.presolve.components import Decomposition, component_labels
from bnbsdp.presolve.reduce import presolve
from bnbsdp.runtime.supervisor import Supervisor
from bnbsdp.search.nodes.enumeration import is_enumerable
from bnbsdp.search.nodes.node import Node
from bnbsdp.search.nodes.root import Root
from bnbsdp.search.task import Task, TaskResult
from bnbsdp.search.tree import Tree
from bnbsdp.util.arrays import Floats

# A part is not asked for less than this share of its usual gap: its relaxations are no more accurate.
FINEST_GAP_SHARE = 1e-2


def split_due(tree: Tree) -> Decomposition | None:
    """The parts of the tree's model, if it is time to solve them apart. This is quick until it may be."""
    if tree.counters.work < tree.split_at:
        return None
    assert tree.presolved is not None
    problem, options, tuning = tree.presolved.problem, tree.options, tree.options.parameters.restarts
    tree.split_at = math.inf
    allowed = tree.reduced and options.presolve and options.dual_reductions and not options.provable
    # Where rounding blurs the steps of the objective, a sum of bounds could not prove the last one.
    if not allowed or options.first or options.second or tree.incumbent.blurred or not problem.n_columns:
        return None
    labels = component_labels(problem)
    sizes = np.bincount(labels)
    large = sizes >= tuning.small_component
    if large.any():
        rest = ~large[labels]
        labels = np.where(rest, -1 if rest.sum() >= tuning.small_component else sizes.argmax(), labels)
    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    if len(sizes) == 1:
        return None
    work = tuning.part_work * len(sizes)
    # With products even the root of the whole can cost more than all the parts.
    costly_root = len(problem.pairs) and problem.n_columns >= 2 * tuning.small_component
    tree.split_at = 0.0 if costly_root or (large.any() and work <= tuning.free_work) else work
    if tree.counters.work < tree.split_at:
        return None
    smallest_first = np.argsort(np.argsort(sizes, kind="stable"))
    return Decomposition(problem, smallest_first[labels])


class Part(Tree):
    """The tree of one part. Its verdict is the node limit whenever it is not its turn."""

    def __init__(self, parts: "Parts", k: int) -> None:
        self._parts, self._k, whole = parts, k, parts.whole
        options = replace(whole.options, gap=0.0, abs_gap=0.0, target=None, solutions=None)
        problem = parts.split.part(k)
        if is_enumerable(problem, problem.box, options):
            options = replace(options, presolve=False, heuristics=False)
        super().__init__(problem, replace(options, gap_share=parts.gap_share))
        self.busy_seconds, self.nodes_by_worker = whole.busy_seconds, whole.nodes_by_worker
        self._turn_ends, self._sharers, self._all_memory = 0.0, 1, self._memory

    def begin_turn(self, work: float, sharers: int) -> None:
        """The parts that are not finished share the time and the memory."""
        self._turn_ends, self._sharers = self.counters.work + (work if sharers > 1 else math.inf), sharers
        self._share_memory()

    def set_root(self, root: Root, nodes: list[Node]) -> None:
        self._memory = self._all_memory
        super().set_root(root, nodes)
        self._all_memory = self._memory
        self._share_memory()

    def _share_memory(self) -> None:
        room, sharers = self._all_memory, self._sharers
        self._memory = replace(room, warm_room=room.warm_room / sharers, room=room.room / sharers)

    @property
    def _nodes_left(self) -> float:
        whole = self._parts.whole
        return 0 if self.counters.work >= self._turn_ends or whole.verdict() else whole._nodes_left

    def absorb(self, task: Task, report: TaskResult | None) -> None:
        super().absorb(task, report)
        if report is not None:
            self._pass_on(report)

    def _pass_on(self, report: TaskResult) -> None:
        whole = self._parts.whole
        whole.counters.add(replace(report.counters, discarded=math.inf, refused=math.inf, root_bounds={}))
        self._parts.update(self._k)
        if isinstance(whole, Part):
            whole._pass_on(report)


class Parts:
    def __init__(self, whole: Tree, split: Decomposition) -> None:
        self.whole, self.split = whole, split
        self.trees: dict[int, Part] = {}  # of the parts that are begun and not finished
        self._finished = np.zeros(len(split), bool)
        self._bounds = _termwise_bounds(split)
        start = whole.incumbent.x
        self._x = np.full(len(split.labels), np.nan) if start is None else start.copy()
        self.gap_share = whole.options.gap_share

    @property
    def n_open(self) -> int:
        unbegun = int(np.count_nonzero(~self._finished)) - len(self.trees)
        return unbegun + sum(part.n_open for part in self.trees.values())

    def solve(self, solve_presolved: Callable[[Tree], None], supervisor: Supervisor) -> bool:
        """Give the parts turns until the whole has a verdict. True if they end without giving it one."""
        tuning = self.whole.options.parameters.restarts
        work = tuning.first_turn
        while not self._finished.all() or self._ask_for_finer_gaps():
            for k in np.flatnonzero(~self._finished).tolist():
                if self.whole.verdict() or supervisor.budget.interrupted:
                    return False
                self._take_turn(k, work, solve_presolved, supervisor)
            work *= tuning.turn_growth
        return self.whole.verdict() in (None, Status.NODE_LIMIT) and not supervisor.budget.interrupted

    def begin(self, k: int) -> Part:
        part = self.trees[k] = Part(self, k)
        if not np.isnan(start := self._x[self.split.columns[k]]).any():
            part.incumbent.offer_original(start)
        return part

    def _take_turn(
        self, k: int, work: float, solve_presolved: Callable[[Tree], None], supervisor: Supervisor
    ) -> None:
        part = self.trees.get(k) or self.begin(k)
        if part.presolved is None:
            quiet = replace(supervisor.budget.portion(math.inf), emit=lambda event: None)
            part.set_presolved(supervisor.run(presolve, part.original, part.options, quiet))
        part.begin_turn(work, int(np.count_nonzero(~self._finished)))
        # The log tells how the first part is solved. Of the others it gets only the warnings.
        budget, emit = supervisor.budget, supervisor.budget.emit
        budget.emit = lambda event: emit(event) if not k or getattr(event, "warning", False) else None
        # A long task finds solutions before it reports.
        supervisor.periodic_callbacks.insert(0, update := lambda: self.update(k))
        try:
            solve_presolved(part)
        finally:
            budget.emit = emit
            supervisor.periodic_callbacks.remove(update)
            self.update(k)
        if part.verdict() not in (None, Status.NODE_LIMIT):
            self._finished[k] = True
            del self.trees[k]

    def update(self, k: int) -> None:
        """Tell the whole what a part has found and proved."""
        part, whole, columns = self.trees[k], self.whole, self.split.columns[k]
        if (x := part.incumbent.original_x) is not None and not np.array_equal(x, self._x[columns]):
            self._x[columns] = x
            if not np.isnan(self._x).any():
                whole.incumbent.offer(self._x)
        self._bounds[k] = max(self._bounds[k], part.bound) if part.reduced else part.bound
        terms, bound = np.append(self._bounds, self.split.problem.constant), math.inf
        if terms.max() < math.inf:
            bound = math.fsum(terms.tolist()) - 2 * EPSILON * float(np.abs(terms).sum())
        whole.earlier_bound = max(whole.earlier_bound, min(bound, whole.counters.discarded))

    def _ask_for_finer_gaps(self) -> bool:
        """Where the parts' values cancel, their gaps add up to more than the whole may have: start over."""
        incumbent, sizes = self.whole.incumbent, np.abs(self._bounds)
        undecided = self.whole.verdict() in (None, Status.NODE_LIMIT)
        usual = self.whole.options.gap_share
        if not undecided or self.gap_share < usual or incumbent.value == math.inf or np.isinf(sizes).any():
            return False
        gaps = sum(optimality_gap(size, 1.0) for size in sizes.tolist())
        allowed = incumbent.step or incumbent.steps.allowed_gap(incumbent.value)
        self.gap_share = min(max(allowed / gaps, FINEST_GAP_SHARE), usual / 2)
        self._finished[:] = False
        return True

    def to_arrays(self) -> Arrays:
        """All but the trees."""
        arrays = {
            "labels": self.split.labels,
            "finished": self._finished,
            "bounds": self._bounds,
            "x": self._x,
        }
        arrays |= {"gap_share": np.array(self.gap_share), "begun": np.array(list(self.trees), np.int64)}
        return {name: array.copy() for name, array in arrays.items()}

    @classmethod
    def from_arrays(cls, whole: Tree, arrays: Arrays) -> "Parts":
        assert whole.presolved is not None
        parts = cls(whole, Decomposition(whole.presolved.problem, arrays["labels"]))
        parts._finished, parts._bounds, parts._x = arrays["finished"], arrays["bounds"], arrays["x"]
        parts.gap_share = float(arrays["gap_share"])
        for k in arrays["begun"].tolist():
            parts.begin(k)
        return parts


def _termwise_bounds(split: Decomposition) -> Floats:
    """Each part's terms at their least."""
    problem, labels = split.problem, split.labels
    terms = np.append(problem.cost * problem.box.cheapest(problem.cost), np.minimum(problem.pair_cost, 0))
    owners = np.append(labels, labels[problem.pairs[:, 0]])
    return np.bincount(owners, terms - EPSILON * len(terms) * np.abs(terms)).astype(float)
