"""What a run tells its listeners: the log, the progress display and the user's callback."""

from collections.abc import Hashable
from dataclasses import dataclass, field


class Caution(str):
    """One of a model's or a result's `notes` that the log shows as a warning."""

    __slots__ = ()


@dataclass(frozen=True, slots=True)
class Note:
    """An event with one line for the log.

    Attributes:
        text: The line.
        warning: Whether it tells of trouble, such as a start that cannot be used.
    """

    text: str
    warning: bool = False


@dataclass(frozen=True, slots=True)
class Progress:
    """An event that says where a search stands, in the model's own sense.

    It comes at each better solution, as nodes finish, and at least five times a second.

    Attributes:
        seconds: The time so far.
        objective: The value of the best solution, or None.
        bound: No solution is better than this. None if no finite bound is known.
        gap: The relative gap between the two, as in `Result`.
        nodes: The nodes evaluated.
        open_nodes: The nodes that wait.
        workers: The processes that have evaluated a node.
        improved: Whether a new best solution is the reason for this event.
        solution: That solution, like `Result.solution`; None unless `improved`.
    """

    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    nodes: int
    open_nodes: int
    workers: int
    improved: bool = False
    solution: dict[Hashable, float] | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Stage:
    """An event from work that is no search: an SDP iteration, a level of bounds, a file among many.

    Attributes:
        label: What is being done.
        done: How many steps are finished.
        total: How many there will be, if that is known.
        detail: The latest figures, in words.
    """

    label: str
    done: int = 0
    total: int | None = None
    detail: str = ""


Event = Note | Progress | Stage
