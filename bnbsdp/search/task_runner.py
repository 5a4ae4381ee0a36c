"""What one thread keeps from task to task of a search."""

from dataclasses import replace

from bnbsdp.heuristics.portfolio import Portfolio
from bnbsdp.model.options import Options
from bnbsdp.runtime.budget import Budget
from bnbsdp.search.incumbent import Incumbent
from bnbsdp.search.nodes.root import Root
from bnbsdp.search.nodes.solver import NodeSolver
from bnbsdp.search.task import Task, TaskResult, run_task


class TaskRunner:
    """Keeps a node solver, and builds another when a task brings new lazy rows.

    A task without nodes is spent on the searches for solutions.
    """

    def __init__(self, root: Root, options: Options, incumbent: Incumbent, portfolio: Portfolio) -> None:
        self.portfolio = portfolio
        self.incumbent, self._root, self._options = incumbent, root, options
        self._node_solver = NodeSolver(root, options)
        self._known_rows = 0

    def run(self, task: Task, budget: Budget) -> TaskResult:
        incumbent, rows, stop_requested = self.incumbent, task.briefing.lazy_rows, budget.stop_requested
        if (gate := incumbent.gate) is not None and rows is not None:
            if rows.n_rows != self._known_rows:
                later = rows.after(task.briefing.rows_in_root)
                root = replace(self._root, problem=gate.appended(self._root.problem, later))
                self._node_solver, self._known_rows = NodeSolver(root, self._options), rows.n_rows
                self.portfolio.turn_to(root.problem, incumbent)

            def must_return() -> bool:
                """A stop leaves the node open, until the new rows are in or the candidate is judged."""
                return gate.rows.n_rows != rows.n_rows or bool(incumbent.undecided) or stop_requested()

            budget = replace(budget, stop_requested=must_return)
        self.portfolio.observe(task.tree_bound)
        if not task.nodes:
            self.portfolio.run(task.size.seconds, budget)
        return run_task(task, self._node_solver, incumbent, budget)
