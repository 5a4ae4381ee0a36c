"""What a search returns."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from enum import StrEnum

from bnbsdp.model.arrays import Floats
from bnbsdp.model.events import Progress

ENGINES = ("lp", "ipm", "admm", "potential")


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    GAP_LIMIT = "gap_limit"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    INTERRUPTED = "interrupted"


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return abs(objective - bound) / max(1.0, abs(objective))


@dataclass(frozen=True, slots=True)
class Statistics:
    """What a report draws. Values are in the model's own sense."""

    history: tuple[Progress, ...] = ()  # thinned in long runs
    root_bounds: dict[str, float] = field(default_factory=dict)  # under "lp" and "sdp", where computed
    nodes_by_depth: tuple[int, ...] = ()
    busy_seconds: dict[str, float] = field(default_factory=dict)  # for each worker
    nodes_by_worker: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of `solve`, in the model's own sense and columns. None stands for "not known"."""

    status: Status
    objective: float | None
    bound: float | None
    x: Floats | None
    solution: dict[Hashable, float] | None  # the non-zero columns, by name or label
    nodes: int
    seconds: float
    workers: int
    relaxations: dict[str, int]  # for each of ENGINES, the nodes that it worked on
    recovered_columns: int = 0  # columns that presolve found to be products of others
    notes: tuple[str, ...] = ()
    statistics: Statistics = field(default_factory=Statistics)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)
