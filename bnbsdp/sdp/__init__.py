"""Semidefinite programming: programs in mixed form, two interior-point methods, and SDPA files."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bnbsdp.sdp import eigenvalues
    from bnbsdp.sdp.program import Block, Program, free, nonnegative, semidefinite
    from bnbsdp.sdp.sdpa_reader import read_sdpa
    from bnbsdp.sdp.sdpa_writer import write_sdpa, write_solution
    from bnbsdp.sdp.solution import Solution, Status
    from bnbsdp.sdp.solver import solve

__all__ = [
    "Block",
    "Program",
    "Solution",
    "Status",
    "eigenvalues",
    "free",
    "nonnegative",
    "read_sdpa",
    "semidefinite",
    "solve",
    "write_sdpa",
    "write_solution",
]

# Names are imported on first use, so that the search loads only the engine that it runs.
_HOMES = {
    **dict.fromkeys(["Block", "Program", "free", "nonnegative", "semidefinite"], "program"),
    **dict.fromkeys(["Solution", "Status"], "solution"),
    **dict.fromkeys(["write_sdpa", "write_solution"], "sdpa_writer"),
    "read_sdpa": "sdpa_reader",
    "solve": "solver",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
