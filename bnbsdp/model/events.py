"""What a run tells its listeners: the log, the progress display and the user's callback."""

from collections.abc import Hashable
from dataclasses import dataclass, field


class Caution(str):
    """One of a model's or a result's `notes` that the log shows as a warning."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Note:
    """One line for the log."""

    text: str
    warning: bool = False


@dataclass(frozen=True, slots=True)
class Progress:
    """Where a search stands, in the model's own sense."""

    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    nodes: int
    open_nodes: int
    workers: int
    improved: bool = False  # sent because of a new best solution
    solution: dict[Hashable, float] | None = field(default=None, compare=False, repr=False)  # if improved


@dataclass(frozen=True, slots=True)
class Stage:
    """Progress of work that is no search: an SDP iteration, a level of bounds, a file among many."""

    label: str
    done: int = 0
    total: int | None = None
    detail: str = ""


Event = Note | Progress | Stage
