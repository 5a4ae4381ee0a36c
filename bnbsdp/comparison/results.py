"""What a comparison of bounds returns. Values are in the model's own sense."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any

from bnbsdp.util.display import number, percent, printable, render_html, text_table

LEVELS = ("lp", "lift", "shor", "m+box", "m+full", "m+cuts")
# The choices of `bound` that are compared as searches.
SEARCHES = ("lp", "sdp")


class LevelStatus(StrEnum):
    CONVERGED = "converged"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True, slots=True)
class LevelBound:
    """`value` is a valid bound whatever the status; None if the relaxation is infeasible or unbounded."""

    value: float | None
    status: LevelStatus
    gap_closed: float | None  # (value - lp) / (best known - lp); None where that is no number
    seconds: float


@dataclass(frozen=True, slots=True)
class SearchRun:
    status: str
    objective: float | None
    bound: float | None
    nodes: int
    seconds: float


@dataclass(frozen=True, repr=False)
class Comparison:
    """The root bounds of one model. If it could not be read or bounded, `error` says why."""

    file: str
    sense: str | None = None
    best_known: float | None = None
    proved: bool = False  # `best_known` is the optimum; with None, there is no optimum
    bounds: dict[str, LevelBound] = field(default_factory=dict)
    solve: dict[str, SearchRun] = field(default_factory=dict)  # for each of SEARCHES, if asked for
    notes: tuple[str, ...] = ()
    error: str | None = None

    def __getitem__(self, level: str) -> LevelBound:
        return self.bounds[level]

    def __iter__(self) -> Iterator[str]:
        return iter(self.bounds)

    def to_dict(self) -> dict[str, Any]:
        if self.error is not None:
            return {"file": self.file, "error": self.error}
        document = asdict(self)
        return {key: value for key, value in document.items() if key != "error" and (key != "solve" or value)}

    @property
    def heading(self) -> str:
        if self.error is not None:
            return f"{self.file}: error: {self.error}"
        if self.best_known is None:
            return f"{self.file}: {self.sense}, {'no optimum' if self.proved else 'no solution known'}"
        standing = "optimum" if self.proved else "best known"
        return f"{self.file}: {self.sense}, {standing} {number(self.best_known)}"

    def tables(self) -> list[tuple[list[tuple[object, ...]], str]]:
        """The levels, and the searches if there are any: rows under a header, and the columns' alignment."""
        levels: list[tuple[object, ...]] = [("level", "bound", "gap closed", "seconds", "status")]
        for name, level in self.bounds.items():
            figures = number(level.value, 8), percent(level.gap_closed, 1), f"{level.seconds:.2f}"
            levels.append((name, *figures, level.status))
        searches: list[tuple[object, ...]] = [("search", "objective", "bound", "nodes", "seconds", "status")]
        for name, run in self.solve.items():
            values = number(run.objective), number(run.bound, 8)
            searches.append((name, *values, run.nodes, f"{run.seconds:.2f}", run.status))
        return [table for table in [(levels, "<>>><"), (searches, "<>>>><")] if len(table[0]) > 1]

    def __repr__(self) -> str:
        return "\n".join([printable(self.heading), *(text_table(*table) for table in self.tables())])

    def _repr_html_(self) -> str:
        return render_html("notebook_comparison.html", comparison=self)
