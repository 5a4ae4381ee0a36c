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
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    GAP_LIMIT = "gap_limit"
    TARGET_REACHED = "target_reached"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    MEMORY_LIMIT = "memory_limit"
    INTERRUPTED = "interrupted"


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """|objective - bound| / |objective|: 0 where both are equal, and otherwise None at an objective of 0."""
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


@dataclass(frozen=True, slots=True)
class Statistics:
    """What a report draws. Values are in the model's own sense."""

    history: tuple[Progress, ...] = ()  # thinned in long runs
    root_bounds: dict[str, float] = field(default_factory=dict)  # under "lp" and "sdp", where computed
    nodes_by_depth: tuple[int, ...] = ()
    busy_seconds: dict[str, float] = field(default_factory=dict)  # for each worker
    nodes_by_worker: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of `solve`, in the model's own sense and columns. None stands for "not known"."""

    status: Status
    objective: float | None = None
    bound: float | None = None
    x: Floats | None = None
    solution: dict[Hashable, float] | None = None  # the non-zero columns, by name or label
    # Where `solutions=` asks for them: the best few, each as {"objective": ..., "solution": ...}.
    solutions: list[dict[str, Any]] | None = None
    nodes: int = 0
    seconds: float = 0.0
    earlier_seconds: float = 0.0  # of the runs that this one resumes
    workers: int = 0  # the processes that evaluated a node
    # For each of ENGINES, the nodes that it worked on.
    relaxations: dict[str, int] = field(default_factory=lambda: dict.fromkeys(ENGINES, 0))
    recovered_columns: int = 0  # columns that presolve found to be products of others
    notes: tuple[str, ...] = ()
    unwritten: tuple[str, ...] = ()  # files that were asked for and could not be written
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
