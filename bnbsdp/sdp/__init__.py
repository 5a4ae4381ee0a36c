"""Semidefinite programming: programs in mixed form, two interior-point methods, and SDPA files."""

from typing import TYPE_CHECKING

from bnbsdp.util.lazy import lazy_names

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
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
