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
    """The statuses that graph functions have beside those of `bnbsdp.Status`. Each member equals its text.

    | Status | Meaning |
    |---|---|
    | `converged` | The two sides of theta agree to 1e-6 |
    | `stalled` | They are valid, but stayed further apart |
    | `feasible` | The answer comes from rounding, and its bound does not prove it optimal |
    | `not_perfect` | The method `"perfect"` has proved that the graph is not perfect |
    | `failed` | That method found neither a set nor such a proof in twenty attempts |

    `failed` happens if sets tie and their weights are about 1e8 or more.
    """

    CONVERGED = "converged"
    STALLED = "stalled"
    FEASIBLE = "feasible"
    NOT_PERFECT = "not_perfect"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class Theta:
    """What `theta` returns. `lower <= theta <= value` holds whatever the status, and `float()` gives `value`.

    Attributes:
        status: `converged`, `stalled`, or the limit that stopped it.
        value: An upper bound on theta, and so on the weight of the stable sets.
        lower: A lower bound on theta.
        matrix: The feasible Y that gives `lower`.
    """

    status: Status | GraphStatus
    value: float
    lower: float
    matrix: Floats = field(repr=False)

    def __float__(self) -> float:
        return self.value

    def to_dict(self) -> dict[str, Any]:
        """The plain data that `bnbsdp graph theta --json` prints."""
        return {"status": self.status, "value": self.value, "lower": self.lower}

    def rows(self) -> list[tuple[str, str]]:
        return [
            ("status", str(self.status)),
            ("value", number(self.value, 8)),
            ("lower", number(self.lower, 8)),
        ]


@dataclass(frozen=True, repr=False)
class Answer:
    """One set of vertices or several, with a bound on the best value. It prints as a table.

    Attributes:
        status: `optimal` if no answer is better; otherwise why that is not proved.
        objective: The value of this answer. None if the method `"perfect"` found no set.
        bound: No answer is better than this, whatever the status.
        vertices: The labels of the set, where the answer is one set or one side of a cut; else None.
        parts: The labels of each set, where it is several; else None.
    """

    status: Status | GraphStatus
    objective: float | None
    bound: float | None
    vertices: tuple[Hashable, ...] | None = None
    parts: tuple[tuple[Hashable, ...], ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        """The plain data that `bnbsdp graph ... --json` prints."""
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
            rows.append((name, " ".join(map(_as_one_word, labels[:shown])) + rest))
        return rows

    def __repr__(self) -> str:
        return text_table(self.rows(SHOWN_VERTICES), "<<")

    def _repr_html_(self) -> str:
        return html_table(self.rows(SHOWN_VERTICES), "<<")


def _as_one_word(label: Hashable) -> str:
    """Spaces part the labels of a set, so a name that holds one is quoted."""
    return repr(label) if isinstance(label, str) and label.split() != [label] else str(label)
