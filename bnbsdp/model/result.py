"""What a search returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import islice
from typing import Any

from bnbsdp.model.events import Progress
from bnbsdp.util.arrays import Floats
from bnbsdp.util.display import html_table, number, percent, text_table

ENGINES = ("lp", "ipm", "admm", "potential")
# The columns of a solution that a printed result lists.
SHOWN_COLUMNS = 20
# Of the best few solutions it lists so many, each with so many of its differences from the best.
SHOWN_SOLUTIONS, SHOWN_CHANGES = 20, 4


class Status(StrEnum):
    """How a search ended. Each member equals its text: `Status.OPTIMAL == "optimal"`.

    | Status | Meaning |
    |---|---|
    | `optimal` | No solution is better |
    | `infeasible` | There is no solution. `explain` says why |
    | `unbounded` | The objective can be improved without end |
    | `gap_limit` | `gap` or `abs_gap` was met; or, with a warning, an LP could not settle its node |
    | `target_reached` | A solution is as good as `target` |
    | `time_limit`, `node_limit` | That limit was reached |
    | `memory_limit` | An allocation failed, or 90% of the container's memory is in use |
    | `interrupted` | Ctrl-C or the callback stopped it |
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    GAP_LIMIT = "gap_limit"
    TARGET_REACHED = "target_reached"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"


# The statuses of a search that has run to its end.
SETTLED = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|objective - bound| / |objective|: 0 where both are equal, and otherwise None at an objective of 0."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


