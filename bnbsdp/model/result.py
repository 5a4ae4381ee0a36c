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


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    GAP_LIMIT = "gap_limit"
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
    nodes: int = 0
    seconds: float = 0.0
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

    def to_dict(self) -> dict[str, Any]:
        """The plain data that `bnbsdp solve --json` prints."""
        return {
            "status": str(self.status),
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "nodes": self.nodes,
            "seconds": round(self.seconds, 3),
            "workers": self.workers,
            "relaxations": dict(self.relaxations),
            "recovered_columns": self.recovered_columns,
            "solution": None if self.solution is None else {str(k): v for k, v in self.solution.items()},
        }

    def __repr__(self) -> str:
        values = f"objective {number(self.objective)}, bound {number(self.bound)}"
        return f"<Result {self.status}: {values}, {self.nodes} nodes, {self.seconds:.2f} s>"

    def __str__(self) -> str:
        tables = filter(None, (self._summary(), self._first_columns()))
        return "\n\n".join(text_table(rows, "<<") for rows in tables)

    def _repr_html_(self) -> str:
        columns = self._first_columns()
        solution = html_table(columns, "<>", header=("column", "value")) if columns else ""
        return html_table(self._summary(), "<>") + solution

    def _summary(self) -> list[tuple[str, str]]:
        engines = ", ".join(f"{engine} {count}" for engine, count in self.relaxations.items() if count)
        return [
            ("status", str(self.status)),
            ("objective", number(self.objective, 12)),
            ("bound", number(self.bound, 12)),
            ("gap", percent(self.gap)),
            ("nodes", f"{self.nodes} ({engines})" if engines else str(self.nodes)),
            ("seconds", f"{self.seconds:.2f}"),
            ("workers", str(self.workers)),
        ]

    def _first_columns(self) -> list[tuple[str, str]]:
        solution = self.solution or {}
        rows = [(str(name), number(value)) for name, value in islice(solution.items(), SHOWN_COLUMNS)]
        hidden = len(solution) - len(rows)
        return [*rows, ("...", f"{hidden} more non-zero columns")] if hidden else rows
