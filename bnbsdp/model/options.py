"""The settings that steer a search."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, Literal, get_args

from bnbsdp.model.parameters import Parameters
from bnbsdp.util.errors import InputError

BoundChoice = Literal["auto", "sdp", "lp"]
EngineChoice = Literal["auto", "ipm", "admm", "potential"]
LiftChoice = Literal["box", "full"]

# Enumerating a node cannot be stopped half-way, and each further column doubles its time.
MAX_ENUMERATION_SIZE = 25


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
    target: float | None = None  # stop at a solution as good as this, in the model's own sense
    solutions: int | None = None  # list this many of the best solutions
    memory_limit: float | None = None  # in MB
    seed: int = 0
    presolve: bool = True
    heuristics: bool = True
    enumeration_size: int = 10
    # The algorithm of section 5.1 of Alizadeh (1995) and nothing more: every other step must be off under it.
    plain: bool = False
    # The rows of P1 and of P2 in M+(P1, P2), by their exact names. None leaves the choice to `lift`.
    first: tuple[str, ...] | None = None
    second: tuple[str, ...] | None = None
    provable: bool = False  # a certificate is being recorded: take only steps that come with a reason
    # False where rows are still to come, or more than the best solution is wanted. No step may then lose a
    # feasible point by cost, dominance or symmetry. Only a recovered product may still be set by its cost.
    dual_reductions: bool = True
    # The columns that the user wants branched on first, by their exact names; the others have 0.
    priorities: Mapping[str, float] | None = None
    gap_share: float = 1.0  # of the gap that counts as optimal; less for a part of a larger model
    parameters: Parameters = Parameters()
    # For tests with one worker: it is shown a record of the root, of every node and of every cut, which they
    # hold against enumeration. A wrong bound would otherwise hide behind a right answer.
    audit: Callable[[object], object] | None = None

    def __post_init__(self) -> None:
        for name, value in _UNDER_PLAIN.items() if self.plain else ():
            object.__setattr__(self, name, value)
        if self.wanted > 1:
            object.__setattr__(self, "dual_reductions", False)

    @property
    def wanted(self) -> int:
        """How many solutions the search keeps."""
        return self.solutions or 1


_UNDER_PLAIN = {"presolve": False, "heuristics": False, "enumeration_size": 0}
_CHOICES = {"bound": get_args(BoundChoice), "engine": get_args(EngineChoice), "lift": get_args(LiftChoice)}
_SWITCHES = ("plain", "presolve", "heuristics")
_COUNTS = ("jobs", "node_limit", "seed", "enumeration_size", "solutions")
_INTERNAL = (
    "first",
    "second",
    "provable",
    "dual_reductions",
    "priorities",
    "gap_share",
    "parameters",
    "audit",
)
KEYWORDS = tuple(field.name for field in fields(Options) if field.name not in _INTERNAL)


def checked_options(**keywords: Any) -> Options:
    """`Options` from a user's keywords, of which None leaves the default."""
    for name in keywords.keys() - KEYWORDS:
        guess = get_close_matches(name, KEYWORDS, 1)
        hint = f"did you mean {guess[0]!r}?" if guess else f"the options are {', '.join(KEYWORDS)}"
        raise InputError(f"unknown option {name!r}; {hint}")
    given = {name: _checked(name, value) for name, value in keywords.items() if value is not None}
    for name in _UNDER_PLAIN if given.get("plain") else ():
        if given.get(name):
            raise InputError(f"a plain search has no {name.removesuffix('_size')}")
    return Options(**given)


def _checked(name: str, value: Any) -> Any:
    def require(holds: bool, wanted: str) -> None:
        if not holds:
            raise InputError(f"{name} must be {wanted}, not {value!r}")

    if name in _CHOICES:
        require(isinstance(value, str) and value in _CHOICES[name], f"one of {', '.join(_CHOICES[name])}")
        return value
    if name in _SWITCHES:
        require(getattr(value, "ndim", 0) == 0 and value in (False, True), "True or False")
        return bool(value)
    counted = name in _COUNTS
    wanted = "a whole number" if counted else "a number"
    require(isinstance(value, Real) and not isinstance(value, bool), wanted)
    if name == "target":
        require(not math.isnan(value), wanted)
        return float(value)
    if name.endswith("_limit") and value == math.inf:
        return None
    require(not counted or isinstance(value, Integral) or float(value).is_integer(), wanted)
    if name in ("jobs", "memory_limit", "solutions"):
        require(value > 0, "positive")
    require(value >= 0, "0 or more")
    if name == "enumeration_size":
        require(value <= MAX_ENUMERATION_SIZE, f"at most {MAX_ENUMERATION_SIZE}")
    return int(value) if counted else float(value)