@dataclass(frozen=True, slots=True)
class Statistics:
    """The course of a search, which `write_report` draws. Values are in the model's own sense.

    Attributes:
        history: The best value and the bound over time. It is thinned in long runs.
        root_bounds: The root's bounds under `"lp"` and `"sdp"`, where they were computed.
        nodes_by_depth: The number of nodes at each depth of the tree.
        busy_seconds: For each worker, the time that it spent on nodes.
        nodes_by_worker: For each worker, the nodes that it evaluated.
    """

    history: tuple[Progress, ...] = ()
    root_bounds: dict[str, float] = field(default_factory=dict)
    nodes_by_depth: tuple[int, ...] = ()
    busy_seconds: dict[str, float] = field(default_factory=dict)
    nodes_by_worker: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of `solve`, in the model's own sense and columns. It prints as a table, also in a notebook.

    Attributes:
        status: How the search ended.
        objective: The value of the best solution, with the model's constant. None if there is no solution.
        bound: No solution is better than this, whatever the status. None if no finite bound is known.
        gap: `|objective - bound| / |objective|`. It is 0 where both are equal, and otherwise None at an
            objective of 0 or if either is missing.
        solution: The non-zero columns of the best solution, by name or label, or None. It was checked against
            the model as given, and integer columns are exactly whole.
        x: The same solution as a vector over all columns.
        solutions: If `solutions=` asked for them: dicts with the keys `"objective"` and `"solution"`, best
            first. Any two differ in an integer column that is not a recovered product.
        nodes: The nodes evaluated, those before a resumed checkpoint included.
        seconds: The time of this run.
        earlier_seconds: The time of the runs that this one resumes.
        total_seconds: The sum of the two.
        workers: The processes that evaluated a node in this run.
        relaxations: The nodes that each of `"lp"`, `"ipm"`, `"admm"` and `"potential"` worked on. The last
            three solve SDPs.
        recovered_columns: The columns that presolve found to be products of others.
        notes: The lines of the log.
        unwritten: The paths of a certificate or a last checkpoint that could not be written.
        statistics: The history of the bound and the best value, the tree's shape and the workers' load.
    """

    status: Status
    objective: float | None = None
    bound: float | None = None
    x: Floats | None = None
    solution: dict[Hashable, float] | None = None
    solutions: list[dict[str, Any]] | None = None
    nodes: int = 0
    seconds: float = 0.0
    earlier_seconds: float = 0.0
    workers: int = 0
    relaxations: dict[str, int] = field(default_factory=lambda: dict.fromkeys(ENGINES, 0))
    recovered_columns: int = 0
    notes: tuple[str, ...] = ()
    unwritten: tuple[str, ...] = ()
    statistics: Statistics = field(default_factory=Statistics)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)

    @property
    def total_seconds(self) -> float:
        return self.earlier_seconds + self.seconds

    def to_dict(self) -> dict[str, Any]:
        """The plain data that `bnbsdp solve --json` prints."""
        document: dict[str, Any] = {
            "status": str(self.status),
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "nodes": self.nodes,
            "seconds": round(self.seconds, 3),
            "workers": self.workers,
            "relaxations": dict(self.relaxations),
            "recovered_columns": self.recovered_columns,
            "solution": None if self.solution is None else _by_text(self.solution),
        }
        if self.earlier_seconds:
            document["total_seconds"] = round(self.total_seconds, 3)
        if self.solutions is not None:
            document["solutions"] = [
                each | {"solution": _by_text(each["solution"])} for each in self.solutions
            ]
        return document

    def __repr__(self) -> str:
        values = f"objective {number(self.objective)}, bound {number(self.bound)}"
        return f"<Result {self.status}: {values}, {self.nodes} nodes, {self.seconds:.2f} s>"

    def __str__(self) -> str:
        return self.text()

    def text(self, summary_last: bool = False) -> str:
        """The summary, the first columns of the solution, and the first of the best solutions."""
        summary, details = [self._summary()], [self._first_columns(), self._first_solutions()]
        tables = filter(None, details + summary if summary_last else summary + details)
        return "\n\n".join(text_table(rows, "<<") for rows in tables)

    def _repr_html_(self) -> str:
        columns = self._first_columns()
        solution = html_table(columns, "<>", header=("column", "value")) if columns else ""
        ranking = html_table(rows, "<<") if (rows := self._first_solutions()) else ""
        return html_table(self._summary(), "<>") + solution + ranking

    def _summary(self) -> list[tuple[str, str]]:
        engines = ", ".join(f"{engine} {count}" for engine, count in self.relaxations.items() if count)
        in_all = f" ({self.total_seconds:.2f} with the earlier runs)" if self.earlier_seconds else ""
        return [
            ("status", str(self.status)),
            ("objective", number(self.objective, 12)),
            ("bound", number(self.bound, 12)),
            ("gap", percent(self.gap)),
            ("nodes", f"{self.nodes} ({engines})" if engines else str(self.nodes)),
            ("seconds", f"{self.seconds:.2f}{in_all}"),
            ("workers", str(self.workers)),
        ]

    def _first_columns(self) -> list[tuple[str, str]]:
        solution = self.solution or {}
        rows = [(str(name), number(value)) for name, value in islice(solution.items(), SHOWN_COLUMNS)]
        hidden = len(solution) - len(rows)
        return [*rows, ("...", f"{hidden} more non-zero columns")] if hidden else rows

    def _first_solutions(self) -> list[tuple[str, str]]:
        """Each solution's objective, and how it differs from the best."""
        solutions, best, rows = self.solutions or [], self.solution or {}, []
        for place, entry in enumerate(solutions[:SHOWN_SOLUTIONS], 1):
            own = entry["solution"]
            changes = [
                f"{key}={number(own.get(key, 0))}" for key in best | own if own.get(key) != best.get(key)
            ]
            if len(changes) > SHOWN_CHANGES:
                changes[SHOWN_CHANGES:] = [f"and {len(changes) - SHOWN_CHANGES} more changes"]
            rows.append((f"solution {place}", "  ".join([number(entry["objective"], 12), *changes])))
        hidden = len(solutions) - len(rows)
        return [*rows, ("...", f"{hidden} more solutions")] if hidden else rows


def _by_text(solution: dict[Hashable, float]) -> dict[str, float]:
    return {str(key): value for key, value in solution.items()}
