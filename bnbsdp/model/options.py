"""The settings that steer a search."""

from dataclasses import dataclass
from typing import Literal

BoundChoice = Literal["auto", "sdp", "lp"]
EngineChoice = Literal["auto", "ipm", "admm", "potential"]
LiftChoice = Literal["box", "full"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Options:
    """Plain values only, so that they travel to the workers."""

    bound: BoundChoice = "auto"
    engine: EngineChoice = "auto"
    lift: LiftChoice | None = None
    jobs: int | None = None
    time_limit: float | None = None
    node_limit: int | None = None
    gap: float = 0.0
    abs_gap: float = 0.0
    memory_limit: float | None = None  # in MB
    seed: int = 0
    presolve: bool = True
    heuristics: bool = True
    enumeration_size: int = 10
    provable: bool = False  # a certificate is being recorded: take only steps that come with a reason
