"""What long computations consult to know when to stop, and where they report."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from bnbsdp.model.events import Event, Note

# Once a run has been stopped, nobody waits for a step of more work than this.
AWAITED_WORK = 1.0


@dataclass(slots=True)
class Budget:
    """A deadline, a stop flag, a work counter and an event sink.

    Work is counted in nominal seconds: an estimate from the sizes of the operations, never a reading of
    the clock. Choices that rest on it are therefore the same in every run.
    """

    deadline: float = math.inf  # on the clock of time.monotonic
    stop_requested: Callable[[], bool] = lambda: False
    emit: Callable[[Event], object] = lambda event: None
    work: float = 0.0
    work_limit: float = math.inf
    parent: "Budget | None" = None
    # Told of all work that reaches a budget without a parent. The searches beside the tree run from here.
    on_spending: Callable[[float], object] | None = None
    # Told of the bounds that a long root proves on its way.
    on_bound: Callable[[float], object] | None = None
    hurried: bool = False  # workers are waiting for nodes, so a node should branch soon

    @classmethod
    def of_seconds(cls, seconds: float | None) -> "Budget":
        return cls(math.inf if seconds is None else time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def interrupted(self) -> bool:
        """Whether the whole run must end."""
        return self.seconds_left <= 0 or self.stop_requested()

    @property
    def exhausted(self) -> bool:
        """Whether the computation that holds this budget must return what it has."""
        return self.work >= self.work_limit or self.interrupted

    def too_late_for(self, work: float) -> bool:
        """Whether a step must not begin. LAPACK holds Python's lock, and would hold up the caller too."""
        # A portion may end early just so that its last step comes in time.
        if self.parent is not None:
            return self.parent.too_late_for(work)
        return work > AWAITED_WORK and self.interrupted

    def spend(self, work: float) -> None:
        self.work += work
        if self.parent is not None:
            self.parent.spend(work)
        elif self.on_spending is not None:
            self.on_spending(work)

    def proved(self, bound: float) -> None:
        """Tell of a bound on the whole model that is searched."""
        if self.parent is not None:
            self.parent.proved(bound)
        elif self.on_bound is not None:
            self.on_bound(bound)

    def portion(self, work: float) -> "Budget":
        """A budget for a part of this computation; what it spends counts here too."""
        limit = min(work, self.work_limit - self.work)
        return Budget(
            self.deadline, self.stop_requested, self.emit, work_limit=limit, parent=self, hurried=self.hurried
        )

    def ending_early(self, seconds: float) -> "Budget":
        """A portion that leaves so much time for a last step."""
        portion = self.portion(math.inf)
        portion.deadline -= seconds
        return portion

    def note(self, text: str, *, warning: bool = False) -> None:
        self.emit(Note(text, warning))
