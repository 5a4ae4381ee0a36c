"""What the graph functions return."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from bnbsdp.model.result import Status
from bnbsdp.util.arrays import Floats
from bnbsdp.util.display import html_table, number, text_table

# A notebook shows this many vertices of a set.
SHOWN_VERTICES = 40


class GraphStatus(StrEnum):
    """The statuses that graph methods have beside those of the search."""

    CONVERGED = "converged"  # a bound is as accurate as was asked
    STALLED = "stalled"  # it is valid, but less accurate
    FEASIBLE = "feasible"  # a rounded answer that its bound does not prove optimal
    NOT_PERFECT = "not_perfect"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class Theta:
    """`lower` <= theta <= `value`, whatever the status. `matrix` is the feasible Y that gives `lower`."""

    status: Status | GraphStatus
    value: float
    lower: float
    matrix: Floats = field(repr=False)

    def __float__(self) -> float:
        return self.value

    def to_dict(self) -> dict[str, Any]:
        return {"status": self.status, "value": self.value, "lower": self.lower}

    def rows(self) -> list[tuple[str, str]]:
        return [
            ("status", str(self.status)),
            ("value", number(self.value, 8)),
            ("lower", number(self.lower, 8)),
        ]


@dataclass(frozen=True, repr=False)
class Answer:
    """A set (`vertices`) or several (`parts`), by label, with its weight and a bound on the best weight."""

    status: Status | GraphStatus
    objective: float | None
    bound: float | None
    vertices: tuple[Hashable, ...] | None = None
    parts: tuple[tuple[Hashable, ...], ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        sets = {"vertices": self.vertices} if self.parts is None else {"parts": self.parts}
        return {"status": self.status, "objective": self.objective, "bound": self.bound, **sets}

    def rows(self, shown: int | None = None) -> list[tuple[str, str]]:
        """Names and values in words, with at most `shown` vertices of each set."""
        sets = {f"part {c}": part for c, part in enumerate(self.parts or (), 1)}
        if self.vertices is not None:
            sets["vertices"] = self.vertices
        rows = [
            ("status", str(self.status)),
            ("objective", number(self.objective)),
            ("bound", number(self.bound)),
        ]
        for name, labels in sets.items():
            rest = f" and {len(labels) - shown} more" if shown and len(labels) > shown else ""
            rows.append((name, " ".join(map(str, labels[:shown])) + rest))
        return rows

    def __repr__(self) -> str:
        return text_table(self.rows(SHOWN_VERTICES), "<<")

    def _repr_html_(self) -> str:
        return html_table(self.rows(SHOWN_VERTICES), "<<")
