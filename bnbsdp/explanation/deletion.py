"""`explain`: an irreducible infeasible subsystem, by Chinneck and Dravnieks's deletion filter.

A member is dropped if the rest is still infeasible. Members are dropped in groups of shrinking size, after
Guieu and Chinneck, and by the cheapest test that refutes the whole model, so that the searches that prove
each member needed run on a small set. Rows go first, with every bound in force, and then the bounds.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import numpy as np

from bnbsdp.explanation import subsystems
from bnbsdp.explanation.result import Explanation
from bnbsdp.explanation.subsystems import Subsystem, model_of
from bnbsdp.model.arguments import check_functions, check_problem
from bnbsdp.model.events import Stage
from bnbsdp.model.integrality import rounded_inwards
from bnbsdp.model.options import checked_options
from bnbsdp.model.problem import Problem
from bnbsdp.model.result import Status
from bnbsdp.runtime.budget import Budget
from bnbsdp.runtime.supervisor import Listener, Overdue, Supervisor
from bnbsdp.search.monitor import stop_status
from bnbsdp.util.arrays import Ints
from bnbsdp.util.errors import InputError

Kind = Literal["rows", "bounds"]

# Each pass cuts the members into at least this many groups. A few culprits then leave most groups innocent.
GROUPS = 8
# A set of more than a few rows, but not too many, may give way to one of so many clusters of this size.
FEW_ROWS, MOST_CLUSTERED, CLUSTERS, CLUSTER_SIZE = 3, 5000, 20, 8
# A search first gets this many nodes, or twice those that refuted the model, and then so many times more.
FIRST_NODES, GROWTH = 100, 10
# With unbounded integer columns a search may never end, so it gets at most this many.
MOST_UNBOUNDED_NODES = 1000


def explain(
    problem: Problem, *, time_limit: float | None = None, callback: Listener | None = None
) -> Explanation:
    """Say why a model has no solution: find a few rows and column bounds that contradict each other.

    Integer columns stay whole, so `2 x = 1` alone is an explanation. A model may have several such sets, and
    mending one need not make it feasible.

    Args:
        problem: The model.
        time_limit: In seconds. By default there is none.
        callback: A function that gets each event, and stops the work by returning True.

    Returns:
        The rows and bounds. After the time limit, Ctrl-C or the callback's stop, it is the smallest set so
        far.

    Raises:
        InputError: An argument has the wrong type or is out of range.
    """
    check_problem("explain", problem)
    check_functions(callback=callback)
    with Supervisor(checked_options(time_limit=time_limit).time_limit, callback) as supervisor:
        return explain_under(supervisor, problem)


def explain_under(supervisor: Supervisor, problem: Problem) -> Explanation:
    """`explain` on a clock that may already be running."""
    deletion = _DeletionFilter(problem, supervisor)
    with suppress(Overdue):
        deletion.run()
    if deletion.status != Status.INFEASIBLE:
        return Explanation(status=str(deletion.status or stop_status(supervisor)), seconds=supervisor.seconds)
    rows, bounds = deletion.part.rows, deletion.relevant_bounds()
    lower = np.append(problem.row_lower[rows], problem.lower[bounds])
    upper = np.append(problem.row_upper[rows], problem.upper[bounds])
    return Explanation(
        status=str(Status.INFEASIBLE),
        rows=[problem.row_names[i] for i in rows],
        bounds=[problem.column_names[j] for j in bounds],
        minimal=deletion.minimal,
        seconds=supervisor.seconds,
        limits=list(zip(lower.tolist(), upper.tolist(), strict=True)),
    )


class _DeletionFilter:
    """Once `status` says so, `part` is infeasible at every moment."""

    def __init__(self, problem: Problem, supervisor: Supervisor) -> None:
        self.status: str | None = None
        self.minimal = False
        bounded = np.isfinite(problem.lower) | np.isfinite(problem.upper)
        self.part = Subsystem(np.arange(problem.n_rows), np.flatnonzero(bounded))
        self._problem, self._supervisor = problem, supervisor
        self._nodes = FIRST_NODES

    def run(self) -> None:
        problem = self._problem
        lower, upper = rounded_inwards(problem.lower, problem.upper, problem.integer)
        if len(empty := np.flatnonzero(lower > upper)):
            self.status, self.minimal = Status.INFEASIBLE, True
            self.part = Subsystem(np.empty(0, dtype=int), empty[:1])
            return
        self._shrink_cheaply()
        if self.status is None:
            self._search_whole_model()
        if self.status == Status.INFEASIBLE:
            self._look_nearby()
            rows_are_needed = self._shrink_by_search("rows")
            self.part = self.part._replace(bounds=self.relevant_bounds())
            self.minimal = self._shrink_by_search("bounds") and rows_are_needed

    def relevant_bounds(self) -> Ints:
        """The bounds of columns in none of the rows take no part, unless they are the whole story."""
        rows, bounds = self.part
        return (
            bounds[subsystems.columns_in_rows(model_of(self._problem, self.part))[bounds]]
            if len(rows)
            else bounds
        )

    def _shrink_cheaply(self) -> None:
        if self._refutes(subsystems.propagation_refutes, self.part):
            self._shrink_by(subsystems.propagation_refutes)
        elif self._refutes(subsystems.presolve_refutes, self.part):
            self.status = Status.INFEASIBLE
            if not self._keep_farkas_rows():
                self._shrink_by(subsystems.presolve_refutes)
        else:
            self._keep_farkas_rows()

    def _shrink_by(self, test: Callable[[Problem, Budget], bool]) -> None:
        self.status = Status.INFEASIBLE
        self._drop_groups("rows", lambda part: self._refutes(test, part))

    def _refutes(self, test: Callable[[Problem, Budget], bool], part: Subsystem) -> bool:
        supervisor = self._supervisor
        with suppress(InputError):  # the part leaves a product with a factor that cannot be written in bits
            return supervisor.run(test, model_of(self._problem, part), supervisor.budget)
        return False

    def _keep_farkas_rows(self) -> bool:
        supervisor = self._supervisor
        rows = supervisor.run(subsystems.farkas_rows, model_of(self._problem, self.part), supervisor.budget)
        # The proof may lean on the rows of McCormick's relaxation, so a search has the last word.
        if rows is None or not self._is_infeasible(part := self.part._replace(rows=rows), FIRST_NODES):
            return False
        self.status, self.part = Status.INFEASIBLE, part
        return True

    def _search_whole_model(self) -> None:
        self._supervisor.deliver(Stage("searching for a solution"))
        result = subsystems.search(model_of(self._problem, self.part), None, self._supervisor.budget)
        if result.x is not None:
            self.status = "feasible"
        elif result.status == Status.INFEASIBLE or not self._supervisor.budget.interrupted:
            self.status, self._nodes = result.status, max(FIRST_NODES, 2 * result.nodes)

    def _look_nearby(self) -> None:
        """Deletion ends at any set that it cannot shrink, while a fault often lies in a few related rows."""
        rows = self.part.rows
        if not FEW_ROWS < len(rows) <= MOST_CLUSTERED:
            return
        for cluster in subsystems.clusters(self._problem, rows, min(len(rows) - 1, CLUSTER_SIZE))[:CLUSTERS]:
            if self._supervisor.budget.interrupted:
                return
            if self._is_infeasible(part := self.part._replace(rows=cluster), FIRST_NODES):
                self.part = part
                return

    def _shrink_by_search(self, kind: Kind) -> bool:
        """Drop what can be dropped, and say whether each member that is left is proved to be needed."""
        nodes = self._nodes
        doubtful = self._drop_groups(kind, lambda part: self._is_infeasible(part, self._nodes))
        settled = True
        while doubtful and not self._supervisor.budget.interrupted:
            nodes, waiting, doubtful = GROWTH * nodes, doubtful, []
            for member in waiting:
                part = self._without(kind, np.array([member]))
                verdict, may_go_on = self._decide(part, nodes)
                if verdict:
                    self.part = part
                elif verdict is None and may_go_on:
                    doubtful.append(member)
                elif verdict is None:
                    settled = False
        return settled and not doubtful

    def _drop_groups(self, kind: Kind, is_infeasible: Callable[[Subsystem], bool | None]) -> list[int]:
        """Returns the members for which the test had no answer."""
        size = len(getattr(self.part, kind))
        while True:
            members, doubtful = getattr(self.part, kind), []
            size = max(1, min(size // 2, math.ceil(len(members) / GROUPS)))
            for start in range(0, len(members), size):
                if self._supervisor.budget.interrupted:
                    return list(getattr(self.part, kind))
                self._supervisor.deliver(Stage(f"{len(getattr(self.part, kind))} {kind} left"))
                part = self._without(kind, members[start : start + size])
                if verdict := is_infeasible(part):
                    self.part = part
                elif verdict is None:
                    doubtful.append(int(members[start]))
            if size == 1:
                return doubtful

    def _without(self, kind: Kind, members: Ints) -> Subsystem:
        return self.part._replace(**{kind: np.setdiff1d(getattr(self.part, kind), members)})

    def _is_infeasible(self, part: Subsystem, nodes: int) -> bool | None:
        return self._decide(part, nodes)[0]

    def _decide(self, part: Subsystem, nodes: int) -> tuple[bool | None, bool]:
        """Whether the part is infeasible; None if that is not known. And whether more nodes may tell."""
        model = model_of(self._problem, part)
        if (
            verdict := self._supervisor.run(subsystems.lp_refutes, model, self._supervisor.budget)
        ) is not None:
            return verdict, False
        endless = bool(np.isinf(model.upper - model.lower)[model.integer].any())
        if endless:
            nodes = min(nodes, MOST_UNBOUNDED_NODES)
        try:
            result = subsystems.search(model, nodes, self._supervisor.budget)
        except InputError:  # as in `_refutes`
            return None, False
        if result.x is not None or result.status == Status.INFEASIBLE:
            return result.x is None, False
        return None, result.status == Status.NODE_LIMIT and not (endless and nodes == MOST_UNBOUNDED_NODES)
