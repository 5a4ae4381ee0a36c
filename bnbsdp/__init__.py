"""An exact solver for 0-1 integer programs, with semidefinite bounds."""

from typing import TYPE_CHECKING

from bnbsdp.util.lazy import lazy_names

if TYPE_CHECKING:
    from bnbsdp import graphs, sdp
    from bnbsdp.api import solve
    from bnbsdp.comparison.barrier import barrier
    from bnbsdp.comparison.compare import compare_bounds
    from bnbsdp.comparison.relax import relax
    from bnbsdp.formats.reading import read
    from bnbsdp.interfaces.pulp import BNBSDP
    from bnbsdp.model.problem import Problem
    from bnbsdp.model.result import Result, Status
    from bnbsdp.util.errors import InputError

__version__ = "0.1.0"
__all__ = [
    "BNBSDP",
    "InputError",
    "Problem",
    "Result",
    "Status",
    "barrier",
    "compare_bounds",
    "graphs",
    "read",
    "relax",
    "sdp",
    "solve",
]

# Names are imported on first use: numpy, scipy, numba and PuLP take about a second together.
_HOMES = {
    "BNBSDP": "interfaces.pulp",
    "InputError": "util.errors",
    "Problem": "model.problem",
    "Result": "model.result",
    "Status": "model.result",
    "barrier": "comparison.barrier",
    "compare_bounds": "comparison.compare",
    "read": "formats.reading",
    "relax": "comparison.relax",
    "solve": "api",
}
__getattr__, __dir__ = lazy_names(__name__, _HOMES)
